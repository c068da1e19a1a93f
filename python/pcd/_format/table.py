"""What a model remembers of its table, to a file and back: its encoding and its named columns."""

import json
from types import NoneType
from typing import Any

import numpy as np

from .._base.arrays import read_only
from .._base.encoding import Encoding, Level
from .archive import Archive, UnreadableError
from .header import Header, expect
from .schema import ROLES

# Python's text may hold half of a surrogate pair, which strict UTF-8 refuses.
_CODEC = "utf-8", "surrogatepass"
# Each level's feature repeats its column's name, so the file's size cannot vouch for their total.
# This allows 200 characters for each of 10,000,000 levels.
_MOST_REPEATED_CHARACTERS = 2**31


def write_encoding(encoding: Encoding, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    header["encoding"] = {
        "columns": encoding.columns,
        "imputes": encoding.imputes,
        "has_fills": encoding.fills is not None,
    }
    # Apart from the header, which is read first and whole, and has to be ASCII.
    levels = [encoding.levels.get(name) for name in encoding.columns or ()]
    text = json.dumps(levels, ensure_ascii=False, separators=(",", ":"))
    arrays["levels"] = np.frombuffer(text.encode(*_CODEC), np.uint8)
    if encoding.fills is not None:
        arrays["fills"] = np.asarray(encoding.fills, np.float64)


def read_encoding(archive: Archive, header: Header, p: int) -> Encoding:
    fields = Header(header.get("encoding", dict))
    columns = fields.names("columns")
    levels = _read_levels(archive, columns or ())
    n_columns = p if columns is None else len(columns)
    width = n_columns - len(levels) + sum(map(len, levels.values()))
    expect(width == p, f"its columns and levels make {width} features, not {p}")
    repeated = sum(len(name) * len(own) for name, own in levels.items())
    expect(repeated <= _MOST_REPEATED_CHARACTERS, "its features' names would not fit in memory")
    fills = None
    if fields.get("has_fills", bool):
        fills = read_only(archive.read("fills", np.float64, n_columns))
        expect(not np.isinf(fills).any(), "its array 'fills' has an infinity")
    return Encoding(columns, levels, fills, fields.get("imputes", bool))


def read_roles(header: Header) -> dict[str, tuple[str, ...]]:
    roles = header.get("roles", dict) if "roles" in header else {}
    for role, names in roles.items():
        is_text = isinstance(names, list) and set(map(type, names)) == {str}
        header.check("roles", role in ROLES and is_text)
    return {role: tuple(names) for role, names in roles.items()}


def _read_levels(archive: Archive, columns: tuple[str, ...]) -> dict[str, tuple[Level, ...]]:
    try:
        lists = json.loads(str(archive.read("levels", np.uint8, None).data, *_CODEC))
    except (ValueError, RecursionError) as error:
        raise UnreadableError("its array 'levels' is not JSON") from error
    is_aligned = isinstance(lists, list) and len(lists) == len(columns)
    expect(is_aligned, f"its array 'levels' is not a list for its {len(columns)} columns")
    levels = {name: own for name, own in zip(columns, lists, strict=True) if own is not None}
    for name, own in levels.items():
        expect(_are_levels(own), f"the levels of its column {name!r:.80} are not distinct values")
    return {name: tuple(own) for name, own in levels.items()}


def _are_levels(values: Any) -> bool:
    if not isinstance(values, list):
        return False
    types = set(map(type, values))
    if not types <= {bool, int, float, str, NoneType}:
        return False
    if float in types and any(value != value for value in values):
        return False
    # To a set, True is 1.
    distinct = set(values) if len(types) == 1 else set(zip(map(type, values), values, strict=True))
    return len(distinct) == len(values)
