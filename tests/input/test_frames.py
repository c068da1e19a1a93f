"""Data frames: their values, their names and their labels."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import TIGHT, assert_identical, assert_same, regression, sparse_regression

NAMES = tuple("lkjihgfedcba")

FRAMES = {
    "pandas": pd.DataFrame,
    "pandas_nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas_arrow": lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
    "pandas_objects": lambda columns: pd.DataFrame(columns).astype(object),
    "pandas_sparse": lambda columns: pd.DataFrame(
        {name: pd.arrays.SparseArray(v, fill_value=v.dtype.type(0)) for name, v in columns.items()}
    ),
    "pandas_partly_sparse": lambda columns: pd.DataFrame(columns).astype(
        {"l": pd.SparseDtype(float, 0), "k": pd.SparseDtype(float), "h": pd.SparseDtype(int, 1)}
    ),
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
}


def mixed_columns():
    """Columns of floats, booleans and integers by name, the same as one array, and y."""
    X, y = regression(density=0.6)
    columns = dict(zip(NAMES, X.T.copy(), strict=True))
    columns["i"], columns["h"] = X[:, 3] > 0, (3 * X[:, 4]).astype(int)
    columns["g"] = X[:, 5].astype(np.float32)
    return columns, np.column_stack(list(columns.values())), y


def pandas_frame():
    X, y = regression()
    return pd.DataFrame(X, columns=NAMES, index=np.arange(100, 140)), y


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_gives_the_same_fit_with_names(kind):
    columns, X, y = mixed_columns()
    frame = FRAMES[kind](columns)
    path = pcd.lasso_path(frame, y, [0.3, 0.001], tol=TIGHT)
    assert_same(path, pcd.lasso_path(X, y, path.lambdas, tol=TIGHT))
    assert path.feature_names == path[0].feature_names == NAMES
    assert path[0].selected == ("l", "k", "j")


@pytest.mark.parametrize("kind", FRAMES)
def test_predict_matches_by_name_and_ignores_other_columns(kind):
    columns, X, y = mixed_columns()
    fit = pcd.fit_lasso(pd.DataFrame(columns), y, 0.001)
    other = FRAMES[kind](dict(sorted(columns.items())) | {"y": y})
    assert_allclose(fit.predict(other), fit.intercept + X @ fit.coef)


def test_predict_on_a_uniform_frame_in_another_order_with_a_text_column():
    frame, y = pandas_frame()
    fit = pcd.fit_lasso(frame, y, 0.01)
    assert_allclose(fit.predict(frame[sorted(NAMES)].assign(id="x")), fit.predict(frame.to_numpy()))


def test_without_names_predict_goes_by_position():
    frame, y = pandas_frame()
    fit = pcd.fit_lasso(frame.to_numpy(), y, 0.01)
    assert fit.feature_names is fit.selected is None
    assert_allclose(fit.predict(frame), fit.predict(frame.to_numpy()))


@pytest.mark.parametrize("labels", [range(12), pd.MultiIndex.from_product([["a", "b"], range(6)])])
def test_labels_that_are_not_text(labels):
    X, y = regression()
    frame = pd.DataFrame(X, columns=labels).astype({labels[3]: np.float32})
    fit = pcd.fit_lasso(frame, y, 0.01)
    assert fit.feature_names == tuple(map(str, labels))
    assert_allclose(fit.predict(frame.iloc[:, ::-1]), fit.predict(frame.to_numpy()))


@pytest.mark.parametrize(
    "wrap", [pd.Series, pd.DataFrame, pl.Series, pl.DataFrame, pa.array, pd.array]
)
def test_y_as_a_series_or_a_one_column_frame(wrap):
    X, y = regression()
    assert_identical(pcd.fit_lasso(X, wrap(y), 0.1), pcd.fit_lasso(X, y, 0.1))


@pytest.mark.parametrize("sparse", [False, True])
def test_a_frame_is_neither_copied_nor_made_dense(sparse):
    X, y = sparse_regression(20_000, 100, 10_000)
    frame = pd.DataFrame(X.toarray())
    frame = frame.astype(pd.SparseDtype(float, 0)) if sparse else frame
    tracemalloc.start()
    fit = pcd.fit_lasso(frame, y, 1e-3, tol=TIGHT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 100
    assert_same(fit, pcd.fit_lasso(X, y, 1e-3, tol=TIGHT))


@pytest.mark.parametrize(
    "column",
    [
        pd.array([1.0, 2, 3, np.inf], "float64"),
        pd.array([1, 2, 3, pd.NA], "Int64"),
        pd.array([True, False, True, pd.NA], "boolean"),
        pd.array([1, 2, 3, None], "float64[pyarrow]"),
        pd.array([1, 2, 3, None], object),
        pd.arrays.SparseArray([1, 0, 3, np.nan]),
        pd.arrays.SparseArray([1, 0, 3, np.nan], fill_value=0),
        pd.arrays.SparseArray([1, 0, 3, pd.NA], fill_value=pd.NA, dtype=float),
        pl.Series([1, 2, 3, None]),
        pl.Series([True, False, True, None]),
    ],
    ids=lambda column: str(column.dtype),
)
def test_a_missing_value_is_named_by_row_and_column(column):
    library = pl if isinstance(column, pl.Series) else pd
    good = {"height": [1.0, 3, 2, 5], "age": [4.0, 1, 1, 2]}
    frame, y = library.DataFrame(good | {"age": column}), [1, 2, 3, 4]
    with pytest.raises(ValueError, match=r"X .*row 3, column 'age'"):
        pcd.fit_lasso(frame, y, 0.1)
    with pytest.raises(ValueError, match=r"X .*row 3, column 'age'"):
        pcd.fit_lasso(library.DataFrame(good), y, 0.1).predict(frame)
    with pytest.raises(ValueError, match=r"\by\b.*\b3\b"):
        pcd.fit_lasso(library.DataFrame(good), column, 0.1)


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        (pd.Series(["1", "2", "3"]), "to_numeric"),
        (pd.Series([1, "b", 3]), "'b'.*to_numeric"),
        (pd.Series(pd.date_range("2020", periods=3)), "days since"),
        (pd.Series(pd.date_range("2020", periods=3, tz="UTC")), "days since"),
        (pd.Series(pd.to_timedelta([1, 2, 3], "D")), "days since"),
        (pd.Series([1, 2j, 3]), "imaginary"),
        (pl.Series(["1,5", "2", "3"]), "'1,5'.*polars.Float64"),
        (pl.Series([datetime.date(2020, 1, day) for day in (1, 2, 3)]), "days since"),
        (pl.Series([[1, 2]] * 3, dtype=pl.Array(pl.Int64, 2)), "each field"),
    ],
    ids=lambda value: str(getattr(value, "dtype", "")),
)
def test_a_column_that_is_not_numbers_is_named_with_how_to_encode_it(column, advice):
    library = pl if isinstance(column, pl.Series) else pd
    frame = library.DataFrame({"height": [1.0, 3, 2], "odd": column})
    with pytest.raises(TypeError, match=f"column 'odd'.*{advice}"):
        pcd.fit_lasso(frame, [1, 2, 3], 0.1)


def test_overflow_is_named_by_column():
    frame, y = pandas_frame()
    frame[r"a\1"] = frame.pop("l") * 1e200
    with pytest.raises(ValueError, match=r"column 'a\\\\1'"):
        pcd.fit_lasso(frame, y, 0.1)


def test_predict_names_the_missing_columns():
    frame, y = pandas_frame()
    with pytest.raises(ValueError, match="'k', 'a'"):
        pcd.fit_lasso(frame, y, 0).predict(frame.drop(columns=["a", "k"]))


@pytest.mark.parametrize("labels", [["a", "a"], [1, "1"]])
def test_repeated_names_are_refused(labels):
    with pytest.raises(ValueError, match="column names"):
        pcd.fit_lasso(pd.DataFrame(np.eye(2), columns=labels), [1, 2], 0.1)


@pytest.mark.parametrize("name", ["y", "sample_weight", "offset"])
def test_rows_labelled_in_another_order_are_refused(name):
    frame, y = pandas_frame()
    arguments = {"y": y, name: pd.Series(abs(y), frame.index[::-1])}
    with pytest.raises(ValueError, match=rf"{name}\.index .*rows would be mismatched"):
        pcd.fit_lasso(frame, lam=0.1, **arguments)


def test_columns_labelled_in_another_order_are_refused():
    frame, y = pandas_frame()
    values = pd.Series(np.arange(12), sorted(NAMES))
    for options in ({"penalty_factor": values}, {"start": values}, {"bounds": (None, values)}):
        with pytest.raises(ValueError, match="columns would be mismatched"):
            pcd.fit_lasso(frame, y, 0.1, **options)


@pytest.mark.parametrize("index", [np.arange(100, 140), np.arange(40)], ids=["equal", "unrelated"])
def test_other_labels_go_by_position(index):
    frame, y = pandas_frame()
    assert_identical(pcd.fit_lasso(frame, pd.Series(y, index), 0.1), pcd.fit_lasso(frame, y, 0.1))


def test_to_frame():
    frame, y = pandas_frame()
    path = pcd.lasso_path(frame, y, [1, 0.1])
    assert path[1].to_frame()["coef"].to_dict() == dict(zip(NAMES, path.coef[1], strict=True))
    assert list(pcd.fit_lasso(frame.to_numpy(), y, 1).to_frame().index) == list(range(12))
    table = path.to_frame()
    assert_array_equal(table.pop("lam"), path.lambdas)
    assert {"n_nonzero", "deviance_ratio", "gap"} <= set(table)
    for name, values in table.items():
        assert_array_equal(values, getattr(path, name))
