"""The labels that pandas gives to rows, and to the entries of a vector."""

from collections.abc import Sequence
from typing import Any

from .._base.optional import require


def row_labels(values: Any) -> Any:
    """A pandas index, or None."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "to_flat_index") else None


def as_row(X: Any, wanted: Sequence[str] | None, width: int) -> Any:
    """A Series that is one row of the model's features as a frame, and anything else as it is."""
    if getattr(X, "ndim", None) != 1 or (labels := row_labels(X)) is None:
        return X
    is_named = wanted is not None and not {*wanted}.isdisjoint(map(str, labels))
    if wanted is None or labels.dtype.kind in "iu":  # numbers label a column's rows just as well
        is_row = len(labels) == width > 1 and (is_named or wanted is None)
    else:
        is_row = is_named
    return X.to_frame().T if is_row else X


def check_order(values: Any, name: str, X: Any, axis: str) -> None:
    """Refuse a pandas vector labelled like X's `axis` ("index" or "columns") in another order.

    X may also be a tuple of the names.
    """
    if (ours := row_labels(values)) is None:
        return
    if isinstance(X, tuple):
        pandas = require("pandas", "A pandas vector")
        ours, theirs = pandas.Index([*map(str, ours)]), pandas.Index(X)
    elif not hasattr(theirs := getattr(X, axis, None), "to_flat_index"):
        return
    if len(ours) != len(theirs) or ours.equals(theirs):
        return
    ours, theirs = ours.to_flat_index(), theirs.to_flat_index()
    if ours.isin(theirs).all() and theirs.isin(ours).all() and ours.tolist() != theirs.tolist():
        raise ValueError(
            f"{name}.index and X.{axis} hold the same labels in different orders, so the "
            f"{'rows' if axis == 'index' else axis} would be mismatched; pass {name}.loc[X.{axis}] "
            f"to match by label, or {name}.to_numpy() to match by position"
        )
