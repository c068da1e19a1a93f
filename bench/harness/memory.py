"""The memory of this process, and the peak extra memory of a path. It needs Linux."""

import ctypes
import gc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import pcd
from numpy.typing import NDArray

from bench.harness.fresh_process import in_fresh_process

T = TypeVar("T")


def resident_bytes() -> int:
    return _status_bytes("VmRSS")


def peak_bytes() -> int:
    return _status_bytes("VmHWM")


def with_peak_growth(call: Callable[[], T]) -> tuple[int, T]:
    """The most bytes that the call adds to this process, and its result."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or the call could reuse freed memory unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident_bytes()
    result = call()
    return peak_bytes() - before, result


def peak_extra_bytes(X: NDArray[Any], y: NDArray[Any], **options: Any) -> tuple[int, int]:
    """For `lasso_path`, with the largest support on the path."""
    with TemporaryDirectory(prefix="pcd-bench-") as folder:
        # A file loads with no temporaries, whose freed memory the solver could reuse unseen.
        np.save(Path(folder, "X.npy"), X)
        np.save(Path(folder, "y.npy"), y)
        extra, support = in_fresh_process(_measure, folder, options)
    return extra, support


def _measure(folder: str, options: dict[str, Any]) -> tuple[int, int]:
    X, y = np.load(Path(folder, "X.npy")), np.load(Path(folder, "y.npy"))
    pcd.lasso_path(X[:20, :30], y[:20], **options)  # pages the code in
    before = resident_bytes()
    path = pcd.lasso_path(X, y, **options)
    return peak_bytes() - before, int(path.n_nonzero.max())


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))
