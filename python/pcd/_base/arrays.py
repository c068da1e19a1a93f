"""The types of arrays, and three things that are done to them everywhere."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Labels = NDArray[Any]
Mask = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def first_true(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(mask.argmax(), mask.shape)))


def all_finite(values: NDArray[Any]) -> bool:
    # The extremes carry any NaN or infinity, and need no temporary array.
    return values.dtype.kind != "f" or bool(
        np.isfinite(values.min(initial=0)) and np.isfinite(values.max(initial=0))
    )
