"""What the estimators share: scikit-learn's arguments and results in terms of ours."""

from __future__ import annotations

import math
import sys
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import sklearn.exceptions
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.arrays import Floats
from .._base.scalars import read_choice, read_flag, read_real
from .._base.warn import ConvergenceWarning
from .._core.problem import Problem
from .._input.arrays import read_vector
from .._input.genotypes import has_int8, tally_codes, warn_of_codes
from .._input.index import check_order
from .._results.fit import Fit
from .._results.path import Path
from .rows import lines_up_rows

Standardize = bool | Literal["sample", "unit_norm"] | None

# The forms that the core reads in place. It finds a NaN by itself, which saves a pass over X.
_ACCEPTED_X: dict[str, Any] = {
    "accept_sparse": ["csc", "csr"],
    "dtype": [np.float64, np.float32, np.int8],
    "ensure_all_finite": False,
}


class SharedConvergenceWarning(ConvergenceWarning, sklearn.exceptions.ConvergenceWarning):  # type: ignore[misc]
    """Caught by a filter on pcd's `ConvergenceWarning` or on scikit-learn's."""


class LinearModel(BaseEstimator):  # type: ignore[misc]
    coef_: NDArray[Any]
    intercept_: Any
    dual_gap_: Any
    n_iter_: Any

    # For estimators that were pickled before they had these parameters.
    penalty_factor: ArrayLike | None = None
    standardize: Standardize = None

    def _store(self, arguments: dict[str, Any]) -> None:
        """The whole of a constructor, whose signature scikit-learn needs to have spelt out."""
        for name, value in arguments.items():
            if value is not self:
                setattr(self, name, value)

    def _validate(self, X: Any, y: Any, **checks: Any) -> tuple[Any, Any]:
        check_order(self.penalty_factor, "penalty_factor", X, "columns")  # while X has its labels
        matrix, y = validate_data(self, X, y, **checks, **_ACCEPTED_X)
        if has_int8(X) and not has_int8(matrix):  # else the fit will look
            warn_of_codes(tally_codes(matrix))
        return matrix, y

    def _problem(self, X: Any, y: Any, options: dict[str, Any]) -> Problem:
        """Its messages name the columns of the frame that X was."""
        names = tuple(getattr(self, "feature_names_in_", ()))
        if len(set(names)) == X.shape[1]:
            options = options | {"feature_names": names}
        return Problem(X, y, options, warning=SharedConvergenceWarning)

    def _linear_predictor(self, X: Any) -> NDArray[Any]:
        check_is_fitted(self, "coef_")
        matrix = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        if has_int8(X):
            warn_of_codes(tally_codes(matrix))
        return np.asarray(matrix @ self.coef_.T + self.intercept_)

    def _keep(self, fit: Fit, X: Any) -> None:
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
        }

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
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


def result_type(X: Any) -> type[np.floating[Any]]:
    return np.float32 if X.dtype == np.float32 else np.float64
