"""The one way in for an X that is in memory, whatever holds it."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from numpy.typing import NDArray

from .arrays import read_numbers
from .dask.table import is_dask, refuse_dask
from .frames import is_frame, read_frame
from .genotypes import has_int8, tally_codes, warn_of_codes
from .sparse import Compressed, is_sparse, read_sparse

Matrix = NDArray[Any] | Compressed


def read_matrix(
    X: Any, context: str, wanted: Sequence[str] | None = None, width: int | None = None
) -> tuple[Matrix, tuple[str, ...] | None]:
    """X as numbers, and a frame's column names. An array keeps its type, and so is not copied.

    `context` says, for an error message, what X's shape has to agree with, and `width` how many
    columns it should have. From a frame, only the `wanted` columns are taken.
    """
    if is_dask(X):
        refuse_dask("this call")
    refuse_file_name(X)
    matrix, names = read_frame(X, wanted) if is_frame(X) else (_read_array(X, context, width), None)
    if has_int8(X):
        warn_of_codes(tally_codes(matrix))
    return matrix, names


def refuse_file_name(X: Any) -> None:
    if isinstance(X, (str, bytes, PathLike)):
        raise TypeError(
            f"X must be the data itself, an array or a frame, but is {X!r:.80}; if that names a "
            "file, read it first, for example with pandas.read_csv or numpy.load"
        )


def _read_array(X: Any, context: str, width: int | None) -> Matrix:
    array = X if is_sparse(X) else read_numbers(X, "X")
    if array.ndim != 2:
        advice = ""
        if array.ndim == 1:
            advice = "; for a single " + (
                "row, use X.reshape(1, -1)"
                if width and width > 1
                else "feature, use X.reshape(-1, 1)"
            )
        raise ValueError(f"X must be 2-D, but has shape {array.shape}, and {context}{advice}")
    return read_sparse(X) if is_sparse(X) else array
