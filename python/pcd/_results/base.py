"""What `Fit` and `Path` share: a read-only view of a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Labels, Mask
from .._base.families import DEFAULT_FAMILY
from .._base.optional import require
from .._input.by_name import take_named
from .._input.dask.table import is_dask
from .._predict.eager import from_link, linear_predictor, read_kind
from .._predict.lazy import lazy_predict
from .._record import HasRecord, Model
from .display import Displayed
from .savable import Savable

if TYPE_CHECKING:
    import pandas

    from .._extension import Solutions


class Result(HasRecord, Savable, Displayed):
    @property
    def _model(self) -> Model:
        return self._record.model

    @property
    def _solutions(self) -> Solutions:
        return self._record.solutions

    @property
    def family(self) -> str:
        """The family of the loss."""
        return self._model.family.name

    @property
    def classes(self) -> Labels | None:
        """A classifier's labels, sorted; None for the other families."""
        return self._model.classes

    @property
    def l1_ratio(self) -> float:
        """The L1 share of the penalty: 1 for the lasso, 0 for ridge."""
        return self._model.l1_ratio

    @property
    def feature_names(self) -> tuple[str, ...] | None:
        """A frame's columns, with `column=level` for each category; None for a bare array."""
        return self._model.feature_names

    @property
    def _counts(self) -> dict[str, int]:
        """The work that the whole call did. It is not saved or pickled."""
        return dict(self._solutions["counts"])

    def _describe_penalty(self) -> str:
        gamma = self._model.gamma
        family = "" if self.family == DEFAULT_FAMILY else f"family={self.family!r}, "
        if target := self._model.target:
            family += f"target={target}, "
        return f"{family}l1_ratio={self.l1_ratio:g}" + ("" if gamma == 1 else f", gamma={gamma:g}")

    def _table(self, columns: dict[str, Any], index: Any = None) -> pandas.DataFrame:
        """A frame of these columns, whose heading names any target class."""
        frame = require("pandas", "to_frame").DataFrame(columns, index=index, copy=True)
        if target := self._model.target:
            frame.columns.name = f"target={target}"
        return frame

    def _predict(
        self,
        X: Any,
        kind: str,
        offset: ArrayLike | None,
        counted: Mask | None = None,
        warns: bool = True,
    ) -> NDArray[Any]:
        """`warns` is false if the order of the rows will not reach the user."""
        offset = take_named(X, {"offset": offset}, self._model.roles)[0]["offset"]
        kind, columns = read_kind(self._model, kind), self._record.support()
        coef = np.moveaxis(self._record.dense_coef(columns), -1, 0)
        if is_dask(X):
            intercept = self._solutions["intercept"]
            return lazy_predict(self._model, X, kind, offset, columns, coef, intercept, warns)
        link = linear_predictor(self._model, X, offset, columns, coef, counted)
        link += self._solutions["intercept"]
        return from_link(self._model, link, kind)
