"""Figures as text, and the files in which they are published."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from bench.harness.files import OUT, write_text
from bench.harness.results import Speedup, Status

ROUNDS_UP_TO_ONE = 0.9995  # at three significant digits
NOT_TIMED = " †"  # marks a figure from an earlier run


def duration(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3):
        if seconds >= ROUNDS_UP_TO_ONE * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB"


def times(ratio: float) -> str:
    return f"{ratio:.0f}x" if ratio >= 100 else f"{ratio:.3g}x"


def speedup_text(speedup: Speedup | None) -> str:
    if not speedup:
        return ""
    return "> " * speedup.at_least + times(speedup.value) + NOT_TIMED * (not speedup.timed)


def outcome(status: Status, seconds: float) -> str:
    return {"passed": duration(seconds), "slow": f"> {duration(seconds)}"}.get(status, "wrong")


def table(rows: Sequence[dict[str, Any]]) -> str:
    """A Markdown table whose columns are the rows' keys."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def publish(name: str, paragraphs: Iterable[str], figures: Any) -> None:
    text = "\n\n".join(paragraphs) + "\n"
    write_text(OUT / f"{name}.md", text)
    write_text(OUT / f"{name}.json", json.dumps(figures, indent=1))
    print(f"\n{text}\nWritten to {OUT / name}.*")
