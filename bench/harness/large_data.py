"""The two problems of `bench.large`: writing them, opening them and measuring a call on them."""

import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import distributed
import numpy as np
import pcd
import psutil

from bench.harness.memory import peak_bytes, resident_bytes
from bench.harness.tasks import N_LAMBDAS

WORKER_BYTES = 800 * 10**6
EXPLAINED_VARIANCE = 0.6  # the share of y's variance that the true model explains
TALL_SIGNAL_STRIDE = 5  # every fifth column of the tall X is in the true model
WIDE_SIGNALS_PER_CHUNK = 5  # in the first half of the wide X, so that half of it has the same model
ALLELE_FREQUENCIES = 13, 128  # in 256ths
OBJECTIVE_ROWS = 4000  # read at a time, to check the objectives
IN_MEMORY, MEMMAP, DASK = "in memory", "memmap", "Dask"


@dataclass(frozen=True)
class LargeProblem:
    """Its file holds the chunks one after another: rows if X is tall, and columns if wide."""

    name: str
    short_side: int
    long_side: int
    chunk: int  # of the long side
    dtype: str
    options: dict[str, Any]

    @property
    def is_wide(self) -> bool:
        return self.name == "wide"

    def tiny(self) -> "LargeProblem":
        return replace(self, short_side=40, long_side=2000, chunk=500)

    def files(self, folder: Path) -> tuple[Path, Path]:
        """Of X and of y."""
        stem = f"{self.name}-{self.short_side}x{self.long_side}"
        return folder / f"{stem}.bin", folder / f"{stem}-y.npy"


TALL = LargeProblem("tall", 1000, 640_000, 10_000, "float64", {})
WIDE = LargeProblem(
    "wide", 8000, 640_000, 10_000, "int8", {"standardize": True, "lambda_min_ratio": 0.107}
)


@dataclass(frozen=True)
class Run:
    storage: str
    n_workers: int = 0
    share: float = 1  # of the long side
    n_folds: int = 0  # 0 is one path, with no cross-validation


def write(problem: LargeProblem, folder: Path) -> None:
    """Gaussian columns if tall, and genotypes if wide. Files already there are kept."""
    x_file, y_file = problem.files(folder)
    if y_file.exists():
        return
    rng = np.random.default_rng(0)
    short, chunk = problem.short_side, problem.chunk
    signals = []
    coef = rng.standard_normal(short) * (np.arange(short) % TALL_SIGNAL_STRIDE == 0)
    with x_file.open("wb") as file:
        for start in range(0, problem.long_side, chunk):
            if problem.is_wide:
                frequency = rng.integers(*ALLELE_FREQUENCIES, (chunk, 1), np.uint8)
                alleles = rng.integers(0, 256, (2, chunk, short), np.uint8) < frequency
                values = alleles.sum(axis=0, dtype=np.int8)
                if 2 * start < problem.long_side:
                    causal = values[:WIDE_SIGNALS_PER_CHUNK]
                    signals.append(rng.standard_normal(len(causal)) @ causal)
            else:
                values = rng.standard_normal((chunk, short)) + rng.standard_normal((chunk, 1)) / 2
                signals.append(values @ coef)
            values.tofile(file)
    signal = np.sum(signals, axis=0) if problem.is_wide else np.concatenate(signals)
    noise = (1 - EXPLAINED_VARIANCE) ** 0.5 * rng.standard_normal(len(signal))
    np.save(y_file, EXPLAINED_VARIANCE**0.5 * signal / signal.std() + noise)


def measure(folder: str, problem_fields: list[Any], run_fields: list[Any]) -> dict[str, Any]:
    """For `in_fresh_process`: it starts a cluster of its own, on the loopback interface."""
    problem, run = LargeProblem(*problem_fields), Run(*run_fields)
    X, y = _open(problem, Path(folder), run)
    with ExitStack() as stack:
        client = None
        if run.storage == DASK:
            cluster = stack.enter_context(_cluster(run.n_workers, folder))
            client = stack.enter_context(distributed.Client(cluster))
            workers = set(client.run(_load_pcd))
        memory, traffic, start = resident_bytes(), _loopback_bytes(), time.perf_counter()
        if run.n_folds:
            path = pcd.cv_path(X, y, cv=run.n_folds, **problem.options).path
        else:
            path = pcd.lasso_path(X, y, **problem.options)
        figures = {
            "seconds": time.perf_counter() - start,
            "client": peak_bytes() - memory,
            "loopback": _loopback_bytes() - traffic,
        }
        if client:
            peaks = client.run(peak_bytes)
            assert set(peaks) == workers, "a worker was restarted"
            figures["worker"] = max(peaks.values())
    assert len(path) == N_LAMBDAS
    assert path.converged.all()
    mapped, _ = _open(problem, Path(folder), replace(run, storage=MEMMAP))
    return figures | {
        "shape": X.shape,
        "bytes": X.nbytes,
        "counts": path._counts,
        "nonzero": int(path.n_nonzero.max()),
        "objectives": _objectives(mapped, y, path, problem.options.get("standardize", False)),
    }


def _open(problem: LargeProblem, folder: Path, run: Run) -> tuple[Any, Any]:
    x_file, y_file = problem.files(folder)
    length = int(run.share * problem.long_side)
    y = np.load(y_file)[:length]
    if run.storage == IN_MEMORY:
        return _read(problem, x_file, 0, length), y
    if run.storage == MEMMAP:
        X = np.memmap(x_file, problem.dtype, "r", shape=(length, problem.short_side))
        return X.T if problem.is_wide else X, y
    shape = problem.chunk, problem.short_side
    chunks = [
        da.from_delayed(
            dask.delayed(_read)(problem, x_file, start, problem.chunk),
            shape[::-1] if problem.is_wide else shape,
            problem.dtype,
        )
        for start in range(0, length, problem.chunk)
    ]
    return da.concatenate(chunks, axis=int(problem.is_wide)), y


def _read(problem: LargeProblem, file: Path, start: int, length: int) -> Any:
    """Into the caller's own memory, so that it counts against a worker's limit."""
    offset = start * problem.short_side * np.dtype(problem.dtype).itemsize
    values = np.fromfile(file, problem.dtype, length * problem.short_side, offset=offset)
    values = values.reshape(length, problem.short_side)
    return values.T if problem.is_wide else values


def _cluster(n_workers: int, folder: str) -> distributed.LocalCluster:
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        memory_limit=WORKER_BYTES,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=folder,
    )


def _load_pcd() -> None:
    """Keeps a worker's imports off the clock."""
    pcd.build_info()


def _loopback_bytes() -> int:
    return int(psutil.net_io_counters(pernic=True)["lo"].bytes_sent)


def _objectives(X: Any, y: Any, path: pcd.Path, standardize: bool) -> list[float]:
    """From the coefficients, in NumPy, without holding all of X or of the predictions."""
    used = np.unique(path.sparse_coef.indices)
    coef = path.sparse_coef[:, used].toarray().T
    scale = X[:, used].std(axis=0) if standardize else np.ones(len(used))
    squares = 0
    for start in range(0, len(y), OBJECTIVE_ROWS):
        rows = slice(start, start + OBJECTIVE_ROWS)
        squares += ((y[rows, None] - X[rows][:, used] @ coef - path.intercept) ** 2).sum(axis=0)
    return (squares / (2 * len(y)) + path.lambdas * (scale @ np.abs(coef))).tolist()
