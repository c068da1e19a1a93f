"""`LassoCV` and `ElasticNetCV`, in place of scikit-learn's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._options.declarations import Missing
from .base import LinearRegressor, PenaltyFactor, Standardize
from .gaussian_path import enet_path, lasso_path
from .rows import lines_up_rows
from .search import SearchingModel

if TYPE_CHECKING:
    from typing_extensions import Self


class _CrossValidated(LinearRegressor, SearchingModel):
    @lines_up_rows
    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Choose the penalty by cross-validation, and keep its solution on all the data.

        With scikit-learn's metadata routing turned on, `params` such as `groups` go to `cv`.
        """
        X, y, weights = self._validate(X, y, sample_weight, y_numeric=True)
        folds = self._folds(X, y, weights, sample_weight, params)
        fit, self.mse_path_ = self._search(X, y, self._options(weights), folds, "mse")
        self._keep(fit, X)
        return self


class ElasticNetCV(_CrossValidated):
    """`ElasticNet` with a cross-validated penalty, in place of scikit-learn's `ElasticNetCV`.

    Parameters
    ----------
    l1_ratio
        From 0 (ridge) to 1 (the lasso), or a list of such values to choose from.
    eps
        The automatic grid's last alpha over its first.
    alphas
        The size of the automatic grid, or the alphas to try.
    cv
        A number of consecutive folds (None is 5), a splitter, or (train, test) pairs of indices.
    verbose
        Whether a long fit shows a progress bar, as `progress=None` does elsewhere in pcd.
    n_jobs
        The number of threads; -1 is every core. None is pcd's default, as for `n_threads`.
    fit_intercept, max_iter, tol, positive, penalty_factor, standardize, missing
        As for `ElasticNet`.
    precompute, copy_X, random_state, selection
        Accepted, and without effect. X is never changed.

    Attributes
    ----------
    alpha_, l1_ratio_
        The choice with the least mean of the folds' errors.
    alphas_
        The decreasing grid; for automatic grids and several `l1_ratio`, a row for each.
    mse_path_
        The held-out mean squared errors, by `l1_ratio`, alpha and fold, less any axis of length 1.
    coef_, intercept_, dual_gap_, n_iter_, feature_names_, n_features_in_, feature_names_in_
        As for `ElasticNet`, on all the data.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = 1000,
        tol: float = 1e-6,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        missing: Missing = "error",
    ) -> None:
        self._store(locals())


class LassoCV(_CrossValidated):
    """`Lasso` with a cross-validated penalty, in place of scikit-learn's `LassoCV`.

    The parameters and attributes are those of `ElasticNetCV`, without `l1_ratio` and `l1_ratio_`.
    """

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = 1000,
        tol: float = 1e-6,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        missing: Missing = "error",
    ) -> None:
        self._store(locals())
