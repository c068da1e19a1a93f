"""`LogisticNet` and `LogisticNetCV`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length

from .._base.arrays import Floats, Integers
from .._input.labels import encode_labels
from .._options.declarations import Missing
from .._results.fit import Fit
from .base import PenaltyFactor, Standardize
from .default_alpha import DEFAULT_ALPHA
from .family import AtBestAlpha, AtOneAlpha, Data, FamilyModel
from .rows import lines_up_rows
from .tables import result_type

if TYPE_CHECKING:
    from typing_extensions import Self

# How far a class without weight trails the others: its probability is lost in rounding beside
# theirs. Infinity would be exact, but other estimators average and calibrate these values.
_ABSENT_LOG_ODDS = float(np.log(np.finfo(np.float64).eps))


class _Logistic(ClassifierMixin, FamilyModel):  # type: ignore[misc]
    _NAME = "LogisticNet"

    score = lines_up_rows(ClassifierMixin.score)

    @lines_up_rows
    def decision_function(self, X: Any) -> NDArray[Any]:
        """The log odds of `classes_[1]` or, with more classes, the (n, C) linear predictors."""
        link = self._linear_predictor(X)
        return link[:, 0] if len(self.classes_) == 2 else link

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each row."""
        link = self.decision_function(X)
        chosen = (link > 0).astype(np.intp) if link.ndim == 1 else link.argmax(axis=1)
        return np.asarray(self.classes_[chosen])

    def predict_log_proba(self, X: Any) -> NDArray[Any]:
        """The logarithm of `predict_proba`, finite even where that rounds to 0."""
        link = self.decision_function(X)
        if link.ndim == 1:
            link = np.column_stack([np.zeros_like(link), link])
        return np.asarray(log_softmax(link, axis=1))

    def predict_proba(self, X: Any) -> NDArray[Any]:
        """The (n, C) probabilities, in the order of `classes_`."""
        return np.asarray(np.exp(self.predict_log_proba(X)))

    def _read(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> Data:
        X, y, weights = self._validate(X, y, sample_weight)
        check_classification_targets(y)
        if self.class_weight is not None:
            check_consistent_length(y, weights)
            weights = self._weigh_classes(y, np.ones(len(y)) if weights is None else weights)
        return X, y, self._options(weights)

    def _weigh_classes(self, y: Any, weights: Floats) -> Floats:
        if self.class_weight != "balanced":
            return np.asarray(weights * compute_sample_weight(self.class_weight, y))
        codes = encode_labels(y, "y")[1]
        totals = np.bincount(codes, np.where(weights > 0, weights, 0))
        share = totals.sum() / max(np.count_nonzero(totals), 1)  # two of the scales need the total
        return np.asarray(weights * (share / np.where(totals > 0, totals, 1))[codes])

    def _fit(self, X: Any, y: Any, options: dict[str, Any], *folds: list[Any]) -> Self:
        """Every label in y is a class, even without weight: ensembles draw rows by their weight."""
        classes, codes = encode_labels(y, "y")
        is_present = _have_weight(codes, options["sample_weight"])
        if len(classes) > 1 and is_present.sum() == 1:
            self._keep_nothing(X, options, *folds)
        else:
            family = "multinomial" if len(classes) > 2 else "binomial"
            super()._fit(X, y, options | {"family": family}, *folds)
        self.classes_ = np.array(classes)
        self.coef_, self.intercept_ = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        if not is_present.all():
            self.coef_ = _for_all_classes(self.coef_, is_present, 0)
            self.intercept_ = _for_all_classes(self.intercept_, is_present, _ABSENT_LOG_ODDS)
        return self

    def _keep_nothing(
        self, X: Any, options: dict[str, Any], folds: list[Any] | None = None
    ) -> None:
        """With one class there is no penalty to choose. A fit to zeros checks and encodes X."""
        fit = Fit(
            self._problem(X, np.zeros(X.shape[0]), options | {"standardize": False}).fit(1, 1)
        )
        self._keep_encoding(fit)
        dtype = result_type(X)
        self.coef_, self.intercept_ = np.zeros_like(fit.coef, dtype), dtype(0)
        self.dual_gap_, self.n_iter_ = dtype(0), 0
        if folds is not None:
            self.alpha_ = self.l1_ratio_ = np.float64(np.nan)
            self.alphas_, self.score_path_ = np.empty(0), np.empty((0, len(folds)))


def _have_weight(codes: Integers, weights: Floats | None) -> NDArray[np.bool_]:
    """For each class. Bad weights pass for good ones here, so that the core words the error."""
    if weights is not None and len(weights) == len(codes) and np.all(weights >= 0):
        totals = np.bincount(codes, weights)
        if np.isfinite(totals).all():
            return totals > 0
    return np.ones(codes.max() + 1, bool)


def _for_all_classes(values: NDArray[Any], is_present: NDArray[np.bool_], lag: float) -> Any:
    """The absent ones get the mean of the others plus `lag`, and so trail the best on every row."""
    rows = np.empty((len(is_present), *values.shape[1:]), values.dtype)
    rows[is_present], rows[~is_present] = values, values.mean(axis=0) + lag
    return rows[1:] - rows[:1] if len(rows) == 2 else rows


class LogisticNet(_Logistic, AtOneAlpha):
    """Logistic regression with L1 and L2 penalties: binomial for two classes, else multinomial.

    It minimises the mean log loss plus `alpha (l1_ratio |b|_1 + (1 - l1_ratio) |b|^2 / 2)`. On n
    rows, `LogisticRegression`'s `C` is `1 / (n alpha)`, and its `alpha` is `n alpha`.

    Parameters
    ----------
    class_weight
        A factor on the rows' weights for each label, or "balanced" to give every class the same
        total weight.
    alpha
        The strength of the penalty. Left at its default, it warns if it keeps next to nothing.
    standardize
        As for `ElasticNet`, but None gives a `ScaleWarning` if a dense X is in very unlike units.
    warm_start
        Whether `fit` starts from the last `coef_`, if that has the right shape.
    l1_ratio, fit_intercept, max_iter, tol, positive, penalty_factor, missing
        As for `ElasticNet`.

    Attributes
    ----------
    classes_
        The sorted labels in y. One whose rows all have weight 0 has a negligible probability.
    coef_, intercept_
        Of shapes (1, p) and (1,) for two classes, else (C, p) and (C,).
    dual_gap_, n_iter_, feature_names_, n_features_in_, feature_names_in_
        As for `ElasticNet`. Under separation, which gives a warning, `dual_gap_` is an estimate.
    """

    def __init__(
        self,
        alpha: float = DEFAULT_ALPHA,
        *,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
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
    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to the labels y. With a frame, y and `sample_weight` may name its columns."""
        return self._fit(*self._read(X, y, sample_weight))


class LogisticNetCV(_Logistic, AtBestAlpha):
    """`LogisticNet` with a cross-validated penalty.

    Parameters
    ----------
    cv
        A number of stratified folds (None is 5), a splitter, or (train, test) pairs of indices.
    metric
        The held-out score, as for `cv_path`. `class_weight` applies to it too.
    eps
        The automatic grid's last alpha over its first. None is 1e-3, or up to a million times less
        while the best score lies at that end and is still improving.
    l1_ratio, alphas, verbose, n_jobs
        As for `ElasticNetCV`.
    fit_intercept, class_weight, max_iter, tol, positive, penalty_factor, standardize, missing
        As for `LogisticNet`.

    Attributes
    ----------
    alpha_, l1_ratio_
        The choice with the best mean of the folds' scores.
    alphas_, score_path_
        As `alphas_` and `mse_path_` of `ElasticNetCV`. An automatic grid ends once 99.9% of the
        deviance is explained; where another `l1_ratio` goes further, the rest is NaN.
    classes_, coef_, intercept_, dual_gap_, n_iter_
        As for `LogisticNet`, on all the data.
    feature_names_, n_features_in_, feature_names_in_
        As for `ElasticNet`.
    """

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 1.0,
        eps: float | None = None,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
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
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """As `LogisticNet.fit`. With metadata routing turned on, `params` go to `cv`."""
        X, y, options = self._read(X, y, sample_weight)
        folds = self._folds(X, y, options["sample_weight"], sample_weight, params, stratify=True)
        return self._fit(X, y, options, folds)
