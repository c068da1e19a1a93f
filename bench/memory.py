"""The peak extra memory of a path, measured in a fresh process. It needs Linux."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pcd
from numpy.typing import NDArray

from bench.output import ROOT


def peak_extra_bytes(X: NDArray[Any], y: NDArray[Any], **options: Any) -> tuple[int, int]:
    """For `lasso_path`, with the largest support on the path."""
    with TemporaryDirectory(prefix="pcd-bench-") as folder:
        # A file loads with no temporaries, whose freed memory the solver could reuse unseen.
        np.save(Path(folder, "X.npy"), X)
        np.save(Path(folder, "y.npy"), y)
        command = [sys.executable, "-m", __name__, folder, json.dumps(options)]
        extra, support = map(int, subprocess.check_output(command, cwd=ROOT).split())
    return extra, support


def _measure(folder: Path, options: dict[str, Any]) -> tuple[int, int]:
    X, y = np.load(folder / "X.npy"), np.load(folder / "y.npy")
    pcd.lasso_path(X[:20, :30], y[:20], **options)  # pages the code in
    before = _status_bytes("VmRSS")
    path = pcd.lasso_path(X, y, **options)
    return _status_bytes("VmHWM") - before, int(path.n_nonzero.max())


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


if __name__ == "__main__":
    print(*_measure(Path(sys.argv[1]), json.loads(sys.argv[2])))
