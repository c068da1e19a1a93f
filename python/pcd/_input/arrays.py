"""From anything array-like to NumPy arrays of the types that the core reads."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from reprlib import repr as brief
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Mask, first_true
from .._base.wording import describe_place

_FLOAT64, _FLOAT32, _INT8 = np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.int8)
_LARGEST_EXACT_FLOAT32 = 2**24
_DATES_AS_NUMBERS = "encode it as a number, such as days since a fixed date"


def is_ready(values: Any, ndim: int) -> bool:
    """Whether these are plain doubles, which a small fit should not pay to convert."""
    return (
        type(values) is np.ndarray
        and values.dtype is _FLOAT64
        and values.ndim == ndim
        and values.flags.aligned
    )


def read_numbers(values: Any, name: str) -> NDArray[Any]:
    """A plain array of booleans, integers or floats. None and pandas.NA become NaN."""
    if type(values) is not np.ndarray:
        if hasattr(type(values), "__dask_graph__"):
            values = values.compute()
        refuse_categorical(values, name)
        if columns := split_frame(values):
            return np.column_stack([read_numbers(column, name) for column in columns])
        values = as_plain_array(values, name)
    array: NDArray[Any] = values
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "O" or array.size == 0:
        return _read_objects(array, name)
    index = first_true(array.imag != 0) if array.dtype.kind == "c" else (0,) * array.ndim
    refuse_value(array[index], name, index)


def read_floats(values: Any, name: str) -> Floats:
    """Contiguous, aligned float64, of any shape."""
    array = np.asarray(read_numbers(values, name), _FLOAT64, order="C")
    return array if array.flags.aligned else array.copy()


def read_vector(values: Any, name: str) -> Floats:
    """A 1-D array, which may be given as a single column."""
    array = read_floats(values, name)
    if array.ndim == 1:
        return array
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    raise ValueError(f"{name} must be 1-D or a single column, but has shape {array.shape}")


def storage_type(array: NDArray[Any]) -> np.dtype[Any]:
    """The smallest of int8, float32 and float64 for these values. Floats are never narrowed."""
    if array.dtype.kind == "f":
        return _FLOAT32 if array.itemsize <= 4 else _FLOAT64
    if array.dtype.kind == "b" or array.dtype == _INT8:
        return _INT8
    low, high = int(array.min(initial=0)), int(array.max(initial=0))
    if low >= -128 and high <= 127:
        return _INT8
    return _FLOAT32 if max(-low, high) <= _LARGEST_EXACT_FLOAT32 else _FLOAT64


def as_storage(array: NDArray[Any]) -> NDArray[Any]:
    """The array in a type that the core reads: the same memory wherever that is possible."""
    dtype = storage_type(array)
    if not needs_copy(array, dtype):
        return array if array.dtype == dtype else array.view(dtype)
    return true_as_one(array).view(dtype) if array.dtype == bool else array.astype(dtype)


def needs_copy(array: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    """Whether the array's memory cannot be read as its storage type, `dtype`."""
    if array.dtype == bool:
        return bool(array.view(np.uint8).max(initial=0) > 1)
    is_alike = array.dtype == dtype or array.itemsize == dtype.itemsize == 1
    return not (is_alike and array.flags.aligned)


def as_plain_array(values: Any, name: str) -> NDArray[Any]:
    """An ndarray of whatever the values are. A null stays visible, and a mask is refused."""
    array = as_any_array(values, name)
    refuse_masked(array, name)
    return np.asarray(array)


def as_any_array(values: Any, name: str) -> NDArray[Any]:
    """`as_plain_array`, but it keeps a mask."""
    if hasattr(type(values), "__dask_graph__"):
        values = values.compute()
    if len(columns := split_frame(values)) == 1:
        return as_any_array(columns[0], name)[:, None]
    values = decode_dictionaries(values)
    is_list = isinstance(values, (list, tuple))
    try:
        array = _stack_masked(values) if is_list and _holds_masks(values) else np.asanyarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if is_list and array.dtype.kind in "SU" and not np.ma.is_masked(array):
        return np.asarray(values, dtype=object)  # one string has turned every number into text
    return array


def decode_dictionaries(values: Any) -> Any:
    """In an Arrow column or table, whose conversion gives their nulls the value of another row."""
    if hasattr(type(values), "cast") and _is_dictionary(getattr(values, "type", None)):
        return values.cast(values.type.value_type)
    if hasattr(type(values), "num_columns"):
        for j, field in enumerate(values.schema):
            if _is_dictionary(field.type):
                values = values.set_column(j, field.name, decode_dictionaries(values.column(j)))
    return values


def refuse_masked(values: Any, name: str, corner: tuple[int, int] | None = None) -> None:
    """`corner` is the first row and column of a chunk, in the whole."""
    if isinstance(values, (list, tuple)) and _holds_masks(values):
        values = as_any_array(values, name)
    if type(values) is np.ndarray or not isinstance(values, np.ma.MaskedArray):
        return
    for field in values.dtype.names or ():
        refuse_masked(values[field], name)
    if not values.dtype.names and np.ma.is_masked(values):
        index = first_true(mask := np.ma.getmaskarray(values))
        if corner:
            index = index[0] + corner[0], index[1] + corner[1]
        total = np.count_nonzero(mask)
        others = f", the first of {total}{' in its chunk' if corner else ''}" if total > 1 else ""
        advice = ', or fit with missing="impute"' if name == "X" else ""
        raise ValueError(
            f"{name} has a masked entry{describe_place(index)}{others}; fill it or drop the row"
            + advice
        )


def is_number(value: Any) -> bool:
    return isinstance(value, (Real, Decimal, np.bool_)) and not isinstance(value, np.timedelta64)


def is_blank(value: Any) -> bool:
    """Whether it is a missing value of any library, or text with nothing in it."""
    if isinstance(value, (str, bytes)):
        return not value.strip()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return is_number(value) and bool(value != value)


def find_blank_rows(values: Any) -> Mask | None:
    """The rows that hold nothing; None if there are none."""
    array = np.asarray(as_any_array(values, "y"))
    if array.ndim == 0 or array.dtype.kind not in "fOU":
        return None
    if array.dtype.kind == "f":
        blank = np.isnan(array)
    else:
        items = array.ravel().tolist()
        with suppress(TypeError):  # a value that cannot be hashed
            if not any(map(is_blank, set(items))):
                return None
        blank = np.reshape([*map(is_blank, items)], array.shape)
    rows: Mask = blank.all(axis=tuple(range(1, array.ndim)))
    return rows if rows.any() else None


def borrow(values: Any, name: str, counted: Mask | None) -> Any:
    """A row that is not `counted` may hold anything, so it gets the entry of one that is."""
    if counted is None or not counted.any():
        return values
    array = as_any_array(values, name)
    if array.shape[:1] != counted.shape:
        return values  # the core words the error
    return array[np.where(counted, np.arange(len(counted)), counted.argmax())]


def true_as_one(array: NDArray[Any]) -> NDArray[Any]:
    """NumPy takes any byte but 0 for True, and makes 255 of a 1-bit image."""
    return array.view(np.uint8) != 0 if array.dtype == bool else array


def _holds_masks(items: Sequence[Any]) -> bool:
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, items)))


def _stack_masked(items: Sequence[Any]) -> NDArray[Any]:
    data, mask = ([part(item) for item in items] for part in (np.ma.getdata, np.ma.getmaskarray))
    return np.ma.MaskedArray(data, mask)


def refuse_categorical(values: Any, name: str) -> None:
    if any(map(is_categorical, split_frame(values) or [values])):  # labels may look like numbers
        raise TypeError(f"{name} is categorical; convert it to numbers")


def is_categorical(values: Any) -> bool:
    dtype = getattr(values, "dtype", None)
    if dtype is None:
        return _is_dictionary(getattr(values, "type", None))
    is_declared = hasattr(dtype, "categories") or type(dtype).__name__ == "Categorical"
    return is_declared or _is_dictionary(getattr(dtype, "pyarrow_dtype", None))


def _is_dictionary(arrow_type: Any) -> bool:
    return hasattr(arrow_type, "index_type")


def split_frame(values: Any) -> list[Any]:
    """A frame's columns, or none. Converted as a whole, they would lose their types and nulls."""
    if hasattr(type(values), "iloc"):
        return [values.iloc[:, j] for j in range(values.shape[1])] if values.ndim == 2 else []
    if hasattr(type(values), "get_columns"):  # Polars
        return list(values.get_columns())
    return list(values.columns) if hasattr(type(values), "num_columns") else []  # Arrow


def _read_objects(array: NDArray[Any], name: str) -> Floats:
    floats = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        if is_number(value):
            floats[index] = float(value)
        elif array.ndim and is_blank(value):
            floats[index] = np.nan
        else:
            refuse_value(value, name, index)
    return floats


def refuse_value(
    value: Any, name: str, index: tuple[int, ...], for_dates: str = _DATES_AS_NUMBERS
) -> NoReturn:
    if isinstance(value, (str, bytes)):
        value = value.item() if isinstance(value, np.generic) else value
        kind, advice = "text", "convert it to numbers"
        if name == "X":
            advice += ", or encode it as categories by passing a data frame"
    elif (
        isinstance(value, (date, time, timedelta, np.datetime64, np.timedelta64))
        or type(value).__name__ == "Period"
    ):
        kind, advice = "a date or time", for_dates
    elif isinstance(value, dict) and not index:
        kind, advice = "a dict", "make a data frame of it, as in pandas.DataFrame([row])"
    elif isinstance(value, (complex, np.complexfloating)):
        kind, advice = "a complex number", "encode its real and imaginary parts as two columns"
    else:
        kind, advice = f"a {type(value).__name__}", "give an array of real numbers"
    place = f",{describe_place(index)}" if index else ""
    raise TypeError(f"{name} has {kind}, {brief(value)}{place}; {advice}")
