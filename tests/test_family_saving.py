"""Saving and pickling the families' labels, class axis and baseline hazard."""

import io
import pickle

import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import FAMILIES, family_problem
from test_family_input import SORTED_LABELS
from test_saving import VERSION_1, assert_nothing_is_lost, edited, everything_in, refusal, saved

X, CODES = family_problem("multinomial")
_, SURVIVAL = family_problem("cox")
OBJECTS = {"beyond_int64", "trailing_nul", "dates", "decimals"}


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


@pytest.mark.parametrize("family", FAMILIES)
def test_a_result_comes_back_whole(family):
    X, y = family_problem(family)
    options = {"ties": "breslow", "strata": CODES} if family == "cox" else {}
    path = pcd.lasso_path(X, y, family=family, n_lambdas=4, **options)
    empty = pcd.lasso_path(X, y, [1e-3], family=family, max_nonzero=1)
    for result in (path, path[0], path[2], empty):
        for twin in (pcd.load(io.BytesIO(saved(result))), pickle.loads(pickle.dumps(result))):
            assert_equal(everything_in(twin), everything_in(result))
            assert_array_equal(twin.predict(X), result.predict(X))


@pytest.mark.parametrize("name", SORTED_LABELS)
def test_labels_come_back_as_they_were(name, tmp_path):
    labels = SORTED_LABELS[name][CODES]
    classifier = pcd.fit_lasso(X, labels, 0.03, family="multinomial")
    cox = pcd.fit_lasso(X, SURVIVAL, 0.03, family="cox", strata=labels)
    ways = [lambda fit: pickle.loads(pickle.dumps(fit))]
    if name in OBJECTS:
        for fit in (classifier, cox):
            with pytest.raises(TypeError, match="Python objects, which a saved model cannot hold"):
                fit.save(tmp_path / "model")
        assert not list(tmp_path.iterdir())
    else:
        ways.append(lambda fit: pcd.load(io.BytesIO(saved(fit))))
    for copy in ways:
        assert copy(classifier).classes.dtype == classifier.classes.dtype
        assert copy(classifier).classes.tolist() == SORTED_LABELS[name].tolist()
        assert_array_equal(*(each.survival(X, [3], strata=labels) for each in (copy(cox), cox)))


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
    assert_allclose(old.to_frame(), new.to_frame(), atol=1e-4)
    assert_allclose(old.predict(rows), new.predict(rows), rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("binomial", {"classes": ...}, "'classes' is missing"),
        ("binomial", {"classes": [1, 2, 3]}, "'classes' has shape (3,), not (2,)"),
        ("binomial", {"classes": [1, 1]}, "'classes' is out of order"),
        ("binomial", {"classes": np.array([1, None])}, "holds object, not numbers, text or dates"),
        ("binomial", {"given": ["strata"]}, "'given' cannot be"),
        ("multinomial", {"classes": ["a"]}, "fewer than 2 classes"),
        ("multinomial", {"classes": ["a", "b"]}, "'intercept' has shape (2, 3), not (2, 2)"),
        ("multinomial", {"indices": lambda old: old + 9}, "'indices' points outside"),
        ("cox", {"ties": "exact"}, "ties is 'exact', which this release does not know"),
        ("cox", {"strata": lambda old: old[:2]}, "points outside the 2 strata"),
        ("cox", {"baseline_time": lambda old: -old}, "times are out of order"),
        ("cox", {"baseline_log_hazard": lambda old: old[:1]}, "'baseline_log_hazard' has shape"),
        ("cox", {"baseline_log_hazard": lambda old: old * np.nan}, "has a NaN"),
    ],
)
def test_an_inconsistent_file_is_refused(name, changes, cause):
    assert cause in refusal(edited(name, **changes))
