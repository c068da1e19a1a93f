"""`LassoCV` and `ElasticNetCV` for scikit-learn. Importing this module imports scikit-learn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import validate_data

from ._cv import cross_validate
from ._estimator_base import (
    ACCEPTED_X,
    LinearRegressor,
    SharedConvergenceWarning,
    dual_gap,
    fit_one,
    read_grid,
    read_weights,
    result_type,
)
from ._estimator_paths import enet_path, lasso_path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Self


class _CrossValidated(LinearRegressor):
    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Choose the penalty by cross-validation, and keep its solution on all the data.

        With scikit-learn's metadata routing turned on, `params` such as `groups` go to `cv`.
        """
        grid, options = read_grid(self.alphas, self.eps)
        X, y = validate_data(self, X, y, y_numeric=True, **ACCEPTED_X)
        weights = read_weights(sample_weight)
        shared = self._options(weights)
        if self.n_jobs is not None:
            shared["n_threads"] = effective_n_jobs(self.n_jobs)
        if self.verbose:
            shared["progress"] = None
        options |= shared | {"cv": self._folds(X, y, sample_weight, params), "metric": "mse"}
        l1_ratio = getattr(self, "l1_ratio", 1.0)
        cv = cross_validate(X, y, grid, l1_ratio, options, warning=SharedConvergenceWarning)

        # cv_path weighs each fold by its size, and scikit-learn weighs them alike.
        errors = np.array([candidate.fold_scores.T for candidate in cv._candidates])
        means = errors.mean(axis=2)
        winner, k = divmod(int(means.argmin()), means.shape[1])
        best = cv._candidates[winner]
        if best.l1_ratio == cv.l1_ratio:
            fit = cv.path[k]
        else:
            fit = fit_one(X, y, best.lambdas[k], best.l1_ratio, shared | {"start": cv.best})

        grids = np.array([candidate.lambdas for candidate in cv._candidates])
        self.alphas_ = grids if grid is None and len(grids) > 1 else grids[0]
        self.mse_path_ = errors.squeeze()
        self.alpha_ = best.lambdas[k]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = np.float64(best.l1_ratio)
        dtype = result_type(X)
        self.coef_ = fit.coef.astype(dtype)
        self.intercept_ = dtype(fit.intercept)
        self.dual_gap_ = dtype(dual_gap(fit, weights))
        self.n_iter_ = fit.n_iter
        return self

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn that `fit` passes metadata on to the splitter."""
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=check_cv(self.cv), method_mapping=to_split)

    def _folds(self, X: Any, y: Any, sample_weight: Any, params: dict[str, Any]) -> list[Any]:
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", sample_weight=sample_weight, **params)
            params = routed["splitter"]["split"]
        elif params:
            raise ValueError(
                f"fit takes {', '.join(params)} only after "
                "sklearn.set_config(enable_metadata_routing=True)"
            )
        return list(check_cv(self.cv).split(X, y, **params))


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
    fit_intercept, max_iter, tol, positive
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
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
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
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.copy_X = copy_X
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection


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
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
