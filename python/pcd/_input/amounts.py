"""Vectors of numbers, such as y and the offset, which a file's reader may have left as text."""

from collections import Counter
from typing import Any

import numpy as np

from .._base.arrays import Floats, Mask
from .arrays import (
    as_any_array,
    borrow,
    is_blank,
    is_categorical,
    is_number,
    read_floats,
    refuse_categorical,
    split_frame,
)
from .text import as_number, excuses_text, explain_numbers, holds_numbers, library_of


def read_amounts(values: Any, name: str, counted: Mask | None = None, advice: str = "") -> Floats:
    """As `read_floats`, with X's rules for text. A row that is not `counted` may hold anything.

    The `advice` ends the error for values that are nothing like numbers.
    """
    if type(values) is not np.ndarray and (columns := split_frame(values)):
        return np.column_stack([read_amounts(each, name, counted, advice) for each in columns])
    try:
        refuse_categorical(values, name)
        return read_floats(borrow(values, name, counted), name)
    except TypeError as error:
        if is_categorical(values) or (numbers := _read_text(values, name, counted)) is None:
            raise TypeError(f"{error}{advice}") from None
        return numbers


def _read_text(values: Any, name: str, counted: Mask | None) -> Floats | None:
    """None unless most of the values are numbers."""
    cells = as_any_array(values, name)
    rows = borrow(cells, name, counted).ravel().tolist()
    present = [value for value in rows if not is_blank(value)]
    if not (cells.ndim and all(isinstance(value, str) or is_number(value) for value in present)):
        return None
    counts = Counter(present)
    if holds_numbers(counts, any(map(excuses_text, cells.ravel()))):
        numbers = [np.nan if is_blank(value) else as_number(value) for value in rows]
        return np.array(numbers, np.float64).reshape(cells.shape)
    column = str(getattr(values, "name", None) or name)
    if fault := explain_numbers(counts, column, library_of(values)):
        title = name if column == name else f"{name}, the column {column!r},"
        raise TypeError(f"{title} has {fault}.") from None
    return None
