"""One trip to the core: the user's arguments in, a result out."""

from __future__ import annotations

import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._arrays import read_vector
from ._frames import check_order
from ._matrix import read_matrix
from ._model import Model, remember_options
from ._options import read_options
from ._progress import ProgressBar, someone_is_watching
from ._results import Fit, Path

if TYPE_CHECKING:
    from ._extension import Solutions, Solved

T = TypeVar("T")
Result = TypeVar("Result", Fit, Path)


class ConvergenceWarning(UserWarning):
    """A solution did not meet its stopping rule. Its `gap` says how far off it may be."""


class Problem:
    """The data and the options of one call, as the core reads them."""

    def __init__(
        self,
        X: Any,
        y: Any,
        given: Mapping[str, Any],
        warning: type[Warning] = ConvergenceWarning,
        names: tuple[str, ...] | None = None,
    ) -> None:
        """From a frame, only the columns with these `names` are taken; by default, all."""
        self.warning = warning  # the category for a solution that does not converge
        self.options = read_options(given)
        self.y = read_vector(y, "y")
        self.X, self.names = read_matrix(X, f"y has shape {self.y.shape}", names)
        if self.names is not None:
            _check_labels(X, y, given)
        self.family: str = self.options.pop("family", "gaussian")
        self.options.update(self.options.pop("bounds", ()))

    @classmethod
    def again(cls, model: Model, X: Any, y: Any, **row_options: Any) -> Problem:
        """The problem that made `model`, from the data and the options that it does not keep."""
        for name, value in row_options.items():
            if value is None and name in model["row_options"]:
                raise ValueError(f"the model was fitted with {name}, so pass the same {name}=")
        problem = cls(X, y, row_options, names=model["feature_names"])
        if (width := problem.X.shape[1]) != (p := model["n_features"]):
            raise ValueError(f"X has {width} columns, but the model was fitted on {p}")
        problem.family, problem.names = model["family"], model["feature_names"]
        problem.options.update(model["options"])
        return problem

    def call(self, function: Callable[..., T], *arguments: Any, near: float = math.inf) -> T:
        """Run one of the core's functions. A path given as `start` is taken at lambda `near`."""
        options = self.options.copy()
        if isinstance(options.get("start"), Path):
            nearest = options.pop("start")._nearest(near)
            if nearest is not None:
                options["start"] = nearest.coef

        bar = None
        progress = options.pop("progress", None)
        if callable(progress):
            options["progress"] = progress
        elif progress or (progress is None and someone_is_watching()):
            options["progress"] = bar = ProgressBar(asked_for=bool(progress))

        try:
            return function(self.X, self.y, *arguments, options)
        except ValueError as error:
            if self.names and (column := getattr(error, "column", None)) is not None:
                named = f"column {self.names[column]!r}"
                error.args = (re.sub(rf"\bcolumn {column}\b", lambda _: named, str(error)),)
            raise
        finally:
            if bar is not None:
                bar.close()

    def result(
        self, kind: type[Result], solutions: Solved, l1_ratio: float, gamma: float = 1.0
    ) -> Result:
        """Wrap the solutions, with a warning at the user's line if any did not converge."""
        if np.count_nonzero(solutions["converged"]) < len(solutions["converged"]):
            warn(_explain_unconverged(solutions), self.warning)
        options, row_options = remember_options(self.options)
        n_samples, n_features = self.X.shape
        weight = self.options.get("sample_weight")
        model: Model = {
            "family": self.family,
            "l1_ratio": l1_ratio,
            "gamma": gamma,
            "null_deviance": solutions.pop("null_deviance"),
            "n_samples": n_samples,
            "n_observations": n_samples if weight is None else int(np.count_nonzero(weight)),
            "n_features": n_features,
            "feature_names": self.names,
            "options": options,
            "row_options": row_options,
        }
        return kind(model, solutions)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into this package."""
    package, frame, level = os.path.dirname(__file__), sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _check_labels(X: Any, y: Any, given: Mapping[str, Any]) -> None:
    check_order(y, "y", X, "index")
    for name in ("sample_weight", "offset"):
        check_order(given.get(name), name, X, "index")
    for name in ("penalty_factor", "start"):
        check_order(given.get(name), name, X, "columns")
    if (bounds := given.get("bounds")) is not None:
        for side, bound in zip(("lower", "upper"), bounds, strict=False):
            check_order(bound, side, X, "columns")


def _explain_unconverged(solutions: Solutions) -> str:
    failed = np.flatnonzero(~solutions["converged"])
    worst = failed[solutions["gap"][failed].argmax()]
    total = len(solutions["lambdas"])
    extent = f" at {len(failed)} of {total} lambdas, the worst being" if total > 1 else ""
    return (
        f"no convergence{extent} at lam={solutions['lambdas'][worst]:.6g}: the gap is "
        f"{solutions['gap'][worst]:.3g} after {solutions['n_iter'][worst]} iterations. "
        "Raise max_iter or tol."
    )
