"""A memory-mapped file as chunks, which are read one after another."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import all_finite
from .._base.memory import memory_limit
from .._base.wording import describe_bytes
from .._input.arrays import as_storage, needs_copy, storage_type
from .._input.dask.scheduler import Lazy
from .._input.gaps import Matrix, fill
from .._input.genotypes import has_int8
from . import tasks
from .grid import Grid
from .plan import Plan

# A file that would take less than this share of memory as doubles stays cached. It is read like
# any array, by solvers that are quicker where passes are cheap.
_SMALL_SHARE = 1 / 16
# The products of a strip with a hundred residuals take 50 MB,
_WIDEST_STRIP = 2**16
# and this many rows make them cost more to form than to add up.
_LEAST_HEIGHT = 2**10


def is_large_memmap(X: Any) -> bool:
    return (
        isinstance(X, np.memmap)
        and X.ndim == 2
        and X.dtype.kind in "biuf"
        and 8 * X.size > _SMALL_SHARE * memory_limit()
    )


class _Call(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class MemmapGrid(Grid):
    def __init__(self, X: NDArray[Any]) -> None:
        super().__init__((X.shape[0], X.shape[1]), min(X.itemsize, 8), has_int8(X))
        self._array = np.asarray(X)
        self._is_column_major = tasks.is_column_major(X)
        self._cut(in_bands=False)

    def task_memory(self) -> float:
        return memory_limit()

    def arrange(self, plan: Plan) -> None:
        self.threads = plan.request.options.get("n_threads", 0)
        self._cut(in_bands=plan.method != "screening")

    def _cut(self, *, in_bands: bool) -> None:
        n, p = self.shape
        entries = self.CHUNK_BYTES // self._array.itemsize
        if in_bands:
            # Each chunk makes a Gram matrix of its own, which should be small beside it.
            height, width = max(entries // p, 4 * p), p
        elif self._is_column_major:
            height, width = n, min(max(entries // min(n, self.MOST_ROWS), 1), _WIDEST_STRIP)
        else:
            width = min(p, _WIDEST_STRIP)
            height = max(entries // width, _LEAST_HEIGHT)
        self.row_edges = [*range(0, n, min(height, self.MOST_ROWS)), n]
        self.column_edges = [*range(0, p, width), p]

    def whole(self, purpose: str) -> Matrix:
        X, dtype, fills = self._array, storage_type(self._array), self._encoding.fills
        if (fills is not None and not all_finite(X)) or self._counted is not None:
            if (size := 8 * X.size) > (limit := memory_limit()):
                raise MemoryError(
                    f"{purpose} needs a copy of X with its gaps filled, which takes "
                    f"{describe_bytes(size)}, but the limit is {describe_bytes(limit)}"
                )
            return fill(as_storage(X), fills, self._counted)
        if (size := X.size * dtype.itemsize) > (limit := memory_limit()) and needs_copy(X, dtype):
            raise MemoryError(
                f"{purpose} needs a copy of X as {dtype}, which takes {describe_bytes(size)}, but "
                f"the limit is {describe_bytes(limit)}. Store the file as {dtype}. "
                "PCD_MEMORY_LIMIT sets the limit, in bytes."
            )
        return as_storage(X)

    def defer(self, function: Callable[..., Any], *arguments: Any) -> Lazy:
        return _Call(function, arguments)

    def _raw_chunk(self, i: int, j: int) -> Lazy:
        return self._array[slice(*self.row_edges[i : i + 2]), slice(*self.column_edges[j : j + 2])]

    def _compute(self, values: Sequence[Lazy]) -> list[Any]:
        return list(map(self._evaluate, values))

    def _evaluate(self, value: Lazy) -> Any:
        if not isinstance(value, _Call):
            return value
        if self.heartbeat and value.function is tasks.load:
            self.heartbeat()
        return value.function(*map(self._evaluate, value.arguments))

    def _skips_columns(self) -> bool:
        return self._is_column_major and self._array.dtype in (np.float64, np.float32, np.int8)
