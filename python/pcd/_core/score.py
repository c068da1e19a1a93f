"""Scoring a result on new rows: the core measures its linear predictors against y."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _build
from .._base.arrays import Floats
from .._base.wording import list_labels
from .._input.arrays import as_any_array, read_vector
from .._input.by_name import take_named
from .._input.labels import encode_labels, find_labels
from .._input.response import read_response
from .._input.rows import line_up
from .._options.declarations import CV_OPTIONS
from .._record import Model

Predict = Callable[[Any, str, Any, Any, bool], NDArray[Any]]  # a result's `_predict`


def score(model: Model, predict: Predict, X: Any, metric: Any, **given: Any) -> Floats:
    """The score of each solution. What is `given` is y, sample_weight, offset and strata."""
    option = CV_OPTIONS["metric"]
    metric = option.default if metric is None else option.read(metric, "metric")
    # The model needs its offset and strata, but weights would change the question unasked.
    remembered = {role: names for role, names in model.roles.items() if role != "sample_weight"}
    X, rows = line_up(X, model.columns, **take_named(X, given, remembered)[0])
    if rows["y"] is None:
        raise TypeError("y is None; pass the responses of the rows of X, or their column's name")
    if rows["strata"] is None and model.strata is not None:
        raise ValueError("the model was fitted with strata, so pass strata=, a label per row")

    options: Any = {"family": model.family.name}
    if "ties" in model.options:
        options["ties"] = model.options["ties"]
    weight = rows["sample_weight"]
    weight = None if weight is None else read_vector(weight, "sample_weight")
    counted = None if weight is None or weight.all() else weight != 0
    link = np.asarray(predict(X, "link", rows["offset"], counted, False))
    if weight is not None:
        options["sample_weight"] = _check_length(weight, "sample_weight", link)
    if rows["strata"] is not None:
        codes = encode_labels(_mask(rows["strata"], "strata", weight), "strata")[1]
        options["strata"] = _check_length(codes.astype(np.float64), "strata", link)
    y = _check_length(_read_y(model, _mask(rows["y"], "y", weight)), "y", link)
    names = [] if model.classes is None else [list_labels(c) for c in model.classes[:, None]]
    flat = link.reshape(len(link), math.prod(link.shape[1:]))
    return _build.extension.score(y, flat, metric, names, options)


def _read_y(model: Model, y: Any) -> Floats:
    if model.classes is None:
        return read_response(y, model.family, None)[0]
    return find_labels(y, "y", model.classes).astype(np.float64)


def _mask(values: Any, name: str, weight: Floats | None) -> Any:
    """A row of weight 0 may hold anything, so a neighbour stands in, and no row moves."""
    if weight is None or weight.all() or not len(counted := np.flatnonzero(weight)):
        return values
    array = as_any_array(values, name)
    if array.shape[:1] != weight.shape:
        return values  # to be refused
    latest = np.searchsorted(counted, np.arange(len(array)), side="right") - 1
    return array[counted[latest.clip(0)]]


def _check_length(values: Floats, name: str, link: Floats) -> Floats:
    if len(values) != len(link):
        raise ValueError(f"{name} has length {len(values)}, but X has {len(link)} rows")
    return values
