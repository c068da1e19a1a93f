"""From data frames (pandas, Polars and whatever else narwhals reads) to a matrix and its names."""

from collections.abc import Sequence
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.optional import require
from .arrays import as_storage, read_numbers, storage_type
from .sparse import Compressed, compress


def is_frame(X: Any) -> bool:
    return hasattr(type(X), "columns")  # on the type, as a lazy frame would compute them


def read_frame(
    X: Any, wanted: Sequence[str] | None
) -> tuple[NDArray[Any] | Compressed, tuple[str, ...]]:
    """The values and the names of the `wanted` columns, in that order; by default, of all."""
    narwhals = require("narwhals", "A data frame")
    frame = narwhals.from_native(X, eager_only=True)
    labels = {str(label): label for label in frame.columns}
    if len(labels) < len(frame.columns):
        raise ValueError(f"X's column names must differ as text, but are {brief(frame.columns)}")
    names = tuple(labels if wanted is None else wanted)
    if missing := [name for name in names if name not in labels]:
        shown = ", ".join(map(repr, missing[:20])) + (", ..." if len(missing) > 20 else "")
        raise ValueError(f"X lacks {len(missing)} of the model's columns: {shown}")
    if not names:
        return np.empty((len(frame), 0)), names

    if narwhals.dependencies.is_pandas_dataframe(X):
        if names != tuple(labels):
            X = X[[labels[name] for name in names]]
        dtype, *others = set(X.dtypes)
        if not others and isinstance(dtype, np.dtype) and dtype.kind in "biuf":
            return as_storage(X.to_numpy()), names  # a view, if pandas holds them in one block

    columns = {name: frame.get_column(labels[name]).to_native() for name in names}
    stack = _stack_sparse if any(map(_is_sparse_column, columns.values())) else _stack_dense
    return stack(columns, len(frame)), names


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
    """Refuse a pandas vector labelled like X's `axis` ("index" or "columns") in another order."""
    ours, theirs = row_labels(values), getattr(X, axis, None)
    if ours is None or not hasattr(theirs, "to_flat_index"):
        return
    theirs = getattr(X, axis)
    if len(ours) != len(theirs) or ours.equals(theirs):
        return
    ours, theirs = ours.to_flat_index(), theirs.to_flat_index()
    if ours.isin(theirs).all() and theirs.isin(ours).all() and ours.tolist() != theirs.tolist():
        raise ValueError(
            f"{name}.index and X.{axis} hold the same labels in different orders, so the "
            f"{'rows' if axis == 'index' else axis} would be mismatched; pass {name}.loc[X.{axis}] "
            f"to match by label, or {name}.to_numpy() to match by position"
        )


def _read_column(column: Any, name: str) -> NDArray[Any]:
    values = read_numbers(column, f"X's column {name!r}")
    if values.ndim != 1:
        raise TypeError(f"X's column {name!r} is nested; encode each field as a column of its own")
    return values


def _stack_dense(columns: dict[str, Any], n_rows: int) -> NDArray[Any]:
    arrays = [_read_column(column, name) for name, column in columns.items()]
    matrix = np.empty((n_rows, len(arrays)), np.result_type(*set(map(storage_type, arrays))), "F")
    for j, array in enumerate(arrays):
        matrix[:, j] = array
    return matrix


def _stack_sparse(columns: dict[str, Any], n_rows: int) -> Compressed:
    rows, values = zip(*(_nonzeros(column, name) for name, column in columns.items()), strict=True)
    indptr = np.cumsum([0, *map(len, rows)])
    data = np.concatenate([as_storage(column) for column in values])
    return compress((n_rows, len(columns)), True, indptr, np.concatenate(rows), data)


def _is_sparse_column(column: Any) -> bool:
    return hasattr(getattr(column, "array", None), "sp_values")


def _nonzeros(column: Any, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
    # pandas leaves out the fill value, which need not be 0.
    if _is_sparse_column(column) and column.array.fill_value in {0}:
        return column.array.sp_index.indices, _read_column(column.array.sp_values, name)
    values = _read_column(column, name)
    rows = np.flatnonzero(values)
    return rows, values[rows]
