"""X and its vectors (y, weights, offsets, strata, groups and folds) with their rows in line."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from .._base.warn import warn
from .dask.reordering import Reordering
from .dask.scheduler import compute, is_collection
from .dask.table import Table, fetch, join, select_columns
from .frames import is_frame
from .index import check_order, row_labels

# The options that may have an entry for each row.
ROW_OPTIONS = ("sample_weight", "offset", "strata", "groups", "cv")


def line_up(
    X: Any, wanted: Sequence[str] | None = None, **given: Any
) -> tuple[Any, dict[str, Any]]:
    """X, and what is `given` with its vectors in memory. Those that may be out of line are refused.

    A Dask frame comes back as a `Table` of its `wanted` columns.
    """
    if type(X) is np.ndarray and not any(map(is_collection, given.values())):
        return X, given  # X has no labels to compare, and nothing has moved
    if isinstance(X, Table):  # this has been done
        return X, given
    if is_collection(X) and is_frame(X):
        X = select_columns(X, wanted)
    return _line_up(X, given)


def in_memory(X: Any, **given: Any) -> tuple[Any, ...]:
    """X and then the values that are `given`, in line, for code that does not know Dask."""
    if any(map(is_collection, (X, *given.values()))):
        X, given = _line_up(X, given)
        if isinstance(X, Table):
            X = join(compute(X.partitions()))
        elif is_collection(X):
            X = fetch(X)
    return X, *given.values()


def _line_up(X: Any, given: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    vectors = {name: values for name, values in given.items() if _is_vector(values)}
    source = X
    fetched: dict[str, Any] = {}
    if is_collection(X) and is_frame(X):
        X = Table(X, vectors)
        fetched = X.survey() if vectors else {}
    for name, values in fetched.items():
        check_order(values, name, X, "index")
    if separate := {name: values for name, values in vectors.items() if name not in fetched}:
        moves = Reordering.of(source)
        for name, values in separate.items():
            fetched[name] = _match(values, name, X, moves)
            _warn_of_sorting(source, "X", values, name)
            _warn_of_sorting(values, name, source, "X")
    return X, {**given, **fetched}


def _is_vector(values: Any) -> bool:
    if is_collection(values):
        return bool(np.ndim(values._meta))
    has_rows = isinstance(values, (Sized, Iterator)) and getattr(values, "ndim", 1) > 0
    return (
        has_rows
        and not isinstance(values, (str, bytes))
        and not hasattr(type(values), "get_n_splits")
    )


def _match(values: Any, name: str, X: Any, moves: Reordering) -> Any:
    """A vector that is not computed together with X, whose rows have had these `moves`."""
    own = Reordering.of(values)
    vector = fetch(values) if is_collection(values) else values
    check_order(vector, name, X, "index")
    if moves.agrees_with(own):
        return vector
    ours, theirs = row_labels(X), row_labels(vector)
    if ours is not None and theirs is not None and ours.equals(theirs):
        # A merge, like reset_index, labels the rows by their positions.
        are_positions = ours.name is None and np.array_equal(ours, np.arange(len(ours)))
        identifies = ours.is_unique and not are_positions
        if identifies or moves.steps == own.steps:
            return vector
    raise ValueError(
        f"the rows of X and {name} could be mismatched: a shuffle, merge, sort, sample or groupby "
        f"in Dask has left the order of {'X' if moves.steps else name} open. Pass X and {name} as "
        "columns of one Dask DataFrame, not as arrays, or persist that table before you take them "
        "from it"
    )


def _warn_of_sorting(table: Any, name: str, other: Any, other_name: str) -> None:
    """Without labels, nothing shows whether `other` is in the order from before, or after."""
    if is_collection(table) and hasattr(table, "expr") and not is_collection(other):
        from .dask.expressions import was_sorted_on_entry

        if row_labels(other) is None and was_sorted_on_entry(table):
            warn(
                f"from_pandas has sorted the rows of {name} by index, and {other_name} has no "
                "index, so it is matched to the sorted rows by position. If it is in the original "
                "order, pass sort=False to from_pandas.",
                UserWarning,
            )
