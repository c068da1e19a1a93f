"""No mask, null or type is lost on the way from the user's object to an array."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import Variable, family_problem, regression

pytestmark = [
    pytest.mark.usefixtures("one_thread"),
    pytest.mark.filterwarnings("ignore:the best lambda"),
]
X, Y = regression()
CODES = np.arange(len(Y)) % 3 + 1


def masked(values, index):
    array = np.ma.array(values, copy=True)
    array[index] = np.ma.masked
    return array


MASKED = {
    "array": lambda values: values,
    "list": list,
    "dask": lambda values: da.from_array(values, chunks=5),
    "variable": Variable,
}


@pytest.mark.parametrize("wrap", MASKED.values(), ids=MASKED)
def test_a_masked_entry_is_refused(wrap):
    vector, fit = wrap(masked(CODES, 7)), pcd.fit_lasso(X, Y, 0.1)
    cox = {"y": np.column_stack([np.abs(Y), CODES > 1]), "family": "cox"}
    for name, others in [
        ("y", {}),
        ("y", {"family": "multinomial"}),
        ("sample_weight", {}),
        ("offset", {}),
        ("groups", {}),
        ("strata", cox),
    ]:
        with pytest.raises(ValueError, match=f"{name} has a masked entry at row 7;"):
            pcd.cv_path(X, **{"y": Y, **others, name: vector})
    with pytest.raises(ValueError, match="offset has a masked entry at row 7;"):
        fit.predict(X, offset=vector)
    with pytest.raises(ValueError, match="penalty_factor has a masked entry"):
        pcd.fit_lasso(X, Y, 0.1, penalty_factor=wrap(masked(np.ones(12), 3)))
    matrix = wrap(masked(X, (17, 6)))
    for call in lambda: pcd.fit_lasso(matrix, Y, 0.1), lambda: np.asarray(fit.predict(matrix)):
        with pytest.raises(ValueError, match="X has a masked entry at row 17, column 6;"):
            call()
    clean = pcd.fit_lasso(wrap(np.ma.array(X)), wrap(np.ma.array(Y)), 0.1)
    assert_allclose(clean.coef, fit.coef, atol=1e-5)


@pytest.mark.parametrize("form", ["array", "list", "dask"])
def test_a_masked_fold_label_is_refused(form):
    with pytest.raises(ValueError, match="cv has a masked entry at row 7;"):
        pcd.cv_path(X, Y, cv=MASKED[form](masked(CODES, 7)))


def test_a_masked_field_of_a_survival_y_is_refused():
    y = np.ma.array(np.ones(len(X), [("event", bool), ("time", float)]))
    y["time"][7] = np.ma.masked
    with pytest.raises(ValueError, match="y has a masked entry at row 7;"):
        pcd.fit_lasso(X, y, 0.1, family="cox")


def as_image(bits):
    return (bits * np.uint8(255)).view(bool)


@pytest.mark.parametrize("storage", ["array", "frame", "mixed", "sparse", "dask", "file"])
def test_true_is_one_whatever_its_byte(on_disk, storage):
    wrap = {
        "array": np.asarray,
        "frame": lambda bits: pd.DataFrame(bits, copy=False),
        "mixed": lambda bits: pd.DataFrame(bits).astype({5: float}),
        "sparse": scipy.sparse.csc_array,
        "dask": lambda bits: da.from_array(bits, chunks=15),
        "file": on_disk,
    }[storage]
    image, expected = as_image(X > 0), pcd.fit_lasso(1.0 * (X > 0), Y, 0.05, tol=1e-12)
    data = wrap(image)
    assert_allclose(pcd.fit_lasso(data, Y, 0.05, tol=1e-12).coef, expected.coef, atol=1e-6)
    assert_allclose(np.asarray(expected.predict(data)), expected.predict(1.0 * (X > 0)))
    assert image.view(np.uint8).max() == 255


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_y_whose_true_bytes_differ(family):
    y = ((Y > 1) * CODES).astype(np.uint8).view(bool)
    found, expected = (pcd.fit_lasso(X, labels, 0.05, family=family) for labels in (y, Y > 1))
    assert_array_equal(found.coef, expected.coef)


def dictionary(values):
    return pa.array(values).dictionary_encode()


def arrow_series(values):
    return pd.Series(pd.arrays.ArrowExtensionArray(dictionary(values)))


CATEGORIES = {
    "arrow": dictionary,
    "chunked": lambda values: pa.chunked_array([dictionary(values)]),
    "arrow_table": lambda values: pa.table({"c": dictionary(values)}),
    "arrow_series": arrow_series,
    "pandas_frame": lambda values: pd.DataFrame({"c": pd.Categorical(values)}),
    "dask": lambda values: dd.from_pandas(pd.Series(values, dtype="category"), 2),
}


@pytest.mark.parametrize("wrap", CATEGORIES.values(), ids=CATEGORIES)
def test_categories_of_numbers_are_labels_but_not_amounts(wrap):
    with pytest.raises(TypeError, match="y is categorical"):
        pcd.fit_lasso(X, wrap(CODES), 0.1)
    found, expected = (
        pcd.fit_lasso(X, y, 0.05, family="multinomial") for y in (wrap(CODES), CODES)
    )
    assert_array_equal(found.classes, [1, 2, 3])
    assert_array_equal(found.coef, expected.coef)


def test_an_arrow_dictionary_in_x_is_categorical():
    frame = pd.DataFrame({"a": Y, "c": arrow_series(CODES)})
    for data in frame, pa.table({"a": Y, "c": dictionary(CODES)}), dd.from_pandas(frame, 2):
        assert sorted(pcd.fit_lasso(data, Y, 0.1).feature_names) == ["a", "c=1", "c=2", "c=3"]


NULLS = CATEGORIES | {
    "arrow_integers": pa.array,
    "polars": pl.Series,
    "polars_frame": lambda values: pl.DataFrame({"c": values}),
    "nullable": lambda values: pd.array(values, "Int64"),
    "nullable_frame": lambda values: pd.DataFrame({"c": values}, dtype="int64[pyarrow]"),
}


@pytest.mark.parametrize("wrap", NULLS.values(), ids=NULLS)
def test_a_null_is_no_label(wrap):
    y = wrap([None if row == 7 else int(code) for row, code in enumerate(CODES)])
    with pytest.raises(ValueError, match="y has no label at row 7"):
        pcd.fit_lasso(X, y, 0.1, family="multinomial")


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_each_column_of_a_survival_frame_keeps_its_type(make):
    time, event = CODES.astype("timedelta64[ms]"), CODES > 1
    with pytest.raises(TypeError, match="y has a date or time"):
        pcd.fit_lasso(X, make({"time": time, "event": event}), 0.1, family="cox")
    found, expected = (
        pcd.fit_lasso(X, y, 0.05, family="cox")
        for y in (make({"time": CODES, "event": event}), np.column_stack([CODES, event]))
    )
    assert_array_equal(found.coef, expected.coef)


@pytest.mark.parametrize("shape", [(200, 30), (40, 300)], ids=["tall", "wide"])
@pytest.mark.parametrize("storage", ["array", "frame", "polars", "sparse", "dask", "file"])
def test_the_code_for_a_missing_genotype_is_named(on_disk, storage, shape):
    wrap = {
        "array": np.asarray,
        "frame": pd.DataFrame,
        "polars": pl.DataFrame,
        "sparse": scipy.sparse.csr_array,
        "dask": lambda calls: da.from_array(calls, chunks=100),
        "file": on_disk,
    }[storage]
    rng = np.random.default_rng(0)
    calls, y = rng.integers(0, 3, shape, np.int8), rng.standard_normal(shape[0])
    fit = pcd.fit_lasso(wrap(calls), y, 0.2)
    pcd.fit_lasso(wrap(rng.integers(-127, 128, shape, np.int8)), y, 20)  # no code, but a number
    calls[rng.random(shape) < 0.01] = -127
    with pytest.warns(UserWarning, match="-127.*missing genotype.*Replace it") as caught:
        pcd.fit_lasso(wrap(calls), y, 1, standardize=True)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="-127"):
        np.asarray(fit.predict(wrap(calls)))


def test_start_stop_and_event_get_no_advice_to_drop_a_column():
    data, y = family_problem("cox")
    with pytest.raises(ValueError, match="start, stop and event are not supported") as caught:
        pcd.fit_lasso(data, np.column_stack([0.5 * y[:, 0], y]), 0.1, family="cox")
    assert "column_stack" not in str(caught.value)


def test_events_coded_as_in_r_get_the_comparison_to_make():
    data, y = family_problem("cox")
    with pytest.raises(ValueError, match="pass status == 2"):
        pcd.fit_lasso(
            data, pd.DataFrame({"time": y[:, 0], "status": y[:, 1] + 1}), 0.1, family="cox"
        )


def test_predict_on_one_row():
    frame = pd.DataFrame(X).add_prefix("x")
    named, plain, numbered = (pcd.fit_lasso(x, Y, 0.1) for x in (frame, X, pd.DataFrame(X)))
    expected = X[:1] @ plain.coef + plain.intercept
    assert_allclose(named.predict(frame.assign(note="text").iloc[0][::-1]), expected)
    assert_allclose(plain.predict(frame.iloc[0]), expected)
    assert_allclose(numbered.predict(pd.DataFrame(X).iloc[0]), expected)
    with pytest.raises(ValueError, match=r"single row, use X.reshape\(1, -1\)"):
        plain.predict(X[0])
    with pytest.raises(ValueError, match="X must be 2-D"):
        numbered.predict(pd.DataFrame(X)[0])  # a column, whose row labels include 0 to 11


def test_a_file_name_is_not_data(tmp_path):
    for name in "g.bed", tmp_path / "g.bed":
        with pytest.raises(TypeError, match=r"X must be the data itself.*read it first"):
            pcd.fit_lasso(name, Y, 0.1)


def test_overflow_is_reported_at_the_caller():
    data, y = family_problem("poisson")
    result = pcd.cv_path(data, y, family="poisson", cv=3)
    for model in result, result.path, result.best:
        with pytest.warns(RuntimeWarning, match="too large for a float") as caught:
            model.predict(1e6 * data)
        assert caught[0].filename == __file__
