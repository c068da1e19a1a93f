"""How much memory pcd believes that it has, and that a large file is not copied into it."""

import ctypes
import tracemalloc
from types import SimpleNamespace

import dask
import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from pcd._base import memory
from pcd._input.dask import scheduler


@pytest.fixture(autouse=True)
def system(tmp_path, monkeypatch):
    """The files of the control groups are looked for in an empty folder."""
    monkeypatch.delenv("PCD_MEMORY_LIMIT", raising=False)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": 4000, "a/memory.max": "max"}),
        ("0::/a/b", {"a/b/memory.max": 9000, "a/memory.max": 4000, "c/memory.max": 10}),
        ("0::/outside/the/container", {"memory.max": 4000}),
        (
            "5:cpu,cpuacct:/c\n4:memory:/job/step\n0::/",
            {"memory/job/memory.limit_in_bytes": 4000, "memory/memory.limit_in_bytes": 2**63},
        ),
    ],
    ids=["own", "parent", "container", "version_1"],
)
def test_the_tightest_control_group_sets_the_limit(tmp_path, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory.memory_limit() == 3000


def test_windows_is_asked_for_its_memory(monkeypatch):
    class Status(ctypes.Structure):
        """MEMORYSTATUSEX."""

        _fields_ = (
            ("length", ctypes.c_uint32),
            ("load", ctypes.c_uint32),
            ("total_physical", ctypes.c_uint64),
            ("others", ctypes.c_uint64 * 6),
        )

    def fill(buffer):
        status = Status.from_buffer(buffer)
        status.load, status.total_physical = 50, 2**40
        return status.length == ctypes.sizeof(Status)

    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert memory.memory_limit() == 0.75 * 2**40


@pytest.mark.parametrize("lists_five", [True, False])
def test_the_smallest_of_many_workers_is_heeded(monkeypatch, lists_five):
    workers = [{"memory_limit": size, "nthreads": 2} for size in [8000] * 6 + [1000]]

    def some(n_workers=5):
        return {"workers": dict(enumerate(workers if n_workers == -1 else workers[:n_workers]))}

    client = SimpleNamespace(scheduler_info=some if lists_five else lambda **_: some(-1))
    monkeypatch.setattr(scheduler, "_client", lambda: client)
    assert scheduler.task_memory() == 0.8 * 500


def test_local_tasks_share_memory_among_the_threads_that_dask_runs(monkeypatch):
    monkeypatch.setenv("PCD_MEMORY_LIMIT", "6000")
    monkeypatch.setattr("os.cpu_count", lambda: 100)
    monkeypatch.setattr("dask.system.CPU_COUNT", 3)  # which heeds quotas
    assert scheduler.task_memory() == 2000
    with dask.config.set(num_workers=6):
        assert scheduler.task_memory() == 1000


@pytest.mark.parametrize("dtype", ["float16", "int16", ">f4"])
def test_a_file_that_needs_converting_is_not_copied(on_disk, monkeypatch, dtype):
    values = np.random.default_rng(0).integers(-300, 300, (1000, 2000))
    fit = pcd.fit_lasso(values[:50], values[:50, 3], 5000)
    X = on_disk(values.astype(dtype))
    monkeypatch.setenv("PCD_MEMORY_LIMIT", str(X.nbytes // 2))
    tracemalloc.start()
    predictions = fit.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4
    assert_allclose(predictions, values @ fit.coef + fit.intercept)
    with pytest.raises(MemoryError, match="cv='alo' needs a copy of X as float32"):
        pcd.cv_path(X, values[:, 3], cv="alo")
