"""Where the benchmarks write."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OUT = Path(os.environ.get("PCD_BENCH_OUT") or ROOT / "bench" / "out").absolute()


def write_text(file: Path, text: str) -> None:
    """Whole or not at all, since a run may be interrupted at any time."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(file.name + ".part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(file)
