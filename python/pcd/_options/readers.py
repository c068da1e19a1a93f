"""From the value that a user gives an option, and its name, to what the core takes."""

from collections.abc import Callable
from reprlib import repr as brief
from typing import Any, get_args

from .._base.arrays import Floats
from .._base.families import families
from .._base.scalars import read_choice, read_integer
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


def read_bounds(value: Any, name: str) -> dict[str, Floats]:
    try:
        sides = dict(zip(("lower", "upper"), value, strict=True))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (lower, upper), but is {brief(value)}") from None
    bounds = {}
    for side, bound in sides.items():
        if bound is not None:
            array = read_floats(bound, f"the {side} bound")
            bounds[side] = read_vector(array if array.ndim else array[None], f"the {side} bound")
    return bounds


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
