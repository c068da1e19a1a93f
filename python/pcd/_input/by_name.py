"""Vectors that are given as the names of a frame's columns."""

from collections.abc import Mapping
from typing import Any

from .._base.hints import suggest
from .._base.wording import list_some
from .dask.scheduler import is_collection
from .frames import is_frame, label_columns, wrap

Roles = dict[str, tuple[str, ...]]
ROLES = ("y", "sample_weight", "offset", "strata", "groups")
_MOST_LISTED = 20


def take_named(
    X: Any, given: Mapping[str, Any], remembered: Roles | None = None
) -> tuple[dict[str, Any], Roles]:
    """What is `given`, with X's columns in place of their names; and those names.

    A vector that is given as None is taken from its `remembered` columns, if X has them.
    """
    vectors, roles = dict(given), {}
    for role, value in given.items():
        if value is None and remembered and role in remembered and is_frame(X):
            if set(remembered[role]) <= label_columns(X).keys():
                roles[role] = remembered[role]
        elif role in ROLES and (names := _as_names(role, value, X)):
            roles[role] = names
    for role, names in roles.items():
        vectors[role] = _take(X, role, names)
    return vectors, roles


def other_columns(X: Any, roles: Roles) -> tuple[str, ...] | None:
    """Those that no role has taken; None if that is all."""
    if not roles:
        return None
    taken = {name for names in roles.values() for name in names}
    return tuple(name for name in label_columns(X) if name not in taken)


def _as_names(role: str, value: Any, X: Any) -> tuple[str, ...] | None:
    if isinstance(value, str):
        return (value,)
    # A Cox y and a multinomial offset have several columns. Other texts are labels of rows.
    is_several = role in ("y", "offset") and isinstance(value, (tuple, list)) and is_frame(X)
    if not (is_several and value and all(isinstance(name, str) for name in value)):
        return None
    is_one_per_row = role == "y" and not is_collection(X) and len(value) == len(X)
    return None if is_one_per_row and not set(value) <= label_columns(X).keys() else tuple(value)


def _take(X: Any, role: str, names: tuple[str, ...]) -> Any:
    shown = f"{role}={(names if len(names) > 1 else names[0])!r:.200}"
    if not is_frame(X):
        raise TypeError(f"{shown} names a column, so X must be a data frame")
    labels = label_columns(X)
    for name in names:
        if name not in labels:
            raise ValueError(
                f"{shown}, but X has no column {name!r:.80}. {_advise(name, [*labels])}"
            )
    wanted = [labels[name] for name in names]
    if is_collection(X):
        return X[wanted if len(wanted) > 1 else wanted[0]]
    frame = wrap(X)
    return (frame[:, wanted] if len(wanted) > 1 else frame.get_column(wanted[0])).to_native()


def _advise(name: str, columns: list[str]) -> str:
    listed = f"Its columns are {list_some([f'{c!r:.80}' for c in columns], most=_MOST_LISTED)}."
    for separator in ";\t|,":
        if any(name in column.replace('"', "").split(separator) for column in columns):
            return f"{listed} Read the file again with the separator {separator!r}."
    if any("\r" in column for column in columns):
        return f"{listed} Read the file again with the line ending '\\r'."
    if hint := suggest(name, columns):
        return hint + listed
    return f"{listed} If the file has lines above its header, skip them when you read it."
