"""Bad input gets an error that names the argument, the cause and the place."""

import re

import numpy as np
import pcd
import pytest
from support import STORAGES, regression

X, y = regression()


def assert_refused(words, function, *arguments, **options):
    """Assert an error whose message has each of the words, in any order and case."""
    with pytest.raises((ValueError, TypeError)) as caught:
        function(*arguments, **options)
    for word in words:
        assert re.search(rf"(?<!\w)(?<!\d\.){re.escape(word)}(?!\d)", str(caught.value), re.I), word


def replaced(array, index, value):
    array = np.array(array, dtype=float if isinstance(value, float) else object)
    array[index] = value
    return array


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("shape", [(40, 12), (20, 900)])
def test_the_first_entry_of_x_that_is_not_finite(isa, shape, storage, dtype, value):
    X, y = regression(*shape)
    bad = STORAGES[storage](replaced(X, ([7, 9, 7], [5, 5, 11]), value).astype(dtype))
    words = ["X", "row 7", "column 5", "nan" if np.isnan(value) else "inf"]
    assert_refused(words, pcd.lasso_path, bad, y)
    assert_refused(words, pcd.fit_lasso(X, y, 100).predict, bad)


def test_nan_is_refused_where_it_would_have_no_effect():
    bad = replaced(X, (7, 5), np.nan)
    words = ["X", "row 7", "column 5"]
    assert_refused(words, pcd.lasso_path, bad, y, penalty_factor=replaced(np.ones(12), 5, np.inf))


def test_none_and_masked_entries_of_x():
    words = ["X", "row 7", "column 5"]
    assert_refused(words, pcd.lasso_path, replaced(X, (7, 5), None).tolist(), y)
    assert_refused([*words, "masked"], pcd.lasso_path, np.ma.masked_equal(X, X[7, 5]), y)


@pytest.mark.parametrize("value", [np.nan, np.inf, None, "masked"])
@pytest.mark.parametrize("name", ["y", "sample_weight", "offset"])
def test_a_missing_entry_of_a_vector(name, value):
    ones = np.ones(40)
    bad = np.ma.array(ones, mask=np.arange(40) == 17)
    bad = bad if value == "masked" else replaced(ones, 17, value)
    assert_refused([name, "17"], pcd.lasso_path, X, **{"y": y, name: bad})


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (replaced(X, (2, 5), "red").tolist(), ["text", "column 5", "data frame"]),
        (X.astype(str), ["text", "column 0", "convert"]),
        (replaced(X, (2, 5), 1j).astype(complex), ["complex", "column 5", "encode"]),
        (np.ones((40, 12), "datetime64[D]"), ["date", "column 0", "encode"]),
        ([[1, 2], [3]], ["rectangular"]),
        (None, ["NoneType"]),
        ({"a": [1, 2]}, ["dict"]),
    ],
)
def test_x_that_is_not_numbers(bad, words):
    assert_refused(["X", *words], pcd.lasso_path, bad, y)


@pytest.mark.parametrize(
    ("X", "y", "words"),
    [
        (X, y[:39], ["X", "y", "40", "39"]),
        (X.T, y, ["X", "y", "12", "40"]),
        (X[:0], y[:0], ["X", "0", "12"]),
        (X[:, :0], y, ["X", "40", "0"]),
        (X[0], y, ["X", "(12,)", "(40,)"]),
        (X[None], y, ["X", "(1, 40, 12)", "(40,)"]),
        (X, X[:, :2], ["y", "(40, 2)"]),
    ],
)
def test_shapes(X, y, words):
    assert_refused(words, pcd.lasso_path, X, y)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sample_weight": np.ones(39)}, ["39", "40"]),
        ({"sample_weight": replaced(np.ones(40), 17, -2.5)}, ["17", "-2.5", "0"]),
        ({"sample_weight": np.zeros(40)}, []),
        ({"offset": np.ones(41)}, ["41", "40"]),
        ({"penalty_factor": np.ones(11)}, ["11", "12"]),
        ({"penalty_factor": replaced(np.ones(12), 7, -2.5)}, ["7", "-2.5", "0"]),
        ({"penalty_factor": replaced(np.ones(12), 7, np.nan)}, ["7", "nan"]),
        ({"start": np.ones(11)}, ["11", "12"]),
        ({"start": replaced(np.ones(12), 7, np.nan)}, ["7", "nan"]),
        ({"bounds": 0}, ["pair"]),
        ({"bounds": (0, 1, 2)}, ["pair"]),
        ({"l1_ratio": 1.5}, ["1.5", "0", "1"]),
        ({"l1_ratio": -0.5}, ["-0.5", "0", "1"]),
        ({"l1_ratio": np.nan}, ["nan"]),
        ({"tol": 0}, ["0"]),
        ({"tol": -0.5}, ["-0.5"]),
        ({"tol": np.nan}, ["nan"]),
        ({"tol": "small"}, ["'small'"]),
        ({"max_iter": -3}, ["-3"]),
        ({"max_iter": 2.5}, ["integer", "2.5"]),
        ({"n_threads": -3}, ["-3"]),
        ({"n_lambdas": 0}, ["0"]),
        ({"n_lambdas": 10**10}, ["10000000000"]),
        ({"n_lambdas": 10**30}, ["limit"]),
        ({"lambda_min_ratio": 0}, ["0"]),
        ({"lambda_min_ratio": 1.5}, ["1.5"]),
        ({"max_nonzero": -3}, ["-3"]),
        ({"lambdas": [1, -2.5]}, ["-2.5", "0"]),
        ({"lambdas": [1, np.nan]}, ["nan"]),
        ({"lambdas": []}, []),
        ({"lambdas": 100}, ["1-D"]),
        ({"fit_intercept": "no"}, ["True", "False", "'no'"]),
        ({"standardize": "unit"}, ["True", "False", "'sample'", "'unit_norm'", "'unit'"]),
        ({"family": "normal"}, ["'gaussian'", "'normal'"]),
        ({"solver": "cd"}, ["CoordinateDescent"]),
        ({"progress": "bar"}, ["callable"]),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_options(options, words):
    assert_refused([*options, *words], pcd.enet_path, X, y, **options)


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ((0.5, None), ["lower", "0.5", "0"]),
        ((None, -0.5), ["upper", "-0.5", "0"]),
        ((np.nan, None), ["lower", "nan"]),
        ((None, replaced(np.ones(12), 7, -0.5)), ["upper", "7", "-0.5"]),
        ((np.zeros(5), None), ["lower", "5", "12"]),
    ],
)
def test_bounds(bounds, words):
    assert_refused(words, pcd.lasso_path, X, y, bounds=bounds)


@pytest.mark.parametrize(
    ("value", "word"), [(-2.5, "-2.5"), (np.nan, "nan"), ([1, 2], "single"), (None, "None")]
)
def test_lam_and_budget(value, word):
    assert_refused(["lam", word], pcd.fit_lasso, X, y, value)
    assert_refused(["lam", word], pcd.fit_enet, X, y, value)
    assert_refused(["budget", word], pcd.fit_budget, X, y, value)


def test_the_sample_scale_needs_a_total_weight_above_one():
    weights = np.full(40, 0.02)
    assert_refused(["sample"], pcd.lasso_path, X, y, standardize="sample", sample_weight=weights)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("standardise", ["Did you mean 'standardize'", "sample_weight", "bounds"]),
        ("alpha", ["lam", "l1_ratio", "glmnet", "scikit-learn"]),
        ("l1_ratio", ["fit_enet"]),
        ("n_lambdas", ["lasso_path"]),
        ("lambda_min_ratio", ["lasso_path"]),
        ("max_nonzero", ["lasso_path"]),
    ],
)
def test_unknown_options(name, words):
    assert_refused([name, *words], pcd.fit_lasso, X, y, 0.1, **{name: 1})


@pytest.mark.parametrize("function", [pcd.fit_lasso, pcd.fit_enet, pcd.lasso_path, pcd.enet_path])
def test_alpha_in_place_of_lam(function):
    assert_refused(["alpha", "lam", "l1_ratio", "glmnet"], function, X, y, alpha=0.1)


def test_misspelt_choices_of_plain_descent():
    assert_refused(["order", "'cyclic'", "'shuffle'", "'random'"], pcd.CoordinateDescent, "cycle")
    assert_refused(["stop", "'gap'", "'change'"], pcd.CoordinateDescent, stop="delta")
    assert_refused(["seed", "-1"], pcd.CoordinateDescent, seed=-1)


@pytest.mark.parametrize("storage", STORAGES)
def test_squares_that_overflow(storage):
    huge = X * replaced(np.ones(12), 5, 1e200)
    assert_refused(["X", "column 5"], pcd.lasso_path, STORAGES[storage](huge), y)
    assert_refused(["y"], pcd.lasso_path, STORAGES[storage](X), y * 1e200)


def test_an_endless_trace_meets_a_limit():
    crawling = np.pad(1 + 1e-6 * np.eye(3)[:, :2], [(0, 0), (0, 1000)], constant_values=1)
    options = {"solver": pcd.CoordinateDescent(trace=True), "max_iter": 10**15}
    with pytest.raises((ValueError, MemoryError), match="trace"):
        pcd.fit_lasso(crawling, [1, -1, 0], 0, fit_intercept=False, **options)


def test_predict():
    fit = pcd.fit_lasso(X, y, 0.1, offset=np.ones(40))
    assert_refused(["offset", "0 for none"], fit.predict, X)
    assert_refused(["11", "12"], fit.predict, X[:, 1:], offset=0)
    assert_refused(["(12,)", "(n, 12)"], fit.predict, X[0], offset=0)
    assert_refused(["offset", "39", "40"], fit.predict, X, offset=np.ones(39))
    assert_refused(["offset", "row 17"], fit.predict, X, offset=replaced(y, 17, np.nan))
    assert_refused(["kind", "'response'", "'link'"], fit.predict, X, "class", offset=0)
