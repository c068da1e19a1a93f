"""The modules that pickles name, and that are gone. This module stands in for each of them."""

import sys
from typing import Any

from ._results.savable import from_bytes

__all__ = ["from_bytes"]

_MODULES = (
    "_conventions",
    "_cv",
    "_cv_estimators",
    "_descent",
    "_diagnostics",
    "_functions",
    "_problem",
    "_saving",
)


def install() -> None:
    sys.modules.update({f"pcd.{name}": sys.modules[__name__] for name in _MODULES})


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(sys.modules["pcd"], name)
