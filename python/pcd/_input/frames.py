"""From data frames (pandas, Polars and whatever else narwhals reads) to what the core takes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from reprlib import repr as brief
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Integers, Mask
from .._base.encoding import MISSING, Encoding, Level
from .._base.optional import require
from .._base.warn import warn
from .._base.wording import list_some
from .arrays import as_storage, is_blank, is_categorical, is_number, read_numbers, refuse_value
from .coded import GAP, NO_LEVEL, CodedTable, Factor, Part
from .columns import (
    Factorized,
    as_level,
    check_level_count,
    factorize,
    has_declared_order,
    list_values,
)
from .levels import Profile
from .sparse import Compressed, compress
from .text import as_number, describe_text, how_to_encode_dates, library_of

# Enough of the columns that a frame lacks to see a pattern.
_MOST_LACKING = 20


def is_frame(X: Any) -> bool:
    return hasattr(type(X), "columns")  # on the type, as a lazy frame would compute them


def label_columns(X: Any) -> dict[str, Any]:
    """Each column's name as text, and the frame's own label for it."""
    own = list(X.column_names if hasattr(type(X), "column_names") else X.columns)
    labels = {str(label): label for label in own}
    if len(labels) < len(own):
        raise ValueError(f"X's column names must differ as text, but are {brief(own)}")
    return labels


class Survey(NamedTuple):
    profiles: dict[str, Profile]  # of the columns whose type is not numeric
    empty_rows: Mask | None

    def merge(self, below: Survey) -> Survey:
        profiles = self.profiles | below.profiles
        for name in self.profiles.keys() & below.profiles.keys():
            profiles[name] = self.profiles[name].merge(below.profiles[name], name)
        if self.empty_rows is None or below.empty_rows is None:
            return Survey(profiles, None)
        return Survey(profiles, np.concatenate([self.empty_rows, below.empty_rows]))


class _Values(NamedTuple):
    """Of one column: those that the counted rows have."""

    codes: NDArray[Any]
    places: Integers  # their codes, from -1
    levels: list[Level]
    counts: list[int]
    has_blanks: bool

    def spread(self, each: Sequence[Any], other: Any, dtype: Any) -> NDArray[Any]:
        """For each row, its value's entry of `each`, or `other` if that value is not counted."""
        table = np.full(int(self.codes.max(initial=0)) + 2, other, dtype)
        table[self.places] = each
        return table.take(self.codes)


class Frame:
    """The `wanted` columns of a frame in memory, as far as it has them. By default, all."""

    def __init__(self, X: Any, wanted: Sequence[str] | None, counted: Mask | None = None) -> None:
        """A row that is not `counted` may hold anything."""
        self._narwhals = require("narwhals", "A data frame")
        self._frame = self._narwhals.from_native(X, eager_only=True)
        self.native, self._labels = X, label_columns(X)
        self.names = tuple(
            self._labels if wanted is None else filter(self._labels.__contains__, wanted)
        )
        self.n_rows = len(self._frame)
        self._counted = counted if counted is not None and len(counted) == self.n_rows else None
        self._factorized: dict[str, Factorized] = {}
        self._values: dict[str, _Values] = {}
        self._pandas = X if self._narwhals.dependencies.is_pandas_dataframe(X) else None
        if self._pandas is None:
            types = self._frame.schema.values()
            is_numeric = [kind.is_numeric() or kind == self._narwhals.Boolean for kind in types]
        else:
            is_numeric = [kind.kind in "biuf" for kind in X.dtypes]
        others = {name for name, is_so in zip(self._labels, is_numeric, strict=True) if not is_so}
        self.non_numeric = dict.fromkeys(name for name in self.names if name in others)

    def survey(self, candidates: Mask | None) -> Survey:
        """Those of the `candidates` that are wholly empty count no longer."""
        empty = None if candidates is None else self._find_empty(candidates)
        if empty is not None:
            self._counted = ~empty if self._counted is None else self._counted & ~empty
        return Survey({name: self._profile(name) for name in self.non_numeric}, empty)

    def encode(
        self, encoding: Encoding, unused: Collection[str] = ()
    ) -> NDArray[Any] | CodedTable | Compressed:
        """NaN stays as it is. The `unused` columns may be absent."""
        columns = self.names if encoding.columns is None else encoding.columns
        require_columns(self._labels, columns, unused)
        if not columns:
            return np.empty((self.n_rows, 0))
        if (block := self._as_block(columns, encoding)) is not None:
            return block
        parts, sparse = [], {}
        for j, name in enumerate(columns):
            # Such a column was perhaps empty in training, and may now hold anything.
            is_moot = name in unused and encoding.fills is not None and encoding.fills[j] == 0
            if name in encoding.levels:
                part: Part = self._codes(name, encoding.levels[name], encoding.imputes)
            elif name not in self._labels or is_moot:
                part = np.broadcast_to(np.int8(0), self.n_rows)
            elif stored := _stored_entries(self._column(name), name):
                sparse[j], part = stored[0], as_storage(stored[1])
            else:
                part = as_storage(self._numbers(name))
            parts.append(part)
        table = CodedTable(parts, self.n_rows)
        return _compress(table, sparse) if sparse else table

    def _column(self, name: str) -> Any:
        return self._frame.get_column(self._labels[name]).to_native()

    def _as_block(self, columns: tuple[str, ...], encoding: Encoding) -> NDArray[Any] | None:
        """Columns of one NumPy type. This is a view, if pandas holds them in one block."""
        X = self._pandas
        if X is None or self.non_numeric or encoding.levels or self.names != columns:
            return None
        if self.names != tuple(self._labels):
            X = X[[self._labels[name] for name in self.names]]
        dtype, *others = set(X.dtypes)
        return as_storage(X.to_numpy()) if not others and isinstance(dtype, np.dtype) else None

    def _factorize(self, name: str) -> Factorized:
        if name not in self._factorized:
            column = self._column(name)
            if self._is_nested(name):
                raise TypeError(
                    f"X's column {name!r} is nested; encode each field as a column of its own"
                )
            try:
                codes, values = factorize(column)
            except TypeError:  # a value cannot be hashed
                self._read(column, name)
                raise
            self._factorized[name] = Factorized(codes.astype(np.int32, copy=False), values)
        return self._factorized[name]

    def _is_nested(self, name: str) -> bool:
        return bool(self._frame.get_column(self._labels[name]).dtype.is_nested())

    def _find_empty(self, candidates: Mask) -> Mask:
        rows = np.flatnonzero(candidates) if len(candidates) == self.n_rows else np.arange(0)
        for name in self.names:
            if not len(rows):
                break
            if name in self.non_numeric:
                codes, values = self._factorize(name)
                places = np.unique(codes[rows][codes[rows] >= 0])
                is_void = np.array([*map(is_blank, list_values(values, places))], bool)
                rows = rows[~np.isin(codes[rows], places[~is_void])]
            else:
                rows = rows[np.isnan(self._numbers(name)[rows])]
        empty = np.zeros(self.n_rows, bool)
        empty[rows] = True
        return empty

    def _distinct(self, name: str, is_declared: bool) -> _Values:
        """Unless the column `is_declared` categorical, it may hold only numbers and text."""
        if name in self._values:
            return self._values[name]
        codes, values = self._factorize(name)
        counts = np.bincount((codes if self._counted is None else codes[self._counted]) + 1)
        places = np.flatnonzero(counts) - 1
        check_level_count(int(np.count_nonzero(places >= 0)), name)
        found = list_values(values, places[places >= 0])
        if not is_declared and set(map(type, found)) != {str}:
            self._refuse_objects(name, found, places[places >= 0])
        levels = list(map(as_level, found))
        has_blanks = None in levels
        levels = [None] * (len(places) - len(levels)) + levels
        self._values[name] = _Values(codes, places, levels, counts[places + 1].tolist(), has_blanks)
        return self._values[name]

    def _refuse_objects(self, name: str, values: list[Any], places: Integers) -> None:
        for value, place in zip(values, places, strict=True):
            if not (is_number(value) or isinstance(value, (str, bytes)) or is_blank(value)):
                row = int(np.argmax(self._factorize(name).codes == place))
                advice = how_to_encode_dates(name, library_of(self._column(name)))
                refuse_value(value, f"X's column {name!r}", (row,), advice)

    def _profile(self, name: str) -> Profile:
        column = self._column(name)
        is_declared = is_categorical(column)
        found = self._distinct(name, is_declared)
        counts = dict(zip(found.levels, found.counts, strict=True))
        if len(counts) < len(found.levels):  # several values are one level
            counts = Counter()
            for level, count in zip(found.levels, found.counts, strict=True):
                counts[level] += count
        ranks = None
        if is_declared and has_declared_order(column):
            ranks = dict(zip(found.levels, found.places.tolist(), strict=True))
            ranks.pop(None, None)
        return Profile(counts, is_declared, ranks, found.has_blanks, library_of(column))

    def _read(self, column: Any, name: str) -> NDArray[Any]:
        return read_numbers(column, f"X's column {name!r}")

    def _numbers(self, name: str) -> NDArray[Any]:
        column = self._column(name)
        if name not in self.non_numeric:
            series = self._frame.get_column(self._labels[name])
            if series.dtype == self._narwhals.Boolean and series.null_count():
                column = series.cast(self._narwhals.Float32).to_native()  # or each is an object
            return self._read(column, name)
        found = self._distinct(name, is_declared=False)
        present = [level for level in found.levels if level is not None]
        if present and is_categorical(column):
            raise TypeError(f"X's column {name!r} is categorical, but the model took it as numbers")
        numbers = [np.nan if level is None else as_number(level) for level in found.levels]
        if None in numbers:
            fault = describe_text(present, name, library_of(column))
            raise TypeError(f"X's column {name!r} has {fault}.")
        return found.spread(numbers, np.nan, np.float64)

    def _codes(self, name: str, levels: tuple[Level, ...], imputes: bool) -> Factor:
        if name not in self._labels:
            return Factor(np.full(self.n_rows, NO_LEVEL, np.int32), len(levels))
        found = self._distinct(name, is_declared=True)
        known: dict[Level, int] = {level: code for code, level in enumerate(levels)}
        if not imputes:
            known[None] = GAP
        codes = [known.get(level, NO_LEVEL) for level in found.levels]
        if NO_LEVEL in codes:
            codes = _match_as_text(name, found.levels, codes, levels)
        del self._values[name], self._factorized[name]  # to free their codes
        return Factor(found.spread(codes, NO_LEVEL, np.int32), len(levels))


def require_columns(
    present: Collection[str], wanted: Sequence[str], unused: Collection[str] = ()
) -> None:
    if lacking := [name for name in wanted if name not in present and name not in unused]:
        shown = list_some([*map(repr, lacking)], most=_MOST_LACKING)
        raise ValueError(f"X lacks {len(lacking)} of the model's columns: {shown}")


def _match_as_text(
    name: str, found: list[Level], codes: list[int], levels: tuple[Level, ...]
) -> list[int]:
    """A few rows of the levels "1", "2" and "3+" may be read as numbers. Warn of the rest."""
    spelt = {str(level): code for code, level in enumerate(levels) if level is not None}
    codes = [
        spelt.get(str(level), code) if code == NO_LEVEL and level is not None else code
        for level, code in zip(found, codes, strict=True)
    ]
    unseen = [level for level, code in zip(found, codes, strict=True) if code == NO_LEVEL]
    if unseen:
        shown = list_some([MISSING if level is None else f"{level!r:.60}" for level in unseen])
        warn(
            f"X's column {name!r} has levels that the model has not seen, which add 0: {shown}",
            UserWarning,
        )
    return codes


def _stored_entries(column: Any, name: str) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The rows and values of a sparse column. pandas leaves out the fill, which need not be 0."""
    array: Any = getattr(column, "array", None)
    if not hasattr(array, "sp_values"):
        return None
    if array.fill_value in {0}:
        return array.sp_index.indices, read_numbers(array.sp_values, name)
    values = read_numbers(column, name)
    return (rows := np.flatnonzero(values)), values[rows]


def _compress(table: CodedTable, sparse: dict[int, NDArray[Any]]) -> Compressed:
    """The parts that are `sparse` have values for the given rows only."""
    rows, values, counts = [], [], [[0]]
    for j, part in enumerate(table.parts):
        if isinstance(part, Factor):
            own = np.flatnonzero(part.codes != NO_LEVEL)
            codes = part.codes[own]
            order = codes.argsort(kind="stable")
            rows.append(own[order])
            values.append(np.where(codes[order] == GAP, np.float32("nan"), np.float32(1)))
            counts.append(np.bincount(codes.clip(0), minlength=part.width).tolist())
        else:
            rows.append(sparse[j] if j in sparse else np.flatnonzero(part))
            values.append(part if j in sparse else part[rows[-1]])
            counts.append([len(rows[-1])])
    indptr = np.concatenate(counts).cumsum()
    return compress(table.shape, True, indptr, np.concatenate(rows), np.concatenate(values))
