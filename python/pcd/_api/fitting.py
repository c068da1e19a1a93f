"""The functions that fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _build
from .._base.arrays import Floats
from .._core.problem import Problem
from .._input.arrays import read_floats
from .._options.declarations import FIT_OPTIONS, PATH_OPTIONS, Options, PathOptions
from .._options.signatures import takes
from .._results.fit import Fit
from .._results.path import Path

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes(FIT_OPTIONS)
def fit_lasso(X: Any, y: ArrayLike, lam: float, **options: Unpack[Options]) -> Fit:
    """Fit the lasso at one lambda.

    With the default options it minimises `|y - b0 - X b|^2 / (2 n) + lam |b|_1`.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    lam
        The strength of the penalty, at least 0. It is scikit-learn's `alpha`.
    """
    return Fit(Problem(X, y, options).fit(lam, 1.0))


@takes(FIT_OPTIONS)
def fit_enet(
    X: Any, y: ArrayLike, lam: float, l1_ratio: float = 0.5, **options: Unpack[Options]
) -> Fit:
    """Fit the elastic net at one lambda.

    With the default options it minimises
    `|y - b0 - X b|^2 / (2 n) + lam (l1_ratio |b|_1 + (1 - l1_ratio) |b|^2 / 2)`.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    lam
        The strength of the penalty, at least 0. It is scikit-learn's `alpha`.
    l1_ratio
        From 0 (ridge) to 1 (the lasso).
    """
    return Fit(Problem(X, y, options).fit(lam, l1_ratio))


@takes(PATH_OPTIONS)
def lasso_path(
    X: Any, y: ArrayLike, lambdas: ArrayLike | None = None, **options: Unpack[PathOptions]
) -> Path:
    """Fit the lasso along a grid of lambdas. The objective is that of `fit_lasso`.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    lambdas
        In any order, with repeats and 0; results come back in that order. None makes a grid.
    """
    return Path(Problem(X, y, options).path(lambdas, 1.0))


@takes(PATH_OPTIONS)
def enet_path(
    X: Any,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    l1_ratio: float = 0.5,
    **options: Unpack[PathOptions],
) -> Path:
    """Fit the elastic net along a grid of lambdas. The objective is that of `fit_enet`.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    lambdas
        In any order, with repeats and 0; results come back in that order. None makes a grid.
    l1_ratio
        From 0 (ridge) to 1 (the lasso).
    """
    return Path(Problem(X, y, options).path(lambdas, l1_ratio))


@takes(FIT_OPTIONS)
def fit_budget(X: Any, y: ArrayLike, budget: float, **options: Unpack[Options]) -> Fit:
    """Fit the lasso in its constrained form: the least loss with `sum v_j |s_j b_j| <= budget`.

    The result is always feasible. Its `lam` is the least Lagrange multiplier (0 if the budget is
    slack), and its `gap` refers to the constrained loss.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    budget
        At least 0. With the default options, the largest L1 norm of the coefficients.
    """
    return Fit(Problem(X, y, options).fit_budget(budget))


@takes(FIT_OPTIONS)
def lambda_max(X: Any, y: ArrayLike, l1_ratio: float = 1.0, **options: Unpack[Options]) -> float:
    """The least lambda at which every penalised coefficient is 0.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    l1_ratio
        From 0 (ridge, for which the answer is as a rule infinite) to 1 (the lasso).
    """
    return Problem(X, y, options).lambda_max(l1_ratio)


@overload
def soft_threshold(z: float, threshold: float) -> float: ...
@overload
def soft_threshold(z: ArrayLike, threshold: ArrayLike) -> Floats: ...
def soft_threshold(z: ArrayLike, threshold: ArrayLike) -> Floats | float:
    """`sign(z) max(|z| - threshold, 0)`, for scalars or for arrays that broadcast together."""
    z, threshold = read_floats(z, "z"), read_floats(threshold, "threshold")
    np.broadcast_shapes(z.shape, threshold.shape)  # raises a ValueError that gives both shapes
    return _build.extension.soft_threshold(z, threshold)
