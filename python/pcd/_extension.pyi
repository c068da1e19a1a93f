"""The interface of the compiled modules: `_extension_baseline`, and likewise v3 and v4."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray
from typing_extensions import NotRequired

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# (rows, columns, by_column, indptr, indices, data): CSC or CSR, in any state of order. Both index
# arrays are int32 or both int64; data is float64 or float32. All three are contiguous.
Compressed = tuple[int, int, bool, NDArray[Any], NDArray[Any], NDArray[Any]]

MOST_LEVELS: int  # of one column

class Table(Protocol):
    # Vectors like the columns of a dense matrix, and (int32 codes from -1, number of levels).
    @property
    def parts(self) -> Sequence[NDArray[Any] | tuple[NDArray[np.int32], int]]: ...

# A dense matrix is 2-D, aligned and in native byte order: float64, float32 or int8, any strides.
Matrix = NDArray[Any] | Compressed | Table

class Descent(TypedDict):
    order: Literal["cyclic", "shuffle", "random"]
    stop: Literal["gap", "change"]
    seed: int
    trace: bool

class Options(TypedDict, total=False):
    """A missing key takes the default of `pcd::Options`. Vectors are 1-D."""

    family: str  # a key of `families()`
    ties: Literal["efron", "breslow"]
    strata: Floats  # a code per row
    fit_intercept: bool
    standardize: Literal["none", "population", "sample", "unit_norm"]
    sample_weight: Floats
    offset: Floats  # (n, C) if multinomial
    penalty_factor: Floats
    lower: Floats  # length 1 or p
    upper: Floats
    tol: float
    max_iter: int
    start: Floats  # C p, class by class, if multinomial
    solver: Descent
    n_threads: int
    progress: Callable[[int, int], object]  # on each change of `done`, and every 0.1 s
    n_lambdas: int
    lambda_min_ratio: float
    max_nonzero: int
    tuning: dict[str, float]  # for the tests: fields of pcd::detail::Tuning

class Trace(TypedDict):
    start: Floats
    coordinate: Integers
    value: Floats
    objective: Floats

class Baseline(TypedDict):
    """Cox's cumulative baseline hazard at the E event times, by stratum and then by time."""

    stratum: NDArray[Any]  # codes
    time: Floats
    log_hazard: Floats  # (K, E)

class Deviations(TypedDict):
    """Of every feature that some solution uses, and perhaps of a few others."""

    features: Integers  # ascending
    sd: Floats  # weighted population standard deviations, in the training data

class Solutions(TypedDict):
    """K solutions (one for a `fit_` function), with the coefficients as sorted CSR rows."""

    lambdas: Floats
    indptr: Integers
    indices: Integers  # over C p, class by class, if multinomial
    values: Floats
    intercept: Floats  # (K, C) if multinomial
    gap: Floats
    gap_kind: NDArray[np.uint8]  # 0 for "bound", 1 for "estimate"
    converged: NDArray[np.bool_]
    n_iter: Integers
    deviance_ratio: Floats
    baseline: Baseline | None  # the core leaves it out for the other families
    deviations: Deviations | None  # None only from a file that has none
    stop_reason: Literal["max_nonzero", "deviance"] | None
    traces: list[Trace]  # empty unless asked for
    counts: dict[str, int]  # the work done: "passes", "factor_updates", "rounds", ...

class Solved(Solutions, total=False):
    null_deviance: float  # always given, and moved to the result's model
    # The rest is not kept in a result.
    absolute_gap: Floats  # `gap` times its denominator: in the units of the objective
    separated: NDArray[np.bool_]  # where no minimiser exists
    separating: Integers  # the features that are to blame
    # The narrowest penalised column that varies and its standard deviation, then the widest.
    spreads: tuple[int, float, int, float]

class Search(TypedDict):
    lambdas: Floats | None
    l1_ratios: Floats
    metric: str
    relax: bool
    lowers_grid: bool
    class_names: NotRequired[list[str]]  # how messages show each class; by default, by its code

# Training and test rows. None trains on the rows that are not tested.
Fold = tuple[Integers | None, Integers]

class Selection(TypedDict):
    path: Solved  # the winner's, on all rows
    # Of l1_ratio, gamma, lambdas, mean, se, fold_scores and n_nonzero.
    candidates: list[tuple[float, float, Floats, Floats, Floats, Floats, Integers]]
    choice: tuple[int, int, int]  # the winner, and the places of its lambda_min and lambda_1se
    # How many other solutions did not converge, the worst gap among them, and its lambda. Then
    # how many more have no minimiser, and the features that are to blame.
    shortfall: tuple[int, float, float, int, Integers]
    # A fold, whether all or only some of its test rows count for nothing, and why: what it has
    # none of, or else the features that separate its training rows.
    omissions: list[tuple[int, bool, str, Integers]]
    is_pooled: bool  # the held-out predictions of all the folds were scored as one
    is_improving: bool  # the winner's score, at the end of its grid

# y is (n,), with codes for a classifier's labels, or (n, 2) for Cox.
# Bad input raises ValueError. Where the fault is in one column of X, the exception has its index as
# the attribute `column`, and as `span` the start and the stop of that index within the message.
def fit_enet(X: Matrix, y: Floats, lam: float, l1_ratio: float, options: Options) -> Solved: ...
def fit_budget(X: Matrix, y: Floats, budget: float, options: Options) -> Solved: ...
def enet_path(
    X: Matrix, y: Floats, lambdas: Floats | None, l1_ratio: float, options: Options
) -> Solved: ...
def lambda_max(X: Matrix, y: Floats, l1_ratio: float, options: Options) -> float: ...
def cross_validate(
    X: Matrix, y: Floats, search: Search, folds: list[Fold] | None, options: Options
) -> Selection:
    """Without folds, approximate leave-one-out."""

def relax(
    X: Matrix, y: Floats, fitted: Solutions, l1_ratio: float, gamma: float, options: Options
) -> Solved: ...
def degrees_of_freedom(
    X: Matrix, y: Floats, fitted: Solutions, l1_ratio: float, options: Options
) -> Floats: ...
def count_free(fitted: Solutions, n_features: int, options: Options) -> Floats:
    """The lasso's degrees of freedom. Of the options it needs only `lower` and `upper`."""

def assign_folds(
    places: Integers, units: Integers, kinds: Integers | None, n_folds: int
) -> Integers:
    """Each row's fold, from a permutation of the units and each row's unit and kind (0, 1, ...)."""

class FamilyRecord(TypedDict):
    response: Literal["numbers", "classes", "survival"]
    has_class_axis: bool
    is_least_squares: bool
    is_diagonal: bool  # its Hessian couples neither rows nor classes, so tall X takes few passes
    separated: str  # what features separate when no minimiser exists, such as "the classes"
    ratio: str  # the name of exp(coef), such as "odds_ratio"; empty if it has no meaning

def families() -> dict[str, FamilyRecord]: ...
def inverse_link(family: str, link: Floats) -> Floats:
    """A new array of the same shape. A class axis comes last."""

def solver_bytes(
    rows: float, columns: float, support: float, classes: float, sparse_bytes: float | None
) -> float:
    """The working set, sketch and factor. `sparse_bytes` is the size of a sparse column."""

def score(y: Floats, link: Floats, metric: str, class_names: list[str], options: Options) -> Floats:
    """Of K solutions on n new rows. `link` is (n, K), or (n, K C) with the classes innermost.

    A classifier's y holds positions in `class_names`. Of the options it reads `family`, `ties`,
    `sample_weight` and `strata`.
    """

def concordance(y: Floats, link: Floats, options: Options) -> float:
    """Harrell's, for a Cox y. Of the options it reads `sample_weight` and `strata`."""

# The kernels for one chunk of X. The functions above also take a `ChunkedMatrix` for X.
Sums = tuple[float, Floats, Floats]  # the fields of pcd::detail::Sums

def sum_chunk(X: Matrix, rows: Floats, with_products: bool, n_threads: int) -> Sums: ...
def merge_sums(first: Sums, second: Sums) -> Sums: ...
def multiply_chunk(X: Matrix, column_table: Floats, probes: Floats, n_threads: int) -> Floats: ...
def rank_columns(
    products: Floats, column_table: Floats, strengths: Floats
) -> tuple[Floats, Floats]: ...
def pass_chunk(
    X: Matrix,
    family: str,
    share: Floats,
    y: Floats,
    offset: Floats,
    request: tuple[object, ...],
    n_threads: int,
) -> tuple[list[Sums], Floats]: ...
def soft_threshold(z: Floats | float, threshold: Floats | float) -> Floats | float: ...
def supported_isas() -> list[str]:
    """Those of "baseline", "v3" and "v4" that this CPU and OS can run, slowest first."""

def build_info() -> dict[str, str | int]:
    """ "version", "isa", "threads" (the default count), "compiler" and "eigen"."""
