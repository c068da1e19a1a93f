"""The code that int8 genotypes have for a missing call, which would be fitted as a number."""

from typing import Any

import numpy as np

from .._base.arrays import Integers
from .._base.warn import warn
from .coded import CodedTable, Factor
from .frames import is_frame
from .sparse import Compressed, is_sparse

_MISSING = -127
_COUNTS = (0, 1, 2)
# Of the columns that have the code, this many show what kind of data they hold.
_MOST_COLUMNS = 32


def has_int8(X: Any) -> bool:
    """Whether the user's X has the only type that needs such a code."""
    if isinstance(X, np.ndarray):  # NumPy is slow to spell out a type
        return X.dtype.type is np.int8
    if not is_frame(X):
        return str(getattr(X, "dtype", None)) == "int8"
    if hasattr(type(X), "dtypes"):
        types = X.dtypes
    else:  # Arrow
        types = getattr(getattr(X, "schema", None), "types", ())
    return any(str(kind).lower().startswith(("int8", "sparse[int8")) for kind in set(types))


def tally_codes(X: Any) -> Integers:
    """Of some columns that have the code: how many are like genotypes, and how many are not."""
    if isinstance(X, CodedTable):
        numbers = [part for part in X.parts if not isinstance(part, Factor)]
        return sum((tally_codes(part[:, None]) for part in numbers), np.zeros(2, np.int64))
    if isinstance(X, Compressed) or is_sparse(X):
        X = X.data[:, None]
    tally = np.zeros(2, np.int64)
    if X.min(initial=0) <= _MISSING:  # all that clean data pays for
        for j in np.flatnonzero(X.min(axis=0) == _MISSING)[:_MOST_COLUMNS]:
            calls = X[:, j][X[:, j] != _MISSING]
            if calls.any():  # quantised numbers may be all 0 but for their extreme
                tally[0 if np.isin(calls, _COUNTS).all() else 1] += 1
    return tally


def warn_of_codes(tally: Any) -> None:
    if tally[0] > tally[1]:
        warn(
            f"X has {_MISSING} among counts of 0, 1 and 2. It is the code for a missing genotype, "
            "as bed_reader gives it, but is taken as a number. Replace it, for example with the "
            "column's mean or commonest count, or drop those rows or columns.",
            UserWarning,
        )
