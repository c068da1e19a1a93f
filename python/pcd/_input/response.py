"""y, as each family takes it."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, Labels, Mask
from .._base.families import Family, offer
from .._base.wording import list_labels
from .amounts import read_amounts
from .arrays import (
    is_ready,
    read_vector,
)
from .labels import encode_labels

# With more classes than this, fractional labels that hardly repeat are taken for a mistake.
_MANY_CLASSES = 20


def read_response(y: Any, family: Family, counted: Mask | None) -> tuple[Floats, Labels | None]:
    """y as the core reads it, and a classifier's classes: the labels of the `counted` rows."""
    if family.response == "survival":
        return read_survival(y, counted), None
    if family.response == "numbers":
        return _read_numbers(y, counted), None
    classes, codes = encode_labels(y, "y", counted)
    _check_classes(classes, family, len(codes), is_weighted=counted is not None)
    return codes.astype(np.float64), classes


def read_survival(y: Any, counted: Mask | None = None) -> Floats:
    """The (n, 2) times and events."""
    if isinstance(y, np.ndarray) and (fields := y.dtype.names):
        events = [name for name in fields if y.dtype[name].kind == "b"]
        if len(fields) != 2 or len(events) != 1:
            raise ValueError(
                f"a structured y must have two fields, a boolean event and a time, but is {y.dtype}"
            )
        time = fields[1 - fields.index(events[0])]
        return np.column_stack([read_amounts(y[name], "y", counted) for name in (time, *events)])
    pairs = read_amounts(y, "y", counted)
    if pairs.shape[1:] != (2,):
        advice = "; pass np.column_stack([time, event])"
        if pairs.shape[1:] == (3,):
            advice = (
                ". Rows of start, stop and event are not supported: every row is at risk from "
                "time 0, so they cannot be reduced to two columns without changing the model"
            )
        raise ValueError(
            "the Cox family needs y of shape (n, 2), time then event, but y has shape "
            f"{pairs.shape}{advice}"
        )
    return pairs


def _read_numbers(y: Any, counted: Mask | None) -> Floats:
    if counted is None and is_ready(y, 1):
        ready: Floats = y
        return ready
    classifiers = offer(lambda family: family.response == "classes")
    return read_vector(read_amounts(y, "y", counted, f". For class labels, use {classifiers}"), "y")


def _check_classes(classes: Labels, family: Family, n_rows: int, *, is_weighted: bool) -> None:
    """The core counts them too, but cannot name them."""
    count = len(classes)
    if count == 1:
        where = " in the rows of positive weight" if is_weighted else ""
        raise ValueError(
            f"y has only one class{where}, {list_labels(classes)}; at least 2 are needed"
        )
    if count > max(_MANY_CLASSES, n_rows / 2) and classes.dtype.kind == "f" and (classes % 1).any():
        raise ValueError(
            f"family={family.name!r} needs class labels, but y looks continuous: it has {count} "
            f"different values in {n_rows} rows"
        )
    if count > 2 and not family.has_class_axis:
        raise ValueError(
            f"family={family.name!r} needs 2 classes, but y has {count}: {list_labels(classes)}; "
            f"use {offer(lambda other: other.has_class_axis)}"
        )
