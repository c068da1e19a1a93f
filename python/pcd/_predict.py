"""Predictions on new data, which never reaches the core and so is checked here."""

import math
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Integers, describe_place, first_true, read_floats, read_vector
from ._frames import as_row, check_order
from ._matrix import Matrix, read_matrix
from ._model import Model, class_axis
from ._optional import require
from ._rows import line_up
from ._scalars import read_choice
from ._sparse import Compressed
from ._warn import warn

Kind = Literal["response", "link", "class"]

# Dense X is widened to float64 this many entries at a time, so that no full copy is made.
_BLOCK_ENTRIES = 2**20


def read_kind(model: Model, kind: Any) -> str:
    chosen: str = read_choice(kind, "kind", get_args(Kind))
    if chosen == "class" and model["classes"] is None:
        raise ValueError(
            f"kind='class' is for classifiers, but the family is {model['family']!r}; "
            "use 'response' or 'link'"
        )
    return chosen


def from_link(model: Model, link: Floats, kind: str) -> NDArray[Any]:
    """Predictions of this kind, from linear predictors whose last axis is any class axis."""
    family, classes = model["family"], model["classes"]
    if kind == "link" or family == "gaussian":
        return link
    if kind == "class" and classes is not None:
        chosen = link.argmax(axis=-1) if family == "multinomial" else (link > 0).astype(np.intp)
        return np.asarray(classes[chosen])
    with np.errstate(over="ignore", under="ignore"):
        if family == "binomial":
            return np.asarray(np.exp(np.minimum(link, 0)) / (1 + np.exp(-np.abs(link))))
        if family == "multinomial":
            odds = np.exp(link - link.max(axis=-1, keepdims=True))
            return np.asarray(odds / odds.sum(axis=-1, keepdims=True))
        response: Floats = np.exp(link)
    if not _all_finite(response):
        message = f"exp({link.max():.4g}) is too large for a float; kind='link' gives the exponent"
        warn(message, RuntimeWarning)
    return response


def linear_predictor(model: Model, X: Any, offset: Any, columns: Integers, coef: Floats) -> Floats:
    """`offset + X[:, columns] @ coef`, as (n, K) or, if `coef` has a class axis, (n, K, C)."""
    p, wanted = model["n_features"], model["feature_names"]
    X = as_row(X, wanted, p)
    matrix, names = read_matrix(X, f"the model takes shape (n, {p})", wanted, p)
    n, width = matrix.shape
    if width != p:
        raise ValueError(f"X has {width} columns, but the model was fitted on {p}")
    shift = read_offset(model, line_up(X, offset=offset)[1]["offset"], X, n)
    product = _product(matrix, names, columns, coef.reshape(len(coef), math.prod(coef.shape[1:])))
    return product.reshape(n, *coef.shape[1:]) + shift[:, None]


def _product(X: Matrix, names: tuple[str, ...] | None, columns: Integers, coef: Floats) -> Floats:
    if isinstance(X, Compressed):
        X.check_structure()
        _check_finite_sparse(X, names)
        sparse = require("scipy.sparse", "Predicting on sparse data")
        layout = sparse.csc_array if X.by_column else sparse.csr_array
        return np.asarray(layout((X.data, X.indices, X.indptr), shape=X.shape)[:, columns] @ coef)

    _check_finite(X, "X", names)
    product = np.empty((len(X), coef.shape[1]))
    step = max(1, _BLOCK_ENTRIES // max(1, len(columns)))
    for start in range(0, len(X), step):
        product[start : start + step] = X[start : start + step, columns] @ coef
    return product


def read_offset(model: Model, offset: Any, X: Any, n: int) -> Floats:
    """Of shape (n,), or (n, C) for the multinomial family."""
    shape = (n, *class_axis(model))
    if offset is None:
        if "offset" in model["row_options"]:
            raise ValueError("the model was fitted with an offset, so pass offset= (0 for none)")
        offset = 0.0
    check_order(offset, "offset", X, "index")
    values = read_floats(offset, "offset")
    _check_finite(values, "offset")
    if values.ndim == 0:
        return np.broadcast_to(values, shape)
    if len(shape) == 2:
        check_class_offset(values, shape)
        return values
    values = read_vector(values, "offset")
    if len(values) != n:
        raise ValueError(f"offset has length {len(values)}, but X has {n} rows")
    return values


def check_class_offset(offset: Floats, shape: tuple[int, ...]) -> None:
    if offset.shape != shape:
        raise ValueError(
            f"offset must have a column per class, so shape {shape}, but has shape {offset.shape}"
        )


def _all_finite(values: NDArray[Any]) -> bool:
    # The extremes carry any NaN or infinity, and need no temporary array.
    return values.dtype.kind != "f" or bool(
        np.isfinite(values.min(initial=0)) and np.isfinite(values.max(initial=0))
    )


def _check_finite(values: NDArray[Any], name: str, names: tuple[str, ...] | None = None) -> None:
    if not _all_finite(values):
        index = _first_non_finite(values)
        raise not_finite(name, values[index], index, names)


def _first_non_finite(values: NDArray[Any]) -> tuple[int, ...]:
    if values.ndim < 2:
        return first_true(~np.isfinite(values))
    # By the extremes of each row, since a mask of a file's size may not fit in memory.
    others = tuple(range(1, values.ndim))
    row = int((np.isfinite(values.min(others)) & np.isfinite(values.max(others))).argmin())
    return row, *first_true(~np.isfinite(values[row]))


def _check_finite_sparse(X: Compressed, names: tuple[str, ...] | None) -> None:
    stored = X.data[: X.indptr[-1]]
    if not _all_finite(stored):
        entries = np.flatnonzero(~np.isfinite(stored))
        rows, columns = X.locate(entries)
        k = np.lexsort((columns, rows))[0]
        raise not_finite("X", stored[entries[k]], (int(rows[k]), int(columns[k])), names)


def not_finite(
    name: str, value: float, index: tuple[int, ...], names: tuple[str, ...] | None
) -> ValueError:
    kind = "NaN" if np.isnan(value) else "infinity"
    return ValueError(f"{name} has {kind}{describe_place(index, names)}; it must be finite")
