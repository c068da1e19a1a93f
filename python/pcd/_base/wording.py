"""Phrases for messages."""

import math
from collections.abc import Mapping, Sequence
from reprlib import repr as brief

from .arrays import Labels

# A longer list would hide the message.
_MOST_LABELS = 6
_MOST_COLUMNS = 5


def describe_place(index: tuple[int, ...], names: Mapping[int, str] | None = None) -> str:
    """A phrase such as " at row 3, column 'age'"; empty for a scalar."""
    if len(index) == 2:
        row, column = index
        return f" at row {row}, column {names[column] if names else column!r}"
    if len(index) == 1:
        return f" at row {index[0]}"
    return f" at index {index}" if index else ""


def list_labels(labels: Labels) -> str:
    """The first few, for a message."""
    shown = (
        labels[:_MOST_LABELS].astype(str) if labels.dtype.kind in "mM" else labels[:_MOST_LABELS]
    )
    return ", ".join(map(brief, shown.tolist())) + (", ..." if len(labels) > _MOST_LABELS else "")


def list_some(items: Sequence[str], separator: str = ", ", most: int = _MOST_LABELS) -> str:
    more = f"{separator}and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def name_columns(columns: list[int], names: Sequence[str] | None) -> str:
    shown = ", ".join(repr(names[j] if names else j) for j in columns[:_MOST_COLUMNS])
    more = f" and {len(columns) - _MOST_COLUMNS} more" if len(columns) > _MOST_COLUMNS else ""
    return f"column{'s' if len(columns) > 1 else ''} {shown}{more}"


def describe_bytes(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1)) // 3), 0), 5)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"
