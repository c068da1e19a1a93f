"""The forms of a Dask collection, lazy predictions, and what is refused."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from block_support import (
    FAMILIES,
    TALL,
    WIDE,
    assert_as_in_memory,
    counted,
    problem,
    shapes,
    sparse_blocks,
    uneven,
)
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.usefixtures("one_thread")


def test_chunks_of_unknown_size():
    X, y = problem(TALL)
    kept = X[:, 0] > 0
    blocks = uneven(X)
    path = assert_as_in_memory(blocks[blocks[:, 0] > 0], X[kept], y[kept])
    assert_allclose(path.predict(blocks[blocks[:, 0] > 0]).compute(), path.predict(X[kept]))


def test_chunks_that_convert_themselves_to_scipy():
    class Coordinates:
        """What is used of the `sparse` package's arrays."""

        def __init__(self, values):
            self.shape, self.ndim, self.dtype = values.shape, 2, values.dtype
            self.to_scipy_sparse = lambda: scipy.sparse.coo_matrix(values)

    X, y = problem(WIDE, density=0.3)
    assert_as_in_memory(uneven(X).map_blocks(Coordinates, meta=X[:0, :0]), X, y)


def test_a_dataframe_from_parquet_with_its_own_y_and_weights(tmp_path):
    X, y = problem(TALL)
    frame = pd.DataFrame(X).add_prefix("x").astype({"x3": "int16", "x4": "Float32"})
    names, weight = list(frame), np.linspace(0.5, 2, len(y))
    dd.from_pandas(frame.assign(y=y, w=weight, note="text"), npartitions=5).to_parquet(tmp_path)
    table = dd.read_parquet(tmp_path)
    path = pcd.lasso_path(table[names], table["y"], sample_weight=table["w"])
    expected = pcd.lasso_path(frame, y, sample_weight=weight)
    assert path.feature_names == tuple(names)
    assert path._counts["entries_read"] == X.size + len(X)  # one column tells the heights
    assert_allclose(path.coef, expected.coef, atol=1e-8)
    assert_allclose(path.predict(table[["note", *names[::-1]]]).compute(), expected.predict(frame))
    frame.loc[333, "x4"] = pd.NA
    spoiled = dd.from_pandas(frame, npartitions=4)
    with pytest.raises(ValueError, match="NaN at row 333, column 'x4'"):
        pcd.lasso_path(spoiled, y)
    with pytest.raises(
        ValueError, match="partition 3 of X must be finite, but is NaN at row 33, column 'x4'"
    ):
        path.predict(spoiled).compute()


@pytest.mark.filterwarnings("ignore:the best lambda")
def test_labels_and_folds_from_the_same_table():
    X, y = problem(TALL, "binomial")
    frame = pd.DataFrame(X).add_prefix("x")
    names = list(frame)
    frame = frame.assign(y=np.where(y, "spam", "ham"), fold=np.arange(len(y)) % 2)
    options = {"family": "binomial", "lambdas": [0.1, 0.05], "metric": "auc"}
    table = dd.from_pandas(frame, npartitions=3)
    result, expected = (
        pcd.cv_path(t[names], t["y"], cv=t["fold"], **options) for t in (table, frame)
    )
    assert_allclose(result.mean, expected.mean, rtol=1e-4)
    assert_array_equal(result.predict(table, "class").compute(), expected.predict(frame, "class"))


@shapes
def test_the_scheduler_changes_no_digit(shape):
    X, y = problem(shape)
    expected = pcd.lasso_path(uneven(X), y, n_lambdas=10)
    with dask.config.set(scheduler="threads"):
        assert_array_equal(pcd.lasso_path(uneven(X), y, n_lambdas=10).coef, expected.coef)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("wrap", [uneven, sparse_blocks])
def test_predictions_are_lazy(family, wrap):
    X, y = problem(WIDE, family)
    path = pcd.lasso_path(X, y, [1e3, 0.2, 0.1], family=family)
    offset = np.random.default_rng(0).random((len(X), *path.intercept.shape[1:]))
    kinds = ["link", "response", *["class"] * (family in ("binomial", "multinomial"))]
    blocks, reads = counted(X, (20, 400))
    path.predict(blocks)
    assert not reads
    for result in path, path[0], path[2]:
        for kind, shift in zip(kinds, [offset, None, 0.5], strict=False):
            lazy, expected = result.predict(wrap(X), kind, shift), result.predict(X, kind, shift)
            assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
            assert_allclose(lazy.compute(), expected, atol=1e-12)
    if family == "cox":
        assert_allclose(path[2].survival(wrap(X), [1, 2]), path[2].survival(X, [1, 2]))


@shapes
@pytest.mark.parametrize("wrap", [uneven, sparse_blocks])
def test_the_first_bad_entry_is_named(shape, wrap):
    X, y = problem(shape)
    fit, (n, p) = pcd.fit_lasso(X, y, 0.5), shape
    X[n - 2, p - 1] = np.nan
    with pytest.raises(ValueError, match=f"NaN at row {n - 2}, column {p - 1};"):
        fit.predict(wrap(X)).compute()
    X[n - 1, 1] = np.inf
    for weight in None, np.arange(n) > 0.2 * n:
        with pytest.raises(
            ValueError, match=f"finite, but is NaN at row {n - 2}, column {p - 1}, the first of 2"
        ):
            pcd.lasso_path(wrap(X), y, sample_weight=weight)


def test_other_bad_input():
    X, y = problem(TALL)
    blocks = uneven(X)
    lying = da.from_delayed(dask.delayed(X[:, :5]), X.shape, float)
    for data, response, error, message in [
        (blocks, y[1:], ValueError, r"y has shape \(399,\), but X has shape \(400, 14\)"),
        (blocks[:, 0], y, ValueError, "X must be 2-D"),
        (blocks[:0], y[:0], ValueError, "at least one row"),
        (blocks * 1j, y, TypeError, "complex"),
        (blocks * 1e200, y, ValueError, "overflow in column 0"),
        (lying, y, ValueError, r"shape \(400, 5\), but its chunks say \(400, 14\)"),
    ]:
        with pytest.raises(error, match=message):
            pcd.lasso_path(data, response)
    with pytest.raises(ValueError, match="X has 13 columns, but the model was fitted on 14"):
        pcd.fit_lasso(X, y, 1).predict(blocks[:, 1:])


NEEDS_ALL_OF_X = {
    "descent": lambda X, y: pcd.fit_lasso(X, y, 0.1, solver=pcd.CoordinateDescent()).coef,
    "alo": lambda X, y: pcd.cv_path(X, y, cv="alo").mean,
    "select": lambda X, y: pcd.enet_path(X, y).select("aic", X).coef,
}


@pytest.mark.parametrize("call", NEEDS_ALL_OF_X.values(), ids=NEEDS_ALL_OF_X)
def test_what_needs_all_of_x_reads_a_file_in_place_and_refuses_dask(on_disk, call):
    X, y = problem(TALL)
    assert_allclose(call(on_disk(X), y), call(X, y), atol=1e-8)
    with pytest.raises(TypeError, match=r"needs all of X in one place.*X\.compute\(\)"):
        call(uneven(X), y)
