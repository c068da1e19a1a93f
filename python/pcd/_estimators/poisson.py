"""`PoissonNet` and `PoissonNetCV`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score

from .._base.arrays import Floats
from .._input.arrays import refuse_categorical
from .._options.declarations import Missing
from .._predict.eager import from_link
from .base import PenaltyFactor, Standardize
from .default_alpha import DEFAULT_ALPHA
from .family import AtBestAlpha, AtOneAlpha, Data, FamilyModel
from .rows import by_position, lines_up_rows

if TYPE_CHECKING:
    from typing_extensions import Self


class _Poisson(RegressorMixin, FamilyModel):  # type: ignore[misc]
    _NAME = "PoissonNet"

    @lines_up_rows
    def predict(self, X: Any, offset: ArrayLike | None = None) -> Floats:
        """The expected count of each row. A model fitted with an offset needs one (0 for none)."""
        link = self._link(X, offset)
        return from_link(self._solution._model, link, "response")

    @lines_up_rows
    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of the Poisson deviance about y's mean that is explained."""
        expected = self.predict(X, offset)
        return float(d2_tweedie_score(y, expected, sample_weight=sample_weight, power=1))

    def _read(self, X: Any, y: Any, sample_weight: ArrayLike | None, offset: Any) -> Data:
        X, y, weights = self._validate(X, y, sample_weight, y_numeric=True)
        refuse_categorical(offset, "offset")
        options = {"family": "poisson", "offset": by_position(offset, "offset")}
        return X, y, self._options(weights) | options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class PoissonNet(_Poisson, AtOneAlpha):
    """Poisson regression with a log link, and L1 and L2 penalties.

    It minimises half the mean deviance plus `alpha (l1_ratio |b|_1 + (1 - l1_ratio) |b|^2 / 2)`.
    The parameters and attributes are as for `LogisticNet`, without those of the classes.
    """

    def __init__(
        self,
        alpha: float = DEFAULT_ALPHA,
        *,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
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
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit to y >= 0. `offset` is the logarithm of each row's exposure.

        With a frame, each vector may name a column. `predict` then reads the offset from it too.
        """
        return self._fit(*self._read(X, y, sample_weight, offset))


class PoissonNetCV(_Poisson, AtBestAlpha):
    """`PoissonNet` with a cross-validated penalty.

    The search has the parameters and attributes of `LogisticNetCV`, but its folds are consecutive.
    """

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 1.0,
        eps: float | None = None,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float = 1e-6,
        cv: Any = None,
        metric: str = "deviance",
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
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
        offset: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """As `PoissonNet.fit`. With metadata routing turned on, `params` go to `cv`."""
        X, y, options = self._read(X, y, sample_weight, offset)
        folds = self._folds(X, y, options["sample_weight"], sample_weight, params)
        return self._fit(X, y, options, folds)
