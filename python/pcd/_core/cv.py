"""Cross-validation: the folds and the search go to the core, and scores come back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _build
from .._base.arrays import Integers
from .._base.warn import ConvergenceWarning
from .._base.wording import list_labels
from .._input.arrays import read_floats
from .._input.folds import read_folds
from .._options.declarations import CV_OPTIONS, PATH_OPTIONS
from .._record import Candidate, Record, Scores
from .cv_diagnostics import warn_at_the_limit, warn_of_folds
from .problem import Problem, read_grid

if TYPE_CHECKING:
    from .._extension import Search


def cross_validate(
    X: Any,
    y: Any,
    lambdas: Any,
    l1_ratio: Any,
    options: Mapping[str, Any],
    warning: type[Warning] = ConvergenceWarning,
    *,
    lowers_grid: bool = False,
) -> tuple[Record, Scores]:
    """The winning path and all scores. It warns of the grid only if lowering it was not enough."""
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
    if problem.classes is not None:
        search["class_names"] = [list_labels(label) for label in problem.classes[:, None]]
    counted = _counted_rows(problem)
    kinds = _kinds(problem)
    # A splitter cannot stratify by two columns.
    target = kinds if problem.family.response == "survival" else problem.given_y
    folds = read_folds(own["cv"], own["groups"], own["seed"], X, target, counted, kinds)
    traits: dict[str, Any] = {
        "is_ridge": 0 in ratios,
        "has_own_grid": grid is None,
        "needs_whole": "cv='alo'" if folds is None else None,
    }
    selection = problem.call(_build.extension.cross_validate, search, folds, near=largest, **traits)
    candidates = tuple(Candidate(*fields) for fields in selection["candidates"])
    scores = Scores(candidates, own["metric"], *selection["choice"])
    path = problem.record(selection["path"], scores.best.l1_ratio, scores.best.gamma)
    warn_of_folds(selection, path.model, scores.metric, warning)
    if lowers_grid and grid is None and selection["is_improving"]:
        warn_at_the_limit(path, scores)
    return path, scores


def _counted_rows(problem: Problem) -> NDArray[np.bool_]:
    """The rows of positive weight."""
    n = problem.X.shape[0]
    weight = problem.options.get("sample_weight", np.ones(n))
    counted: NDArray[np.bool_] = weight > 0
    if len(weight) != n or len(problem.y) != n or not counted.any():
        problem.lambda_max(1.0)  # the core words the error
    return counted


def _kinds(problem: Problem) -> Integers | None:
    """What every fold should have its share of: each class, or events and censored rows."""
    if problem.family.response == "survival":
        return np.asarray(problem.y[:, 1] == 1, np.int64)
    return None if problem.classes is None else problem.y.astype(np.int64)
