"""A Dask array or DataFrame as chunks, which stay with whichever scheduler is in force."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import accumulate, compress, pairwise
from typing import Any, NoReturn

import numpy as np

from .._base.arrays import Mask
from .._base.encoding import Encoding
from .._input.arrays import read_numbers
from .._input.dask.scheduler import Lazy, compute, defer, share, task_memory
from .._input.dask.table import KEY_BYTES, Table, refuse_dask, select_columns
from .._input.frames import Frame, is_frame
from .._input.genotypes import has_int8
from .._input.levels import Survey
from .._input.sparse import Compressed
from . import tasks
from .grid import Grid, reduce_tree


class DaskLayout:
    """The collection's own grid. Heights and widths that Dask does not know are NaN."""

    heights: Sequence[Any]
    widths: Sequence[Any]

    def __init__(
        self, X: Any, context: str, encoding: Encoding, unused: Collection[str] = ()
    ) -> None:
        """A frame may lack the `unused` columns."""
        if not isinstance(X, Table) and X.ndim != 2:
            raise ValueError(f"X must be 2-D, but has {X.ndim} dimensions, and {context}")
        if is_frame(X):
            X = Table(select_columns(X, encoding.columns), {})
        self.table = X if isinstance(X, Table) else None
        if self.table:
            X = self.table.frame
            sample = Frame(X._meta, encoding.columns).encode(encoding, unused)
            self._take_partitions(self.table)
            self.widths = [sample.shape[1]]
            size = max((getattr(kind, "itemsize", 8) for kind in X.dtypes), default=8)
            self.entry_bytes = None if encoding.levels or isinstance(sample, Compressed) else size
        else:
            if X.dtype.kind not in "biufO":
                read_numbers(np.ones((1, 1), X.dtype), "X")  # which words the error
            self.grid, (self.heights, self.widths) = X.to_delayed().tolist(), X.chunks
            self.entry_bytes = None if tasks.has_sparse_type(X._meta) else min(X.dtype.itemsize, 8)
        self.source = X

    def count(self, rows: bool = True) -> int:
        """Find the unknown sizes, and return the entries that this had to read."""
        if self.table:
            if rows and not self.table.is_surveyed:
                self.table.survey()
                self._take_partitions(self.table)
            width = self.table.survey_width + self.table.extra_passes * self.widths[0]
            return sum(self.heights) * width if rows else 0
        counts_rows = rows and math.isnan(sum(self.heights))
        counts_columns = math.isnan(sum(self.widths))
        entries = 0
        if counts_rows:
            shapes = compute([defer(np.shape, row[0]) for row in self.grid])
            self.heights, entries = [h for h, _ in shapes], sum(map(math.prod, shapes))
        if counts_columns:
            shapes = compute([defer(np.shape, raw) for raw in self.grid[0]])
            self.widths, entries = [w for _, w in shapes], entries + sum(map(math.prod, shapes))
        return entries

    def has_only_numbers(self) -> bool:
        if self.table:
            return not non_numeric_columns(self.table)
        return not (self.source.dtype == object or np.ma.isMaskedArray(self.source._meta))

    def _take_partitions(self, table: Table) -> None:
        self.grid, self.heights = [[part] for part in table.partitions()], table.heights


def non_numeric_columns(table: Table) -> tuple[str, ...]:
    """By the types that Dask declares, from which a partition's may differ."""
    return Frame(table.frame._meta, None).non_numeric


def survey_partitions(table: Table, counted: Mask | None, candidates: Mask | None) -> Survey:
    """As `Frame.survey`. It takes a pass, unless there is nothing to find."""
    if not (names := non_numeric_columns(table)) and candidates is None:
        return Survey({}, None)
    if not table.is_surveyed:
        table.survey()
    edges = [0, *accumulate(table.heights)]
    masks = [m if m is not None and len(m) == edges[-1] else None for m in (counted, candidates)]
    shared = share(names)
    surveys = [
        defer(
            tasks.survey, part, shared, *(None if m is None else share(m[top:end]) for m in masks)
        )
        for part, (top, end) in zip(table.partitions(), pairwise(edges), strict=True)
        if top < end
    ]
    table.extra_passes += 1
    return compute([reduce_tree(defer, Survey.merge, surveys)])[0] if surveys else Survey({}, None)


class DaskGrid(Grid):
    def __init__(self, layout: DaskLayout) -> None:
        entries = layout.count()
        heights, widths = list(map(int, layout.heights)), list(map(int, layout.widths))
        super().__init__((sum(heights), sum(widths)), layout.entry_bytes, has_int8(layout.source))
        self._key_bytes = KEY_BYTES if layout.table else 0
        self._entries_read = entries
        self.row_edges = [0, *accumulate(filter(None, heights))]
        self.column_edges = [0, *accumulate(filter(None, widths))]
        self._chunks = [list(compress(row, widths)) for row in compress(layout.grid, heights)]

    def task_memory(self) -> float:
        return task_memory()

    def whole(self, purpose: str) -> NoReturn:
        refuse_dask(purpose)

    def defer(self, function: Callable[..., Any], *arguments: Any) -> Lazy:
        return defer(function, *arguments)

    def _raw_chunk(self, i: int, j: int) -> Lazy:
        self._bytes_sent += self._key_bytes * (self.row_edges[i + 1] - self.row_edges[i])
        return self._chunks[i][j]

    def _compute(self, values: Sequence[Lazy]) -> list[Any]:
        return compute(values, self.heartbeat)

    def _share(self, value: Any) -> Lazy:
        return share(value)
