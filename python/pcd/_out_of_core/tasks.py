"""What is done to one chunk of X, wherever that chunk is. The arithmetic is the core's."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _build
from .._base.arrays import Floats, Integers, Mask
from .._base.encoding import Encoding
from .._input.arrays import as_storage, read_numbers, refuse_masked
from .._input.coded import CodedTable
from .._input.finite import NonFinite, find_non_finite
from .._input.frames import Frame, is_frame
from .._input.gaps import Tally, expose_gaps, fill, tally
from .._input.genotypes import tally_codes
from .._input.levels import Survey
from .._input.sparse import Compressed, is_sparse, read_sparse, scipy_sparse

if TYPE_CHECKING:
    from .._extension import Sums

Chunk = Any  # a NumPy array, a SciPy CSC or CSR array, or a CodedTable
Totals = tuple[list["Sums"], Any]  # several sums over the same rows, and numbers that add up

# A megabyte of doubles stays in the cache between being widened and multiplied.
_WIDENED_ENTRIES = 2**17
_SPARSE_ENTRY_BYTES = 12  # a double and its index


def load(
    raw: Any,
    shape: tuple[int, int],
    corner: tuple[int, int],
    encoding: Encoding,
    counted: Mask | None,
    unused: Collection[str] = (),
    name: str = "X",
) -> Chunk:
    """A chunk in whatever form it has, as one of the types that the core reads.

    `corner` is its first row and column in the matrix of this `name`.
    """
    refuse_masked(raw := expose_gaps(raw, encoding.imputes, counted), name, corner)
    if is_frame(raw):
        matrix = Frame(raw, encoding.columns, counted).encode(encoding, unused)
        if isinstance(matrix, CodedTable) and not encoding.levels:
            matrix = matrix.toarray()
    elif has_sparse_type(raw):
        matrix = read_sparse(raw if is_sparse(raw) else raw.to_scipy_sparse())
    else:
        matrix = as_storage(read_numbers(raw, "a block of X"))
    if matrix.shape != shape:
        raise ValueError(f"a block of X has shape {matrix.shape}, but its chunks say {shape}")
    fills = encoding.feature_fills
    matrix = fill(matrix, None if fills is None else fills[corner[1] :][: shape[1]], counted)
    return matrix.to_scipy() if isinstance(matrix, Compressed) else matrix


def has_sparse_type(raw: Any) -> bool:
    """One of SciPy's, or of the `sparse` package."""
    return is_sparse(raw) or hasattr(raw, "to_scipy_sparse")


def for_core(chunk: Chunk) -> Any:
    return read_sparse(chunk) if is_sparse(chunk) else chunk


def take_rows(chunk: Chunk, begin: int, end: int) -> Chunk:
    """A copy, which lets go of the rest of the chunk."""
    if isinstance(chunk, np.ndarray):
        return chunk[begin:end].copy("K")
    return chunk[begin:end] if is_sparse(chunk) else chunk[np.arange(begin, end)]


def take_columns(chunk: Chunk, columns: Integers) -> Chunk:
    if is_sparse(chunk):
        return chunk[:, columns].tocsc()
    if isinstance(chunk, CodedTable):
        return chunk.take(columns)
    if is_column_major(chunk):
        return chunk[:, columns]
    return np.asfortranarray(
        chunk.take(columns, axis=1) if chunk.flags.c_contiguous else chunk[:, columns]
    )


def join(axis: int, *chunks: Chunk) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    if isinstance(chunks[0], CodedTable):  # a frame has only one strip
        return CodedTable.stack(chunks)
    if any(map(is_sparse, chunks)):
        stack = scipy_sparse().hstack if axis else scipy_sparse().vstack
        return scipy_sparse().csc_array(
            stack([scipy_sparse().csc_array(chunk) for chunk in chunks])
        )
    return np.concatenate(chunks, axis)


def size_of(chunk: Chunk) -> int:
    """In bytes, as the core would hold it."""
    if isinstance(chunk, CodedTable):
        return _SPARSE_ENTRY_BYTES * chunk.shape[0] * len(chunk.parts)
    return int(_SPARSE_ENTRY_BYTES * chunk.nnz if is_sparse(chunk) else chunk.nbytes)


def screen(has_int8: bool, add_up: Callable[..., Totals], chunk: Chunk, *arguments: Any) -> Totals:
    """`add_up` of the chunk, with the `tally_codes` of the same read after its number."""
    sums, size = add_up(chunk, *arguments)
    return sums, np.array([size, *(tally_codes(chunk) if has_int8 else (0, 0))])


def sum_columns(chunk: Chunk, rows: Floats, with_products: bool, threads: int) -> Totals:
    """`rows` has each row's weight and target. The number is the size of the chunk."""
    sums = _build.extension.sum_chunk(for_core(chunk), rows, with_products, threads)
    return [sums], size_of(chunk)


def sum_parts(chunk: Chunk, rows: Floats, owner: Integers, n_parts: int, threads: int) -> Totals:
    """The sums, with products, of each part of the rows."""
    if is_sparse(chunk):
        chunk = chunk.tocsr()
    parts = []
    for part in range(n_parts):
        own = np.flatnonzero(owner == part)
        if len(own):
            parts += sum_columns(chunk[own], rows[own], True, threads)[0]
        else:
            parts += sum_columns(chunk[:1], np.zeros((1, 2)), True, threads)[0]
    return parts, size_of(chunk)


def pass_loss(
    chunk: Chunk, share: Floats, y: Floats, offset: Floats, task: tuple[str, Any], threads: int
) -> Totals:
    """The sums of a new Gram matrix, if one is asked for, and the rest of a pass for a family."""
    family, request = task
    return _build.extension.pass_chunk(for_core(chunk), family, share, y, offset, request, threads)


def merge(first: Totals, second: Totals) -> Totals:
    return list(map(_build.extension.merge_sums, first[0], second[0])), first[1] + second[1]


def multiply(chunk: Chunk, column_table: Floats, probes: Floats, threads: int) -> Floats:
    return _build.extension.multiply_chunk(for_core(chunk), column_table, probes, threads)


def rank(products: Floats, column_table: Floats, strengths: Floats) -> tuple[Floats, Floats]:
    return _build.extension.rank_columns(products, column_table, strengths)


def predict(chunk: Chunk, coef: Floats) -> Floats:
    """`chunk @ coef`, widening to float64 a few rows at a time."""
    if isinstance(chunk, CodedTable):
        return chunk.multiply(coef)
    if is_sparse(chunk):
        return np.asarray(chunk @ coef)
    step = max(1, _WIDENED_ENTRIES // max(1, chunk.shape[1]))
    pieces = [chunk[i : i + step].astype(np.float64) @ coef for i in range(0, len(chunk), step)]
    return np.concatenate(pieces)


def predict_rows(chunk: Chunk, rows: Integers, columns: Integers, coef: Floats) -> Floats:
    return predict(take_columns(chunk, columns)[rows], coef)


def locate_non_finite(chunk: Chunk, top: int, left: int) -> NonFinite | None:
    """By its row and column in X."""
    found = find_non_finite(for_core(chunk))
    return found and found.moved(top, left)


def tally_chunk(chunk: Chunk, weight: Floats) -> Tally:
    return tally(for_core(chunk), weight)


def survey(raw: Any, names: Sequence[str], counted: Mask | None, candidates: Mask | None) -> Survey:
    """Of a partition of a frame."""
    return Frame(raw, None, counted).survey(candidates, names)


def nbytes(value: Any) -> int:
    """Of the arrays in a task's arguments or result."""
    if isinstance(value, Sequence) and not isinstance(value, str):
        return sum(map(nbytes, value))
    if isinstance(value, (np.ndarray, CodedTable)):
        return value.nbytes
    return size_of(value) if is_sparse(value) else 0


def is_column_major(chunk: Chunk) -> bool:
    return bool(abs(chunk.strides[0]) <= abs(chunk.strides[1]))
