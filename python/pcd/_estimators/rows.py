"""scikit-learn converts each argument by itself, which drops masks and can mismatch Dask's rows."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .._input.arrays import as_plain_array, decode_dictionaries, refuse_masked
from .._input.frames import is_frame
from .._input.matrix import refuse_file_name
from .._input.rows import ROW_OPTIONS, in_memory

Method = TypeVar("Method", bound=Callable[..., Any])


def lines_up_rows(method: Method) -> Method:
    """The method gets X and its vectors in memory, with their rows in line and nothing masked."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def lined_up(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(*arguments, **keywords).arguments
        given.update(given.pop("params", {}))
        rows = {name: given[name] for name in ("X", "y", *ROW_OPTIONS) if name in given}
        refuse_file_name(rows["X"])
        for name, values in zip(rows, in_memory(**rows), strict=True):
            given[name] = _keep_missing(values, name)
        return method(**given)

    return cast("Method", lined_up)


def _keep_missing(values: Any, name: str) -> Any:
    """In a form in which scikit-learn sees every null. A mask is refused."""
    refuse_masked(values, name)
    if isinstance(values, np.ndarray) or hasattr(type(values), "isna"):  # NumPy's and pandas's own
        return values
    if is_frame(values):
        return decode_dictionaries(values)
    return as_plain_array(values, name) if hasattr(type(values), "__array__") else values
