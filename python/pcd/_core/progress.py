"""The progress bar of a long call."""

import sys
import time
from importlib.util import find_spec
from typing import Any

from .._base.optional import require

# Seconds before a bar appears unasked, so that quick calls stay silent.
PATIENCE = 2.0


class ProgressBar:
    """A progress callback that draws with tqdm, imported only once a bar is due."""

    def __init__(self, *, asked_for: bool) -> None:
        self._asked_for = asked_for
        self._due = time.monotonic() + (0.0 if asked_for else PATIENCE)
        self._bar: Any = None
        if asked_for:
            require("tqdm", "progress=True")

    def __call__(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif time.monotonic() >= self._due and find_spec("tqdm"):
            # miniters=0 keeps the clock running while one lambda takes long.
            self._bar = require("tqdm.auto", "A progress bar").tqdm(
                desc="pcd", total=total, initial=done, miniters=0, leave=self._asked_for
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def someone_is_watching() -> bool:
    """Whether this is a terminal or a notebook."""
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # stderr is absent, closed, or not a real file
        return False
