"""The linear predictor on new data, which never reaches the core and so is checked here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Integers, describe_place, first_true, read_floats, read_vector
from ._frames import check_order
from ._matrix import Matrix, read_matrix
from ._model import Model
from ._optional import require
from ._sparse import Compressed

# Dense X is widened to float64 this many entries at a time, so that no full copy is made.
_BLOCK_ENTRIES = 2**20


def linear_predictor(model: Model, X: Any, offset: Any, columns: Integers, coef: Floats) -> Floats:
    """`offset + X[:, columns] @ coef`, of shape (n, K)."""
    p = model["n_features"]
    matrix, names = read_matrix(X, f"the model takes shape (n, {p})", model["feature_names"])
    n, width = matrix.shape
    if width != p:
        raise ValueError(f"X has {width} columns, but the model was fitted on {p}")
    shift = _read_offset(model, offset, X, n)
    return _product(matrix, names, columns, coef) + shift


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


def _read_offset(model: Model, offset: Any, X: Any, n: int) -> Floats | float:
    if offset is None:
        if "offset" in model["row_options"]:
            raise ValueError("the model was fitted with an offset, so pass offset= (0 for none)")
        return 0.0
    check_order(offset, "offset", X, "index")
    values = read_floats(offset, "offset")
    _check_finite(values, "offset")
    if values.ndim == 0:
        return values
    values = read_vector(values, "offset")
    if len(values) != n:
        raise ValueError(f"offset has length {len(values)}, but X has {n} rows")
    return values[:, None]


def _all_finite(values: NDArray[Any]) -> bool:
    # The extremes carry any NaN or infinity, and need no temporary array.
    return bool(np.isfinite(values.min(initial=0)) and np.isfinite(values.max(initial=0)))


def _check_finite(values: NDArray[Any], name: str, names: tuple[str, ...] | None = None) -> None:
    if not _all_finite(values):
        index = first_true(~np.isfinite(values))
        raise _not_finite(name, values[index], index, names)


def _check_finite_sparse(X: Compressed, names: tuple[str, ...] | None) -> None:
    stored = X.data[: X.indptr[-1]]
    if not _all_finite(stored):
        entries = np.flatnonzero(~np.isfinite(stored))
        rows, columns = X.locate(entries)
        k = np.lexsort((columns, rows))[0]
        raise _not_finite("X", stored[entries[k]], (int(rows[k]), int(columns[k])), names)


def _not_finite(
    name: str, value: float, index: tuple[int, ...], names: tuple[str, ...] | None
) -> ValueError:
    kind = "NaN" if np.isnan(value) else "infinity"
    return ValueError(f"{name} has {kind}{describe_place(index, names)}; it must be finite")
