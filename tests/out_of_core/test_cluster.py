"""X on a cluster of two worker processes, which these tests start on the loopback interface."""

import functools
import os

import dask.array as da
import numpy as np
import pcd
import pytest
from block_support import TALL, WIDE, assert_as_in_memory, problem, shapes, sparse_blocks, uneven
from distributed import Client, Event, LocalCluster, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal
from table_support import OPERATIONS, assert_as_in_pandas, make_tables


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("workers")),
            memory_limit="1 GB",
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@shapes
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_objectives_are_those_in_memory(client, shape, family):
    X, y = problem(shape, family)
    weight = np.linspace(0, 2, len(y))
    assert_as_in_memory(uneven(X), X, y, family=family, n_lambdas=4, sample_weight=weight)


@pytest.mark.filterwarnings("ignore:the best lambda")
def test_the_workers_run_the_kernels(client):
    X, y = problem(TALL, density=0.3)
    with get_task_stream(client) as stream:
        result = pcd.cv_path(sparse_blocks(X).persist(), y, cv=3)
    workers = [task["worker"] for task in stream.data if "screen" in str(task["key"])]
    assert len(workers) == 3
    assert set(workers) <= set(client.scheduler_info()["workers"])
    assert_allclose(result.mean, pcd.cv_path(X, y, cv=3).mean, rtol=1e-6)
    assert_allclose(result.predict(uneven(X)).compute(), result.predict(X))


@shapes
def test_a_nan_is_named_by_its_row_and_column_in_x(client, shape):
    X, y = problem(shape)
    row, column = shape[0] - 7, shape[1] - 3
    X[row, column] = np.nan
    with pytest.raises(ValueError, match=f"finite, but is NaN at row {row}, column {column};"):
        pcd.lasso_path(uneven(X), y)


def test_progress_is_called_during_a_pass_and_can_end_it(client):
    def interrupt(done, total):
        raise KeyboardInterrupt

    def wait(block):
        Event("go on").wait(60)
        return block

    X, y = problem(TALL)
    with pytest.raises(KeyboardInterrupt):
        pcd.lasso_path(da.from_array(X).map_blocks(wait, meta=X[:0, :0]), y, progress=interrupt)
    Event("go on").set()
    seen = []
    path = pcd.lasso_path(uneven(X), y, progress=lambda *pair: seen.append(pair))
    assert (seen[0], seen[-1]) == ((0, 1), (100, 100))
    assert_array_equal(path.coef, pcd.lasso_path(uneven(X), y).coef)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_one_table_gives_the_fit_of_pandas(client, tmp_path, operation):
    assert_as_in_pandas(OPERATIONS[operation](*make_tables(tmp_path)))


@pytest.mark.parametrize("is_watched", [True, False])
def test_fits_inside_tasks_that_take_every_thread(client, is_watched):
    def fit(X, y, _):
        progress = (lambda done, total: None) if is_watched else False
        return pcd.fit_lasso(da.from_array(X, (200, -1)), y, 0.1, progress=progress).coef

    X, y = problem(TALL)
    workers = client.scheduler_info()["workers"]
    for task in [client.submit(fit, X, y, worker, workers=[worker]) for worker in workers]:
        assert_allclose(task.result(timeout=60), pcd.fit_lasso(X, y, 0.1).coef, atol=1e-6)


def test_the_memory_of_the_workers_is_heeded(client, monkeypatch):
    """A Gram matrix would fit here but not there, and the columns would not fit here."""
    monkeypatch.setenv("PCD_MEMORY_LIMIT", "20e9")
    X = da.empty((10**6, 8000), chunks=(10**4, -1))
    with pytest.raises(MemoryError, match="needs about"):
        pcd.lasso_path(X, np.zeros(len(X)))


@pytest.mark.parametrize(
    ("shape", "chunks", "fatal"), [(TALL, (50, -1), 5), (WIDE, (-1, 150), 15)], ids=["tall", "wide"]
)
def test_a_worker_dies_in_the_middle_of_a_pass(client, tmp_path, shape, chunks, fatal):
    def read(folder, block):
        """Whichever worker makes the fatal read ends at once, with all that it holds."""
        for count in range(1, 1000):
            try:
                (folder / str(count)).touch(exist_ok=False)
            except FileExistsError:
                continue
            if count == fatal:
                os._exit(1)
            return block

    X, y = problem(shape)
    blocks = da.from_array(X, chunks=chunks)
    client.wait_for_workers(2, timeout=60)
    before = set(client.scheduler_info()["workers"])
    path = assert_as_in_memory(
        blocks.map_blocks(functools.partial(read, tmp_path), meta=X[:0, :0]), X, y
    )
    client.wait_for_workers(2, timeout=60)
    assert len(before - set(client.scheduler_info()["workers"])) == 1
    assert_array_equal(path.coef, assert_as_in_memory(blocks, X, y).coef)
