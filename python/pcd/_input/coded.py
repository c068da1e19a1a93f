"""A table as the core reads it: columns of numbers, and of category codes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Integers
from .sparse import Compressed, compress

# Codes that are no level's. The core takes the first, which adds 0; the second stands for NaN.
NO_LEVEL, GAP = -1, -2


class Factor(NamedTuple):
    codes: NDArray[np.int32]
    width: int  # the number of levels


Part = NDArray[Any] | Factor


class CodedTable:
    """It stands for the matrix with a 0/1 column for each level, and shares its parts' memory."""

    def __init__(self, parts: Sequence[Part], n_rows: int) -> None:
        self.parts = list(parts)
        self.shape = n_rows, sum(map(_width, self.parts))

    @classmethod
    def stack(cls, tables: Sequence[CodedTable]) -> CodedTable:
        """One below the other."""
        parts = [
            _like(each[0], np.concatenate([_values(part) for part in each]))
            for each in zip(*(table.parts for table in tables), strict=True)
        ]
        return cls(parts, sum(table.shape[0] for table in tables))

    @property
    def nbytes(self) -> int:
        return sum(_values(part).nbytes for part in self.parts)

    def spans(self) -> Iterator[tuple[int, Part]]:
        """Each part's first column, and the part."""
        first = 0
        for part in self.parts:
            yield first, part
            first += _width(part)

    def __getitem__(self, rows: slice | Integers) -> CodedTable:
        parts = [_like(part, _values(part)[rows]) for part in self.parts]
        return CodedTable(
            parts, len(range(self.shape[0])[rows] if isinstance(rows, slice) else rows)
        )

    def take(self, columns: Integers) -> CodedTable:
        """The `columns` ascend."""
        parts: list[Part] = []
        for first, part in self.spans():
            own = columns[slice(*columns.searchsorted([first, first + _width(part)]))] - first
            if len(own) == _width(part):
                parts.append(part)
            elif len(own):
                kept = np.full(_width(part) + 1, NO_LEVEL, np.int32)
                kept[own] = np.arange(len(own))
                parts.append(Factor(kept[_values(part)], len(own)))
        return CodedTable(parts, self.shape[0])

    def multiply(self, coef: Floats) -> Floats:
        """`self @ coef`."""
        product = np.zeros((self.shape[0], *coef.shape[1:]))
        for first, part in self.spans():
            if isinstance(part, Factor):
                own = slice(first, first + part.width)
                effects = np.concatenate([coef[own], np.zeros_like(coef[:1])])
                product += effects[part.codes]
            else:
                product += np.multiply.outer(part.astype(np.float64), coef[first])
        return product

    def toarray(self) -> NDArray[Any]:
        types = {part.dtype for part in self.parts if not isinstance(part, Factor)}
        array = np.zeros(self.shape, np.result_type(np.int8, *types), "F")
        for first, part in self.spans():
            if isinstance(part, Factor):
                rows = np.flatnonzero(part.codes >= 0)
                array[rows, first + part.codes[rows]] = 1
            else:
                array[:, first] = part
        return array

    def compress(self, sparse: dict[int, NDArray[Any]]) -> Compressed:
        """As CSC. The parts that are `sparse` have values for the given rows only."""
        rows, values, counts = [], [], [[0]]
        for j, part in enumerate(self.parts):
            if isinstance(part, Factor):
                own = np.flatnonzero(part.codes != NO_LEVEL)
                codes = part.codes[own]
                order = codes.clip(0).argsort(kind="stable")  # a gap is a NaN of the first level
                rows.append(own[order])
                values.append(np.where(codes[order] == GAP, np.float32("nan"), np.float32(1)))
                counts.append(np.bincount(codes.clip(0), minlength=part.width).tolist())
            else:
                rows.append(sparse[j] if j in sparse else np.flatnonzero(part))
                values.append(part if j in sparse else part[rows[-1]])
                counts.append([len(rows[-1])])
        indptr = np.concatenate(counts).cumsum()
        return compress(self.shape, True, indptr, np.concatenate(rows), np.concatenate(values))


def _width(part: Part) -> int:
    return part.width if isinstance(part, Factor) else 1


def _values(part: Part) -> NDArray[Any]:
    return part.codes if isinstance(part, Factor) else part


def _like(part: Part, values: NDArray[Any]) -> Part:
    return Factor(values, part.width) if isinstance(part, Factor) else values
