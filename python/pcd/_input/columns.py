"""One column of any frame library, as its different values and a code for each row."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.encoding import Level
from .._base.optional import require
from .arrays import is_blank, is_categorical, is_number

# The core has the same limit.
MOST_LEVELS = 10_000_000
# A whole number up to here is named without a decimal point.
_LARGEST_WHOLE = 2**64


class Factorized(NamedTuple):
    codes: NDArray[Any]  # places among the values, or -1 for a null
    values: Any  # a vector of the column's own library; some may be unused


def factorize(column: Any) -> Factorized:
    """A categorical column keeps its order, and any other has that of first appearance."""
    if hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):
        column = column.array.__arrow_array__()
    if hasattr(type(column), "dictionary_encode"):  # Arrow
        column = column.dictionary_encode().unify_dictionaries().combine_chunks()
        return Factorized(column.indices.cast("int64").fill_null(-1).to_numpy(), column.dictionary)
    if hasattr(type(column), "factorize"):  # pandas
        if is_categorical(column):
            return Factorized(column.array.codes, column.dtype.categories)
        return Factorized(*column.factorize())
    narwhals = require("narwhals", "A data frame")
    series = narwhals.from_native(column, series_only=True)
    if series.dtype in (narwhals.Object, narwhals.Unknown):
        places: dict[Any, int] = {}
        found = [places.setdefault(value, len(places)) for value in series.to_list()]
        return Factorized(np.array(found, np.int64), np.fromiter(places, object))
    if series.dtype == narwhals.Enum:
        values = list(series.dtype.categories)
    else:
        values = series.drop_nulls().unique(maintain_order=True).to_list()
    codes = np.full(len(series), -1)
    if values:
        series = series.cast(narwhals.String) if isinstance(values[0], str) else series
        series = series.replace_strict(values, range(len(values)), return_dtype=narwhals.Int32)
        codes = series.fill_null(-1).to_numpy()
    return Factorized(codes, np.fromiter(values, object))


def has_declared_order(column: Any) -> bool:
    """Of a categorical column. Only an Enum has one in Polars."""
    return type(getattr(column, "dtype", None)).__name__ != "Categorical"


def list_values(values: Any, places: NDArray[Any]) -> list[Any]:
    taken = values.take(places)
    return list(taken.to_pylist() if hasattr(taken, "to_pylist") else taken.tolist())


def as_level(value: Any) -> Level:
    """In a type that can be saved, and alike for equal values of any type."""
    if type(value) is str:
        return value if value.strip() else None
    if is_blank(value):
        return None
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if is_number(value):
        return int(value) if abs(value) <= _LARGEST_WHOLE and value % 1 == 0 else float(value)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def check_level_count(count: int, name: str) -> None:
    if count > MOST_LEVELS:
        raise ValueError(
            f"X's column {name!r} has {count:,} or more different values, beyond the limit of "
            f"{MOST_LEVELS:,} levels; drop it, or merge its rare levels"
        )
