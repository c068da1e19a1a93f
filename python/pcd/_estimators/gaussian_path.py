"""The estimators' static method `path`, with scikit-learn's arguments and layout."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._base.scalars import read_real
from .._core.problem import Problem
from .._input.dask.table import is_dask
from .._options.declarations import Missing
from .._results.path import Path
from .base import SharedConvergenceWarning, dual_gaps, read_alphas, read_weights, solver_options


def enet_path(
    X: Any,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    alphas: int | ArrayLike = 100,
    precompute: Any = "auto",
    Xy: ArrayLike | None = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int | None = 1000,
    random_state: Any = None,
    selection: str = "cyclic",
    missing: Missing = "error",
) -> tuple[Any, ...]:
    """The path for one target, without an intercept, as scikit-learn's `enet_path` lays it out.

    It returns the K alphas, the (p, K) coefficients, the K dual gaps and, with `return_n_iter`, the
    iterations used. A frame has a row of coefficients for each level of its categories.
    `pcd.enet_path` names them, and offers more.
    """
    grid, options = read_alphas(alphas, eps)
    l1_ratio = read_real(l1_ratio, "l1_ratio")
    is_in_table = is_dask(sample_weight) or isinstance(sample_weight, str)
    weights = sample_weight if is_in_table else read_weights(sample_weight)
    options |= solver_options(positive, tol, max_iter, selection)
    options |= {"fit_intercept": False, "standardize": False, "missing": missing}
    options |= {"sample_weight": weights, "start": coef_init}
    problem = Problem(X, y, options, warning=SharedConvergenceWarning)
    path = Path(problem.path(grid, l1_ratio))
    results = path.lambdas.copy(), path.coef.T.copy(), dual_gaps(path)
    return (*results, path.n_iter.tolist()) if return_n_iter else results


def lasso_path(X: Any, y: ArrayLike, **arguments: Any) -> tuple[Any, ...]:
    """`ElasticNet.path` with `l1_ratio=1`."""
    return enet_path(X, y, l1_ratio=1.0, **arguments)
