"""An X that is read chunk by chunk. The core asks for passes over it, and this schedules them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Floats, Integers, Mask
from .._base.encoding import Encoding
from .._base.warn import warn
from .._base.wording import describe_bytes
from .._input.coded import CodedTable
from .._input.dask.scheduler import Lazy
from .._input.dask.table import is_dask
from .._input.finite import NonFinite, first_of
from .._input.gaps import Matrix, Tally
from .._input.genotypes import tally_codes, warn_of_codes
from .._input.sparse import is_sparse
from . import tasks
from .dask_grid import DaskGrid, DaskLayout
from .grid import Grid, locate
from .memmap_grid import MemmapGrid, is_large_memmap
from .plan import Plan, Request

if TYPE_CHECKING:
    from .._extension import Sums

# In bytes. To fetch most of an X that is smaller than this surprises nobody.
_WORTH_A_WARNING = 2**28
# A pass for a family holds up to a kilobyte for each row of a sparse chunk.
_MOST_SPARSE_ROWS = 2**16


class ChunkedMatrix:
    plan: Plan

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.shape = grid.shape
        self._has_warned = False
        self._may_have_codes = grid.has_int8  # until a pass has looked

    def for_call(self, request: Request) -> Any:
        """What the core is to take as X."""
        grid, options = self.grid, request.options
        if purpose := "CoordinateDescent" if "solver" in options else request.needs_whole:
            return self._whole(purpose)
        if 0 in self.shape:
            return np.empty(self.shape)  # the core words the error
        self.plan = Plan(request, self.shape, grid.entry_bytes, grid.task_memory())
        grid.arrange(self.plan)
        if "progress" in options:
            options["progress"] = relay = _Relay(options["progress"])
            grid.heartbeat = relay.repeat
        return self

    def room_for_probes(self) -> int:
        return self.plan.room_for_probes(self.grid.widest)

    # The passes, which the core calls by name. A table of `rows` has a row for each row of X.

    def sum_columns(self, rows: Floats) -> Sums:
        grid = self.grid
        shared = [grid.send(rows[top:bottom]) for top, bottom in pairwise(grid.row_edges)]
        strips = [
            grid.reduce(
                tasks.merge,
                [
                    self._add_up(tasks.sum_columns, grid.read(i, j), own, False)
                    for i, own in enumerate(shared)
                ],
            )
            for j in range(len(grid.column_edges) - 1)
        ]
        totals = grid.receive(strips)
        self._take_note(np.sum([numbers for _, numbers in totals], axis=0))
        weight, table, products = totals[0][0][0]
        tables = [sums[1][:-1] for (sums,), _ in totals]
        return weight, np.concatenate([*tables, table[-1:]]), products

    def sum_parts(self, rows: Floats, owner: Integers, n_parts: int) -> list[Sums]:
        grid = self.grid
        owner = owner.astype(np.min_scalar_type(n_parts))
        leaves = []
        for band, span in grid.read_bands(grid.MOST_ROWS):
            own = grid.send(rows[span])
            if n_parts == 1:
                leaves.append(self._add_up(tasks.sum_columns, band, own, True))
            else:
                parts = grid.send(owner[span]), n_parts
                leaves.append(self._add_up(tasks.sum_parts, band, own, *parts))
        [(sums, numbers)] = grid.receive([grid.reduce(tasks.merge, leaves)])
        self._take_note(numbers)
        return list(sums)

    def pass_loss(self, share: Floats, task: tuple[Any, ...]) -> tasks.Totals:
        grid = self.grid
        request = self.plan.request
        shared = grid.send((request.family.name, task))
        vectors = share, request.y, request.options.get("offset", np.empty(0))
        most_rows = _MOST_SPARSE_ROWS if self.plan.is_sparse else grid.MOST_ROWS
        leaves = []
        for band, span in grid.read_bands(most_rows):
            rows = [grid.send(vector[span]) for vector in vectors]
            leaves.append(grid.defer(tasks.pass_loss, band, *rows, shared, grid.threads))
        totals: tasks.Totals = grid.receive([grid.reduce(tasks.merge, leaves)])[0]
        return totals

    def multiply(self, probes: Floats, column_table: Floats) -> Floats:
        grid = self.grid
        return np.concatenate(
            grid.receive([strip for strip, _ in self._products(probes, column_table)])
        )

    def rank(
        self, probes: Floats, column_table: Floats, strengths: Floats
    ) -> tuple[Floats, Floats]:
        grid = self.grid
        limits = grid.send(strengths)
        strips = [
            grid.defer(tasks.rank, *pair, limits) for pair in self._products(probes, column_table)
        ]
        priority, peaks = zip(*grid.receive(strips), strict=True)
        return np.concatenate(priority), np.max(peaks, axis=0)

    def gather(self, columns: Integers, as_dense: bool) -> Matrix:
        """The columns, which ascend."""
        grid = self.grid
        if as_dense:
            self.plan.require_columns(len(columns))
        self._warn_if_most(len(columns))
        height = len(grid.row_edges) - 1
        pieces = grid.receive(
            [
                grid.defer(tasks.take_columns, grid.read(i, j, len(own)), own)
                for j, _, own in locate(columns, grid.column_edges)
                for i in range(height)
            ]
        )
        if as_dense:
            pieces = [
                piece if isinstance(piece, np.ndarray) else piece.toarray() for piece in pieces
            ]
        if any(is_sparse(piece) or isinstance(piece, CodedTable) for piece in pieces):
            strips = [tasks.join(0, *pieces[k : k + height]) for k in range(0, len(pieces), height)]
            matrix: Matrix = tasks.for_core(tasks.join(1, *strips))
            return matrix
        dtype = np.result_type(*{piece.dtype for piece in pieces})
        out = np.empty((self.shape[0], len(columns)), dtype, "F")
        for _, span, _ in reversed(list(locate(columns, grid.column_edges))):
            for top, bottom in reversed(list(pairwise(grid.row_edges))):
                out[top:bottom, span] = pieces.pop()
        return out

    def predict(self, rows: Integers, columns: Integers, coef: Floats) -> Floats:
        """`X[rows][:, columns] @ coef`, for columns that ascend."""
        grid = self.grid
        strips = [
            (j, own, grid.send(coef[span])) for j, span, own in locate(columns, grid.column_edges)
        ]
        places, bands = [], []
        order = rows.argsort(kind="stable")
        for i, (begin, end) in enumerate(pairwise(rows[order].searchsorted(grid.row_edges))):
            if begin == end or not strips:
                continue
            places.append(order[begin:end])
            local = grid.send(rows[places[-1]] - grid.row_edges[i])
            terms = [
                grid.defer(tasks.predict_rows, grid.read(i, j, len(own)), local, own, factors)
                for j, own, factors in strips
            ]
            bands.append(grid.reduce(np.add, terms))
        out = np.zeros((len(rows), coef.shape[1]), order="F")
        for place, values in zip(places, grid.receive(bands), strict=True):
            out[place] = values
        return out

    def first_non_finite(self) -> tuple[float, ...] | None:
        found = self.find_non_finite()
        return found and (*found.index, found.value)

    # These two are for the package itself.

    def tally(self, weight: Floats) -> Tally:
        grid = self.grid
        shared = [grid.send(weight[top:bottom]) for top, bottom in pairwise(grid.row_edges)]
        strips = [
            grid.reduce(
                Tally.merge,
                [
                    grid.defer(tasks.tally_chunk, grid.read(i, j), own)
                    for i, own in enumerate(shared)
                ],
            )
            for j in range(len(grid.column_edges) - 1)
        ]
        return Tally(*map(np.concatenate, zip(*grid.receive(strips), strict=True)))

    def find_non_finite(self) -> NonFinite | None:
        grid = self.grid
        searches = [
            grid.defer(tasks.locate_non_finite, grid.read(i, j), top, left)
            for j, left in enumerate(grid.column_edges[:-1])
            for i, top in enumerate(grid.row_edges[:-1])
        ]
        return first_of(grid.receive(searches))

    def _whole(self, purpose: str) -> Matrix:
        X = self.grid.whole(purpose)
        if self._may_have_codes:
            warn_of_codes(tally_codes(X))
        return X

    def _add_up(self, task: Callable[..., tasks.Totals], *arguments: Any) -> Lazy:
        grid = self.grid
        return grid.defer(tasks.screen, self._may_have_codes, task, *arguments, grid.threads)

    def _take_note(self, numbers: Integers) -> None:
        """Of what `tasks.screen` has found in all of X."""
        size, *tally = numbers.tolist()
        self.plan.column_bytes, self._may_have_codes = size / self.shape[1], False
        warn_of_codes(tally)

    def _products(self, probes: Floats, column_table: Floats) -> Iterator[tuple[Lazy, Lazy]]:
        """Each strip's products with the probes, and its rows of the table."""
        grid = self.grid
        shared = [grid.send(probes[top:bottom]) for top, bottom in pairwise(grid.row_edges)]
        for j, (left, right) in enumerate(pairwise(grid.column_edges)):
            own = grid.send(column_table[left:right])
            terms = [
                grid.defer(tasks.multiply, grid.read(i, j), own, part, grid.threads)
                for i, part in enumerate(shared)
            ]
            yield grid.reduce(np.add, terms), own

    def _warn_if_most(self, count: int) -> None:
        size, p = count * self.plan.column_bytes, self.shape[1]
        if 2 * count > p and size > _WORTH_A_WARNING and not self._has_warned:
            self._has_warned = True
            warn(
                f"this fit needs {count:,} of X's {p:,} columns in one place, and is fetching "
                f"{describe_bytes(size)}",
                UserWarning,
            )


def open_chunks(
    X: Any, context: str, encoding: Encoding, counted: Mask | None
) -> ChunkedMatrix | None:
    """As `read_matrix`, for an X that is to stay on disk or on Dask. None for any other."""
    if is_dask(X):
        layout = DaskLayout(X, context, encoding)
        grid: Grid = DaskGrid(layout)
        # The core finds a bad number by itself, but text or a mask would be refused on the way.
        grid.prepare(encoding, None if layout.has_only_numbers() else counted)
    elif is_large_memmap(X):
        grid = MemmapGrid(X)
        grid.prepare(encoding, None)
    else:
        return None
    return ChunkedMatrix(grid)


class _Relay:
    """Passes the core's progress on, and can say it again while the core waits for a pass."""

    def __init__(self, progress: Callable[[int, int], object]) -> None:
        self._progress = progress
        self._last = 0, 1

    def __call__(self, done: int, total: int) -> None:
        self._last = done, total
        self.repeat()

    def repeat(self) -> None:
        self._progress(*self._last)
