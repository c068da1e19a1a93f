"""What earlier releases saved and pickled still loads, and means what it meant."""

import io
import pickle

import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from saving_support import (
    TRACED,
    VERSION_1,
    VERSION_2,
    assert_nothing_is_lost,
    edited,
    everything_in,
    saved,
)
from sklearn.base import clone
from support import FAMILIES, output_of


def assert_same_scores(old, new, **tolerance):
    """Version 1 has the counts of the winner alone."""
    expected = new.to_frame()
    won = (expected["l1_ratio"] == new.l1_ratio) & (expected["gamma"] == new.gamma)
    expected["n_nonzero"] = expected["n_nonzero"].where(won)
    assert_allclose(old.to_frame(), expected, **tolerance)


@pytest.mark.parametrize("name", ["fit", "path", "cv_path"])
def test_a_version_1_file_loses_nothing(name):
    assert_nothing_is_lost(VERSION_1 / f"{name}.npz")


def test_the_version_1_files_mean_what_they_meant():
    """They come from the data in rows.csv, and the same calls must still give the same models."""
    rows = pd.read_csv(VERSION_1 / "rows.csv")
    X, y = rows[["a", "b", "c", "d"]], rows["y"]
    given = {"sample_weight": rows["weight"], "offset": rows["offset"]}
    options = {
        "fit_intercept": False,
        "standardize": "sample",
        "penalty_factor": [1, 0, 2, np.inf],
        "bounds": (-1, [np.inf, 3, 0.5, 0]),
        "tol": 1e-12,
    }
    expected = {
        "fit": pcd.fit_lasso(X.to_numpy(), y, 0.3, solver=TRACED),
        "path": pcd.enet_path(X, y, [2, 50, 0.01], 0.8, max_nonzero=2, **options, **given),
        "cv_path": pcd.cv_path(X, y, [3, 1.3, 1, 0], [0.5, 1], cv=rows["fold"], relax=True),
    }
    old = {name: pcd.load(VERSION_1 / f"{name}.npz") for name in expected}
    for name, result in expected.items():
        assert type(old[name]) is type(result)
        assert_allclose(old[name].predict(X, offset=0), result.predict(X, offset=0), atol=1e-3)

    assert_allclose(old["fit"].trace.objective[:8], expected["fit"].trace.objective[:8])
    path, new = old["path"], expected["path"]
    assert (path.feature_names, path.stop_reason) == (tuple("abcd"), "max_nonzero")
    assert_allclose(*(each[0].relax(X, y, **given).coef for each in (path, new)), atol=1e-5)
    assert path.select("bic", X, **given).lam == new.select("bic", X, **given).lam
    assert_same_scores(old["cv_path"], expected["cv_path"], rtol=1e-2)
    assert old["cv_path"].lambda_1se == expected["cv_path"].lambda_1se
    unpickled = pickle.loads((VERSION_1 / "fit.pickle").read_bytes())
    assert_equal(everything_in(unpickled), everything_in(old["fit"]))


@pytest.mark.parametrize(
    ("name", "changes", "kinds"),
    [
        ("path", {"lambdas": [2.0, 0.0], "gamma": 0.5}, ["bound", "bound"]),
        ("cox", {}, ["bound", "bound"]),
        ("cox", {"lambdas": [0.1, 0.0]}, ["bound", "estimate"]),
        ("multinomial", {"gamma": 0.5}, ["estimate", "estimate"]),
        ("binomial", {"given": ["penalty_factor"], "penalty_factor": [1, 2, np.inf]}, "bound"),
        ("poisson", {"given": ["penalty_factor"], "penalty_factor": [1.0, 0, 1]}, "estimate"),
    ],
)
def test_a_version_1_gap_is_a_bound_only_where_its_writer_had_a_proof(name, changes, kinds):
    old = pcd.load(io.BytesIO(edited(name, **changes).getvalue()))
    assert_array_equal(old.gap_kind, kinds)
    assert_array_equal(pcd.load(io.BytesIO(saved(old))).gap_kind, kinds)


@pytest.mark.filterwarnings("ignore:no minimiser exists", "ignore:the best lambda")
def test_the_version_2_files_lose_nothing_and_mean_what_they_meant():
    rows = pd.read_csv(VERSION_1 / "family_rows.csv")
    X, folds = rows[["a", "b", "c"]], np.arange(len(rows)) % 2
    expected = {
        "fit": pcd.fit_lasso(X, rows[["time", "event"]], 0.05, family="cox"),
        "path": pcd.lasso_path(X, rows["a"] > 0, [0.1, 0], family="binomial"),
        "cv_path": pcd.cv_path(X, rows["time"], [0.5, 0.1, 0.02], cv=folds),
    }
    old = {name: pcd.load(VERSION_2 / f"{name}.npz") for name in expected}
    for name, new in expected.items():
        assert_nothing_is_lost(VERSION_2 / f"{name}.npz")
        assert type(old[name]) is type(new)
        assert_allclose(old[name].predict(X), new.predict(X), rtol=1e-2, atol=1e-2)
    assert old["fit"].gap_kind == "bound"
    assert old["path"].gap_kind.tolist() == ["bound", "estimate"]
    unpickled = pickle.loads((VERSION_2 / "path.pickle").read_bytes())
    assert_equal(everything_in(unpickled), everything_in(old["path"]))


FORMER_HOMES = {
    "_build": "build_info get_include",
    "_conventions": "convert_penalty",
    "_cv": "cv_path",
    "_cv_estimators": "ElasticNetCV LassoCV",
    "_descent": "CoordinateDescent Trace",
    "_diagnostics": "ConvergenceWarning ScaleWarning",
    "_estimators": "ElasticNet Lasso",
    "_estimators.cox": "CoxNet CoxNetCV",
    "_estimators.gaussian": "ElasticNet Lasso",
    "_estimators.gaussian_cv": "ElasticNetCV LassoCV",
    "_estimators.logistic": "LogisticNet LogisticNetCV",
    "_estimators.poisson": "PoissonNet PoissonNetCV",
    "_functions": "enet_path fit_budget fit_enet fit_lasso lambda_max lasso_path soft_threshold",
    "_problem": "ConvergenceWarning",
    "_results.cv": "CVPath",
    "_results.fit": "Fit",
    "_results.path": "Path",
    "_saving": "load",
}


@pytest.mark.parametrize("module", FORMER_HOMES)
def test_pickles_that_name_a_private_module_still_load(module):
    for name in FORMER_HOMES[module].split():
        assert pickle.loads(f"cpcd.{module}\n{name}\n.".encode()) is getattr(pcd, name)


def test_a_pickle_loads_before_the_package_is_imported():
    file = str(VERSION_1 / "fit.pickle")
    code = f"import pathlib, pickle; print(pickle.loads(pathlib.Path({file!r}).read_bytes()).lam)"
    assert output_of(code) == "0.3"


def test_byte_order_and_additions_do_not_matter():
    stream = edited("path", values=lambda values: values.astype(">f8"), added_later=np.ones(3))
    stream.seek(0)
    assert_equal(everything_in(pcd.load(stream)), everything_in(pcd.load(VERSION_1 / "path.npz")))


def calls_of_the_stored_files():
    """They come from the data in family_rows.csv."""
    rows = pd.read_csv(VERSION_1 / "family_rows.csv")
    X, tight = rows[["a", "b", "c"]], {"tol": 1e-12}
    cox = {"family": "cox", "ties": "breslow", "strata": rows["tree"]}
    return rows, {
        "binomial": pcd.fit_lasso(X, rows["event"] == 1, 0.02, family="binomial", **tight),
        "poisson": pcd.fit_lasso(X, rows["time"], 0.1, family="poisson", **tight),
        "multinomial": pcd.enet_path(X, rows["tree"], [0.1, 0.02], family="multinomial", **tight),
        "cox": pcd.lasso_path(X, rows[["time", "event"]], [0.1, 0.02], **cox, **tight),
    }


def search_of_a_stored_file(rows, family):
    y, options = {
        "binomial": (rows["time"] > 2, {"metric": "auc", "l1_ratio": [0.5, 1]}),
        "poisson": (rows["time"], {"cv": "alo"}),
        "multinomial": (rows["tree"], {"metric": "error"}),
        "cox": (rows[["time", "event"]], {"metric": "concordance", "relax": True}),
    }[family]
    options = {"family": family, "cv": np.arange(len(rows)) % 2, "tol": 1e-12} | options
    return pcd.cv_path(rows[["a", "b", "c"]], y, [0.15, 0.05, 0.02], **options)


def test_the_stored_files_lose_nothing_and_mean_what_they_meant():
    rows, expected = calls_of_the_stored_files()
    for family, new in expected.items():
        file = VERSION_1 / f"{family}.npz"
        old = pcd.load(file)
        assert_nothing_is_lost(file)
        assert (type(old), old.family) == (type(new), family)
        assert_array_equal(old.classes, new.classes)
        assert_allclose(old.predict(rows), new.predict(rows), rtol=1e-4)
    fits = pcd.load(VERSION_1 / "cox.npz")[1], expected["cox"][1]
    assert_allclose(*(fit.survival(rows, [1, 4], strata=rows["tree"]) for fit in fits), atol=1e-4)


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize("family", FAMILIES)
def test_the_stored_searches_lose_nothing_and_mean_what_they_meant(family):
    rows, file = pd.read_csv(VERSION_1 / "family_rows.csv"), VERSION_1 / f"{family}_cv.npz"
    old, new = pcd.load(file), search_of_a_stored_file(rows, family)
    assert_nothing_is_lost(file)
    for name in ("metric", "l1_ratio", "gamma", "lambda_min", "lambda_1se", "classes"):
        assert_array_equal(getattr(old, name), getattr(new, name), err_msg=name)
    assert_same_scores(old, new, atol=1e-4)
    assert_allclose(old.predict(rows), new.predict(rows), rtol=1e-4)


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize("name", ["Lasso", "ElasticNet", "LogisticNet", "PoissonNet", "CoxNet"])
def test_an_estimator_pickled_by_the_first_release_still_works(name, suffix):
    """The file holds each estimator and its predictions, and is never to be made again."""
    pytest.importorskip("numpy._core", reason="the file was written with NumPy 2")
    old, predictions = pickle.loads((VERSION_1 / "estimators.pickle").read_bytes())[name + suffix]
    rows = pd.read_csv(VERSION_1 / "family_rows.csv")
    X = rows[["a", "b", "c"]].to_numpy()
    y = rows[{"LogisticNet": "event", "CoxNet": ["time", "event"]}.get(name, "time")].to_numpy()
    assert "standardize" not in vars(old)
    assert_allclose(old.predict(X), predictions)
    assert repr(old) == repr(clone(old))
    assert "standardize" not in repr(old)
    if name == "CoxNet":
        assert_array_equal(old.unique_times_, np.unique(y[y[:, 1] == 1, 0]))
        assert_allclose(old.predict_survival_function(X, True), old.survival(X, old.unique_times_))
    for model in (clone(old), old):
        assert_allclose(model.fit(X, y).predict(X), predictions, rtol=1e-2)
