"""How a table's columns become a model's features."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from .arrays import Floats

Level = bool | int | float | str | None  # None is the level of a missing value
MISSING = "<missing>"


@dataclass(frozen=True, eq=False)
class Encoding:
    """A column of numbers is one feature, and a categorical one is a feature for each level."""

    columns: tuple[str, ...] | None  # None for an array without names
    levels: dict[str, tuple[Level, ...]]  # of the categorical columns
    fills: Floats | None  # what stands for NaN in each column; NaN where none may
    imputes: bool = False  # whether missing="impute" was given

    def spans(self) -> Iterator[tuple[str, range]]:
        """Each column, and its features."""
        columns = self.columns or ()
        widths = [len(self.levels[name]) if name in self.levels else 1 for name in columns]
        for name, end, width in zip(columns, accumulate(widths), widths, strict=True):
            yield name, range(end - width, end)

    @property
    def is_plain(self) -> bool:
        """Whether each feature is a column, taken as it is."""
        return not self.levels and self.fills is None and not self.imputes

    def has_fill(self, column: int) -> bool:
        return self.fills is not None and not np.isnan(self.fills[column])

    @property
    def feature_fills(self) -> Floats | None:
        if self.fills is None or not self.levels:
            return self.fills
        return np.repeat(self.fills, [len(own) for _, own in self.spans()])

    @property
    def feature_names(self) -> tuple[str, ...] | None:
        return self._names_with_levels if self.levels else self.columns

    @cached_property
    def _names_with_levels(self) -> tuple[str, ...]:
        """A level whose name is taken gets a number after it."""
        names, taken = [], set(self.columns or ()) - set(self.levels)
        for column, _ in self.spans():
            if column not in self.levels:
                names.append(column)
            for level in self.levels.get(column, ()):
                name = plain = f"{column}={MISSING if level is None else level}"
                copies = 1
                while name in taken:
                    copies += 1
                    name = f"{plain} ({copies})"
                taken.add(name)
                names.append(name)
        return tuple(names)


PLAIN = Encoding(None, {}, None)  # of an array without names
