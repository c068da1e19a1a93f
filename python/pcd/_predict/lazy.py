"""Predictions on a Dask array or DataFrame, as a Dask array that is not yet computed."""

import math
from itertools import accumulate
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Integers
from .._base.encoding import Encoding
from .._base.optional import require
from .._base.warn import warn
from .._input.dask.reordering import Reordering
from .._input.dask.scheduler import defer, share
from .._input.finite import not_finite
from .._input.genotypes import has_int8, tally_codes, warn_of_codes
from .._input.rows import line_up
from .._out_of_core import tasks
from .._out_of_core.dask_grid import DaskLayout
from .._out_of_core.grid import locate, reduce_tree
from .._record import Model
from .eager import encoding_of, from_link, read_offset, unused_columns


def lazy_predict(
    model: Model,
    X: Any,
    kind: str,
    offset: Any,
    columns: Integers,
    coef: Floats,
    intercept: Floats,
    warns: bool,
) -> NDArray[Any]:
    """`coef` has a row for each of the `columns`. The result is chunked like the rows of X."""
    p, encoding = model.n_features, encoding_of(model)
    X, rows = line_up(X, encoding.columns, offset=offset)
    offset = rows["offset"]
    absent = unused_columns(encoding, X, columns)
    layout = DaskLayout(X, f"the model takes shape (n, {p})", encoding, absent)
    has_vector = offset is not None and np.ndim(offset) > 0
    layout.count(rows=has_vector)
    model.check_width(sum(layout.widths))
    shift = read_offset(model, offset, X, sum(layout.heights) if has_vector else 1)
    if warns and Reordering.of(layout.source).is_open:
        warn(
            "Dask has left the order of X's rows open, so the predictions may not line up with "
            "other columns of the table. Persist the table first, or predict inside its "
            "map_partitions.",
            UserWarning,
        )

    flat = coef.reshape(len(coef), math.prod(coef.shape[1:]))
    lefts = [0, *accumulate(layout.widths)]
    used = {j: share((own, flat[span])) for j, span, own in locate(columns, lefts)}
    unused = share((columns[:0], flat[:0]))
    ending = share((model, kind, intercept))
    dtype = from_link(model, np.zeros_like(intercept), kind).dtype
    shape = intercept.shape[:1] if kind == "class" else intercept.shape
    reading = share((encoding, absent))
    may_have_codes = has_int8(layout.source)
    array, bands = require("dask.array", "A lazy prediction"), []
    tops = accumulate(layout.heights, initial=0)
    for i, (top, height) in enumerate(zip(tops, layout.heights, strict=False)):
        terms = [
            defer(
                _multiply,
                raw,
                used.get(j, unused),
                (height, width),
                (i, top, lefts[j]),
                reading,
                may_have_codes,
            )
            for j, (raw, width) in enumerate(zip(layout.grid[i], layout.widths, strict=True))
        ]
        own = share(shift[top : top + height] if has_vector else shift)
        band = defer(_finish, reduce_tree(defer, np.add, terms), own, ending)
        bands.append(array.from_delayed(band, (height, *shape), dtype))
    return cast("NDArray[Any]", array.concatenate(bands))  # which stands in for one


def _multiply(
    raw: Any,
    used: tuple[Integers, Floats],
    shape: tuple[Any, int],
    place: tuple[int, Any, int],
    reading: tuple[Encoding, set[str]],
    may_have_codes: bool,
) -> Floats:
    """`place` is the chunk's band, and its first row and column. Rows may be NaN, for unknown."""
    columns, coef = used
    band, top, left = place
    if 0 in raw.shape:
        return np.zeros((raw.shape[0], coef.shape[1]))
    name, top = (f"partition {band} of X", 0) if math.isnan(top) else ("X", top)
    height = raw.shape[0] if math.isnan(shape[0]) else shape[0]
    encoding, absent = reading
    chunk = tasks.load(raw, (height, shape[1]), (top, left), encoding, None, absent, name)
    if found := tasks.locate_non_finite(chunk, top, left):
        raise not_finite(name, found, encoding)
    if may_have_codes:
        warn_of_codes(tally_codes(chunk))
    return tasks.predict(tasks.take_columns(chunk, columns), coef)


def _finish(product: Floats, shift: Floats, ending: tuple[Model, str, Floats]) -> NDArray[Any]:
    model, kind, intercept = ending
    link = product.reshape(len(product), *intercept.shape) + shift[:, None] + intercept
    return from_link(model, link, kind)
