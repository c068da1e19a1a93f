"""Cross-validation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _build
from ._arrays import Integers, read_floats
from ._cv_diagnostics import name_class, warn_at_the_end, warn_at_the_limit, warn_of_folds
from ._folds import read_folds
from ._options import CV_OPTIONS, PATH_OPTIONS, CVOptions, takes
from ._problem import ConvergenceWarning, Problem, read_grid
from ._results import Candidate, CVPath, Path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._extension import Search


@takes(CV_OPTIONS)
def cv_path(
    X: Any,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    l1_ratio: ArrayLike = 1.0,
    **options: Unpack[CVOptions],
) -> CVPath:
    """Fit a path, and choose its lambda by cross-validation. The objective is that of `fit_enet`.

    Every fold is fitted on the whole grid of the full data's path, and centres and scales with its
    own training rows alone. Unless `lambdas` or `lambda_min_ratio` sets it, the end of the grid is
    lowered, by up to a million times, while the best score lies there and is still improving. A
    UserWarning says so if the best lambda stays at an end, or if some fold is left out.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
    y
        The n responses, in the form that `family` takes.
    lambdas
        In any order, with repeats and 0; results come back in that order. None makes a grid.
    l1_ratio
        From 0 (ridge) to 1 (the lasso), or a list to choose from, each with a grid of its own.
    """
    is_own = lambdas is None and options.get("lambda_min_ratio") is None
    result = cross_validate(X, y, lambdas, l1_ratio, options, lowers_grid=is_own)
    warn_at_the_end(result, is_automatic=lambdas is None, was_lowered=is_own)
    return result


def cross_validate(
    X: Any,
    y: Any,
    lambdas: Any,
    l1_ratio: Any,
    options: Mapping[str, Any],
    warning: type[Warning] = ConvergenceWarning,
    *,
    lowers_grid: bool = False,
) -> CVPath:
    """`cv_path`, but it warns of the grid only if lowering its end was not enough."""
    problem = Problem(X, y, options, warning)
    own = {
        name: problem.options.pop(name, option.default)
        for name, option in CV_OPTIONS.items()
        if name not in PATH_OPTIONS
    }
    grid, largest = read_grid(lambdas)
    ratios = read_floats(l1_ratio, "l1_ratio")
    if ratios.ndim > 1:
        raise ValueError(f"l1_ratio must be a number or a list, but has shape {ratios.shape}")
    search: Search = {
        "lambdas": grid,
        "l1_ratios": ratios.reshape(-1),
        "metric": own["metric"],
        "relax": own["relax"],
        "lowers_grid": lowers_grid,
    }
    counted = _counted_rows(problem)
    kinds = _kinds(problem)
    # A splitter cannot stratify by two columns.
    target = kinds if problem.family == "cox" else problem.rows["y"]
    folds = read_folds(own["cv"], own["groups"], own["seed"], X, target, counted, kinds)
    try:
        selection = problem.call(_build.extension.cross_validate, search, folds, near=largest)
    except ValueError as error:
        error.args = (name_class(str(error), problem.classes),)
        raise

    candidates = tuple(Candidate(*fields) for fields in selection["candidates"])
    winner = candidates[selection["choice"][0]]
    path = problem.result(Path, selection["path"], winner.l1_ratio, winner.gamma)
    result = CVPath(path, candidates, own["metric"], *selection["choice"])
    warn_of_folds(selection, result, warning)
    if lowers_grid and grid is None and selection["is_improving"]:
        warn_at_the_limit(result)
    return result


def _counted_rows(problem: Problem) -> NDArray[np.bool_]:
    """The rows of positive weight."""
    n = problem.X.shape[0]
    weight = problem.options.get("sample_weight", np.ones(n))
    counted: NDArray[np.bool_] = weight > 0
    if len(weight) != n or len(problem.y) != n or not counted.any():
        problem.call(_build.extension.lambda_max, 1.0)  # the core words the error
    return counted


def _kinds(problem: Problem) -> Integers | None:
    """What every fold should have its share of: each class, or events and censored rows."""
    if problem.family == "cox":
        return np.asarray(problem.y[:, 1] == 1, np.int64)
    return None if problem.classes is None else problem.y.astype(np.int64)
