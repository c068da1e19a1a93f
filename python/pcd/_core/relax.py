"""The relaxed lasso."""

from typing import Any

from .. import _build
from .._base.scalars import read_real
from .._record import Record
from .problem import Problem


def relax(fit: Record, X: Any, y: Any, gamma: float, **row_options: Any) -> Record:
    """See `Fit.relax`."""
    model, gamma = fit.model, read_real(gamma, "gamma")
    if model.gamma != 1:
        raise ValueError(f"the fit is already relaxed, with gamma={model.gamma:g}")
    problem = Problem.again(model, X, y, **row_options)
    solved = problem.call(_build.extension.relax, fit.solutions, model.l1_ratio, gamma)
    return problem.record(solved, model.l1_ratio, gamma)
