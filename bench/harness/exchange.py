"""The files through which data reaches a worker and solutions come back.

They are flat binary arrays, which base R reads as easily as NumPy does. `solvers/glmnet.R` is the
other implementation of this format.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse

from bench.harness.problems import Floats, Matrix


@contextmanager
def staged(X: Matrix, y: Floats) -> Iterator[Path]:
    """A temporary folder that holds the data."""
    with TemporaryDirectory(prefix="pcd-bench-") as folder:
        _write_data(Path(folder), X, y)
        yield Path(folder)


def _write_data(folder: Path, X: Matrix, y: Floats) -> None:
    y.tofile(folder / "y")
    if sparse.issparse(X):
        layout = "CSC"
        X.data.tofile(folder / "values")
        X.indices.astype(np.int32).tofile(folder / "indices")
        X.indptr.astype(np.int32).tofile(folder / "indptr")
    else:
        layout = "F" if X.flags.f_contiguous else "C"
        X.ravel(layout).astype(float, copy=False).tofile(folder / "values")
    (folder / "layout").write_text(f"{layout}\n{len(y)}\n")


def read_data(folder: Path) -> tuple[Matrix, Floats]:
    layout, n = (folder / "layout").read_text().split()
    y, values = np.fromfile(folder / "y"), np.fromfile(folder / "values")
    y = y.reshape(int(n), -1).squeeze()
    if layout != "CSC":
        return values.reshape((len(y), -1), order=layout), y
    indices, indptr = (np.fromfile(folder / name, np.int32) for name in ("indices", "indptr"))
    return sparse.csc_matrix((values, indices, indptr), shape=(len(y), len(indptr) - 1)), y


def write_solutions(folder: Path, coef: Floats | sparse.spmatrix, intercept: Floats) -> None:
    """Both run lambda by lambda, and within that class by class."""
    entries = sparse.coo_matrix(coef)
    np.concatenate([entries.row, entries.col, entries.data], dtype=float).tofile(folder / "coef")
    np.asarray(intercept, dtype=float).tofile(folder / "intercept")


def read_solutions(folder: Path, p: int, classes: int = 1) -> tuple[sparse.csr_matrix, Floats]:
    intercept = np.fromfile(folder / "intercept")
    shape = len(intercept) // classes, classes * p
    rows, columns, values = np.fromfile(folder / "coef").reshape(3, -1)
    where = rows.astype(int), columns.astype(int)
    return sparse.csr_matrix((values, where), shape=shape), intercept
