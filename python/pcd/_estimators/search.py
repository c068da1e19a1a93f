"""What the `CV` estimators share: `cv_path`, with scikit-learn's way of splitting and averaging."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._base.arrays import Floats
from .._core.cv import cross_validate
from .._results.fit import Fit
from .base import LinearModel, SharedConvergenceWarning, read_alphas
from .tables import find_empty_rows

_MAXIMISED = ("auc", "concordance")
# A grid that may be lowered first ends where scikit-learn's does.
_FIRST_EPS = 1e-3


class SearchingModel(LinearModel):
    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn that `fit` passes metadata on to the splitter."""
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        # Only a splitter asks for metadata, and check_cv would use up a generator of folds.
        splitter = check_cv(self.cv if hasattr(self.cv, "split") else None)
        return router.add(splitter=splitter, method_mapping=to_split)

    def _folds(
        self,
        X: Any,
        y: Any,
        weights: Floats | None,
        sample_weight: Any,
        params: dict[str, Any],
        *,
        stratify: bool = False,
    ) -> list[Any]:
        """`weights` are those of the fit, and `sample_weight` is as the user gave it."""
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", sample_weight=sample_weight, **params)
            params = routed["splitter"]["split"]
        elif params:
            raise ValueError(
                f"fit takes {', '.join(params)} only after "
                "sklearn.set_config(enable_metadata_routing=True)"
            )
        splitter = check_cv(self.cv, y, classifier=stratify)
        is_number = self.cv is None or isinstance(self.cv, Integral)
        if is_number and weights is not None and len(weights) == len(y):
            rows = np.flatnonzero(~find_empty_rows(X, weights == 0, weights))
            return [(rows[train], rows[test]) for train, test in splitter.split(rows, y[rows])]
        folds = list(splitter.split(X, y, **params))
        if not folds and isinstance(self.cv, Iterator):
            raise ValueError("cv is a generator that is used up; pass a list of its folds instead")
        return folds

    def _search(
        self,
        X: Any,
        y: Any,
        options: dict[str, Any],
        folds: list[Any],
        metric: str,
        *,
        lowers_grid: bool = False,
    ) -> tuple[Fit, Floats]:
        """The best fit and the scores of all. It sets `alpha_`, `alphas_` and any `l1_ratio_`."""
        grid, search = read_alphas(self.alphas, _FIRST_EPS if lowers_grid else self.eps)
        if self.n_jobs is not None:
            options = options | {"n_threads": effective_n_jobs(self.n_jobs)}
        if self.verbose:
            options = options | {"progress": None}
        search |= options | self._names(X) | {"cv": folds, "metric": metric}
        l1_ratio = getattr(self, "l1_ratio", 1.0)
        path, cv = cross_validate(
            X, y, grid, l1_ratio, search, SharedConvergenceWarning, lowers_grid=lowers_grid
        )

        # cv_path weighs each fold by its size, and scikit-learn weighs them alike.
        scores = _stack([candidate.fold_scores.T for candidate in cv.candidates])
        means = np.ma.masked_where(np.isnan(scores), scores).mean(axis=2)
        place = means.argmax() if metric in _MAXIMISED else means.argmin()
        winner, k = divmod(int(place), means.shape[1])
        best = cv.candidates[winner]
        if best.l1_ratio == cv.best.l1_ratio:
            fit = path.take(k)
        else:
            again = {"start": Fit(path.take(cv.index_min))}
            scale = {"standardize": options["standardize"] or False}  # any warning has been given
            problem = self._problem(X, y, options | again | scale)
            fit = problem.fit(best.lambdas[k], best.l1_ratio)

        grids = _stack([candidate.lambdas for candidate in cv.candidates])
        self.alphas_ = grids if grid is None and len(grids) > 1 else grids[0]
        self.alpha_ = best.lambdas[k]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = np.float64(best.l1_ratio)
        return Fit(fit), scores.squeeze()


def _stack(arrays: list[Floats]) -> Floats:
    """With NaN after the end of a path that stopped sooner than the others."""
    stacked = np.full((len(arrays), *max(array.shape for array in arrays)), np.nan)
    for row, array in zip(stacked, arrays, strict=True):
        row[: len(array)] = array
    return stacked
