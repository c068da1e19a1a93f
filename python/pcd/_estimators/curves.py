"""A Cox model's curves over time, in scikit-survival's form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Floats
from .._base.scalars import read_flag
from .._input.arrays import read_floats


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A function of time that is `y[i]` from `x[i]` until the next x, and `initial` before them."""

    x: Floats
    y: Floats
    initial: float

    # scikit-survival's is `a y + b`, and programs that draw it spell that out.
    a = 1.0
    b = 0.0

    @property
    def domain(self) -> tuple[float, float]:
        """The times that the training data cover. The function is flat outside them."""
        return min(0.0, float(self.x[0])), float(self.x[-1])

    def __call__(self, x: ArrayLike) -> Any:
        times = read_floats(x, "x")
        if np.isnan(times).any():
            raise ValueError("x has NaN in place of a time")
        return np.append(self.initial, self.y)[np.searchsorted(self.x, times, side="right")]


def as_curves(values: Floats, times: Floats, initial: float, return_array: Any) -> NDArray[Any]:
    """The (n, len(times)) values, or else an array of n functions."""
    if read_flag(return_array, "return_array"):
        return values
    return np.fromiter((StepFunction(times, row, initial) for row in values), object, len(values))
