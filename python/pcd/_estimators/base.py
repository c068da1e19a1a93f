"""What the estimators share: scikit-learn's arguments and results in terms of ours."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import sklearn.exceptions
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from .._base.arrays import Floats
from .._base.families import DEFAULT_FAMILY, families
from .._base.scalars import read_choice, read_flag, read_real
from .._base.warn import ConvergenceWarning
from .._core.problem import Problem
from .._input.arrays import decode_dictionaries, read_vector
from .._input.by_name import Roles
from .._input.frames import is_frame
from .._input.genotypes import has_int8, tally_codes, warn_of_codes
from .._input.index import check_order
from .._options.declarations import Missing
from .._predict.eager import linear_predictor
from .._record import Model
from .._results.fit import Fit
from .._results.path import Path
from .rows import lines_up_rows
from .selectors import Coefficients
from .tables import (
    ACCEPTED_X,
    bands,
    excuse_blanks,
    is_table,
    may_be_table,
    result_type,
    warn_of_categories,
)

Standardize = bool | Literal["sample", "unit_norm"] | None
PenaltyFactor = ArrayLike | Mapping[Any, float] | None


class SharedConvergenceWarning(ConvergenceWarning, sklearn.exceptions.ConvergenceWarning):  # type: ignore[misc]
    """Caught by a filter on pcd's `ConvergenceWarning` or on scikit-learn's."""


class LinearModel(BaseEstimator):  # type: ignore[misc]
    coef_ = Coefficients()
    intercept_: Any
    dual_gap_: Any
    n_iter_: Any

    # For estimators that were pickled before they had these parameters.
    penalty_factor: PenaltyFactor = None
    standardize: Standardize = None
    missing: Missing = "error"

    _encoded: Model | None = None  # the fitted model, if it has levels or fills gaps
    _roles: Roles | None = None  # the columns that `fit` was given by name

    @property
    def feature_names_(self) -> NDArray[Any]:
        """The name of each entry of `coef_`: a frame's columns, with `column=level` for a level."""
        if self._encoded is not None and self._encoded.feature_names is not None:
            return np.array(self._encoded.feature_names, object)
        return np.asarray(self.feature_names_in_)

    def _store(self, arguments: dict[str, Any]) -> None:
        """The whole of a constructor, whose signature scikit-learn needs to have spelt out."""
        for name, value in arguments.items():
            if value is not self:
                setattr(self, name, value)

    def _validate(
        self, X: Any, y: Any, sample_weight: ArrayLike | None, **checks: Any
    ) -> tuple[Any, Any, Floats | None]:
        """X as an array, a sparse matrix or a frame for the core to encode; y; and the weights."""
        check_order(self.penalty_factor, "penalty_factor", X, "columns")  # while X has its labels
        y, weights = excuse_blanks(X, y, read_weights(sample_weight))
        if is_table(X):
            validate_data(self, X, y, skip_check_array=True)
            stand_in = np.broadcast_to(0.0, X.shape)
            return X, check_X_y(stand_in, y, estimator=self, **checks, **ACCEPTED_X)[1], weights
        matrix, y = validate_data(self, decode_dictionaries(X), y, **checks, **ACCEPTED_X)
        if self._needs_frame(matrix, weights) and may_be_table(X):
            return X, y, weights
        warn_of_categories(X)
        if has_int8(X) and not has_int8(matrix):  # else the fit will look
            warn_of_codes(tally_codes(matrix))
        return matrix, y, weights

    def _needs_frame(self, matrix: Any, weights: Floats | None) -> bool:
        """Only a frame may have empty columns, and only it knows labels that are not text."""
        if isinstance(self.penalty_factor, Mapping) and not hasattr(self, "feature_names_in_"):
            return True
        if self.missing != "error" or not isinstance(matrix, np.ndarray):
            return False
        row = 0 if weights is None or len(weights) != len(matrix) else np.argmax(weights != 0)
        return bool(np.isnan(matrix[row]).any())

    def _names(self, X: Any) -> dict[str, Any]:
        """The option that names the columns of the frame that X was."""
        names = tuple(getattr(self, "feature_names_in_", ()))
        return {"feature_names": names} if not is_frame(X) and len(set(names)) == X.shape[1] else {}

    def _problem(self, X: Any, y: Any, options: dict[str, Any]) -> Problem:
        return Problem(X, y, options | self._names(X), warning=SharedConvergenceWarning)

    def _linear_predictor(self, X: Any) -> NDArray[Any]:
        check_is_fitted(self, "coef_")
        if self._encoded is not None:
            return np.asarray(self._encoded_product(self._encoded, X) + self.intercept_)
        checks: dict[str, Any] = {"accept_sparse": ["csr", "csc", "coo"]}
        products: list[NDArray[Any]] = []
        codes = np.zeros(2, np.int64)
        for band in bands(X):
            if products:  # the names have been checked
                matrix = check_array(band, estimator=self, input_name="X", **checks)
            else:
                matrix = validate_data(self, band, reset=False, **checks)
            if has_int8(X):
                codes += tally_codes(matrix)
            products.append(np.asarray(matrix @ self.coef_.T + self.intercept_))
        warn_of_codes(codes)
        return np.concatenate(products)

    def _encoded_product(self, model: Model, X: Any) -> NDArray[Any]:
        """With `coef_` as it is now, since users edit it."""
        has_levels = model.encoding is not None and bool(model.encoding.levels)
        if has_levels and not is_frame(X):
            raise TypeError(
                f"{type(self).__name__} was fitted on a data frame with categories, so X must be "
                f"a data frame too, but its type is {type(X).__name__}"
            )
        if has_levels or is_table(X):
            validate_data(self, X, reset=False, skip_check_array=True)
        else:
            X = validate_data(self, decode_dictionaries(X), reset=False, **ACCEPTED_X)
        coef = np.atleast_2d(self.coef_)
        model.check_width(coef.shape[1])
        used = np.flatnonzero(coef.any(axis=0))
        # Each class or target counts as one more solution, and any offset is added later.
        model = model._replace(family=families()[DEFAULT_FAMILY], row_options=())
        product = linear_predictor(model, X, None, used, coef[:, used].T.astype(np.float64))
        dtype = result_type(X) if coef.dtype == np.float32 else np.float64
        return product.astype(dtype, copy=False).reshape(-1, *np.shape(self.coef_)[:-1])

    def _keep_encoding(self, fit: Fit) -> None:
        self._encoded = None if fit._model.encoding is None else fit._model

    def _keep(self, fit: Fit, X: Any) -> None:
        self._keep_encoding(fit)
        dtype = result_type(X)
        self.coef_ = fit.coef.astype(dtype)
        self.intercept_ = np.array(fit.intercept, dtype)[()]
        self.dual_gap_ = dtype(dual_gaps(fit)[0])
        self.n_iter_ = fit.n_iter

    def _options(self, weights: Floats | None) -> dict[str, Any]:
        selection = getattr(self, "selection", "cyclic")
        return solver_options(self.positive, self.tol, self.max_iter, selection) | {
            "fit_intercept": getattr(self, "fit_intercept", False),
            "sample_weight": weights,
            "penalty_factor": self.penalty_factor,
            "standardize": False if self.standardize is None else self.standardize,
            "missing": self.missing,
        }

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "impute"
        return tags


class LinearRegressor(RegressorMixin, LinearModel):  # type: ignore[misc]
    score = lines_up_rows(RegressorMixin.score)

    @lines_up_rows
    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the rows of X."""
        return self._linear_predictor(X)


def solver_options(positive: Any, tol: Any, max_iter: Any, selection: Any) -> dict[str, Any]:
    read_choice(selection, "selection", ("cyclic", "random"))
    return {
        "bounds": (0, None) if read_flag(positive, "positive") else None,
        "tol": read_real(tol, "tol") or sys.float_info.min,  # scikit-learn allows 0
        "max_iter": max_iter,
        "progress": False,
    }


def read_alpha(value: Any, name: str) -> float:
    alpha = read_real(value, name)
    if not 0 <= alpha < math.inf:
        raise ValueError(f"{name} must be finite and >= 0, but is {alpha}")
    return alpha


def read_alphas(alphas: Any, eps: Any) -> tuple[Floats | None, dict[str, Any]]:
    """The lambdas in decreasing order or, if `alphas` is a count, the options that make them."""
    is_count = isinstance(alphas, Integral)
    if (alphas if is_count else np.ndim(alphas) and len(alphas)) < 1:
        raise ValueError(f"alphas must be a count or an array of 1 or more, but is {alphas!r}")
    if is_count:
        if not 0 < read_real(eps, "eps") <= 1:
            raise ValueError(f"eps must be in (0, 1], but is {eps}")
        return None, {"n_lambdas": alphas, "lambda_min_ratio": eps}
    values = [read_alpha(a, f"alphas[{k}]") for k, a in enumerate(read_vector(alphas, "alphas"))]
    return np.array(sorted(values, reverse=True)), {}


def read_weights(sample_weight: ArrayLike | None) -> Floats | None:
    if sample_weight is None or isinstance(sample_weight, Real):  # one number weighs all alike
        return None
    return read_vector(sample_weight, "sample_weight")


def dual_gaps(result: Fit | Path) -> Floats:
    """scikit-learn's are in the objective's units, where `gap` is relative."""
    return np.array(result._record.absolute_gap)
