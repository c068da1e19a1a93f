"""What a model remembers of its table survives saving, and is read with distrust."""

import io
import json
import pickle

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pcd._base.encoding import Encoding
from saving_support import edited, opened, refusal, remembering, saved
from support import regression

X, y = regression()
LEVELS = {
    "kind": (True, 2, 10**40, 2.5, 3.0, -np.inf, None),
    "名\0": ("1", "$x$\0", "\ud83d\ude00", "\N{GRINNING FACE}"),
    "blank": (),
}
ENCODING = Encoding(
    ("kind", "age", "名\0", "blank"), LEVELS, np.array([np.nan, 41.5, np.nan, np.nan]), True
)
ROLES = {"y": ("time", "event"), "groups": ("patient",)}


@pytest.fixture(scope="module")
def cv():
    return pcd.cv_path(X, y, [1, 0.1, 0.001], cv=3)


@pytest.fixture(scope="module")
def folder(cv, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    remembering(cv.best, encoding=ENCODING, roles=ROLES).save(folder / "fit.npz")
    cv.save(folder / "cv.npz")
    return folder


@pytest.mark.parametrize(
    "encoding",
    [ENCODING, Encoding(None, {}, X.mean(axis=0), True), Encoding(tuple("abcdefghijkl"), {}, None)],
)
def test_an_encoding_comes_back_exactly(cv, encoding):
    fit = remembering(cv.best, encoding=encoding, roles=ROLES)
    for twin in (pcd.load(io.BytesIO(saved(fit))), pickle.loads(pickle.dumps(fit))):
        found = twin._model.encoding
        assert (found.columns, found.imputes) == (encoding.columns, encoding.imputes)
        assert ascii(found.levels) == ascii(encoding.levels)  # which tells 3 from 3.0
        assert found.levels == encoding.levels
        assert_array_equal(found.fills, encoding.fills)
        assert (twin.feature_names, twin._model.roles) == (fit.feature_names, ROLES)
    assert opened(io.BytesIO(saved(fit)))[0]["feature_names"] is None


def test_the_file_has_the_standard_deviations_and_the_counts(cv, folder):
    arrays = opened(folder / "cv.npz")[1]
    assert_allclose(arrays["sd"], X.std(axis=0)[np.unique(arrays["indices"])])
    assert_array_equal(arrays["cv0_n_nonzero"], np.count_nonzero(cv.path.coef, axis=1))
    loaded = pcd.load(folder / "cv.npz")
    assert loaded.summary().equals(cv.summary())
    assert loaded.to_frame().equals(cv.to_frame())


def levels(*lists):
    return {"levels": np.frombuffer(json.dumps(lists).encode(), np.uint8)}


def encoding(**fields):
    return {"encoding": lambda old: old | fields}


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("fit", {"encoding": []}, "'encoding' cannot be"),
        ("fit", encoding(columns=["a", "a", "b", "c"]), "'columns' cannot be"),
        ("fit", encoding(imputes=1), "'imputes' cannot be"),
        ("fit", {"feature_names": list("abcdefghijkl")}, "'feature_names' cannot be"),
        ("fit", {"levels": ...}, "'levels' is missing"),
        ("fit", {"levels": lambda old: old[:-1]}, "'levels' is not JSON"),
        ("fit", {"levels": np.uint8([255])}, "'levels' is not JSON"),
        ("fit", levels(None), "not a list for its 4 columns"),
        ("fit", levels(None, None, None, None), "make 4 features, not 12"),
        ("fit", levels([1, 1], None, None, None), "'kind' are not distinct values"),
        ("fit", levels([[]], None, None, None), "'kind' are not distinct values"),
        ("fit", levels([np.nan], None, None, None), "'kind' are not distinct values"),
        ("fit", levels("abc", None, None, None), "'kind' are not distinct values"),
        (
            "fit",
            levels([*range(10**5)]) | encoding(columns=["a" * 10**5]) | {"n_features": 10**5},
            "names would not fit in memory",
        ),
        ("fit", {"fills": ...}, "'fills' is missing"),
        ("fit", {"fills": np.zeros(12)}, "'fills' has shape (12,), not (4,)"),
        ("fit", {"fills": np.full(4, np.inf)}, "'fills' has an infinity"),
        ("fit", {"roles": {"y": "time"}}, "'roles' cannot be"),
        ("fit", {"roles": {"y": []}}, "'roles' cannot be"),
        ("fit", {"roles": {"tol": ["a"]}}, "'roles' cannot be"),
        ("fit", {"sd": ...}, "'sd' is missing"),
        ("fit", {"sd": lambda old: old[1:]}, "'sd' has shape"),
        ("fit", {"sd": lambda old: -old}, "'sd' is negative"),
        ("cv", {"cv0_n_nonzero": ...}, "'cv0_n_nonzero' is missing"),
        ("cv", {"cv0_n_nonzero": lambda old: old + 12}, "not from 0 to the number of features"),
    ],
)
def test_an_inconsistent_file_is_refused(folder, name, changes, cause):
    assert cause in refusal(edited(name, folder=folder, **changes))
