"""What a frame's columns hold, gathered part by part, and the levels that follow from it."""

from __future__ import annotations

import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .. import _build
from .._base.arrays import Mask
from .._base.encoding import MISSING, Level
from .._base.warn import warn
from .._base.wording import list_some
from .arrays import is_blank, is_number
from .coded import GAP, NO_LEVEL
from .text import explain_numbers, holds_numbers, how_to_declare

MOST_LEVELS = _build.extension.MOST_LEVELS
# Text with more levels than this, which hardly repeat, is taken for identifiers.
_MANY_LEVELS = 50
# A whole number up to here is named without a decimal point.
_LARGEST_WHOLE = 2**64


class Profile(NamedTuple):
    """Of one text or categorical column, on the rows that count."""

    counts: dict[Level, int]  # of each level; None counts the missing values
    is_declared: bool
    ranks: dict[Level, int] | None  # the levels' places in a declared order
    is_excused: bool  # whether some cell `excuses_text`
    library: str

    def merge(self, other: Profile, name: str) -> Profile:
        counts = Counter(self.counts)
        counts.update(other.counts)
        check_level_count(len(counts), name)
        ranks = None
        if self.ranks is not None and other.ranks is not None:
            ranks = self.ranks | other.ranks
            agree = self.ranks.items() <= ranks.items() and len({*ranks.values()}) == len(ranks)
            ranks = ranks if agree else None
        is_declared = self.is_declared or other.is_declared
        return Profile(counts, is_declared, ranks, self.is_excused | other.is_excused, self.library)


class Survey(NamedTuple):
    """Of a frame, or of some of its partitions."""

    profiles: dict[str, Profile]  # of the columns whose type is not numeric
    empty_rows: Mask | None

    def merge(self, below: Survey) -> Survey:
        profiles = {k: own.merge(below.profiles[k], k) for k, own in self.profiles.items()}
        if self.empty_rows is None or below.empty_rows is None:
            return Survey(profiles, None)
        return Survey(profiles, np.concatenate([self.empty_rows, below.empty_rows]))


def as_level(value: Any) -> Level:
    """In a type that can be saved, and alike for equal values of any type."""
    if type(value) is str:
        return value if value.strip() else None
    if is_blank(value):
        return None
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if is_number(value):
        is_whole = abs(float(value)) <= _LARGEST_WHOLE and value % 1 == 0
        return int(value) if is_whole else float(value)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def check_level_count(count: int, name: str) -> None:
    if count > MOST_LEVELS:
        raise ValueError(
            f"X's column {name!r} has {count:,} or more different values, beyond the limit of "
            f"{MOST_LEVELS:,} levels; drop it, or merge its rare levels"
        )


def choose_levels(name: str, profile: Profile, imputes: bool) -> tuple[Level, ...] | None:
    """In the order of the features. None for a column of numbers, or one that is empty."""
    counts = {level: count for level, count in profile.counts.items() if level is not None}
    if not counts or (not profile.is_declared and holds_numbers(counts, profile.is_excused)):
        return None
    if not profile.is_declared:
        _refuse_other_text(name, profile, counts)
    _warn_of_near_copies(name, [level for level in counts if isinstance(level, str)])
    if profile.ranks is not None:
        levels = sorted(counts, key=profile.ranks.__getitem__)
    else:
        levels = sorted(level for level in counts if not isinstance(level, str))
        levels += sorted(level for level in counts if isinstance(level, str))
    missing = [None] if imputes and None in profile.counts else []
    check_level_count(len(levels) + len(missing), name)
    return (*levels, *missing)


def match_levels(
    name: str, found: list[Level], levels: tuple[Level, ...], imputes: bool
) -> list[int]:
    """The code of each value that was `found`, with a warning of those that are no level."""
    known: dict[Level, int] = {level: code for code, level in enumerate(levels)}
    if not imputes:
        known[None] = GAP
    if any(level not in known for level in found):
        # A few rows of the levels "1", "2" and "3+" may have been read as numbers.
        spelt = {str(level): code for level, code in known.items() if level is not None}
        strays = [level for level in found if level not in known and level is not None]
        known |= {level: spelt[str(level)] for level in strays if str(level) in spelt}
    if unseen := [level for level in dict.fromkeys(found) if level not in known]:
        shown = list_some([MISSING if level is None else f"{level!r:.60}" for level in unseen])
        warn(
            f"X's column {name!r} has levels that the model has not seen, which add 0: {shown}",
            UserWarning,
        )
    return [known.get(level, NO_LEVEL) for level in found]


def _refuse_other_text(
    name: str, profile: Profile, counts: dict[bool | int | float | str, int]
) -> None:
    declare = how_to_declare(name, profile.library)
    if fault := explain_numbers(counts, name, profile.library):
        raise TypeError(f"X's column {name!r} has {fault}. If its values are labels, {declare}.")
    n_rows = sum(profile.counts.values())
    if len(counts) > max(_MANY_LEVELS, n_rows / 2):
        raise TypeError(
            f"X's column {name!r} looks like identifiers or free text: it has {len(counts):,} "
            f"different values in {n_rows:,} rows, such as {next(iter(counts))!r:.60}. Drop it, "
            f"or, to give each value a feature, {declare}."
        )


def _warn_of_near_copies(name: str, texts: list[str]) -> None:
    keys = [unicodedata.normalize("NFKC", text).strip().casefold() for text in texts]
    if len(set(keys)) == len(keys):
        return
    groups: dict[str, list[str]] = {}
    for key, text in zip(keys, texts, strict=True):
        groups.setdefault(key, []).append(text)
    alike = [" and ".join(map(repr, sorted(group))) for group in groups.values() if len(group) > 1]
    warn(
        f"X's column {name!r} has levels that differ only in letter case, surrounding spaces or "
        f"Unicode form, and they are kept apart: {list_some(alike, '; ')}",
        UserWarning,
    )
