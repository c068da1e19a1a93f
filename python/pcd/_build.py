"""The compiled core: one module per instruction set, of which one is picked at import."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

_ISAS = ("baseline", "v3", "v4")


def usable_isas() -> list[str]:
    """The instruction sets that were built and that this CPU runs, slowest first."""
    supported = import_module("._extension_baseline", __package__).supported_isas()
    return [isa for isa in supported if find_spec(f"._extension_{isa}", __package__)]


def load_extension(isa: str | None) -> ModuleType:
    """The module for `isa`, or else the fastest. One that the CPU lacks is never imported."""
    usable = usable_isas()
    if isa and isa not in usable:
        fault = "cannot run on this CPU or was not built" if isa in _ISAS else "is unknown"
        raise ImportError(f"PCD_ISA={isa!r} {fault}; the choices here are {', '.join(usable)}")
    return import_module(f"._extension_{isa or usable[-1]}", __package__)


if TYPE_CHECKING:
    from . import _extension

    extension = _extension
else:
    extension = load_extension(os.environ.get("PCD_ISA"))


def build_info() -> dict[str, str | int]:
    """Describe the core in use: its "version", "isa", default "threads", "compiler" and "eigen"."""
    return extension.build_info()


def get_include() -> str:
    """The directory to put on a C++ compiler's include path for `#include <pcd/pcd.hpp>`."""
    # Beside the compiled module, which an editable install keeps apart from these sources.
    return os.path.join(os.path.dirname(extension.__file__), "include")
