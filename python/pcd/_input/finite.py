"""Finding the NaNs and infinities in data, to say where they are and how many."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import all_finite, first_true
from .._base.encoding import Encoding
from .._base.wording import describe_place
from .coded import GAP, CodedTable, Factor
from .gaps import Matrix, bands
from .sparse import Compressed


class NonFinite(NamedTuple):
    index: tuple[int, ...]  # type: ignore[assignment]
    value: float  # of the first, row by row
    total: int

    def moved(self, *corner: int) -> NonFinite:
        """From a part of a matrix that starts at `corner`, to the whole."""
        index = tuple(i + shift for i, shift in zip(self.index, corner, strict=True))
        return self._replace(index=index)


def first_of(found: list[NonFinite | None]) -> NonFinite | None:
    parts = [part for part in found if part]
    return min(parts)._replace(total=sum(part.total for part in parts)) if parts else None


def check_finite(values: Matrix, name: str, encoding: Encoding | None = None) -> None:
    if found := find_non_finite(values):
        raise not_finite(name, found, encoding)


def not_finite(name: str, found: NonFinite, encoding: Encoding | None) -> ValueError:
    """`encoding` is given for features, which could have been imputed."""
    index, value, total = found
    kind = "NaN" if np.isnan(value) else "infinity" if value > 0 else "-infinity"
    names = None
    if encoding is not None and encoding.columns is not None:
        names = {index[1]: next(column for column, own in encoding.spans() if index[1] in own)}
        kind = "missing (NaN or null)" if names[index[1]] in encoding.levels else kind
    message = f"{name} must be finite, but is {kind}{describe_place(index, names)}"
    if total > 1:
        message += f", the first of {total} such entries"
    if encoding is not None and not encoding.imputes:
        message += '; drop such rows, or fit with missing="impute" to fill in missing values'
    return ValueError(message)


def find_non_finite(values: Matrix) -> NonFinite | None:
    if isinstance(values, Compressed):
        return _find_in_sparse(values)
    if isinstance(values, CodedTable):
        return first_of([_find_in_part(part, first) for first, part in values.spans()])
    if all_finite(values):
        return None
    if values.ndim < 2:
        return _find_in_array(values)
    corner = (0,) * (values.ndim - 1)
    each = ((rows.start, _find_in_array(values[rows])) for rows in bands(values))
    return first_of([found.moved(top, *corner) for top, found in each if found])


def _find_in_array(values: NDArray[Any]) -> NonFinite | None:
    is_bad = ~np.isfinite(values)
    if not (total := int(np.count_nonzero(is_bad))):
        return None
    return NonFinite(index := first_true(is_bad), float(values[index]), total)


def _find_in_part(part: NDArray[Any] | Factor, first: int) -> NonFinite | None:
    if isinstance(part, Factor):
        if part.codes.min(initial=0) > GAP:
            return None
        part = np.where(part.codes == GAP, np.nan, 0)
    found = find_non_finite(part[:, None])
    return found and found.moved(0, first)


def _find_in_sparse(X: Compressed) -> NonFinite | None:
    stored = X.data[: X.indptr[-1]]
    if all_finite(stored):
        return None
    entries = np.flatnonzero(~np.isfinite(stored))
    rows, columns = X.locate(entries)
    k = np.lexsort((columns, rows))[0]
    return NonFinite((int(rows[k]), int(columns[k])), float(stored[entries[k]]), len(entries))
