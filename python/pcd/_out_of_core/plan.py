"""Which method a call takes on an X in chunks, and whether memory will do for it."""

from typing import Any, Literal, NamedTuple

from .. import _build
from .._base.arrays import Floats
from .._base.families import Family
from .._base.memory import memory_limit
from .._base.wording import describe_bytes

# Beyond this many columns, a Gram matrix costs more than screening, unless X has this many rows
# for each.
_GRAM_COLUMNS, _VERY_TALL = 4096, 32
# Copies of a Gram matrix in the making and the merging.
_GRAM_COPIES = 6
# A strong set this wide settles a thousand nonzeros among a million columns in about 3 batches.
_STRONG_SET_COLUMNS = 2**15
# So that even an empty model has columns to grow into.
_SPARE_COLUMNS = 64
# A residual for each lambda of a default path fits in one pass.
_MOST_PROBES = 128
# In bytes for each class: a dozen vectors of rows for least squares, and more for a Newton method.
_ROW_BYTES, _NEWTON_ROW_BYTES, _COLUMN_BYTES = 96, 256, 192
# For each row, in the copies of a residual on its way to the chunks.
_PROBE_BYTES = 32


class Request(NamedTuple):
    """What a plan depends on, of one call to the core."""

    family: Family
    y: Floats
    options: dict[str, Any]
    classes: int  # vectors of coefficients
    is_ridge: bool = False
    has_own_grid: bool = False
    needs_whole: str | None = None  # what the call does, if that cannot be done in passes


class Plan:
    """Raises a MemoryError at once if the call cannot fit. docs/cost-model.md has the sums."""

    method: Literal["gram", "newton", "screening"]

    def __init__(
        self, request: Request, shape: tuple[int, int], entry_bytes: int | None, task_memory: float
    ) -> None:
        """`entry_bytes` is None for sparse chunks, and `task_memory` is what one task may take."""
        self.request, family = request, request.family
        self.n, self.p = n, p = shape
        self.is_sparse = entry_bytes is None
        # The size of sparse columns is known only after the first pass.
        self.column_bytes: float = n * (entry_bytes or 0)
        self.memory, self._task_memory = memory_limit(), task_memory
        per_row = _ROW_BYTES if family.is_least_squares else _NEWTON_ROW_BYTES
        self.vector_bytes = request.classes * (per_row * n + _COLUMN_BYTES * p)
        self._require(self.vector_bytes, "vectors of its rows and columns")

        gram = _GRAM_COPIES * 8 * p * p
        room = min(self.memory - self.vector_bytes, task_memory)
        is_tall = n >= p and (p <= _GRAM_COLUMNS or (n >= _VERY_TALL * p and not self.is_sparse))
        self._most_parts = 2 * room / gram - 1
        if is_tall and gram <= room and family.is_diagonal:
            self.method = "gram" if family.is_least_squares else "newton"
            return
        self.method = "screening"
        options = request.options
        if request.is_ridge:
            support = p
        elif "max_nonzero" in options:
            support = max(0, min(options["max_nonzero"], n, p))
        elif request.has_own_grid and "lambda_min_ratio" not in options:
            support = min(n, p)
        else:
            support = 0  # unknown, so it is checked as it grows
        self.room_for_columns(support)

    def room_for_columns(self, needed: int) -> int:
        """How many columns to fetch, if `needed` of them are or will be in use."""
        least = min(self.p, 2 * needed + _SPARE_COLUMNS)
        self._require(
            self._screening_bytes(needed, least),
            f"a model of {needed:,} features",
            "" if self.request.is_ridge else "Lower max_nonzero, or keep to larger lambdas. ",
        )
        count = min(self.p, max(4 * needed + _SPARE_COLUMNS, min(_STRONG_SET_COLUMNS, self.p // 4)))
        # Half of the memory is kept for the model to grow into.
        while count > least and self._screening_bytes(needed, count) > self.memory / 2:
            count = max(least, int(0.9 * count))
        return count

    def has_room_for_all(self) -> bool:
        """For screening to take over from the Newton method, with every column in use."""
        return self._screening_bytes(self.p, self.p) <= self.memory

    def has_room_for_parts(self, n_parts: int) -> bool:
        """For a Gram matrix of each fold at once. Without it, each fold takes a pass."""
        return self.method == "gram" and n_parts <= self._most_parts

    def room_for_probes(self, width: int = 1) -> int:
        """How many residuals a pass can take, if its widest chunk has `width` columns."""
        here = self.memory / 8 / (_PROBE_BYTES * self.n)
        # A chunk's products wait, among others, for the rest of their strip.
        there = max(self._task_memory / 16 / (8 * width), 16)
        return max(1, int(min(_MOST_PROBES * self.request.classes, here, there)))

    def require_columns(self, count: int) -> None:
        """For a solver that holds them all as doubles."""
        self._require(self.vector_bytes + 24 * self.n * count, f"{count:,} whole columns")

    def _screening_bytes(self, support: int, strong_set: int) -> float:
        """The strong set as it arrives and is joined, the solver's own memory, and the probes."""
        sparse_bytes = self.column_bytes if self.is_sparse else None
        solver = _build.extension.solver_bytes(
            self.n, strong_set, support, self.request.classes, sparse_bytes
        )
        probes = _PROBE_BYTES * self.n * self.room_for_probes()
        return self.vector_bytes + 2 * strong_set * self.column_bytes + solver + probes

    def _require(self, size: float, purpose: str, advice: str = "") -> None:
        if size > self.memory:
            raise MemoryError(
                f"family={self.request.family.name!r} on X of shape {(self.n, self.p)} needs about "
                f"{describe_bytes(size)} in this process for {purpose}, but the limit is "
                f"{describe_bytes(self.memory)}. {advice}PCD_MEMORY_LIMIT sets the limit, in bytes."
            )
