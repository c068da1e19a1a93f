"""The options that have an entry for each feature, which a dict may give by name."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.encoding import Encoding
from .._base.hints import suggest
from .._base.scalars import read_real
from .._base.wording import list_some
from .._input.index import check_order

# A misspelt key is compared with this many names at most, since each takes microseconds.
_MOST_COMPARED = 10_000


def spell_out(options: dict[str, Any], encoding: Encoding, width: int) -> None:
    """Replace the dicts among the `options`, and `bounds`, by the arrays that the core takes."""
    if isinstance(factors := options.get("penalty_factor"), dict):
        options["penalty_factor"] = np.ones(width)
        for key, features in _locate(factors, "penalty_factor", encoding, width):
            options["penalty_factor"][features] = read_real(
                factors[key], f"penalty_factor[{key!r}]"
            )
    elif factors is not None and encoding.levels and len(factors) != width:
        raise ValueError(
            f"penalty_factor has {len(factors)} entries, but X has {width} features, since each "
            "level is one; pass a dict from the names of columns to their factors"
        )
    if isinstance(bounds := options.pop("bounds", None), dict):
        options["lower"], options["upper"] = _spell_bounds(bounds, encoding, width)
    elif bounds is not None:
        sides = zip(("lower", "upper"), bounds, strict=True)
        options.update({side: bound for side, bound in sides if bound is not None})


def check_labels(given: Mapping[str, Any], columns: Any) -> None:
    """Refuse a pandas vector that has the features' names in another order."""
    vectors = {name: given.get(name) for name in ("penalty_factor", "start")}
    if (bounds := given.get("bounds")) is not None and not isinstance(bounds, Mapping):
        vectors.update(zip(("lower", "upper"), bounds, strict=False))
    for name, vector in vectors.items():
        check_order(vector, name, columns, "columns")


def _spell_bounds(bounds: dict[Any, Any], encoding: Encoding, width: int) -> tuple[Floats, Floats]:
    sides = np.full(width, -np.inf), np.full(width, np.inf)
    for key, features in _locate(bounds, "bounds", encoding, width):
        name, pair = f"bounds[{key!r}]", bounds[key]
        if np.shape(pair) != (2,):
            raise TypeError(f"{name} must be a pair (lower, upper), but is {pair!r:.80}")
        for side, bound, sign in zip(sides, pair, (-1, 1), strict=True):
            side[features] = value = sign * np.inf if bound is None else read_real(bound, name)
            if not sign * value >= 0:
                raise ValueError(f"{name} must include 0, but is {pair!r}")
    return sides


def _locate(
    given: dict[Any, Any], option: str, encoding: Encoding, width: int
) -> Iterator[tuple[Any, slice]]:
    """Each key's features. Columns come first, so that one level's own entry overrides theirs."""
    names = encoding.feature_names
    if names is None:
        for key in given:
            if not (isinstance(key, Integral) and 0 <= int(key) < width):
                raise ValueError(
                    f"{option} has the key {key!r}, but X has no names, so a key must be a "
                    f"position from 0 to {width - 1}; pass a data frame, or feature_names"
                )
            yield key, slice(int(key), int(key) + 1)
        return
    keys = {str(key): key for key in given}
    for column, span in encoding.spans():
        if column in keys:
            yield keys.pop(column), slice(span.start, span.stop)
    for j, name in enumerate(names if keys else ()):
        if name in keys:
            yield keys.pop(name), slice(j, j + 1)
    for name, key in keys.items():
        columns = encoding.columns or ()
        raise ValueError(
            f"{option} has the key {key!r}, which names no feature and no column. "
            f"{suggest(name, (*columns, *names)[:_MOST_COMPARED])}"
            f"The columns are {list_some([*map(repr, columns)])}."
        )
