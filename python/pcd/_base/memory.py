"""How much memory this process may take."""

import ctypes
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# The rest is left to the system and to the caller's own data.
_SHARE = 0.75
# The bytes of an ordinary machine, for one that does not tell.
_USUAL_MEMORY = 2**34
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """PCD_MEMORY_LIMIT if it is set, else three quarters of the machine's or container's memory."""
    if setting := os.environ.get("PCD_MEMORY_LIMIT"):
        with suppress(ValueError):
            if 0 < float(setting) < math.inf:
                return float(setting)
        raise ValueError(f"PCD_MEMORY_LIMIT must be a number of bytes, but is {setting!r}")
    return _SHARE * min([_physical_memory(), *_cgroup_limits()])


def _physical_memory() -> int:
    if windows := getattr(ctypes, "windll", None):
        # MEMORYSTATUSEX, as eight words. It begins with its own size, and the second is the total.
        status = (ctypes.c_uint64 * 8)(64)
        return int(status[1]) if windows.kernel32.GlobalMemoryStatusEx(status) else _USUAL_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return _USUAL_MEMORY


def _cgroup_limits() -> Iterator[int]:
    """Of this process's own control group and all above it, in version 2 and in version 1."""
    groups = {}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups.update(dict.fromkeys(controllers.split(","), group.lstrip("/")))
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        own = PurePosixPath(groups.get(controller, ""))
        for folder in own, *own.parents:
            with suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((_CGROUPS / controller / folder / name).read_text())
