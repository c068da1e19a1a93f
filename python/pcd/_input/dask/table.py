"""A Dask DataFrame and the vectors that come from the same table, in one order of rows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..frames import label_columns
from .scheduler import Lazy, compute, defer, import_dask, is_collection, share

Keys = NDArray[np.uint64]
KEY_BYTES = 8

# Odd, so that multiplying a hash by it loses nothing.
_MIXER = np.uint64(1_000_003)


def select_columns(X: Any, wanted: Sequence[str] | None) -> Any:
    """The `wanted` columns, by name, as far as X has them; by default, all."""
    labels = label_columns(X)
    names = tuple(labels if wanted is None else filter(labels.__contains__, wanted))
    return X if names == tuple(labels) else X[[labels[name] for name in names]]


class Table:
    """A survey fetches the vectors, and fixes the order to which each later read of X is held."""

    index: Any  # the labels of the rows, after the survey

    def __init__(self, X: Any, vectors: Mapping[str, Any]) -> None:
        """It keeps those of the `vectors` that share X's partitions."""
        from .expressions import plan_partitions, share_partitions

        self.frame = X
        self._own = {
            name: vector
            for name, vector in vectors.items()
            if hasattr(vector, "expr") and share_partitions(X, vector)
        }
        self._has_separate_vectors = len(self._own) < len(vectors)
        self._whole, self._narrow = plan_partitions(X, list(self._own.values()))
        self.heights: list[Any] = [math.nan] * len(self._whole)
        self._keys: list[Keys] | None = None
        self.extra_passes = 0  # that have been made to find levels and empty rows

    def survey(self) -> dict[str, Any]:
        """Read one column of X, and return the vectors that have its rows in every partition."""
        indexes, keys, *columns = zip(
            *compute([defer(_survey, part) for part in self._narrow]), strict=True
        )
        self.index, self._keys = join(indexes), list(keys)
        self.heights = list(map(len, indexes))
        vectors = {
            name: join(parts)
            for name, parts in zip(self._own, columns, strict=True)
            if list(map(len, parts)) == self.heights
        }
        self._has_separate_vectors |= len(vectors) < len(self._own)
        return vectors

    @property
    def survey_width(self) -> int:
        """How many of X's columns the survey reads."""
        return len(self.frame.columns) if self._narrow is self._whole else 1

    @property
    def is_surveyed(self) -> bool:
        return self._keys is not None

    def partitions(self) -> list[Lazy]:
        columns = share(self.frame.columns)
        keys = [None] * len(self._whole) if self._keys is None else map(share, self._keys)
        return [
            defer(_conform, part, columns, own, not self._has_separate_vectors, number)
            for number, (part, own) in enumerate(zip(self._whole, keys, strict=True))
        ]


def is_dask(X: Any) -> bool:
    """A Dask collection, or the `Table` that stands for one."""
    return is_collection(X) or isinstance(X, Table)


def refuse_dask(purpose: str) -> NoReturn:
    raise TypeError(
        f"{purpose} needs all of X in one place, so it does not take a Dask array or DataFrame; "
        "pass X.compute() if that fits in memory"
    )


def fetch(vector: Any) -> Any:
    """A Dask collection in memory. A frame or series has the order that it would have as X."""
    if not hasattr(vector, "expr"):
        return compute([vector])[0]
    from .expressions import plan_partitions

    return join([part for (part,) in compute(plan_partitions(vector, [])[0])])


def join(parts: Sequence[Any]) -> Any:
    # An empty partition may have other types than the rest.
    return import_dask("dask.dataframe.dispatch").concat([p for p in parts if len(p)] or parts[:1])


def _survey(parts: tuple[Any, ...]) -> tuple[Any, ...]:
    return parts[0].index, _identify(*parts), *parts[1:]


def _identify(frame: Any, *vectors: Any) -> Keys:
    """A hash of each row's label, first feature and vectors."""
    hash_rows = import_dask("dask.dataframe.dispatch").hash_object_dispatch
    keys = np.zeros(len(frame), np.uint64)
    for values in frame.index, *(frame[label] for label in frame.columns[:1]), *vectors:
        if len(values) == len(keys):
            keys = keys * _MIXER + np.asarray(hash_rows(values, index=False))
    return keys


def _conform(
    parts: tuple[Any, ...], columns: Any, keys: Keys | None, may_reorder: bool, number: int
) -> Any:
    """A partition of X, with the columns that X declares and the rows that the survey found."""
    frame, *vectors = parts
    if not frame.columns.equals(columns):
        if len(missing := columns.difference(frame.columns, sort=False)):
            raise ValueError(f"partition {number} of X lacks the column {missing[0]!r}")
        frame = frame[list(columns)]
    if keys is None or np.array_equal(found := _identify(frame, *vectors), keys):
        return frame
    ours, theirs = keys.argsort(), found.argsort()
    ranked = keys[ours]
    if may_reorder and np.array_equal(ranked, found[theirs]) and np.diff(ranked).all():
        return frame.iloc[theirs[ours.argsort()]]
    raise ValueError(
        f"partition {number} of X has other rows, or another order, each time that it is computed, "
        "so the rows would be mismatched; persist the table before you take X and y from it"
    )
