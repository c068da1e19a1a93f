"""Type checks of single values. Their ranges are the core's business."""

import operator
from collections.abc import Collection
from numbers import Real
from reprlib import repr as brief
from typing import Any, TypeVar

import numpy as np

from .hints import suggest

T = TypeVar("T")


def read_real(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, (float, Real)):  # float first: the abstract class is slow to test
        raise TypeError(f"{name} must be a single real number, but is {brief(value)}")
    return float(value)


def read_integer(value: Any, name: str) -> int:
    try:
        integer = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, but is {brief(value)}") from None
    if integer.bit_length() > 63:
        raise ValueError(f"{name} is {brief(integer)}, beyond the limit of a 64-bit integer")
    return integer


def read_flag(value: Any, name: str) -> bool:
    return value if type(value) is bool else bool(read_choice(value, name, (True, False)))


def read_choice(value: Any, name: str, choices: Collection[T]) -> T:
    if isinstance(value, (str, int, np.generic)):
        for choice in choices:
            if value == choice:
                return choice
    valid = ", ".join(map(repr, choices))
    # Other packages pass an object, such as Logistic(), where we take a word.
    word = value if isinstance(value, str) else type(value).__name__
    hint = suggest(word, [choice for choice in choices if isinstance(choice, str)])
    raise ValueError(f"{hint}{name} must be one of {valid}, but is {brief(value)}")
