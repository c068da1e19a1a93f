"""What `Fit` and `Path` share: a read-only view of the core's compressed solutions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats, Integers, read_only
from .._blocks import is_dask
from .._blocks.lazy_predict import lazy_predict
from .._labels import Labels
from .._model import Model, class_axis, name_target
from .._optional import require
from .._predict import from_link, linear_predictor, read_kind
from .savable import Savable

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike, NDArray

    from .._extension import Solutions

# By the core's code.
GAP_KINDS = ("bound", "estimate")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Savable):
    """K solutions of one model. These two fields are the whole state; the rest is derived."""

    _model: Model
    _solutions: Solutions

    def __post_init__(self) -> None:
        for value in self._solutions.values():
            if isinstance(value, np.ndarray):
                read_only(value)

    @property
    def family(self) -> str:
        """The family of the loss."""
        return self._model["family"]

    @property
    def classes(self) -> Labels | None:
        """A classifier's labels, sorted; None for the other families."""
        return self._model["classes"]

    @property
    def l1_ratio(self) -> float:
        """The L1 share of the penalty: 1 for the lasso, 0 for ridge."""
        return self._model["l1_ratio"]

    @property
    def feature_names(self) -> tuple[str, ...] | None:
        """The names of a frame's columns; None for a bare array."""
        return self._model["feature_names"]

    @property
    def _counts(self) -> dict[str, int]:
        """The work that the whole call did. It is not saved or pickled."""
        return dict(self._solutions["counts"])

    def _describe_penalty(self) -> str:
        gamma = self._model["gamma"]
        family = "" if self.family == "gaussian" else f"family={self.family!r}, "
        if target := name_target(self._model):
            family += f"target={target}, "
        return f"{family}l1_ratio={self.l1_ratio:g}" + ("" if gamma == 1 else f", gamma={gamma:g}")

    def _table(self, columns: dict[str, Any], index: Any = None) -> pandas.DataFrame:
        """A frame of these columns, whose heading names any target class."""
        frame = require("pandas", "to_frame").DataFrame(columns, index=index, copy=True)
        if target := name_target(self._model):
            frame.columns.name = f"target={target}"
        return frame

    def _locate(self) -> tuple[Integers, Integers, Integers]:
        """The solution, the class and the feature of each stored value."""
        sizes = np.diff(self._solutions["indptr"])
        classes, features = np.divmod(self._solutions["indices"], self._model["n_features"])
        return np.repeat(np.arange(len(sizes)), sizes), classes, features

    def _dense_coef(self, columns: Integers | None = None) -> Floats:
        """(K, m) or (K, C, m), for m sorted `columns` that hold every nonzero; by default, all."""
        solutions, classes, features = self._locate()
        count, axis = len(self._solutions["lambdas"]), class_axis(self._model)
        width = self._model["n_features"] if columns is None else len(columns)
        places = features if columns is None else np.searchsorted(columns, features)
        dense = np.zeros((count, math.prod(axis), width))
        dense[solutions, classes, places] = self._solutions["values"]
        return dense.reshape(count, *axis, width)

    def _used_columns(self) -> Integers:
        """Those that are nonzero in any solution."""
        return np.unique(self._solutions["indices"] % self._model["n_features"])

    def _predict(self, X: Any, kind: str, offset: ArrayLike | None) -> NDArray[Any]:
        kind, columns = read_kind(self._model, kind), self._used_columns()
        coef = np.moveaxis(self._dense_coef(columns), -1, 0)
        if is_dask(X):
            intercept = self._solutions["intercept"]
            return lazy_predict(self._model, X, kind, offset, columns, coef, intercept)
        link = linear_predictor(self._model, X, offset, columns, coef)
        link += self._solutions["intercept"]
        return from_link(self._model, link, kind)
