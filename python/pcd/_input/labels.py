"""From labels of any type, such as classes and strata, to the codes that the core reads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Integers, Labels, read_only
from .._base.wording import list_labels
from .arrays import as_plain_array, borrow, is_blank, true_as_one


def encode_labels(
    values: Any, name: str, counted: NDArray[np.bool_] | None = None
) -> tuple[Labels, Integers]:
    """The sorted labels of the `counted` rows, and each row's position among them.

    A row that is not counted is given the label of one that is.
    """
    rows = _read_rows(borrow(values, name, counted), name)
    labels, codes = _rank_objects(rows, name) if rows.dtype == object else _rank(rows, name)
    return read_only(_simplest(labels)), codes.astype(np.int64, copy=False)


def find_labels(values: Any, name: str, known: Labels) -> Integers:
    """Each row's position among the `known` labels."""
    labels, codes = encode_labels(values, name)
    positions = {label: k for k, label in enumerate(known)}
    for code, label in enumerate(labels):
        if label not in positions:
            raise ValueError(
                f"{name} has {list_labels(labels[code : code + 1])} at row "
                f"{np.argmax(codes == code)}, but the model knows only {list_labels(known)}"
            )
    return np.array([positions[label] for label in labels], np.int64)[codes]


def _read_rows(values: Any, name: str) -> NDArray[Any]:
    rows = as_plain_array(values, name)
    if rows.ndim == 2 and rows.shape[1] == 1:
        rows = rows[:, 0]
    if rows.ndim != 1 or rows.dtype.names:
        held = f"the fields {rows.dtype.names}" if rows.dtype.names else f"shape {rows.shape}"
        raise ValueError(f"{name} must be one label per row, but has {held}")
    return true_as_one(rows) if rows.dtype.kind in "biufmMSU" else rows.astype(object, copy=False)


def _rank(rows: NDArray[Any], name: str) -> tuple[Labels, NDArray[Any]]:
    if rows.dtype.kind in "fmM" and not (is_finite := np.isfinite(rows)).all():
        raise _missing(rows, name, int(is_finite.argmin()))
    return np.unique(rows, return_inverse=True)


def _rank_objects(rows: NDArray[Any], name: str) -> tuple[Labels, NDArray[Any]]:
    # Hashing, because sorting a million Python objects takes seconds.
    try:
        distinct = set(rows)
        if any(map(_is_missing, distinct)):
            raise _missing(rows, name, next(k for k, row in enumerate(rows) if _is_missing(row)))
        ranks = {label: k for k, label in enumerate(sorted(distinct))}
    except TypeError:
        types = " and ".join(sorted({type(row).__name__ for row in rows}))
        raise TypeError(
            f"{name} has labels that cannot be sorted, of type {types}; "
            "make them all text or all numbers"
        ) from None
    return np.fromiter(ranks, object), np.fromiter(map(ranks.__getitem__, rows), np.int64)


def _is_missing(label: Any) -> bool:
    return is_blank(label) or bool(label != label) or (isinstance(label, float) and np.isinf(label))


def _missing(rows: NDArray[Any], name: str, row: int) -> ValueError:
    label, count = rows[row], sum(map(_is_missing, rows))
    shown = repr(label) if isinstance(label, str) else label
    others = f", the first of {count} such rows" if count > 1 else ""
    return ValueError(
        f"{name} has no label at row {row}, but {shown}{others}; fill it or drop the row"
    )


def _simplest(labels: Labels) -> Labels:
    """Python's own text and numbers in a NumPy type, which can be saved, if that loses nothing."""
    plain = (str, bytes, bool, int, float)
    if labels.dtype == object and all(
        type(label) in plain or isinstance(label, np.generic) for label in labels
    ):
        typed = np.array(labels.tolist())
        if typed.tolist() == labels.tolist():
            return typed
    return labels
