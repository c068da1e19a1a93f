"""The estimators on raw tables, against the same estimators on the explicit 0/1 matrix."""

import pickle
import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
import pytest
import sklearn.linear_model
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

pytestmark = pytest.mark.usefixtures("one_thread")

N = 120
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "town": RNG.choice(["Ayr", "Bath", "Cork"], N),
        "noise": RNG.standard_normal(N),
        "band": pd.Categorical(RNG.choice([1, 2, 5], N)),
        "age": RNG.standard_normal(N),
    }
)
HOLED = TABLE.assign(town=TABLE.town.mask(RNG.random(N) < 0.2), age=TABLE.age.mask(TABLE.noise > 1))
NAMES = ["town=Ayr", "town=Bath", "town=Cork", "noise", "band=1", "band=2", "band=5", "age"]
WEIGHT = RNG.uniform(0.5, 2, N)
LINK = (1.0 * (TABLE.town == "Cork") + 0.7 * TABLE.age).to_numpy()
NOISY = LINK + 0.5 * RNG.standard_normal(N)
COUNTS = RNG.poisson(np.exp(LINK))
SURVIVAL = np.column_stack([RNG.exponential(np.exp(-LINK)), RNG.random(N) < 0.8])
CASES = {
    "Lasso": ("Lasso", NOISY),
    "ElasticNet": ("ElasticNet", NOISY),
    "binomial": ("LogisticNet", np.where(NOISY > 0.3, "yes", "no")),
    "multinomial": ("LogisticNet", np.digitize(NOISY, [0, 0.8])),
    "poisson": ("PoissonNet", COUNTS),
    "cox": ("CoxNet", SURVIVAL),
}
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": lambda frame: pl.from_pandas(
        frame.assign(band=frame.band.cat.rename_categories(str))
    ),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "dask": lambda frame: dd.from_pandas(frame, 3),
}


def explicit(frame, mean=None):
    """With a `mean` for the age, a missing town is a level."""
    towns = [frame.town == town for town in ("Ayr", "Bath", "Cork")]
    towns += [] if mean is None else [frame.town.isna()]
    bands = [frame.band == band for band in (1, 2, 5)]
    age = frame.age if mean is None else frame.age.fillna(mean)
    return np.column_stack([*towns, frame.noise, *bands, age]).astype(float)


@pytest.fixture(params=[(case, suffix) for case in CASES for suffix in ("", "CV")], ids="".join)
def case(request):
    """An estimator and its y."""
    (name, y), suffix = CASES[request.param[0]], request.param[1]
    penalty = {"alphas": [0.1, 0.02], "cv": 3} if suffix else {"alpha": 0.02}
    if name != "Lasso":
        penalty["l1_ratio"] = [0.4, 0.8] if suffix else 0.6
    return getattr(pcd, name + suffix)(**penalty, tol=1e-12), y


def assert_alike(found, X, expected, matrix):
    assert_allclose(found.coef_, expected.coef_, atol=1e-4)
    method = "predict_proba" if hasattr(found, "classes_") else "predict"
    assert_allclose(getattr(found, method)(X), getattr(expected, method)(matrix), 1e-4, 1e-4)
    for name in ("mse_path_", "score_path_"):
        if hasattr(expected, name):
            assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-4)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_table_gives_the_model_of_its_matrix(case, library):
    (model, y), X = case, LIBRARIES[library](TABLE)
    expected = clone(model).fit(explicit(TABLE), y)
    model = pickle.loads(pickle.dumps(model.fit(X, y)))
    assert_alike(model, X, expected, explicit(TABLE))
    assert model.score(X, y) == pytest.approx(expected.score(explicit(TABLE), y), abs=1e-4)
    assert (model.n_features_in_, list(model.feature_names_in_)) == (4, list(TABLE))
    assert list(model.feature_names_) == NAMES


def test_gaps_are_refused_or_imputed(case):
    model, y = case
    with pytest.raises(ValueError, match=r"column 'town'.*missing=\"impute\""):
        model.fit(HOLED, y)
    known = HOLED.age.notna()
    matrix = explicit(HOLED, np.average(HOLED.age[known], weights=WEIGHT[known]))
    factor = [1, 2, 3, 4, 1, 1, 1, 1, 0]
    expected = clone(model).set_params(penalty_factor=factor).fit(matrix, y, WEIGHT)
    by_name = {"town": 4, "town=Ayr": 1, "town=Bath": 2, "town=Cork": 3, "age": 0}
    model.set_params(missing="impute", penalty_factor=by_name).fit(HOLED, y, WEIGHT)
    assert_alike(model, HOLED, expected, matrix)
    assert model.feature_names_[3] == "town=<missing>"
    holed = np.column_stack([matrix[:, :-1], HOLED.age])
    for X in holed, np.ma.masked_invalid(holed), pd.DataFrame(holed):
        assert_alike(model.set_params(penalty_factor=factor).fit(X, y, WEIGHT), X, expected, matrix)


@pytest.mark.parametrize("columns", [list(TABLE), ["noise", "age"]])
def test_empty_rows_and_columns_change_nothing(case, columns):
    model, y = case
    X = TABLE[columns].assign(blank=np.nan)
    expected = clone(model).fit(TABLE[columns], y)
    rows = [-1, *range(N), *[-1] * 70]
    holed_y = (pd.DataFrame if y.ndim == 2 else pd.Series)(y).reindex(rows)
    model.fit(X.reindex(rows), holed_y)
    assert_allclose(model.coef_[..., :-1], expected.coef_, atol=1e-4)
    assert not model.coef_[..., -1].any()
    assert model.score(X, y) == pytest.approx(expected.score(TABLE[columns], y), abs=1e-4)


def test_a_row_of_weight_0_may_hold_anything():
    X, y = TABLE.copy(), NOISY.copy()
    X.loc[0, ["town", "age"]], y[0] = ["Nowhere", np.inf], np.nan
    model = pcd.ElasticNet(0.02, tol=1e-12)
    expected = clone(model).fit(explicit(TABLE)[1:], y[1:])
    assert_allclose(model.fit(X, y, np.arange(N) > 0).coef_, expected.coef_, atol=1e-5)
    with pytest.raises(ValueError, match="y contains NaN"):
        model.fit(TABLE, y)


def test_new_rows():
    model = pcd.ElasticNet(0.02).fit(TABLE, NOISY)
    model.coef_, model.intercept_ = np.arange(1.0, 9), 0.5
    row = pd.DataFrame({"town": ["Bath"], "noise": [1], "band": [5.0], "age": [-1]})
    for X in row, row.iloc[0], pl.from_pandas(row):
        assert_allclose(model.predict(X), [0.5 + 2 + 4 + 7 - 8])
    with pytest.warns(UserWarning, match="not seen.*'Oslo'"):
        assert_allclose(model.predict(row.assign(town="Oslo")), [0.5 + 4 + 7 - 8])
    with pytest.raises(ValueError, match="yet now missing:\n- age"):
        model.predict(row.drop(columns="age"))
    with pytest.raises(TypeError, match="must be a data frame too"):
        model.predict(explicit(TABLE))
    assert_allclose(
        model.fit(explicit(TABLE), NOISY).predict(np.eye(8)), model.coef_ + model.intercept_
    )
    assert not hasattr(model, "feature_names_")


def test_several_targets_a_warm_start_and_the_path():
    y = np.column_stack([NOISY, COUNTS])
    model = pcd.ElasticNet(0.02, tol=1e-12, warm_start=True)
    expected = clone(model).fit(explicit(TABLE), y)
    assert_alike(model.fit(TABLE, y).fit(TABLE, y), TABLE, expected, explicit(TABLE))
    found = model.path(HOLED.assign(y=NOISY), "y", alphas=3, tol=1e-12, missing="impute")
    wanted = model.path(explicit(HOLED, HOLED.age.mean()), NOISY, alphas=3, tol=1e-12)
    assert_allclose(found[1], wanted[1], atol=1e-5)


def test_one_class_with_weight_still_knows_its_levels():
    model = pcd.LogisticNet().fit(TABLE, NOISY > 0, NOISY > 0)
    assert model.coef_.shape == (1, 8)
    assert model.predict(TABLE).all()


@pytest.mark.parametrize("library", LIBRARIES)
def test_vectors_by_name(library):
    shift, site = np.log(WEIGHT), np.arange(N) % 2
    X = LIBRARIES[library](TABLE.assign(n=COUNTS, w=WEIGHT, shift=shift))
    model, matrix = pcd.PoissonNet(0.02, l1_ratio=0.5, tol=1e-12), explicit(TABLE)
    expected = clone(model).fit(matrix, COUNTS, WEIGHT, shift)
    model.fit(X, "n", "w", "shift")
    assert list(model.feature_names_in_) == list(TABLE)
    assert_allclose(model.predict(X), expected.predict(matrix, shift), rtol=1e-4)
    assert_allclose(model.predict(TABLE, 0), expected.predict(matrix, 0), rtol=1e-4)
    assert model.score(X, "n") == pytest.approx(expected.score(matrix, COUNTS, None, shift), 1e-4)
    with pytest.raises(ValueError, match="fitted with an offset"):
        model.predict(TABLE)

    X = LIBRARIES[library](TABLE.assign(time=SURVIVAL[:, 0], event=SURVIVAL[:, 1], site=site))
    model = pcd.CoxNet(0.02, l1_ratio=0.5, tol=1e-12)
    expected = clone(model).fit(matrix, SURVIVAL, strata=site)
    model.fit(X, ("time", "event"), strata="site")
    assert_allclose(model.survival(X, [1]), expected.survival(matrix, [1], strata=site), atol=1e-4)
    assert_allclose(model.predict(X), expected.predict(matrix), rtol=1e-4)


def test_labels_that_are_also_names_of_columns_stay_labels():
    y = np.where(NOISY > 0, "age", "noise").tolist()
    assert list(pcd.LogisticNet().fit(TABLE, y).classes_) == ["age", "noise"]


def test_rows_are_matched_by_position():
    model, offset = pcd.PoissonNet(0.02, l1_ratio=0.5, tol=1e-12), np.log(WEIGHT)
    expected = clone(model).fit(explicit(TABLE), COUNTS, offset=offset)
    y, offset = (pd.Series(values, TABLE.index[::-1]) for values in (COUNTS, offset))
    assert_allclose(model.fit(TABLE, y, offset=offset).coef_, expected.coef_, atol=1e-5)


def test_searches_pipelines_and_routing():
    model, groups = pcd.PoissonNet(0.02, l1_ratio=0.5, tol=1e-12), np.arange(N) % 3
    offset, matrix = np.log(WEIGHT), explicit(TABLE)
    named = cross_val_score(model, TABLE.assign(shift=offset), COUNTS, params={"offset": "shift"})
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(offset=True).set_score_request(offset=True)
        assert_allclose(
            named, cross_val_score(model, matrix, COUNTS, params={"offset": offset}), atol=1e-4
        )
        search = GridSearchCV(model, {"alpha": [0.3, 0.02]}, cv=GroupKFold(3))
        found, expected = (
            clone(search).fit(X, COUNTS, offset=offset, groups=groups) for X in (TABLE, matrix)
        )
        assert found.best_score_ == pytest.approx(expected.best_score_, abs=1e-4)
        pipeline = make_pipeline(pcd.ElasticNetCV(alphas=3, cv=GroupKFold(3), tol=1e-12))
        found, expected = (clone(pipeline).fit(X, NOISY, groups=groups) for X in (TABLE, matrix))
        assert_alike(found[-1], TABLE, expected[-1], matrix)


@pytest.mark.parametrize("name", ["Lasso", "multinomial"])
def test_selectors_take_whole_columns_or_refuse(name):
    model, y = getattr(pcd, CASES[name][0])(0.08), CASES[name][1]
    used = np.atleast_2d(clone(model).fit(explicit(TABLE), y).coef_).any(axis=0)
    assert {NAMES[j].partition("=")[0] for j in np.flatnonzero(used)} == {"town", "age"}
    selector = SelectFromModel(model).set_output(transform="pandas").fit(TABLE, y)
    assert_array_equal(selector.get_support(indices=True), [0, 3])
    pd.testing.assert_frame_equal(selector.transform(TABLE), TABLE[["town", "age"]])
    assert selector.estimator_.coef_.shape[-1] == 8
    frozen = SelectFromModel(FrozenEstimator(selector.estimator_), threshold=1e-5).fit(TABLE, y)
    assert_array_equal(frozen.get_support(indices=True), [0, 3])
    with pytest.raises(ValueError, match="could not convert string"):
        RFE(model).fit(TABLE, y)


@pytest.mark.parametrize("missing", ["error", "impute"])
def test_a_frame_of_numbers_is_read_as_scikit_learn_reads_it(missing):
    X = TABLE[["band", "age"]]
    expected = sklearn.linear_model.Lasso(0.001, tol=1e-12).fit(X, NOISY)
    with pytest.warns(UserWarning, match="taken as numbers.*'band'"):
        model = pcd.Lasso(0.001, tol=1e-12, missing=missing).fit(X, NOISY)
    assert_allclose(model.predict(X), expected.predict(X), atol=1e-6)
    assert list(model.feature_names_) == ["band", "age"]


def test_a_key_is_a_label_even_if_it_is_a_number():
    X = TABLE[["age", "noise"]].set_axis([1, 0], axis=1)
    assert pcd.Lasso(0.001, penalty_factor={1: np.inf}).fit(X, NOISY).coef_[0] == 0


@pytest.mark.parametrize(("dummy", "real"), [(bool, np.float64), (np.uint8, np.float32)])
def test_dummies_are_not_widened(dummy, real):
    rng = np.random.default_rng(1)
    X = pd.DataFrame((rng.random((40_000, 100)) < 0.05).astype(dummy)).add_prefix("d")
    X = pd.concat([X, pd.DataFrame({"x": rng.standard_normal(len(X)).astype(real)})], axis=1)
    y, matrix = X.x + X.d0, X.to_numpy(real)
    expected = pcd.Lasso(0.01).fit(matrix, y)
    tracemalloc.start()
    try:
        model = pcd.Lasso(0.01).fit(X, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < matrix.nbytes / 3
    assert model.coef_.dtype == model.predict(X).dtype == real
    assert_allclose(model.predict(X), expected.predict(matrix), atol=1e-4)


def test_a_frame_of_another_library_is_still_taken_as_an_array():
    class Sheet:
        columns = ("noise", "age")

        def __array__(self, dtype=None, copy=None):
            return TABLE[list(self.columns)].to_numpy(dtype)

    matrix = TABLE[["noise", "age"]].to_numpy()
    expected = pcd.Lasso(0.02).fit(matrix, NOISY).predict(matrix)
    assert_allclose(pcd.Lasso(0.02).fit(Sheet(), NOISY).predict(Sheet()), expected)
