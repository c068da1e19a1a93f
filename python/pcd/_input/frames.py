"""From data frames (pandas, Polars and whatever else narwhals reads) to what the core takes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Mask
from .._base.encoding import Encoding
from .._base.optional import require
from .._base.wording import list_some
from .arrays import as_storage
from .coded import NO_LEVEL, CodedTable, Factor, Part
from .columns import Column, is_boolean
from .levels import Survey
from .sparse import Compressed

# Enough of the columns that a frame lacks to see a pattern.
_MOST_LACKING = 20


def is_frame(X: Any) -> bool:
    return hasattr(type(X), "columns")  # on the type, as a lazy frame would compute them


def label_columns(X: Any) -> dict[str, Any]:
    """Each column's name as text, and the frame's own label for it."""
    if type(X).__name__ == "LazyFrame":
        raise TypeError("X is a lazy frame; pass X.collect()")
    own = list(X.column_names if hasattr(type(X), "column_names") else X.columns)
    labels = {str(label): label for label in own}
    if len(labels) < len(own):
        raise ValueError(f"X's column names must differ as text, but are {brief(own)}")
    return labels


def wrap(X: Any) -> Any:
    """A frame in memory as narwhals's."""
    if type(X).__name__ == "RecordBatch":
        X = require("pyarrow", "An Arrow batch").table(X)
    return require("narwhals", "A data frame").from_native(X, eager_only=True)


class Frame:
    """The `wanted` columns of a frame in memory, as far as it has them. By default, all."""

    def __init__(self, X: Any, wanted: Sequence[str] | None, counted: Mask | None = None) -> None:
        """A row that is not `counted` may hold anything."""
        self._labels, self._frame, self.native = label_columns(X), wrap(X), X
        self.names = tuple(
            self._labels if wanted is None else filter(self._labels.__contains__, wanted)
        )
        self.n_rows = len(self._frame)
        self._counted = counted if counted is not None and len(counted) == self.n_rows else None
        self._surveyed: dict[str, Column] = {}  # so that each is factorized only once
        self._is_pandas = self._frame.implementation.is_pandas()
        if self._is_pandas:  # narwhals would look into each column of objects
            is_numeric = [kind.kind in "biuf" for kind in X.dtypes]
        else:
            is_numeric = [
                kind.is_numeric() or is_boolean(kind) for kind in self._frame.schema.values()
            ]
        self._is_numeric = dict(zip(self._labels, is_numeric, strict=True))
        self.non_numeric = tuple(name for name in self.names if not self._is_numeric[name])

    def survey(self, candidates: Mask | None, names: Sequence[str] | None = None) -> Survey:
        """Profile the named columns, by default those that are not numeric.

        Rows among the `candidates` that are wholly empty count no longer.
        """
        names = self.non_numeric if names is None else names
        self._surveyed = {name: self._column(name) for name in names}
        empty = None if candidates is None else self._find_empty(candidates)
        if empty is not None:
            self._counted = ~empty if self._counted is None else self._counted & ~empty
            for column in self._surveyed.values():
                column.counted = self._counted
        return Survey({name: column.profile() for name, column in self._surveyed.items()}, empty)

    def encode(
        self, encoding: Encoding, unused: Collection[str] = ()
    ) -> NDArray[Any] | CodedTable | Compressed:
        """NaN stays as it is. The `unused` columns may be absent."""
        columns = self.names if encoding.columns is None else encoding.columns
        if lacking := [name for name in columns if name not in self._labels and name not in unused]:
            shown = list_some([*map(repr, lacking)], most=_MOST_LACKING)
            raise ValueError(f"X lacks {len(lacking)} of the model's columns: {shown}")
        if not columns:
            return np.empty((self.n_rows, 0))
        if (block := self._as_block(columns, encoding)) is not None:
            return block
        parts, sparse = [], {}
        for j, name in enumerate(columns):
            levels = encoding.levels.get(name)
            # Where neither values nor gaps matter, as in a column that was empty in training,
            # there is nothing to check.
            if name not in self._labels or (name in unused and encoding.has_fill(j)):
                part = self._blank(levels)
            elif levels is not None:
                part = self._column(name).codes(levels, encoding.imputes)
            elif stored := (column := self._column(name)).stored_entries():
                sparse[j], part = stored[0], as_storage(stored[1])
            else:
                part = as_storage(column.numbers())
            parts.append(part)
            self._surveyed.pop(name, None)  # to free its codes
        table = CodedTable(parts, self.n_rows)
        return table.compress(sparse) if sparse else table

    def _column(self, name: str) -> Column:
        return self._surveyed.get(name) or Column(
            self._frame.get_column(self._labels[name]), name, self._is_numeric[name], self._counted
        )

    def _blank(self, levels: Sequence[Any] | None) -> Part:
        if levels is None:
            return np.broadcast_to(np.int8(0), self.n_rows)
        return Factor(np.full(self.n_rows, NO_LEVEL, np.int32), len(levels))

    def _as_block(self, columns: tuple[str, ...], encoding: Encoding) -> NDArray[Any] | None:
        """Columns of one NumPy type. This is a view, if pandas holds them in one block."""
        if not self._is_pandas or self.non_numeric or encoding.levels or self.names != columns:
            return None
        X = self.native
        if self.names != tuple(self._labels):
            X = X[[self._labels[name] for name in self.names]]
        dtype, *others = set(X.dtypes)
        return as_storage(X.to_numpy()) if not others and isinstance(dtype, np.dtype) else None

    def _find_empty(self, candidates: Mask) -> Mask:
        rows = np.flatnonzero(candidates) if len(candidates) == self.n_rows else np.arange(0)
        for name in self.names:
            if len(rows):
                rows = rows[self._column(name).find_blank(rows)]
        empty = np.zeros(self.n_rows, bool)
        empty[rows] = True
        return empty
