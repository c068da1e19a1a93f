"""One column of a frame, read as numbers or as the codes of levels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Integers, Mask
from .._base.encoding import Level
from .._base.optional import require
from .arrays import is_blank, is_categorical, is_number, read_numbers, refuse_value
from .coded import NO_LEVEL, Factor
from .factorize import Factorized, factorize
from .levels import Profile, as_level, check_level_count, match_levels
from .text import as_number, describe_text, excuses_text, how_to_encode_dates, library_of


def is_boolean(dtype: Any) -> bool:
    """Of a type of narwhals's."""
    return bool(dtype == require("narwhals", "A data frame").Boolean)


class _Distinct(NamedTuple):
    """The different values of the rows that count."""

    places: Integers  # their codes, from -1 for a null
    values: list[Any]
    levels: list[Level]
    counts: list[int]


class Column:
    """A row that is not `counted` may hold anything."""

    def __init__(self, series: Any, name: str, is_numeric: bool, counted: Mask | None) -> None:
        """`series` is narwhals's, and `is_numeric` tells of its type."""
        self._series, self._native = series, series.to_native()
        self._name, self._title = name, f"X's column {name!r}"
        self._is_numeric, self.counted = is_numeric, counted

    def find_blank(self, rows: Integers) -> Mask:
        """Which of these rows hold nothing."""
        if self._is_numeric:
            return np.asarray(np.isnan(self.numbers()[rows]))
        codes = self._factorized.codes[rows]
        places = np.unique(codes[codes >= 0])
        is_void = np.array([*map(is_blank, self._factorized.list_values(places))], bool)
        return ~np.isin(codes, places[~is_void])

    def profile(self) -> Profile:
        is_declared = is_categorical(self._native)
        places, _, levels, each = self._distinct
        if not is_declared:
            self._refuse_objects()
        counts = dict(zip(levels, each, strict=True))
        if len(counts) < len(levels):  # several values are one level
            counts = Counter()
            for level, count in zip(levels, each, strict=True):
                counts[level] += count
        ranks = None
        if self._factorized.is_ordered:
            ranks = dict(zip(levels, places.tolist(), strict=True))
            ranks.pop(None, None)
        is_excused = not is_declared and self._has_excuse()
        return Profile(counts, is_declared, ranks, is_excused, library_of(self._native))

    def numbers(self) -> NDArray[Any]:
        """With NaN for each gap."""
        if self._is_numeric:
            series = self._series
            if is_boolean(series.dtype) and series.null_count():  # or each would be an object
                truths = np.asarray(series.fill_null(False).to_numpy(), bool)
                return np.where(series.is_null().to_numpy(), np.float32("nan"), truths)
            return read_numbers(self._native, self._title)
        self._refuse_objects()
        levels = self._distinct.levels
        present = [level for level in levels if level is not None]
        if present and is_categorical(self._native):
            raise TypeError(f"{self._title} is categorical, but the model took it as numbers")
        numbers = [np.nan if level is None else as_number(level) for level in levels]
        if None in numbers:
            fault = describe_text(present, self._name, library_of(self._native))
            raise TypeError(f"{self._title} has {fault}.")
        return self._spread(numbers, np.nan, np.float64)

    def stored_entries(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """The rows and values of a sparse column of numbers; None for any other."""
        array: Any = getattr(self._native, "array", None)
        if not (self._is_numeric and hasattr(array, "sp_values")):
            return None
        if array.fill_value in {0}:
            return array.sp_index.indices, read_numbers(array.sp_values, self._title)
        values = self.numbers()  # pandas leaves out the fill, which need not be 0
        return (rows := np.flatnonzero(values)), values[rows]

    def codes(self, levels: tuple[Level, ...], imputes: bool) -> Factor:
        codes = match_levels(self._name, self._distinct.levels, levels, imputes)
        return Factor(self._spread(codes, NO_LEVEL, np.int32), len(levels))

    @cached_property
    def _factorized(self) -> Factorized:
        if self._series.dtype.is_nested():
            raise TypeError(f"{self._title} is nested; encode each field as a column of its own")
        try:
            found = factorize(self._native)
        except TypeError:  # a value cannot be hashed
            read_numbers(self._native, self._title)  # which words the error
            raise
        return found._replace(codes=found.codes.astype(np.int32, copy=False))

    @cached_property
    def _distinct(self) -> _Distinct:
        codes = self._factorized.codes
        counts = np.bincount((codes if self.counted is None else codes[self.counted]) + 1)
        places = np.flatnonzero(counts) - 1
        check_level_count(len(own := places[places >= 0]), self._name)
        values = [None] * (len(places) - len(own)) + self._factorized.list_values(own)
        return _Distinct(places, values, [*map(as_level, values)], counts[places + 1].tolist())

    def _spread(self, each: Sequence[Any], other: Any, dtype: Any) -> NDArray[Any]:
        """For each row, its value's entry of `each`, or `other` if that value is not counted."""
        codes = self._factorized.codes
        table = np.full(int(codes.max(initial=0)) + 2, other, dtype)
        table[self._distinct.places] = each
        return table.take(codes)

    def _has_excuse(self) -> bool:
        """Whether a blank cell, or a row that does not count, could have made text of numbers."""
        places, values, levels, _ = self._distinct
        if None in levels and any(isinstance(value, str) and is_blank(value) for value in values):
            return True
        if self.counted is None:
            return False
        places = np.setdiff1d(self._factorized.codes[~self.counted], places)
        return any(map(excuses_text, self._factorized.list_values(places[places >= 0])))

    def _refuse_objects(self) -> None:
        """Those that are neither numbers nor text, such as dates."""
        for place, value in zip(self._distinct.places, self._distinct.values, strict=True):
            if not (isinstance(value, (str, bytes)) or is_number(value) or is_blank(value)):
                row = int(np.argmax(self._factorized.codes == place))
                advice = how_to_encode_dates(self._name, library_of(self._native))
                refuse_value(value, self._title, (row,), advice)
