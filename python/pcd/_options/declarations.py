"""Each option, with its type, default, reader and description."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_type_hints

from numpy.typing import ArrayLike

from .._base.families import DEFAULT_FAMILY
from .._base.scalars import read_flag, read_integer, read_real
from .._record import HasRecord
from . import readers
from .descent import CoordinateDescent

Ties = Literal["efron", "breslow"]
Missing = Literal["error", "impute"]
Metric = Literal["deviance", "mse", "mae", "auc", "error", "concordance"]


class Option(NamedTuple):
    default: object
    read: Callable[[Any, str], object]  # from the user's value and the option's name
    description: str


class Options(TypedDict, total=False):
    family: Annotated[
        Literal["gaussian", "binomial", "poisson", "multinomial", "cox"],
        Option(
            DEFAULT_FAMILY,
            readers.read_family,
            'The loss, which is half the deviance: "gaussian" (least squares); "binomial" or '
            '"multinomial", for which y has labels of any type; "poisson", for y >= 0; or "cox", '
            "for which y is (n, 2), time then event, or scikit-survival's structured array.",
        ),
    ]
    fit_intercept: Annotated[
        bool,
        Option(True, read_flag, "Whether to fit an unpenalised intercept. Cox has none."),
    ]
    ties: Annotated[
        Ties,
        Option(
            "efron", readers.one_of(Ties), 'Cox only. How tied events count: "efron" or "breslow".'
        ),
    ]
    strata: Annotated[
        ArrayLike | None,
        Option(
            None,
            readers.keep,
            "Cox only. A label per row, or the name of its column. Each label has its own "
            "baseline hazard.",
        ),
    ]
    standardize: Annotated[
        bool | Literal["sample", "unit_norm"],
        Option(
            False,
            readers.read_scale,
            "The scale s_j by which the penalty multiplies coefficient j. False: 1. With SS the "
            "column's weighted sum of squares about its mean and W the total weight, s_j^2 is "
            'SS / W for True, SS / (W - 1) for "sample" and SS for "unit_norm". A constant '
            "column has s_j = 1. X is never changed, and coefficients stay in its units. Left out "
            "or None, it is False with a ScaleWarning if a dense X is in very unlike units.",
        ),
    ]
    sample_weight: Annotated[
        ArrayLike | None,
        Option(
            None,
            readers.read_weights,
            "A weight per row, or the name of its column. 0 drops the row, whatever it holds, and "
            "2 repeats it.",
        ),
    ]
    offset: Annotated[
        ArrayLike | None,
        Option(
            None,
            readers.keep,
            "A known term of each row's linear predictor, such as the logarithm of a Poisson "
            "exposure, or the name of its column. For the multinomial family it is (n, C).",
        ),
    ]
    missing: Annotated[
        Missing,
        Option(
            "error",
            readers.one_of(Missing),
            'What to do with a missing value in X. "error" refuses it. "impute" puts the weighted '
            "mean of its column in place of a number, and makes a missing category a level. The "
            "model remembers both for predict.",
        ),
    ]
    feature_names: Annotated[
        Iterable[str] | None,
        Option(None, readers.read_names, "A name for each column of an array or sparse matrix."),
    ]
    penalty_factor: Annotated[
        ArrayLike | Mapping[Any, float] | None,
        Option(
            None,
            readers.read_factors,
            "The factor v_j on each feature's penalty, used as given. 0 leaves the feature "
            "unpenalised, and inf excludes it. Or a dict, which leaves the others at 1: a key is "
            "a feature's name, or a column's for all of its levels.",
        ),
    ]
    bounds: Annotated[
        tuple[ArrayLike | None, ArrayLike | None]
        | Mapping[Any, tuple[float | None, float | None]]
        | None,
        Option(
            None,
            readers.read_bounds,
            "(lower, upper) on the coefficients, each a scalar, one value per feature or None, "
            "with lower <= 0 <= upper. (0, None) is the non-negative lasso. Or a dict of such "
            "pairs, with keys as for penalty_factor.",
        ),
    ]
    tol: Annotated[
        float,
        Option(1e-6, read_real, "The largest gap that counts as converged."),
    ]
    max_iter: Annotated[
        int | None,
        Option(
            None,
            read_integer,
            "The cap on iterations per lambda; None is ample. At the cap, the best point so far "
            "comes back with a ConvergenceWarning.",
        ),
    ]
    start: Annotated[
        ArrayLike | HasRecord | None,
        Option(
            None,
            readers.read_start,
            "A starting point and nothing more: coefficients, a Fit, or a Path, of which the "
            "point nearest to the largest lambda wanted is used.",
        ),
    ]
    solver: Annotated[
        CoordinateDescent | None,
        Option(None, readers.read_solver, "None is the fast solver; or a CoordinateDescent."),
    ]
    n_threads: Annotated[
        int | None,
        Option(
            None,
            read_integer,
            "None is OMP_NUM_THREADS if set, else the cores that this process may use. Results "
            "do not depend on it.",
        ),
    ]
    progress: Annotated[
        bool | Callable[[int, int], object] | None,
        Option(
            None,
            readers.read_progress,
            "None shows a bar once a call has run for 2 s in a terminal or notebook, if tqdm is "
            "installed. Or True, False, or a callable (done, total).",
        ),
    ]


class PathOptions(Options, total=False):
    n_lambdas: Annotated[
        int,
        Option(
            100,
            read_integer,
            "The size of the automatic grid, which is log-spaced from lambda_max down. Where "
            "that is infinite (ridge) it starts at 1000 times the lasso's, and for least squares "
            "is divided by the standard deviation of y, so that it is the same in any units of y. "
            "Where lambda_max is 0, it starts at 1.",
        ),
    ]
    lambda_min_ratio: Annotated[
        float | None,
        Option(
            None,
            read_real,
            "The automatic grid's last lambda over its first. None is 0.01 if fewer than p rows "
            "have positive weight, else 1e-4, and lets cv_path go lower while its score improves.",
        ),
    ]
    max_nonzero: Annotated[
        int | None,
        Option(
            None,
            read_integer,
            "Going down from the largest lambda, end before the first solution with more nonzero "
            "features.",
        ),
    ]


class CVOptions(PathOptions, total=False):
    cv: Annotated[
        Any,
        Option(
            10,
            readers.keep,
            "The number of folds, among which the rows are dealt at random, with even shares of "
            "each class or of the events. Or a fold label per row, a scikit-learn splitter, a list "
            'of (train, test) pairs of row indices, or "alo" for approximate leave-one-out from '
            "the one full fit.",
        ),
    ]
    groups: Annotated[
        ArrayLike | None,
        Option(
            None,
            readers.keep,
            "A label per row, or the name of its column. With a number of folds, rows that share "
            "a label share a fold. A splitter is given them as they are.",
        ),
    ]
    seed: Annotated[
        int,
        Option(0, readers.read_seed, "Decides how the rows are dealt, when cv is a number."),
    ]
    metric: Annotated[
        Metric,
        Option(
            "deviance",
            readers.one_of(Metric),
            'The held-out score: "deviance"; "mse" or "mae", except for Cox; a classifier\'s '
            '"error" rate; "auc" for the binomial family; or "concordance" for Cox. The last two '
            "are maximised.",
        ),
    ]
    relax: Annotated[
        bool,
        Option(
            False,
            read_flag,
            "Whether to choose gamma too, from 0, 0.25, 0.5, 0.75 and 1. See Fit.relax.",
        ),
    ]


def _table(options: type) -> dict[str, Option]:
    hints = get_type_hints(options, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}


FIT_OPTIONS = _table(Options)
PATH_OPTIONS = _table(PathOptions)
CV_OPTIONS = _table(CVOptions)
