"""What is done to one block of X, wherever that block is. The arithmetic is the core's."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _build
from .._arrays import Floats, Integers, as_storage, first_true, read_numbers, refuse_masked
from .._frames import is_frame, read_frame
from .._genotypes import tally_codes
from .._sparse import Compressed, is_sparse, read_sparse

if TYPE_CHECKING:
    from .._extension import Matrix, Sums

Block = Any  # a NumPy array, or a SciPy CSC or CSR array
Totals = tuple[list["Sums"], Any]  # several sums over the same rows, and numbers that add up
Entry = tuple[int, int, float]
# The family, its labels, and the columns, coefficients, centres and level of a linear predictor.
Model = tuple[str, Floats, Integers, Floats, Floats, float]


def load(raw: Any, shape: tuple[int, int], corner: tuple[int, int], name: str = "X") -> Block:
    """A block in whatever form it has, as one of the types that the core reads.

    `corner` is its first row and column in the matrix of this `name`.
    """
    refuse_masked(raw, name, corner)
    if is_frame(raw):
        matrix = read_frame(raw, None)[0]
    elif has_sparse_type(raw):
        matrix = read_sparse(raw if is_sparse(raw) else raw.to_scipy_sparse())
    else:
        matrix = as_storage(read_numbers(raw, "a block of X"))
    if matrix.shape != shape:
        raise ValueError(f"a block of X has shape {matrix.shape}, but its chunks say {shape}")
    if not isinstance(matrix, Compressed):
        return matrix
    matrix.check_structure()
    layout = _scipy().csc_array if matrix.by_column else _scipy().csr_array
    return layout((matrix.data, matrix.indices, matrix.indptr), shape=shape)


def has_sparse_type(raw: Any) -> bool:
    """One of SciPy's, or of the `sparse` package."""
    return is_sparse(raw) or hasattr(raw, "to_scipy_sparse")


def for_core(block: Block) -> Matrix:
    return read_sparse(block) if is_sparse(block) else block


def take_rows(block: Block, begin: int, end: int) -> Block:
    """A copy, which lets go of the rest of the block."""
    return block[begin:end] if is_sparse(block) else block[begin:end].copy("K")


def take_columns(block: Block, columns: Integers) -> Block:
    if is_sparse(block):
        return block[:, columns].tocsc()
    if is_column_major(block):
        return block[:, columns]
    return np.asfortranarray(
        block.take(columns, axis=1) if block.flags.c_contiguous else block[:, columns]
    )


def join(axis: int, *blocks: Block) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    if any(map(is_sparse, blocks)):
        stack = _scipy().hstack if axis else _scipy().vstack
        return _scipy().csc_array(stack([_scipy().csc_array(block) for block in blocks]))
    return np.concatenate(blocks, axis)


def size_of(block: Block) -> int:
    """In bytes, as the core would hold it."""
    return int(12 * block.nnz if is_sparse(block) else block.nbytes)


def screen(has_int8: bool, add_up: Callable[..., Totals], block: Block, *arguments: Any) -> Totals:
    """`add_up` of the block, with the `tally_codes` of the same read after its number."""
    sums, size = add_up(block, *arguments)
    return sums, np.array([size, *(tally_codes(block) if has_int8 else (0, 0))])


def sum_columns(block: Block, rows: Floats, with_products: bool, threads: int) -> Totals:
    """`rows` has each row's weight and target. The number is the size of the block."""
    sums = _build.extension.sum_block(for_core(block), rows, with_products, threads)
    return [sums], size_of(block)


def sum_parts(block: Block, rows: Floats, owner: Integers, n_parts: int, threads: int) -> Totals:
    """The sums, with products, of each part of the rows."""
    if is_sparse(block):
        block = block.tocsr()
    parts = []
    for part in range(n_parts):
        own = np.flatnonzero(owner == part)
        if len(own):
            parts += sum_columns(block[own], rows[own], True, threads)[0]
        else:
            parts += sum_columns(block[:1], np.zeros((1, 2)), True, threads)[0]
    return parts, size_of(block)


def expand_loss(
    block: Block, share: Floats, y: Floats, offset: Floats | float, model: Model, threads: int
) -> Totals:
    """The sums of a Newton step: of all columns, and with products of the model's. And the loss."""
    family, labels, columns, coef, centre, level = model
    is_whole = len(columns) == block.shape[1]
    working = block if is_whole else take_columns(block, columns)
    predictor = offset + level + predict(working, coef, centre)
    loss, rows = _build.extension.expand_block(family, labels, share, y, predictor)
    sums = [] if is_whole else sum_columns(block, rows, False, threads)[0]
    if len(columns):
        sums += sum_columns(working, rows, True, threads)[0]
    return sums, loss


def merge(first: Totals, second: Totals) -> Totals:
    return list(map(_build.extension.merge_sums, first[0], second[0])), first[1] + second[1]


def multiply(block: Block, gauges: Floats, probes: Floats, threads: int) -> Floats:
    return _build.extension.multiply_block(for_core(block), gauges, probes, threads)


def rank(products: Floats, gauges: Floats, strengths: Floats) -> tuple[Floats, Floats]:
    return _build.extension.rank_columns(products, gauges, strengths)


def predict(block: Block, coef: Floats, centre: Floats) -> Floats:
    """`(block - centre) @ coef`, widening to float64 a few rows at a time."""
    if is_sparse(block):
        # Only in a column that is mostly nonzero can the mean dwarf the spread, and cost digits.
        is_full = (2 * np.diff(block.tocsc().indptr) > block.shape[0]) & (centre != 0)
        rest = coef.copy()
        rest[is_full] = 0
        full = predict(block[:, np.flatnonzero(is_full)].toarray(), coef[is_full], centre[is_full])
        return np.asarray(block @ rest - centre @ rest + full)
    step = max(1, 2**17 // max(1, block.shape[1]))
    pieces = [(block[i : i + step] - centre) @ coef for i in range(0, len(block), step)]
    return np.concatenate(pieces)


def predict_rows(block: Block, rows: Integers, columns: Integers, coef: Floats) -> Floats:
    return predict(take_columns(block, columns)[rows], coef, np.zeros(len(columns)))


def find_non_finite(block: Block, top: int, left: int) -> list[Entry]:
    """The first NaN or infinity, if there is one, by its row and column in X."""
    if is_sparse(block):
        entries = block.tocoo()
        bad = ~np.isfinite(entries.data)
        found = zip(entries.row[bad], entries.col[bad], entries.data[bad], strict=True)
        first = sorted(found)[:1]
    elif np.isfinite(block.min()) and np.isfinite(block.max()):
        first = []
    else:
        index = first_true(~np.isfinite(block))
        first = [(*index, block[index])]
    return [(top + int(i), left + int(j), float(value)) for i, j, value in first]


def nbytes(value: Any) -> int:
    """Of the arrays in a task's arguments or result."""
    if isinstance(value, Sequence) and not isinstance(value, str):
        return sum(map(nbytes, value))
    return size_of(value) if is_sparse(value) or isinstance(value, np.ndarray) else 0


def is_column_major(block: Block) -> bool:
    return bool(abs(block.strides[0]) <= abs(block.strides[1]))


@functools.cache
def _scipy() -> Any:
    return importlib.import_module("scipy.sparse")  # a sparse block shows that it is installed
