"""Where the chunks of X are, how tasks are run on them, and how much that has cost."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.arrays import Integers, Mask
from .._base.encoding import Encoding
from .._input.dask.scheduler import Lazy
from .._input.gaps import Matrix
from . import tasks
from .plan import Plan


def locate(columns: Integers, edges: list[int]) -> Iterator[tuple[int, slice, Integers]]:
    """Each strip that has some of the columns, their span in `columns`, and their places in it."""
    for j, (begin, end) in enumerate(pairwise(columns.searchsorted(edges))):
        if begin < end:
            yield j, slice(begin, end), columns[begin:end] - edges[j]


def reduce_tree(
    defer: Callable[..., Lazy], combine: Callable[[Any, Any], Any], values: list[Lazy]
) -> Lazy:
    """By a fixed tree, so that the result does not depend on where or when tasks run."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    halves = (reduce_tree(defer, combine, part) for part in (values[:half], values[half:]))
    return defer(combine, *halves)


class Grid(ABC):
    """None of its chunks is empty. A band is a row of the grid, and a strip a column."""

    # Chunks smaller than this would save no memory worth having.
    CHUNK_BYTES = 2**25
    # The core's workspace grows with a chunk's height.
    MOST_ROWS = 2**18

    row_edges: list[int]
    column_edges: list[int]

    def __init__(self, shape: tuple[int, int], entry_bytes: int | None, has_int8: bool) -> None:
        """`entry_bytes` is None for sparse chunks."""
        self.shape = shape
        self.entry_bytes = entry_bytes
        self.has_int8 = has_int8
        self.threads = 1  # for each task
        self.heartbeat: Callable[[], object] | None = (
            None  # to be called now and then during a pass
        )
        self._entries_read = self._bytes_sent = self._bytes_received = 0
        self._counted: Mask | None = None

    def prepare(self, encoding: Encoding, counted: Mask | None) -> None:
        """Say how to read each chunk from now on. Rows that are not `counted` are made 0."""
        self._encoding, self._shared_encoding = encoding, self._share(encoding)
        if counted is not None and len(counted) == self.shape[0]:
            self._counted = counted
        if self.entry_bytes is not None and encoding.fills is not None and not self.has_int8:
            self.entry_bytes = 8  # a mean is a double

    @abstractmethod
    def task_memory(self) -> float:
        """The bytes that one task may take."""

    def arrange(self, plan: Plan) -> None:  # noqa: B027
        """Choose the edges, if they are not given."""

    @abstractmethod
    def whole(self, purpose: str) -> Matrix:
        """X in one piece, if that takes no copy of it."""

    @abstractmethod
    def defer(self, function: Callable[..., Any], *arguments: Any) -> Lazy:
        """The result of a call, whose arguments may themselves be lazy."""

    def reduce(self, combine: Callable[[Any, Any], Any], values: list[Lazy]) -> Lazy:
        return reduce_tree(self.defer, combine, values)

    def read(self, i: int, j: int, wanted: int | None = None) -> Lazy:
        """A chunk, as `tasks.load` returns it, for a task that uses `wanted` of its columns."""
        rows, columns = self.row_edges, self.column_edges
        height, width = rows[i + 1] - rows[i], columns[j + 1] - columns[j]
        self._entries_read += height * (wanted if wanted and self._skips_columns() else width)
        counted = None if self._counted is None else self.send(self._counted[rows[i] : rows[i + 1]])
        place = (height, width), (rows[i], columns[j])
        return self.defer(tasks.load, self._raw_chunk(i, j), *place, self._shared_encoding, counted)

    def read_bands(self, most_rows: int) -> Iterator[tuple[Lazy, slice]]:
        """Chunks of whole rows. A band of several chunks is cut, to take no more room than one."""
        p, width = self.shape[1], self.widest
        least = max(self.CHUNK_BYTES // (p * (self.entry_bytes or 8)), 1)
        for i, (top, bottom) in enumerate(pairwise(self.row_edges)):
            chunks = [self.read(i, j) for j in range(len(self.column_edges) - 1)]
            height = bottom - top
            step = min(max(-(-height * width // p), least), most_rows)
            for begin in range(0, height, step):
                end = min(begin + step, height)
                pieces = chunks
                if step < height:
                    pieces = [self.defer(tasks.take_rows, chunk, begin, end) for chunk in chunks]
                band = self.defer(tasks.join, 1, *pieces) if len(pieces) > 1 else pieces[0]
                yield band, slice(top + begin, top + end)

    def send(self, value: Any) -> Lazy:
        """An argument for any number of tasks."""
        self._bytes_sent += tasks.nbytes(value)
        return self._share(value)

    def receive(self, values: Sequence[Lazy]) -> list[Any]:
        results = self._compute(values)
        self._bytes_received += tasks.nbytes(results)
        return results

    @property
    def widest(self) -> int:
        return int(max(np.diff(self.column_edges)))

    @property
    def counts(self) -> dict[str, int]:
        """The work so far. Part of a pass counts as that part, and the total is rounded up."""
        return {
            "passes": -(-self._entries_read // math.prod(self.shape)),
            "entries_read": self._entries_read,
            "bytes_sent": self._bytes_sent,
            "bytes_received": self._bytes_received,
        }

    @abstractmethod
    def _raw_chunk(self, i: int, j: int) -> Lazy: ...

    @abstractmethod
    def _compute(self, values: Sequence[Lazy]) -> list[Any]: ...

    def _share(self, value: Any) -> Lazy:
        return value

    def _skips_columns(self) -> bool:
        """Whether some of a chunk's columns can be read without the others."""
        return False
