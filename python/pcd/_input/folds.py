"""From every form of `cv` to the rows of each fold."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from reprlib import repr as brief
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _build
from .._base.arrays import Integers
from .arrays import as_any_array, as_plain_array, borrow, find_blank_rows
from .dask.reordering import Reordering
from .dask.table import is_dask
from .frames import is_frame
from .labels import encode_labels

if TYPE_CHECKING:
    from .._extension import Fold

_FORMS = (
    "a number of folds, a fold label per row, a scikit-learn splitter, a list of (train, test) "
    "pairs or 'alo'"
)


def read_folds(
    cv: Any,
    groups: Any,
    seed: int,
    X: Any,
    y: Any,
    counted: NDArray[np.bool_],
    kinds: Integers | None,
) -> list[Fold] | None:
    """None stands for "alo". Rows that are not `counted` are split as if they had been dropped.

    A number of folds shares out each of the `kinds` of row, 0, 1, ..., evenly.
    """
    if isinstance(cv, Integral) and not isinstance(cv, bool):
        return _deal(int(cv), groups, seed, counted, kinds)
    if isinstance(cv, (str, bytes)):
        if cv != "alo":
            raise ValueError(f"cv must be {_FORMS}, but is {brief(cv)}")
    elif hasattr(cv, "split"):
        y, groups = _without_gaps(y, "y", counted), _without_gaps(groups, "groups", counted)
        return _read_pairs(cv.split(_for_splitter(X, len(counted)), y, groups), len(counted))
    elif not isinstance(cv, Iterable) or getattr(cv, "ndim", 1) == 0:
        raise TypeError(f"cv must be {_FORMS}, but is {brief(cv)}")
    if groups is not None:
        raise ValueError("groups has no effect unless cv is a number of folds or a splitter")
    if isinstance(cv, str):
        return None

    items: Any = cv if hasattr(cv, "shape") else list(cv)
    first = next(iter(items), ())
    if np.iterable(first) and not isinstance(first, (str, bytes)):
        return _read_pairs(items, len(counted))
    labels = _number_labels(items, "cv", counted)
    if labels.max() == 0:
        raise ValueError("cv needs at least 2 different labels among the rows of positive weight")
    return _collect(labels, counted)


def _for_splitter(X: Any, n_rows: int) -> Any:
    """Dask cannot count rows in chunks of unknown size, nor find again those that it has moved."""
    if is_dask(X) and (Reordering.of(X).steps or (not is_frame(X) and X.shape[0] != n_rows)):
        return np.empty((n_rows, 0))
    return X


def _without_gaps(values: Any, name: str, counted: NDArray[np.bool_]) -> Any:
    """A splitter refuses a gap even in a row that is not counted."""
    blank = None if values is None or counted.all() else find_blank_rows(values)
    if blank is None or blank.shape != counted.shape:
        return values
    return borrow(values, name, counted | ~blank)


def _deal(
    n_folds: int, groups: Any, seed: int, counted: NDArray[np.bool_], kinds: Integers | None
) -> list[Fold]:
    if groups is None:
        units, noun = np.arange(np.count_nonzero(counted)), "rows"
    else:
        units, noun = _number_labels(groups, "groups", counted), "groups"
    n_units = units.max() + 1
    if not 2 <= n_folds <= n_units:
        raise ValueError(
            f"cv must be from 2 to the number of {noun} of positive weight, {n_units}, "
            f"but is {n_folds}"
        )
    places = np.random.default_rng(seed).permutation(n_units)
    kinds = None if kinds is None else kinds[counted]
    return _collect(_build.extension.assign_folds(places, units, kinds, n_folds), counted)


def _collect(labels: Integers, counted: NDArray[np.bool_]) -> list[Fold]:
    """A fold for each of the labels 0, 1, ..., which the counted rows have."""
    ends = np.bincount(labels).cumsum().tolist()
    narrow = labels.astype(np.min_scalar_type(len(ends)))  # NumPy sorts these by radix
    rows = np.flatnonzero(counted)[narrow.argsort(kind="stable")]
    return [(None, rows[begin:end]) for begin, end in zip([0, *ends], ends, strict=False)]


def _number_labels(values: Any, name: str, counted: NDArray[np.bool_]) -> Integers:
    """The rank of each counted row's label."""
    labels = as_any_array(values, name)
    if labels.shape != counted.shape:
        raise ValueError(
            f"{name} needs a label for each of the {len(counted)} rows of X, "
            f"but has shape {labels.shape}"
        )
    return encode_labels(labels, name, counted)[1][counted]


def _read_pairs(pairs: Iterable[Any], n_rows: int) -> list[Fold]:
    folds: list[Fold] = []
    for pair in pairs:
        place = f"fold {len(folds)} of cv"
        try:
            train, test = pair
        except (TypeError, ValueError):
            raise TypeError(f"{place} must be a pair (train, test), but is {brief(pair)}") from None
        folds.append((_read_rows(train, place, n_rows), _read_rows(test, place, n_rows)))
    return folds


def _read_rows(values: Any, place: str, n_rows: int) -> Integers:
    rows = as_plain_array(values, place)
    if rows.dtype == bool and rows.shape == (n_rows,):
        rows = np.flatnonzero(rows)
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise TypeError(
            f"{place} must hold integer row indices or masks of length {n_rows}, "
            f"but holds {brief(values)}"
        )
    return rows.astype(np.int64, copy=False)
