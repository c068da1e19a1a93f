"""The peak extra memory of a path, measured in a fresh process. It needs Linux."""

import multiprocessing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pcd
from numpy.typing import NDArray

from bench.problems import Floats


def peak_extra_bytes(X: NDArray[Any], y: Floats, **options: Any) -> tuple[int, int]:
    """For `lasso_path`, with the largest support on the path."""
    with TemporaryDirectory(prefix="pcd-bench-") as folder:
        # A file loads with no temporaries, whose freed memory the solver could reuse unseen.
        file = Path(folder) / "X.npy"
        np.save(file, X)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(_measure, (file, y, options))


def _measure(file: Path, y: Floats, options: dict[str, Any]) -> tuple[int, int]:
    X = np.load(file)
    pcd.lasso_path(X[:20, :30], y[:20], **options)  # pages the code in
    before = _status_bytes("VmRSS")
    path = pcd.lasso_path(X, y, **options)
    return _status_bytes("VmHWM") - before, int(path.n_nonzero.max())


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))
