"""From SciPy's sparse formats to the compressed arrays that the core reads."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.optional import require
from .._base.wording import describe_place
from .arrays import read_numbers, storage_type


class Compressed(NamedTuple):
    """CSC or CSR, in any state of order, and not yet checked."""

    n_rows: int
    n_columns: int
    by_column: bool
    indptr: NDArray[Any]
    indices: NDArray[Any]
    data: NDArray[Any]

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_rows, self.n_columns

    def check_structure(self) -> None:
        """For use before SciPy reads these arrays. The core makes its own check."""
        n_major, n_minor = self.shape[::-1] if self.by_column else self.shape
        _check_compressed(self.indptr, self.indices, len(self.data), n_major, n_minor)

    def to_scipy(self) -> Any:
        self.check_structure()
        layout = scipy_sparse().csc_array if self.by_column else scipy_sparse().csr_array
        return layout((self.data, self.indices, self.indptr), shape=self.shape)

    def entries(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """The row, the column and the value of each, in the order of `data`."""
        self.check_structure()
        return *self.locate(np.arange(self.indptr[-1])), self.data[: self.indptr[-1]]

    def canonical(self) -> "Compressed":
        """With repeated entries added up."""
        self.check_structure()
        major = np.repeat(np.arange(len(self.indptr) - 1), np.diff(self.indptr))
        if ((np.diff(self.indices[: len(major)]) > 0) | (np.diff(major) > 0)).all():
            return self
        copy = self.to_scipy().astype(np.float64)
        copy.sum_duplicates()
        return read_sparse(copy)

    def locate(self, entries: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The rows and the columns of these positions in `data`."""
        major, minor = np.searchsorted(self.indptr, entries, "right") - 1, self.indices[entries]
        return (minor, major) if self.by_column else (major, minor)


def is_sparse(X: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # whoever holds such a matrix has imported it
    return sparse is not None and bool(sparse.issparse(X))


def scipy_sparse() -> Any:
    return require("scipy.sparse", "Predicting on sparse data")  # all else starts from its types


def read_sparse(X: Any) -> Compressed:
    """CSC and CSR are used in place; the other formats are converted."""
    if X.format not in ("csc", "csr"):
        X = _convert(X)
    if X.dtype.kind == "c":
        _refuse_complex(X)
    return compress(X.shape, X.format == "csc", X.indptr, X.indices, read_numbers(X.data, "X"))


def compress(
    shape: tuple[int, int],
    by_column: bool,
    indptr: NDArray[Any],
    indices: NDArray[Any],
    data: NDArray[Any],
) -> Compressed:
    """Bring the three arrays to the types and the layout that the core reads."""
    if not indptr.ndim == indices.ndim == data.ndim == 1:
        raise ValueError("X is a broken sparse matrix: indptr, indices and data must be 1-D")
    if indptr.dtype.kind not in "iu" or indices.dtype.kind not in "iu":
        raise TypeError("X is a broken sparse matrix: indptr and indices must be integers")
    index_type = np.int32 if indptr.dtype == indices.dtype == np.int32 else np.int64
    return Compressed(
        int(shape[0]),
        int(shape[1]),
        by_column,
        np.require(indptr, index_type, ("C", "A")),
        np.require(indices, index_type, ("C", "A")),
        np.require(data, np.promote_types(storage_type(data), np.float32), ("C", "A")),
    )


def _convert(X: Any) -> Any:
    """SciPy's conversions trust their input, so whatever they index with is checked first."""
    n, p = X.shape
    if X.format == "coo":
        _require(len(X.row) == len(X.col) == len(X.data), "row, col and data differ in length")
        _check_range(X.row, n, "row")
        _check_range(X.col, p, "col")
    elif X.format == "bsr":
        height, width = X.blocksize
        _check_compressed(X.indptr, X.indices, len(X.data), n // height, p // width)
    elif X.format == "dia":
        _require(len(X.offsets) == len(X.data), "offsets and data differ in length")
    elif X.format == "lil":
        lengths = list(map(len, X.rows))
        _require(len(lengths) == n, f"rows has length {len(lengths)}, not {n}")
        _require(lengths == list(map(len, X.data)), "rows and data differ in length")
        return X.tocsr()  # a plain copy, whose indices the core checks
    return X.tocsc()


def _check_compressed(
    indptr: NDArray[Any], indices: NDArray[Any], n_values: int, n_major: int, n_minor: int
) -> None:
    _require(len(indptr) == n_major + 1, f"indptr has length {len(indptr)}, not {n_major + 1}")
    _require(indptr[0] == 0, f"indptr starts at {indptr[0]}, not at 0")
    _require((indptr[:-1] <= indptr[1:]).all(), "indptr decreases")
    stored = min(len(indices), n_values)
    _require(indptr[-1] <= stored, f"indptr ends at {indptr[-1]}, beyond the {stored} entries")
    _check_range(indices[: indptr[-1]], n_minor, "indices")


def _check_range(indices: NDArray[Any], size: int, name: str) -> None:
    if len(indices):
        for index in (indices.min(), indices.max()):
            _require(0 <= index < size, f"{name} has the index {index}, out of range [0, {size})")


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(f"X is a broken sparse matrix: {fault}")


def _refuse_complex(X: Any) -> None:
    """Say where the first imaginary part is, by row and column rather than by stored position."""
    imaginary = compress(X.shape, X.format == "csc", X.indptr, X.indices, X.data.imag)
    imaginary.check_structure()
    index = imaginary.locate(np.flatnonzero(imaginary.data[: X.indptr[-1]])[:1])
    raise TypeError(
        f"X has a complex number{describe_place(tuple(np.concatenate(index).tolist()))}; "
        "encode its real and imaginary parts as two columns"
    )
