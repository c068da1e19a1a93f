"""`Lasso` and `ElasticNet`, in place of scikit-learn's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.utils.metadata_routing import UNUSED

from .._base.arrays import Floats
from .._base.scalars import read_flag, read_real
from .._options.declarations import Missing
from .._results.fit import Fit
from .base import LinearRegressor, PenaltyFactor, Standardize, dual_gaps, read_alpha
from .gaussian_path import enet_path
from .rows import lines_up_rows
from .tables import result_type

if TYPE_CHECKING:
    from typing_extensions import Self


class ElasticNet(LinearRegressor):
    """Linear regression with L1 and L2 penalties, in place of scikit-learn's `ElasticNet`.

    It minimises `|y - b0 - X b|^2 / (2 n) + alpha (l1_ratio |b|_1 + (1 - l1_ratio) |b|^2 / 2)`.

    Parameters
    ----------
    alpha
        The strength of the penalty, at least 0: `lam` elsewhere in pcd.
    l1_ratio
        From 0 (ridge) to 1 (the lasso).
    fit_intercept
        Whether to fit an intercept, which is never penalised.
    max_iter
        The cap on the solver's iterations.
    tol
        The largest relative gap that counts as converged. See `Fit.gap`.
    warm_start
        Whether `fit` starts from the last `coef_`.
    positive
        Whether to keep every coefficient at 0 or above.
    penalty_factor
        A factor on each feature's penalty, or a dict of them by the name of a column or a feature,
        as for `fit_enet`. 0 leaves the feature unpenalised.
    standardize
        Whether to penalise the columns as if they had one scale, as for `fit_enet`. `coef_` stays
        in the units of X. None is False.
    missing
        "error" refuses a missing value in X. "impute" puts its column's weighted mean in place of a
        number, and makes a missing category a level, in `fit` and in `predict`.
    precompute, copy_X, random_state, selection
        Accepted, and without effect. X is never changed.

    Attributes
    ----------
    coef_, intercept_
        The solution; for several targets, a row and an entry for each. A frame's text or
        categorical column has a feature, and so a coefficient, for each level.
    feature_names_
        After a fit to a frame, the name of each coefficient: `column`, or `column=level`.
    dual_gap_
        How far the objective can be above its minimum: `Fit.gap`, in the objective's units.
    n_iter_
        The iterations used.
    n_features_in_, feature_names_in_
        The number of X's columns, and a frame's names for them.
    """

    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        missing: Missing = "error",
    ) -> None:
        self._store(locals())

    @lines_up_rows
    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fit each column of y by itself. The input is checked whatever `check_input` says.

        With a frame, y and `sample_weight` may name its columns, which are then not features.
        """
        alpha, l1_ratio = read_alpha(self.alpha, "alpha"), read_real(self.l1_ratio, "l1_ratio")
        X, target, weights = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        columns = target.reshape(len(target), -1).T
        options, fits = self._options(weights), []
        for k, column in enumerate(columns):
            problem = self._problem(X, column, options)
            if read_flag(self.warm_start, "warm_start") and hasattr(self, "coef_"):
                problem.options["start"] = self._starts(len(columns), problem.X.shape[1])[k]
            fits.append(Fit(problem.fit(alpha, l1_ratio)))

        self._keep_encoding(fits[0])
        dtype = result_type(X)
        which = 0 if len(fits) == 1 else slice(None)
        self.coef_ = np.array([fit.coef for fit in fits], dtype)[which]
        self.dual_gap_ = np.array([dual_gaps(fit)[0] for fit in fits], dtype)[which]
        self.n_iter_ = [fit.n_iter for fit in fits][which]
        intercepts = np.array([fit.intercept for fit in fits], dtype).reshape(target.shape[1:])[()]
        self.intercept_ = intercepts if self.fit_intercept else 0.0
        return self

    @property
    def sparse_coef_(self) -> Any:
        """`coef_` in CSR form, with a row per target."""
        wants_array = get_config().get("sparse_interface") == "sparray"
        layout = scipy.sparse.csr_array if wants_array else scipy.sparse.csr_matrix
        return layout(np.atleast_2d(self.coef_))

    def _starts(self, n_targets: int, n_features: int) -> Floats:
        starts = np.atleast_2d(self.coef_).astype(np.float64)
        if starts.shape != (n_targets, n_features):
            raise ValueError(
                f"warm_start cannot take coef_ of shape {np.shape(self.coef_)} to "
                f"{n_targets} target(s) and {n_features} features"
            )
        return starts

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Lasso(ElasticNet):
    """Linear regression with an L1 penalty, in place of scikit-learn's `Lasso`.

    It minimises `|y - b0 - X b|^2 / (2 n) + alpha |b|_1`. The parameters and attributes are those
    of `ElasticNet`, with `l1_ratio` fixed at 1.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        missing: Missing = "error",
    ) -> None:
        self._store(locals() | {"l1_ratio": 1.0})
