"""What a frame's columns hold, gathered part by part, and the levels that follow from it."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from .._base.encoding import Level
from .._base.warn import warn
from .._base.wording import list_some
from .columns import check_level_count
from .text import explain_numbers, holds_numbers, how_to_declare

# Text with more levels than this, which hardly repeat, is taken for identifiers.
_MANY_LEVELS = 50


class Profile(NamedTuple):
    """Of one text or categorical column, on the rows that count."""

    counts: dict[Level, int]  # of each level; None counts the missing values
    is_declared: bool
    ranks: dict[Level, int] | None  # the levels' places in a declared order
    has_blanks: bool  # as text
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
        return Profile(counts, is_declared, ranks, self.has_blanks | other.has_blanks, self.library)


def choose_levels(name: str, profile: Profile, imputes: bool) -> tuple[Level, ...] | None:
    """In the order of the features. None for a column of numbers, or one that is empty."""
    counts = {level: count for level, count in profile.counts.items() if level is not None}
    if not counts or (not profile.is_declared and holds_numbers(counts, profile.has_blanks)):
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
    keys = list(map(str.casefold, map(str.strip, texts)))
    if len(set(keys)) == len(keys):
        return
    groups: dict[str, list[str]] = {}
    for key, text in zip(keys, texts, strict=True):
        groups.setdefault(key, []).append(text)
    alike = [" and ".join(map(repr, sorted(group))) for group in groups.values() if len(group) > 1]
    warn(
        f"X's column {name!r} has levels that differ only in letter case or surrounding spaces, "
        f"and they are kept apart: {list_some(alike, '; ')}",
        UserWarning,
    )
