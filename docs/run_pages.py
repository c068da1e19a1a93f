"""Run the Python in the manual's pages, and bring their printed output and pictures up to date.

    python docs/run_pages.py docs/usage.md ...

A page's `python` blocks run in order, as one script. An `output` block holds what the block just
before it prints. A picture that the code saves is kept if the page shows it from `images/`.
"""

import io
import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from PIL import Image

IMAGES = Path(__file__).resolve().parent / "images"
CODE_AND_OUTPUT = re.compile(r"(^```python\n(.*?)^```\n)(\n```output\n.*?^```\n)?", re.M | re.S)
PALETTE_SIZE = 128  # enough for a plot, at a third of the size of full colour


def run_page(page: Path) -> str:
    """Run its code in the current directory, and return its text with what the code printed."""
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}

    def run_block(match: re.Match[str]) -> str:
        block, code, shown = match.groups()
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, page.name, "exec"), names)
        plt.close("all")
        lines = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        return f"{block}\n```output\n{lines}```\n" if shown else block

    return CODE_AND_OUTPUT.sub(run_block, page.read_text("utf-8"))


def update(page: Path) -> None:
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        text = run_page(page)
        page.write_text(text, "utf-8")
        for picture in Path().glob("*.png"):
            if f"images/{picture.name})" in text:
                image = Image.open(picture).convert("RGB")
                image = image.quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
                image.save(IMAGES / picture.name, optimize=True)
        os.chdir(page.parent)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        update(page)
