"""Which frames reach the core as they are, and which scikit-learn turns into an array first.

The estimators read a frame of numbers as scikit-learn's own do, whatever the columns' types.
"""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._base.arrays import Floats, Mask
from .._base.warn import warn
from .._base.wording import list_some
from .._input.arrays import borrow, decode_dictionaries, find_blank_rows
from .._input.frames import Frame, is_frame

# The forms that the core reads in place. It finds a NaN by itself, which saves a pass over X.
ACCEPTED_X: dict[str, Any] = {
    "accept_sparse": ["csc", "csr"],
    "dtype": [np.float64, np.float32, np.int8],
    "ensure_all_finite": False,
}

# The names of column types in pandas, Polars and Arrow.
_NUMERIC = re.compile(r"(sparse\[)?(bool|u?int\d|float|double|halffloat)", re.IGNORECASE)
_NARROW = re.compile(r"bool|u?int8", re.IGNORECASE)
_CATEGORICAL = re.compile(r"categor|enum|dictionary", re.IGNORECASE)

# Text shows in this many rows as a rule, which spares making an object of every cell.
_FIRST_ROWS = 100
_BAND_ENTRIES = 2**20


def is_table(X: Any) -> bool:
    """Whether X is a frame that scikit-learn would refuse, or would make several times larger."""
    if not _is_typed(X):
        return False
    if not _are(_NUMERIC, X).all():
        return _array_type(_rows(X, 0, _FIRST_ROWS)) is None or _array_type(X) is None
    return _is_narrow(X) and _is_readable(X) and _array_type(_rows(X, 0, 1)) != np.int8


def may_be_table(X: Any) -> bool:
    """Of a frame that scikit-learn takes: whether pcd's functions would see the same columns."""
    return _is_typed(X) and _is_readable(X) and not _are(_CATEGORICAL, X).any()


def result_type(X: Any) -> type[np.floating[Any]]:
    dtype = _array_type(_rows(X, 0, _FIRST_ROWS)) if _is_typed(X) else X.dtype
    return np.float32 if dtype == np.float32 else np.float64


def bands(X: Any) -> Iterator[Any]:
    """X for scikit-learn to convert: a frame of dummies some rows at a time, all else whole."""
    if _is_typed(X) and X.shape[0] and _is_narrow(X):
        step = max(_FIRST_ROWS, _BAND_ENTRIES // X.shape[1])
        for top in range(0, X.shape[0], step):
            yield decode_dictionaries(_rows(X, top, top + step))
    else:
        yield decode_dictionaries(X)


def warn_of_categories(X: Any) -> None:
    """For a frame that has become an array."""
    if _is_typed(X) and (found := _are(_CATEGORICAL, X)).any():
        names = [repr(label) for label, is_so in zip(_labels(X), found, strict=True) if is_so]
        warn(
            "X holds only numbers, so its categorical columns are taken as numbers, as in "
            f"scikit-learn: {list_some(names)}. For a feature per level, name the levels with "
            "words. To keep the numbers without this warning, give them a numeric type.",
            UserWarning,
        )


def find_empty_rows(X: Any, candidates: Mask, weights: Floats | None) -> Mask:
    """Those of the `candidates` in which a frame holds nothing."""
    empty = None
    if _is_typed(X) and candidates.any() and _is_readable(X):
        empty = (
            Frame(X, None, None if weights is None else weights != 0).survey(candidates).empty_rows
        )
    return np.zeros_like(candidates) if empty is None else empty


def excuse_blanks(X: Any, y: Any, weights: Floats | None) -> tuple[Any, Floats | None]:
    """A wholly empty row gets weight 0, and a blank y of weight 0 gets a value that passes."""
    if (weights is None and not _is_typed(X)) or (blank := find_blank_rows(y)) is None:
        return y, weights
    weights = np.ones(len(blank)) if weights is None else weights
    if len(weights) != len(blank) or (_is_typed(X) and X.shape[0] != len(blank)):
        return y, weights  # scikit-learn words the error
    weights = np.where(find_empty_rows(X, blank, weights), 0, weights)
    if weights[blank].any() or blank.all():
        return y, weights
    y = borrow(y, "y", ~blank)  # the blanks may be all that made objects of it
    return (np.array(y.tolist()) if y.dtype == object else y), weights


def _is_typed(X: Any) -> bool:
    """Whether X is a frame in memory that tells its types. Any other is left to scikit-learn."""
    kind = type(X)
    return (
        is_frame(X)
        and hasattr(kind, "shape")
        and (hasattr(kind, "dtypes") or hasattr(kind, "schema"))
    )


def _are(pattern: re.Pattern[str], X: Any) -> Mask:
    """For each column of a frame, whether its type is of this kind."""
    types = list(X.dtypes if hasattr(type(X), "dtypes") else X.schema.types)
    matches = {kind: bool(pattern.match(str(kind))) for kind in set(types)}
    return np.array([matches[kind] for kind in types], bool)


def _is_narrow(X: Any) -> bool:
    return bool(0 < X.shape[1] <= 2 * _are(_NARROW, X).sum())


def _is_readable(X: Any) -> bool:
    """scikit-learn needs neither narwhals nor names that differ."""
    return len(set(map(str, _labels(X)))) == X.shape[1] and find_spec("narwhals") is not None


def _labels(X: Any) -> Any:
    return X.column_names if hasattr(type(X), "column_names") else X.columns


def _rows(X: Any, start: int, stop: int) -> Any:
    return getattr(X, "iloc", X)[start:stop]


def _array_type(X: Any) -> Any:
    """None if scikit-learn cannot convert the frame."""
    try:
        return check_array(decode_dictionaries(X), ensure_min_samples=0, **ACCEPTED_X).dtype
    except (TypeError, ValueError):
        return None
