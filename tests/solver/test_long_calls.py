"""Threads, Ctrl-C and progress."""

import _thread
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pcd
import pytest
from pcd._core import progress as _progress
from support import STORAGES, assert_identical, output_of, regression, sparse_regression

# Each is large enough for the core to use its threads.
LARGE = {
    "tall": lambda: regression(20_000, 150),
    "wide": lambda: regression(200, 20_000),
    "wide_fortran": lambda: regression(200, 20_000),
    "sparse": lambda: sparse_regression(5000, 40_000, 2_000_000),
}


def crawl(**options):
    """Plain descent on two nearly equal columns, which would take hours."""
    X = 1 + 1e-6 * np.eye(3)[:, :2]
    solver = pcd.CoordinateDescent()
    pcd.fit_lasso(X, [1, -1, 0], 0, fit_intercept=False, solver=solver, max_iter=10**15, **options)


def long_path():
    X, y, _ = pcd.datasets.make_correlated(2500, 5000, 0.5, seed=0)
    return lambda: pcd.enet_path(X, y, n_lambdas=5000, lambda_min_ratio=1e-5)


@pytest.mark.parametrize("problem", LARGE)
def test_results_are_bitwise_the_same_for_any_thread_count(isa, problem):
    X, y = LARGE[problem]()
    X = STORAGES["fortran_order"](X) if problem == "wide_fortran" else X
    options = {"n_lambdas": 10, "lambda_min_ratio": 0.3 if problem == "sparse" else 0.05}
    first, *others = (pcd.lasso_path(X, y, n_threads=k, **options) for k in (1, 1, 2, 5, None))
    for other in others:
        assert_identical(other, first)


def test_eight_python_threads_at_once():
    X, y = LARGE["wide"]()
    with ThreadPoolExecutor(8) as pool:
        paths = list(pool.map(lambda _: pcd.lasso_path(X, y, n_lambdas=10, n_threads=2), range(8)))
    expected = pcd.lasso_path(X, y, n_lambdas=10)
    for path in paths:
        assert_identical(path, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads_after_its_parent_did():
    status = output_of("""
        import os, signal, pcd, support
        X, y = support.regression(200, 20_000)
        expected = pcd.lasso_path(X, y, n_lambdas=10, n_threads=2)
        if os.fork() == 0:
            signal.alarm(60)
            support.assert_identical(pcd.lasso_path(X, y, n_lambdas=10, n_threads=2), expected)
            os._exit(0)
        print(os.wait()[1])
    """)
    assert status == "0"


def test_the_default_thread_count_follows_omp_num_threads():
    assert output_of("import pcd; print(pcd.build_info()['threads'])", OMP_NUM_THREADS="7") == "7"


def test_the_thread_count_that_is_reported_is_the_one_in_use():
    assert output_of("import pcd; print(pcd.build_info()['threads'])", OMP_NUM_THREADS="99") == "64"


@pytest.mark.parametrize("progress", ["False", "lambda *_: time.sleep(1e-3)"])
@pytest.mark.parametrize("function", ["lasso_path", "cv_path"])
def test_python_can_exit_while_a_daemon_thread_is_fitting(function, progress):
    said = output_of(f"""
        import threading, time, pcd, support
        X, y = support.regression(100, 2000)
        has_fitted = threading.Event()

        def fit_for_ever():
            while True:
                pcd.{function}(X, y, progress={progress}, n_threads=2)
                has_fitted.set()

        class SlowExit:  # gives the thread time to ask for the interpreter's lock
            def __del__(self, sleep=time.sleep):
                sleep(0.5)

        slow = SlowExit()
        threading.Thread(target=fit_for_ever, daemon=True).start()
        print(has_fitted.wait(60))
    """)
    assert said == "True"


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_thread_count_follows_the_cores_allowed():
    threads = output_of("""
        import os
        os.environ.pop("OMP_NUM_THREADS", None)
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        import pcd
        print(pcd.build_info()["threads"])
    """)
    assert threads == "1"


@pytest.mark.parametrize("prepare", [lambda: crawl, long_path], ids=["plain", "fast"])
def test_ctrl_c_interrupts_within_a_second(prepare):
    """The timer is a Python thread, so this also shows that the core releases the GIL."""
    call, delay = prepare(), 0.5
    timer = threading.Timer(delay, _thread.interrupt_main)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & ignores it
    began = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - began < delay + 1
    assert pcd.fit_lasso(*regression(), 0.1).converged


def test_a_callable_hears_of_every_lambda():
    calls = []
    pcd.lasso_path(*regression(), n_lambdas=7, progress=lambda *counts: calls.append(counts))
    assert calls == sorted(calls)
    assert {(done, 7) for done in range(1, 8)} <= set(calls) <= {(done, 7) for done in range(8)}


def test_a_callable_is_called_during_one_long_lambda_and_may_stop_it():
    calls = []

    def give_up(done, total):
        calls.append((done, total))
        if len(calls) == 3:
            raise TimeoutError("enough")

    with pytest.raises(TimeoutError, match="enough"):
        crawl(progress=give_up)
    assert calls == [(0, 1)] * 3


@pytest.mark.parametrize(
    ("progress", "watcher", "slow", "shown"),
    [
        (True, None, False, True),
        (False, "terminal", True, False),
        (None, "terminal", True, True),
        (None, "notebook", True, True),
        (None, "terminal", False, False),
        (None, None, True, False),
    ],
)
def test_when_a_bar_is_shown(capsys, monkeypatch, progress, watcher, slow, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: watcher == "terminal")
    if watcher == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr(_progress, "PATIENCE", 0 if slow else 1e9)
    pcd.lasso_path(*regression(), progress=progress)
    assert ("/100" in capsys.readouterr().err) == shown


def test_a_bar_that_was_asked_for_ends_full(capsys):
    pcd.lasso_path(*regression(), progress=True)
    assert "100/100" in capsys.readouterr().err


def test_without_tqdm_a_slow_call_goes_on_in_silence(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert len(pcd.lasso_path(*regression())) == 100
    assert not capsys.readouterr().err
