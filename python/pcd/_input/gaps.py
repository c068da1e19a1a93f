"""Missing numbers, in any storage: the means that can stand for them, and putting those in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Mask, all_finite
from .arrays import borrow
from .coded import NO_LEVEL, CodedTable, Factor
from .sparse import Compressed

Matrix = NDArray[Any] | CodedTable | Compressed

# Entries that are looked at together, so that temporary arrays stay in the cache.
_BAND_ENTRIES = 2**17


class Tally(NamedTuple):
    """Of each column's finite values in the rows of positive weight."""

    total: Floats
    weight: Floats
    low: Floats
    high: Floats

    def merge(self, other: Tally) -> Tally:
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return Tally(self.total + other.total, self.weight + other.weight, low, high)

    def means(self) -> Floats:
        """0 for an empty column, and exactly the value of a constant one."""
        with np.errstate(invalid="ignore"):
            means = (self.total / self.weight).clip(self.low, self.high)
        return np.where(self.weight > 0, means, 0.0)


def masked_as_nan(X: Any) -> Any:
    if isinstance(X, np.ma.MaskedArray) and np.ma.is_masked(X) and X.dtype.kind in "biuf":
        return np.ma.filled(X.astype(np.float64), np.nan)
    return X


def expose_gaps(X: Any, imputes: bool, counted: Mask | None) -> Any:
    """An array without the masks and the objects that need not be refused."""
    X = masked_as_nan(X) if imputes else X
    is_array = isinstance(X, np.ndarray)
    may_be_refused = X.dtype == object or np.ma.is_masked(X) if is_array else isinstance(X, list)
    if counted is None or not may_be_refused:
        return X
    return borrow(X, "X", counted) if counted.any() else np.zeros(np.shape(X))


def bands(X: NDArray[Any]) -> Iterator[slice]:
    """A few rows at a time, since a temporary array of a file's size may not fit in memory."""
    step = max(1, _BAND_ENTRIES // max(1, X[:1].size))
    return (slice(top, top + step) for top in range(0, len(X), step))


def tally(X: Matrix, weight: Floats) -> Tally:
    """The weights sum to at most 1, so that no total overflows."""
    p = X.shape[1]
    result = Tally(np.zeros(p), np.zeros(p), np.full(p, np.inf), np.full(p, -np.inf))
    if isinstance(X, Compressed):
        return _tally_sparse(X, weight, result)
    if isinstance(X, CodedTable):
        for first, part in X.spans():
            if not isinstance(part, Factor):
                for field, own in zip(result, tally(part[:, None], weight), strict=True):
                    field[first] = own[0]
        return result
    for rows in bands(X):
        band, share = X[rows].astype(np.float64), weight[rows]
        counts = np.isfinite(band) & (share > 0)[:, None]
        low = band.min(0, where=counts, initial=np.inf)
        high = band.max(0, where=counts, initial=-np.inf)
        result = result.merge(Tally(share @ np.where(counts, band, 0), share @ counts, low, high))
    return result


def _tally_sparse(X: Compressed, weight: Floats, result: Tally) -> Tally:
    rows, columns, values = X.canonical().entries()
    p, share = X.shape[1], weight[rows]
    counts, is_lost = np.isfinite(values) & (share > 0), ~np.isfinite(values) & (share > 0)
    np.minimum.at(result.low, columns[counts], values[counts])
    np.maximum.at(result.high, columns[counts], values[counts])
    has_zeros = np.bincount(columns[share > 0], minlength=p) < np.count_nonzero(weight)
    stored = np.bincount(columns[counts], share[counts], p)
    left = np.maximum(weight.sum() - np.bincount(columns[is_lost], share[is_lost], p), stored)
    return Tally(
        np.bincount(columns[counts], share[counts] * values[counts], p).astype(np.float64),
        np.where(has_zeros, left, stored),
        np.where(has_zeros, result.low.clip(max=0), result.low),
        np.where(has_zeros, result.high.clip(min=0), result.high),
    )


def fill(X: Matrix, fills: Floats | None, counted: Mask | None = None) -> Matrix:
    """With a column's fill for each NaN, and 0 in the rows that are not `counted`.

    X is never changed. It is copied only as far as it has something to replace.
    """
    if fills is None and counted is None:
        return X
    if isinstance(X, CodedTable):
        parts = [
            _fill_codes(part, counted)
            if isinstance(part, Factor)
            else _fill_array(part, np.nan if fills is None else fills[first], counted)
            for first, part in X.spans()
        ]
        return CodedTable(parts, X.shape[0])
    if not isinstance(X, Compressed):
        return _fill_array(X, np.nan if fills is None else fills, counted)
    if counted is None and all_finite(X.data[: X.indptr[-1]]):
        return X
    X = X.canonical()
    rows, columns, values = X.entries()
    own = np.nan if fills is None else fills[columns]
    data = _fill_array(values, own, None if counted is None else counted[rows])
    return X._replace(indices=X.indices[: len(data)], data=data)


def _fill_array(array: NDArray[Any], fills: Any, counted: Mask | None) -> NDArray[Any]:
    has_gaps = not all_finite(array) and not np.isnan(fills).all()
    if not has_gaps and (counted is None or array.dtype.kind != "f"):
        return array
    filled = np.array(array, np.float64 if has_gaps else array.dtype)  # a mean needs its digits
    np.copyto(filled, fills, where=np.isnan(filled))
    if counted is not None:
        filled[~counted] = 0
    return filled


def _fill_codes(part: Factor, counted: Mask | None) -> Factor:
    if counted is None:
        return part
    return Factor(np.where(counted, part.codes, np.int32(NO_LEVEL)), part.width)
