"""A file's header, and the checks of its fields."""

from __future__ import annotations

import json
import sys
from collections.abc import Collection
from reprlib import repr as brief
from typing import Any

import numpy as np

from .archive import Archive, UnreadableError
from .schema import FORMAT, VERSION

UPGRADE = "to read it, run pip install --upgrade pcd-lasso"


def read_header(archive: Archive) -> Header:
    foreign = "it is an archive, but not a saved pcd model"
    expect("header" in archive, foreign)
    try:
        fields = json.loads(archive.read("header", np.bytes_).item())
    except (ValueError, RecursionError) as error:
        raise UnreadableError(foreign) from error
    expect(isinstance(fields, dict) and fields.get("format") == FORMAT, foreign)
    header = Header(fields)
    version = header.integer("version", 1, sys.maxsize)
    expect(
        version <= VERSION,
        f"its format, version {version}, is newer than this release's {VERSION}; {UPGRADE}",
    )
    return header


class Header:
    """A JSON object, whose fields are checked as they are taken.

    A field that not every file has is taken only if it is `in` the header. An optional array needs
    such a field to announce it, or damage to the array's name would pass for its absence.
    """

    def __init__(self, fields: Any) -> None:
        expect(isinstance(fields, dict), f"its header has {brief(fields)} in place of an object")
        self._fields = fields

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def get(self, name: str, *types: type) -> Any:
        expect(name in self, f"its header lacks {name!r}")
        self.check(name, type(self._fields[name]) in types)
        return self._fields[name]

    def check(self, name: str, is_valid: bool) -> None:
        expect(is_valid, f"its header's {name!r} cannot be {brief(self._fields[name])}")

    def integer(self, name: str, low: int, high: int) -> int:
        value: int = self.get(name, int)
        self.check(name, low <= value <= high)
        return value

    def flag(self, name: str) -> bool:
        """One that announces an optional array, and that not every file has."""
        return name in self and self.get(name, bool)

    def names(self, name: str) -> tuple[str, ...] | None:
        """Different strings, at least one; or null."""
        if (names := self.get(name, list, type(None))) is None:
            return None
        self.check(name, set(map(type, names)) == {str} and len(set(names)) == len(names))
        return tuple(names)

    def share(self, name: str) -> float:
        value = self.get(name, float, int)
        self.check(name, 0 <= value <= 1)
        return float(value)

    def choice(self, name: str, choices: Collection[str | None]) -> Any:
        value = self.get(name, str, type(None))
        expect(
            value in choices,
            f"its {name} is {brief(value)}, which this release does not know; {UPGRADE}",
        )
        return value


def expect(condition: Any, otherwise: str) -> None:
    if not condition:
        raise UnreadableError(otherwise)
