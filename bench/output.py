"""Where results go, and how they are written."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
OUT = ROOT / "bench" / "out"


def duration(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def times(ratio: float) -> str:
    return f"{ratio:.0f}x" if ratio >= 100 else f"{ratio:.3g}x"


def table(rows: Sequence[dict[str, Any]]) -> str:
    """A Markdown table whose columns are the rows' keys."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def write_text(file: Path, text: str) -> None:
    """Whole or not at all, since a run may be interrupted at any time."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(file.name + ".part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(file)


def publish(name: str, paragraphs: Iterable[str], figures: Any) -> None:
    text = "\n\n".join(paragraphs) + "\n"
    write_text(OUT / f"{name}.md", text)
    write_text(OUT / f"{name}.json", json.dumps(figures, indent=1))
    print(f"\n{text}\nWritten to {(OUT / name).relative_to(ROOT)}.*")
