"""The one way in for an X that is in memory, whatever holds it."""

from collections.abc import Collection
from os import PathLike
from typing import Any

from .._base.encoding import Encoding
from .arrays import read_numbers
from .dask.table import is_dask, refuse_dask
from .frames import Frame, is_frame
from .gaps import Matrix, expose_gaps
from .genotypes import has_int8, tally_codes, warn_of_codes
from .sparse import is_sparse, read_sparse


def read_matrix(
    X: Any, context: str, encoding: Encoding, unused: Collection[str] = (), width: int | None = None
) -> Matrix:
    """X as numbers and codes, with any NaN still in it. An array keeps its type, and is not copied.

    `context` says, for an error message, what X's shape has to agree with, and `width` how many
    columns it should have. A frame, or a `Frame`, may lack the `unused` columns.
    """
    if is_dask(X):
        refuse_dask("this call")
    refuse_file_name(X)
    if is_frame(X):
        X = Frame(X, encoding.columns)
    if isinstance(X, Frame):
        matrix, X = X.encode(encoding, unused), X.native
    else:
        matrix = _read_array(expose_gaps(X, encoding.imputes, None), context, width)
    if has_int8(X):
        warn_of_codes(tally_codes(matrix))
    return matrix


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
