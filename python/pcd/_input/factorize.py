"""A column of any frame library, as its different values and a code for each row."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.optional import require
from .arrays import decode_dictionaries, is_categorical
from .text import library_of


class Factorized(NamedTuple):
    codes: NDArray[Any]  # places among the values, or -1 for a null
    values: Any  # a vector of the column's own library; some may be unused
    is_ordered: bool = False  # whether the order of the values was declared

    def list_values(self, places: NDArray[Any]) -> list[Any]:
        if library_of(self.values) == "polars":
            return list(self.values.gather(places).to_list())
        taken = self.values.take(places)
        return list(taken.to_pylist() if hasattr(taken, "to_pylist") else taken.tolist())


def factorize(column: Any) -> Factorized:
    """Unless the column is categorical, its values are in order of first appearance."""
    if hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):
        column = column.array.__arrow_array__()
    if library_of(column) == "pyarrow":
        return _from_arrow(column)
    if library_of(column) == "polars":
        return _from_polars(column)
    if is_categorical(column):
        return Factorized(column.array.codes, column.dtype.categories, True)
    return Factorized(*column.factorize())


def _from_arrow(column: Any) -> Factorized:
    if column.null_count == len(column):  # its type may be "null", which old Arrows cannot encode
        return Factorized(np.full(len(column), -1), np.empty(0))
    try:
        coded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    except ValueError:  # the chunks' dictionaries have nulls, or together outgrow their indices
        return factorize(decode_dictionaries(column))
    codes = coded.indices.cast("int32").fill_null(-1).to_numpy()
    values = coded.dictionary
    if str(values.type) == "string_view":  # from which Arrow cannot take
        values = values.cast("large_string")
    return Factorized(codes, values, is_categorical(column))


def _from_polars(column: Any) -> Factorized:
    polars = require("polars", "A Polars frame")
    is_ordered = column.dtype == polars.Enum
    if column.dtype == polars.String:
        column = column.cast(polars.Enum(column.unique(maintain_order=True).drop_nulls()))
    if not is_categorical(column):
        seen: dict[Any, int] = {}
        found = [seen.setdefault(value, len(seen)) for value in column.to_list()]
        return Factorized(np.array(found, np.int32), np.fromiter(seen, object))
    codes = column.to_physical().cast(polars.Int32).fill_null(-1).to_numpy()
    if column.dtype == polars.Enum:
        return Factorized(codes, column.dtype.categories, is_ordered)
    # A Categorical may share its codes with other columns, so only its own values are looked up.
    distinct = column.unique().drop_nulls()
    places = np.zeros(codes.max(initial=-1) + 1, np.int64)
    places[distinct.to_physical().to_numpy()] = np.arange(len(distinct))
    return Factorized(codes, distinct.gather(places))
