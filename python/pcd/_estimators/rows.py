"""scikit-learn converts each argument by itself, which drops masks and can mismatch Dask's rows."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .._base.optional import require
from .._input.arrays import as_plain_array, decode_dictionaries, refuse_masked
from .._input.by_name import ROLES, take_named
from .._input.frames import is_frame, label_columns
from .._input.gaps import masked_as_nan
from .._input.index import as_row, row_labels
from .._input.matrix import refuse_file_name
from .._input.rows import ROW_OPTIONS, in_memory

Method = TypeVar("Method", bound=Callable[..., Any])


def lines_up_rows(method: Method) -> Method:
    """The method gets X and its vectors in memory, with their rows in line and nothing masked.

    A vector that is given by name is taken out of X. So are the columns that `fit` was given so.
    """
    signature = inspect.signature(method)

    @functools.wraps(method)
    def lined_up(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(*arguments, **keywords).arguments
        given.update(given.pop("params", {}))
        estimator, is_fit = given["self"], method.__name__ == "fit"
        refuse_file_name(X := given["X"])
        known = {} if is_fit else estimator._roles or {}
        if not is_fit and (model := estimator._encoded) is not None:
            X = as_row(X, model.columns, estimator.n_features_in_)
        named = {k: given[k] for k in ROLES if k in given and _may_be_names(given[k])}
        for role in ("offset", "strata"):
            if role in known and role in signature.parameters and given.get(role) is None:
                named[role] = None
        vectors, roles = take_named(X, named, known)
        given.update(vectors, X=masked_as_nan(X) if estimator.missing == "impute" else X)

        rows = {name: given[name] for name in ("X", "y", *ROW_OPTIONS) if name in given}
        for name, values in zip(rows, in_memory(**rows), strict=True):
            given[name] = _keep_missing(values, name)
        given["X"] = _without(given["X"], [*known.values(), *roles.values()])
        result = method(**given)
        if is_fit:
            estimator._roles = roles
        return result

    return cast("Method", lined_up)


def by_position(vector: Any, name: str) -> Any:
    """Without the labels that the core would compare with a frame's."""
    return vector if row_labels(vector) is None else as_plain_array(vector, name)


def _may_be_names(value: Any) -> bool:
    """A longer list has a label for each row, even if those are also the names of columns."""
    return isinstance(value, str) or (isinstance(value, (tuple, list)) and len(value) <= 2)


def _without(X: Any, groups: list[tuple[str, ...]]) -> Any:
    if not (groups and is_frame(X)):
        return X
    taken = [own for name, own in label_columns(X).items() if any(name in g for g in groups)]
    return require("narwhals", "A data frame").from_native(X).drop(taken).to_native()


def _keep_missing(values: Any, name: str) -> Any:
    """In a form in which scikit-learn sees every null. A mask is refused."""
    refuse_masked(values, name)
    if isinstance(values, np.ndarray) or hasattr(type(values), "isna"):  # NumPy's and pandas's own
        return values
    if is_frame(values):
        return values if name == "X" else decode_dictionaries(values)  # X keeps its categories
    return as_plain_array(values, name) if hasattr(type(values), "__array__") else values
