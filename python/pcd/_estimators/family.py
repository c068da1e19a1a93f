"""What the logistic, Poisson and Cox estimators share.

Each has two bases. One reads its family's data and predicts. The other, `AtOneAlpha` or
`AtBestAlpha`, fits.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._base.scalars import read_flag, read_real
from .._core.problem import Problem
from .._predict.eager import read_offset
from .._results.fit import Fit
from .base import LinearModel, read_alpha
from .default_alpha import DEFAULT_ALPHA, warn_if_little_is_left
from .search import SearchingModel

if TYPE_CHECKING:
    from typing_extensions import Self

# X, y and pcd's options.
Data = tuple[Any, Any, dict[str, Any]]


class FamilyModel(LinearModel):
    _NAME: str  # of the public class without `CV`

    @property
    def penalty(self) -> str:
        """The kind of penalty, "l1", "l2" or "elasticnet", which `SelectFromModel` looks for."""
        l1_ratio = np.asarray(getattr(self, "l1_ratio_", self.l1_ratio))
        return "l1" if np.all(l1_ratio == 1) else "l2" if np.all(l1_ratio == 0) else "elasticnet"

    def _keep(self, fit: Fit, X: Any) -> None:
        super()._keep(fit, X)
        self._solution = fit

    def _link(self, X: Any, offset: ArrayLike | None) -> Floats:
        link = self._linear_predictor(X)
        return np.asarray(link + read_offset(self._solution._model, offset, X, len(link)))


class AtOneAlpha(FamilyModel):
    alpha: float = DEFAULT_ALPHA

    def _fit(self, X: Any, y: Any, options: dict[str, Any]) -> Self:
        alpha, l1_ratio = read_alpha(self.alpha, "alpha"), read_real(self.l1_ratio, "l1_ratio")
        problem = self._problem(X, y, options | {"standardize": self.standardize})
        if read_flag(self.warm_start, "warm_start") and hasattr(self, "coef_"):
            _start_from(np.atleast_2d(self.coef_).astype(np.float64), problem)
        fit = Fit(problem.fit(alpha, l1_ratio))
        if self.alpha is DEFAULT_ALPHA:
            warn_if_little_is_left(problem, fit, self._NAME)
        self._keep(fit, X)
        return self

    def __getstate__(self) -> dict[str, Any]:
        # The default is left to the class, since a pickle would turn it into an equal float.
        state = super().__getstate__()
        return {k: v for k, v in state.items() if k != "alpha" or v is not DEFAULT_ALPHA}


class AtBestAlpha(SearchingModel, FamilyModel):
    def _fit(self, X: Any, y: Any, options: dict[str, Any], folds: list[Any]) -> Self:
        options = options | {"standardize": self.standardize}
        fit, self.score_path_ = self._search(
            X, y, options, folds, self.metric, lowers_grid=self.eps is None
        )
        self._keep(fit, X)
        return self


def _start_from(coef: Floats, problem: Problem) -> None:
    """With another number of classes or of features, the fit starts afresh."""
    if coef.shape == (math.prod(problem.class_axis), problem.X.shape[1]):
        problem.options["start"] = coef if problem.class_axis else coef[0]
