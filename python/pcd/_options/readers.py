"""From the value that a user gives an option, and its name, to what the core takes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from reprlib import repr as brief
from typing import Any, get_args

import numpy as np

from .._base.arrays import Floats
from .._base.families import families
from .._base.scalars import read_choice, read_integer
from .._input.amounts import read_amounts
from .._input.arrays import read_floats, read_vector
from .._record import HasRecord, Record
from .descent import CoordinateDescent

_SCALES = {False: "none", True: "population", "sample": "sample", "unit_norm": "unit_norm"}


def one_of(literal: Any) -> Callable[[Any, str], str]:
    return lambda value, name: read_choice(value, name, get_args(literal))


def read_family(value: Any, name: str) -> str:
    return read_choice(value, name, families())


def read_scale(value: Any, name: str) -> str:
    return _SCALES[read_choice(value, name, _SCALES)]


def read_factors(value: Any, name: str) -> Floats | dict[Any, Any]:
    return dict(value) if isinstance(value, Mapping) else read_vector(value, name)


def read_names(value: Any, name: str) -> tuple[str, ...]:
    if isinstance(value, (str, bytes, Set)) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list with a name for each column, but is {brief(value)}")
    names = tuple(map(str, value))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} has {Counter(names).most_common(1)[0][0]!r} more than once")
    return names


def read_bounds(value: Any, name: str) -> list[Floats | None] | dict[Any, Any]:
    if isinstance(value, Mapping):
        return dict(value)
    try:
        sides = dict(zip(("the lower bound", "the upper bound"), value, strict=True))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (lower, upper), but is {brief(value)}") from None
    return [
        None if bound is None else read_vector(np.atleast_1d(read_floats(bound, side)), side)
        for side, bound in sides.items()
    ]


def read_start(value: Any, name: str) -> Floats | Record:
    """Which of a record's solutions is used depends on the lambda wanted."""
    return value._record if isinstance(value, HasRecord) else read_floats(value, name)


def read_solver(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, CoordinateDescent):
        raise TypeError(f"{name} must be None or a pcd.CoordinateDescent(), but is {brief(value)}")
    return dict(vars(value))


def read_progress(value: Any, name: str) -> object:
    if not (isinstance(value, bool) or callable(value)):
        raise TypeError(f"{name} must be None, True, False or a callable, but is {brief(value)}")
    return value


def read_seed(value: Any, name: str) -> int:
    if (seed := read_integer(value, name)) < 0:
        raise ValueError(f"{name} must be >= 0, but is {seed}")
    return seed


def keep(value: Any, name: str) -> Any:
    return value  # to be read once the rows and the family are known


def read_weights(value: Any, name: str) -> Floats:
    return read_vector(read_amounts(value, name), name)
