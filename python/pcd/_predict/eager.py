"""Predictions on new data, which never reaches the core and so is checked here."""

import math
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from .. import _build
from .._base.arrays import Floats, Integers, Mask, all_finite
from .._base.encoding import Encoding
from .._base.scalars import read_choice
from .._base.warn import warn
from .._input.arrays import borrow, read_floats, read_vector
from .._input.by_name import take_named
from .._input.coded import CodedTable
from .._input.dask.table import Table
from .._input.finite import check_finite
from .._input.frames import Frame, is_frame
from .._input.gaps import Matrix, fill
from .._input.index import as_row, check_order
from .._input.matrix import read_matrix
from .._input.rows import line_up
from .._input.sparse import Compressed
from .._record import Model

Kind = Literal["response", "link", "class"]

# Dense X is widened to float64 this many entries at a time, so that no full copy is made.
_WIDENED_ENTRIES = 2**20


def read_kind(model: Model, kind: Any) -> str:
    chosen: str = read_choice(kind, "kind", get_args(Kind))
    if chosen == "class" and model.classes is None:
        raise ValueError(
            f"kind='class' is for classifiers, but the family is {model.family.name!r}; "
            "use 'response' or 'link'"
        )
    return chosen


def from_link(model: Model, link: Floats, kind: str) -> NDArray[Any]:
    """Predictions of this kind, from linear predictors whose last axis is any class axis."""
    if kind == "link" or model.family.is_least_squares:
        return link
    if kind == "class" and model.classes is not None:
        chosen = link.argmax(axis=-1) if model.class_axis else (link > 0).astype(np.intp)
        return np.asarray(model.classes[chosen])
    response = _build.extension.inverse_link(model.family.name, link)
    if model.classes is None and not all_finite(response):
        message = f"exp({link.max():.4g}) is too large for a float; kind='link' gives the exponent"
        warn(message, RuntimeWarning)
    return response


def linear_predictor(
    model: Model, X: Any, offset: Any, columns: Integers, coef: Floats, counted: Mask | None = None
) -> Floats:
    """`offset + X[:, columns] @ coef`, as (n, K) or, if `coef` has a class axis, (n, K, C).

    A row that is not `counted` may hold anything, and its result means nothing.
    """
    p, encoding = model.n_features, encoding_of(model)
    X = as_row(X, encoding.columns, p)
    offset = take_named(X, {"offset": offset}, model.roles)[0]["offset"]
    context = f"the model takes shape (n, {p})"
    source = Frame(X, encoding.columns, counted) if is_frame(X) else X
    matrix = read_matrix(source, context, encoding, unused_columns(encoding, X, columns), p)
    n, width = matrix.shape
    model.check_width(width)
    matrix = fill(
        matrix,
        encoding.feature_fills,
        counted if counted is not None and len(counted) == n else None,
    )
    if isinstance(matrix, Compressed):
        matrix.check_structure()
    check_finite(matrix, "X", encoding)
    shift = read_offset(
        model, borrow(line_up(X, offset=offset)[1]["offset"], "offset", counted), X, n
    )
    product = _product(matrix, columns, coef.reshape(len(coef), math.prod(coef.shape[1:])))
    return product.reshape(n, *coef.shape[1:]) + shift[:, None]


def encoding_of(model: Model) -> Encoding:
    return model.encoding or Encoding(model.feature_names, {}, None)


def unused_columns(encoding: Encoding, X: Any, support: Integers) -> set[str]:
    """Of a frame: those none of whose features is in the `support`."""
    if not (is_frame(X) or isinstance(X, Table)):
        return set()
    used = set(support.tolist())
    return {name for name, features in encoding.spans() if used.isdisjoint(features)}


def _product(X: Matrix, columns: Integers, coef: Floats) -> Floats:
    if isinstance(X, Compressed):
        return np.asarray(X.to_scipy()[:, columns] @ coef)
    if isinstance(X, CodedTable):
        return X.take(columns).multiply(coef)
    product = np.empty((len(X), coef.shape[1]))
    step = max(1, _WIDENED_ENTRIES // max(1, len(columns)))
    for start in range(0, len(X), step):
        product[start : start + step] = X[start : start + step, columns] @ coef
    return product


def read_offset(model: Model, offset: Any, X: Any, n: int) -> Floats:
    """Of shape (n,), or (n, C) for the multinomial family."""
    shape = (n, *model.class_axis)
    if offset is None:
        if "offset" in model.row_options:
            named = model.roles.get("offset")
            raise ValueError(
                "the model was fitted with an offset, so pass offset= (0 for none)"
                + (f", or a frame with the column {', '.join(map(repr, named))}" if named else "")
            )
        offset = 0.0
    check_order(offset, "offset", X, "index")
    values = read_floats(offset, "offset")
    check_finite(values, "offset")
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
