"""The passes and the memory that an X in chunks takes, and the progress that it reports."""

import dask
import dask.array as da
import numpy as np
import pcd
import pytest
import scipy.sparse
from block_support import (
    TALL,
    WIDE,
    assert_as_in_memory,
    counted,
    problem,
    uneven,
)
from pcd._out_of_core.grid import Grid

pytestmark = pytest.mark.usefixtures("one_thread")


def test_the_counted_passes_are_the_chunks_that_dask_read():
    for shape, chunks, most in (TALL, (64, 5), 1), ((200, 8000), (200, 500), 7):
        X, y = problem(shape)
        blocks, reads = counted(X, chunks)
        path = pcd.lasso_path(blocks, y)
        assert len(path) == 100
        assert sum(reads) == path._counts["entries_read"] <= most * X.size
        assert path._counts["bytes_received"] < X.nbytes


@pytest.mark.filterwarnings("ignore:the best lambda")
def test_tall_cross_validation_takes_one_pass():
    X, y = problem(TALL)
    blocks, reads = counted(X, (90, 9))
    pcd.cv_path(blocks, y, l1_ratio=[0.5, 1])
    assert sum(reads) == X.size


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("density", [1, 0.2])
def test_a_tall_path_of_another_family_takes_few_passes_and_fetches_no_column(family, density):
    X, y = problem((4000, 30), family, density=density)
    blocks, reads = counted(X, (1500, 30))
    if density < 1:
        blocks = blocks.map_blocks(scipy.sparse.csr_array, meta=scipy.sparse.csr_array((0, 0)))
    path = pcd.lasso_path(blocks, y, family=family)
    assert path._counts["gram_solutions"] == len(path) == 100
    assert sum(reads) <= 20 * X.size
    assert path._counts["gathered"] == 0


def test_a_band_of_whole_columns_is_cut_before_it_is_joined(monkeypatch):
    monkeypatch.setattr(Grid, "CHUNK_BYTES", 1000)
    X, y = problem(TALL)
    sizes, join = [], pcd._out_of_core.tasks.join

    def watch(axis, *blocks):
        sizes.append(sum(block.size for block in blocks))
        return join(axis, *blocks)

    monkeypatch.setattr(pcd._out_of_core.tasks, "join", watch)
    blocks, reads = counted(X, (-1, 2))
    assert_as_in_memory(blocks, X, y)
    assert sum(reads) == X.size
    assert max(sizes) < 1.1 * len(X) * 2


def test_a_file_that_memory_holds_with_ease_is_read_like_any_array(tmp_path, monkeypatch):
    X, y = problem(TALL, "binomial")
    np.save(tmp_path / "X.npy", X)
    file = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert "entries_read" not in pcd.fit_lasso(file, y, 0.1, family="binomial")._counts
    monkeypatch.setenv("PCD_MEMORY_LIMIT", str(8 * X.nbytes))
    assert "entries_read" in pcd.fit_lasso(file, y, 0.1, family="binomial")._counts


def test_a_fit_that_cannot_fit_in_memory_says_so_before_it_reads(monkeypatch):
    def fail(block):
        raise AssertionError("a block was read")

    monkeypatch.setenv("PCD_MEMORY_LIMIT", "16e9")
    shape = 500_000, 1_000_000
    X = da.empty(shape, chunks=(-1, 10_000), dtype=np.int8).map_blocks(
        fail, meta=np.empty((0, 0), np.int8)
    )
    y = np.arange(shape[0]) % 2
    for options in (
        {},
        {"max_nonzero": 5000},
        {"l1_ratio": 0, "lambdas": [1]},
        {"family": "binomial"},
    ):
        with pytest.raises(MemoryError, match=r"needs about [\d.]+ [GT]B .* the limit is 16 GB"):
            pcd.enet_path(X, y, **options)
    monkeypatch.setenv("PCD_MEMORY_LIMIT", "plenty")
    with pytest.raises(ValueError, match="PCD_MEMORY_LIMIT must be a number of bytes"):
        pcd.lasso_path(X, y)


def test_little_memory_takes_more_passes_until_the_model_outgrows_it(monkeypatch):
    X, y = problem((200, 4000))
    ample = pcd.lasso_path(uneven(X), y, lambda_min_ratio=0.1, n_lambdas=20)
    monkeypatch.setenv("PCD_MEMORY_LIMIT", "2.5e6")
    path = assert_as_in_memory(uneven(X), X, y, ratio=0.1, n_lambdas=20)
    assert path._counts["passes"] > ample._counts["passes"]
    with pytest.raises(MemoryError, match="a model of"):
        pcd.fit_lasso(uneven(X), y, 1e-3)


def test_fetching_most_of_x_is_not_silent(monkeypatch):
    monkeypatch.setattr("pcd._out_of_core.passes._WORTH_A_WARNING", 1000)
    X, y = problem(TALL, "cox")
    with pytest.warns(UserWarning, match="needs 14 of X's 14 columns in one place"):
        pcd.fit_lasso(uneven(X), y, 0.1, family="cox")


@pytest.mark.parametrize(
    ("shape", "family"), [(TALL, "gaussian"), (TALL, "poisson"), (WIDE, "cox")]
)
def test_progress_and_interruption(on_disk, shape, family):
    X, y = problem(shape, family)
    blocks, seen = on_disk(X), []
    grid = {"family": family, "n_lambdas": 6, "lambda_min_ratio": 0.1}
    pcd.lasso_path(blocks, y, **grid, progress=lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen)
    assert {(done, 6) for done in range(7)} <= set(seen)

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pcd.lasso_path(blocks, y, **grid, progress=interrupt)


@pytest.mark.parametrize("place", ["file", "synchronous", "threads"])
def test_progress_is_called_during_a_pass(on_disk, place):
    X, y = problem(TALL)
    data, seen = on_disk(X) if place == "file" else da.from_array(X, (50, -1)), []
    with dask.config.set(scheduler=None if place == "file" else place):
        pcd.lasso_path(data, y, progress=lambda *pair: seen.append(pair))
    assert seen.index((0, 100)) >= 8
