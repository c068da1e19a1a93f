"""Finding a NaN or an infinity in data that the core does not check."""

import numpy as np

from .._base.arrays import all_finite, first_true
from .._base.wording import describe_place
from .matrix import Matrix
from .sparse import Compressed

Entry = tuple[tuple[int, ...], float]  # an index and its value


def check_finite(values: Matrix, name: str, names: tuple[str, ...] | None = None) -> None:
    if entry := find_non_finite(values):
        raise not_finite(name, entry, names)


def not_finite(name: str, entry: Entry, names: tuple[str, ...] | None) -> ValueError:
    index, value = entry
    kind = "NaN" if np.isnan(value) else "infinity"
    return ValueError(f"{name} has {kind}{describe_place(index, names)}; it must be finite")


def find_non_finite(values: Matrix) -> Entry | None:
    """The first, row by row."""
    if isinstance(values, Compressed):
        return _find_in_sparse(values)
    if all_finite(values):
        return None
    if values.ndim < 2:
        index = first_true(~np.isfinite(values))
    else:  # by the extremes of each row, since a mask of a file's size may not fit in memory
        others = tuple(range(1, values.ndim))
        row = int((np.isfinite(values.min(others)) & np.isfinite(values.max(others))).argmin())
        index = row, *first_true(~np.isfinite(values[row]))
    return index, float(values[index])


def _find_in_sparse(X: Compressed) -> Entry | None:
    stored = X.data[: X.indptr[-1]]
    if all_finite(stored):
        return None
    entries = np.flatnonzero(~np.isfinite(stored))
    rows, columns = X.locate(entries)
    k = np.lexsort((columns, rows))[0]
    return (int(rows[k]), int(columns[k])), float(stored[entries[k]])
