"""Which method a call takes on an X in chunks, and whether memory will do for it."""

import math
from typing import Any, Literal, NamedTuple

from .._base.arrays import Floats
from .._base.families import Family
from .._base.memory import memory_limit
from .._base.wording import describe_bytes

# Beyond this many columns, a Gram matrix costs more than screening unless X is very tall.
_GRAM_COLUMNS = 4096
# Copies of a Gram matrix in the making and the merging.
_GRAM_COPIES = 6
# A strong set this wide settles a thousand nonzeros among a million columns in about 3 batches.
_STRONG_SET_COLUMNS = 2**15
_SPARE_COLUMNS = 64
_MOST_PROBES = 128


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
        per_row = 96 if family.is_least_squares else 256
        self.vector_bytes = request.classes * (per_row * n + 192 * p)
        self._require(self.vector_bytes, "vectors of its rows and columns")

        gram = _GRAM_COPIES * 8 * p * p
        room = min(self.memory - self.vector_bytes, task_memory)
        is_tall = n >= p and (p <= _GRAM_COLUMNS or (n >= 32 * p and not self.is_sparse))
        self._most_parts = 2 * room / gram - 1
        if is_tall and gram <= room and family.has_independent_rows and not family.has_class_axis:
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

    def has_room_for_parts(self, n_parts: int) -> bool:
        """For a Gram matrix of each fold at once. Without it, each fold takes a pass."""
        return self.method == "gram" and n_parts <= self._most_parts

    def room_for_probes(self, width: int = 1) -> int:
        """How many residuals a pass can take, if its widest chunk has `width` columns."""
        here = self.memory / 8 / (32 * self.n)
        # A chunk's products wait, among others, for the rest of their strip.
        there = max(self._task_memory / 16 / (8 * width), 16)
        return max(1, int(min(_MOST_PROBES * self.request.classes, here, there)))

    def require_columns(self, count: int) -> None:
        """For a solver that holds them all as doubles."""
        self._require(self.vector_bytes + 24 * self.n * count, f"{count:,} whole columns")

    def _screening_bytes(self, support: int, strong_set: int) -> float:
        """The strong set as it arrives and is joined, the solver's own memory, and the probes."""
        classes = self.request.classes
        pool = classes * min(
            strong_set, support + 32 + 0.4 * math.sqrt(strong_set * (support + 10))
        )
        pooled_column = 3 * self.column_bytes if self.is_sparse else 12 * self.n
        sketch = 0 if self.is_sparse else min(2**29, 2 * self.n * strong_set)
        factor = 8 * min(classes * support, 2**14) ** 2
        probes = 32 * self.n * self.room_for_probes()
        held = 2 * strong_set * self.column_bytes + sketch + pool * pooled_column
        return self.vector_bytes + held + factor + probes

    def _require(self, size: float, purpose: str, advice: str = "") -> None:
        if size > self.memory:
            raise MemoryError(
                f"family={self.request.family.name!r} on X of shape {(self.n, self.p)} needs about "
                f"{describe_bytes(size)} in this process for {purpose}, but the limit is "
                f"{describe_bytes(self.memory)}. {advice}PCD_MEMORY_LIMIT sets the limit, in bytes."
            )
