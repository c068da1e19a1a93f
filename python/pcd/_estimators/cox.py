"""`CoxNet` and `CoxNetCV`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_consistent_length

from .. import _build
from .._base.arrays import Floats
from .._base.scalars import read_choice
from .._base.warn import warn
from .._input.labels import encode_labels
from .._input.response import read_survival
from .._options.declarations import Missing
from .._predict.survival import cumulative_hazard, survival
from .base import PenaltyFactor, Standardize, read_weights
from .curves import as_curves
from .default_alpha import DEFAULT_ALPHA
from .family import AtBestAlpha, AtOneAlpha, Data, FamilyModel
from .rows import by_position, lines_up_rows

if TYPE_CHECKING:
    from typing_extensions import Self

# scikit-survival takes risks within 1e-8 of each other for equal. Below this, that is over 1%.
_TINY_RISK = 1e-6


class _Cox(FamilyModel):
    _NAME = "CoxNet"
    prediction: str = "risk"  # for estimators that were pickled before they had this parameter

    @lines_up_rows
    def predict(self, X: Any) -> Floats:
        """The relative risk of each row, `exp(x.b)`, or with `prediction="link"` its logarithm."""
        link = self._link(X, None)
        if self._read_prediction() == "link":
            return link
        with np.errstate(over="ignore", under="ignore"):
            risk: Floats = np.exp(link)
        if risk.min() == 0 or risk.max() == np.inf or np.median(link) < np.log(_TINY_RISK):
            warn(
                f"the relative risks, from exp({link.min():.4g}) to exp({link.max():.4g}), are too "
                'far from 1 to be told apart. Use prediction="link" for their logarithms, or '
                "centre the columns of X.",
                RuntimeWarning,
            )
        return risk

    @lines_up_rows
    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, strata: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Each row's chance of outliving a time, as scikit-survival gives it.

        That is an array of n step functions to call with times, whose steps are in `x` and `y`.
        With `return_array`, it is their values at `unique_times_`, as (n, len(unique_times_)).
        """
        link = self._link(X, None)
        values = survival(self._solution._record, link, self.unique_times_, strata)
        return as_curves(values, self.unique_times_, 1.0, return_array)

    @lines_up_rows
    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, *, strata: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Each row's cumulative hazard, in the form of `predict_survival_function`."""
        link = self._link(X, None)
        values = cumulative_hazard(self._solution._record, link, self.unique_times_, strata)
        return as_curves(values, self.unique_times_, 0.0, return_array)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_solution" in state and "unique_times_" not in state:  # the first release kept fewer
            self.unique_times_ = np.unique(state["_solution"]._solutions["baseline"]["time"])

    @lines_up_rows
    def survival(self, X: Any, times: ArrayLike, *, strata: ArrayLike | None = None) -> Floats:
        """The chance that each row outlives each time. See `Fit.survival`."""
        link = self._link(X, None)
        return survival(self._solution._record, link, times, strata)

    @lines_up_rows
    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """Harrell's concordance, over the pairs of rows in the same stratum."""
        link, pairs = self._link(X, None), read_survival(y)
        options: Any = {}
        if (weights := read_weights(sample_weight)) is not None:
            options["sample_weight"] = weights
        if strata is not None:
            options["strata"] = encode_labels(strata, "strata")[1].astype(np.float64)
        check_consistent_length(link, pairs, *options.values())
        return _build.extension.concordance(pairs, link, options)

    def _fit(self, X: Any, y: Floats, options: dict[str, Any], *folds: list[Any]) -> Self:
        super()._fit(X, y, options, *folds)
        weights = options["sample_weight"]
        self.unique_times_ = np.unique(y[:, 0] if weights is None else y[weights > 0, 0])
        return self

    def _read_prediction(self) -> str:
        return read_choice(self.prediction, "prediction", ("risk", "link"))

    def _read(self, X: Any, y: Any, sample_weight: ArrayLike | None, strata: Any) -> Data:
        self._read_prediction()
        if isinstance(y, np.ndarray) and y.dtype.names:  # which scikit-learn cannot check
            y = read_survival(y)
        X, y, weights = self._validate(X, y, sample_weight, multi_output=True)
        options = {"family": "cox", "ties": self.ties, "strata": by_position(strata, "strata")}
        return X, read_survival(y), self._options(weights) | options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class CoxNet(_Cox, AtOneAlpha):
    """Cox's proportional hazards model, with L1 and L2 penalties.

    It minimises `alpha (l1_ratio |b|_1 + (1 - l1_ratio) |b|^2 / 2)` less the log partial likelihood
    over n. `ties` is "efron" or "breslow". `prediction` is "risk", or "link" to have `predict` give
    the log risk, which scikit-survival's metrics expect. `unique_times_` has the distinct times of
    the training rows. The rest is as for `LogisticNet`, and `intercept_` is 0.
    """

    def __init__(
        self,
        alpha: float = DEFAULT_ALPHA,
        *,
        l1_ratio: float = 1.0,
        ties: Literal["efron", "breslow"] = "efron",
        max_iter: int | None = None,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        prediction: Literal["risk", "link"] = "risk",
        missing: Missing = "error",
    ) -> None:
        self._store(locals())

    @lines_up_rows
    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Fit to y of shape (n, 2), time then event, or to scikit-survival's structured array.

        With a frame, y may be a pair of its columns' names, and the other vectors one name each.
        """
        return self._fit(*self._read(X, y, sample_weight, strata))


class CoxNetCV(_Cox, AtBestAlpha):
    """`CoxNet` with a cross-validated penalty.

    The search has the parameters and attributes of `LogisticNetCV`. A number of folds is stratified
    by the event column, which is also what a splitter is given as y.
    """

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 1.0,
        eps: float | None = None,
        alphas: int | ArrayLike = 100,
        ties: Literal["efron", "breslow"] = "efron",
        max_iter: int | None = None,
        tol: float = 1e-6,
        cv: Any = None,
        metric: str = "deviance",
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        penalty_factor: PenaltyFactor = None,
        standardize: Standardize = None,
        prediction: Literal["risk", "link"] = "risk",
        missing: Missing = "error",
    ) -> None:
        self._store(locals())

    @lines_up_rows
    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """As `CoxNet.fit`. With metadata routing turned on, `params` go to `cv`."""
        X, pairs, options = self._read(X, y, sample_weight, strata)
        weights = options["sample_weight"]
        folds = self._folds(X, pairs[:, 1], weights, sample_weight, params, stratify=True)
        return self._fit(X, pairs, options, folds)
