"""Missing values, empty rows and columns, and rows of weight 0."""

import dask.array as da
import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from block_support import sparse_blocks, uneven
from frame_support import FORMS, LAMBDAS, LIBRARIES, assert_same_model, expand, make_table, make_y
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold
from support import ALL_FAMILIES, TIGHT, assert_same, family_problem, regression

pytestmark = pytest.mark.usefixtures("one_thread")


def masked(X):
    return np.ma.MaskedArray(np.where(np.isnan(X), 99, X), np.isnan(X))


ARRAYS = {
    "array": np.array,
    "float32": np.float32,
    "list": lambda X: np.where(np.isnan(X), None, X).tolist(),
    "masked": masked,
    "csc": scipy.sparse.csc_array,
    "csr": scipy.sparse.csr_array,
    "dask": uneven,
    "dask_masked": lambda X: uneven(masked(X)),
    "dask_sparse": sparse_blocks,
    "memmap": None,
}


@pytest.fixture(params=ARRAYS)
def store(request, on_disk):
    return ARRAYS[request.param] or on_disk


def with_gaps(n=60, p=12):
    X, y = regression(n, p, density=0.7)
    X = X.astype(np.float32).astype(float)
    X[np.random.default_rng(1).random(X.shape) < 0.1] = np.nan
    return X, y


@pytest.mark.parametrize("shape", [(60, 12), (30, 300)], ids=["tall", "wide"])
def test_arrays_get_weighted_means(store, shape):
    X, y = with_gaps(*shape)
    weight = np.arange(len(y)) % 3
    filled = expand(pd.DataFrame(X), weight).to_numpy()
    options = {"sample_weight": weight, "tol": TIGHT}
    fit = pcd.fit_enet(given := store(X), y, 0.1, missing="impute", **options)
    assert_same(fit, pcd.fit_enet(filled, y, 0.1, **options))
    assert_allclose(fit.predict(given), filled @ fit.coef + fit.intercept)
    assert_allclose(fit.predict(np.full((1, shape[1]), np.nan)), np.average(y, weights=weight))


def test_a_gap_in_an_array_is_explained(store):
    X, y = regression()
    X[[7, 8, 9], [4, 2, 2]] = np.nan
    with pytest.raises(ValueError, match=r'row 7, column 4, the first of 3.*missing="impute"'):
        pcd.fit_lasso(store(X), y, 0.1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("column", "row", "count"), [("age", 5, 11), ("town", 3, 17)])
def test_a_gap_in_a_frame_is_explained(form, column, row, count):
    table = make_table()
    X, y = FORMS[form](table.assign(**{column: make_table(gaps=True)[column]})), make_y(table)
    message = f"row {row}, column '{column}', the first of {count} .*missing=\"impute\""
    with pytest.raises(ValueError, match=message):
        pcd.fit_lasso(X, y, 0.1)
    if "dask" not in form:
        with pytest.raises(ValueError, match=message):
            pcd.fit_lasso(table, y, 0.01).predict(X)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("role", ["y", "sample_weight", "offset"])
def test_a_vector_is_never_imputed(library, role):
    table = make_table().assign(a=1.0, b=1.0, c=1.0)
    names = {"y": "a", "sample_weight": "b", "offset": "c"}
    table.loc[[4, 9], names[role]] = np.nan
    with pytest.raises(
        ValueError, match=f"{role}.*NaN at row 4, column '{names[role]}', the first of 2"
    ):
        pcd.fit_lasso(LIBRARIES[library](table), lam=0.1, missing="impute", **names)


def test_infinity_is_not_imputed(store):
    X, y = with_gaps()
    X[8, 3] = -np.inf
    with pytest.raises(ValueError, match=r"-infinity at row 8, column 3$"):
        pcd.fit_lasso(store(X), y, 0.1, missing="impute")


def test_a_constant_column_stays_constant():
    X, y = with_gaps()
    X[:, 0] = np.where(np.isnan(X[:, 0]), np.nan, 0.1)
    assert pcd.fit_lasso(X, y, 0, missing="impute", standardize=True).coef[0] == 0


def test_feature_names_name_an_array():
    X, y = with_gaps(p=3)
    options = {"feature_names": ["a", "b", "c"], "penalty_factor": {"b": np.inf}}
    for given in X, scipy.sparse.csc_array(X), da.from_array(X, 20):
        fit = pcd.fit_lasso(given, y, 0.1, missing="impute", **options)
        assert fit.selected == ("a", "c")
    assert_allclose(fit.predict(pd.DataFrame({"c": X[:, 2], "a": X[:, 0]})), fit.predict(X))
    with pytest.raises(ValueError, match="2 names, but X has 3 columns"):
        pcd.fit_lasso(X, y, 0.1, feature_names=["a", "b"])


@pytest.mark.parametrize("form", ["pandas_object", "pandas_category", "polars", "arrow", "dask"])
def test_blank_text_is_missing(form):
    table = make_table(gaps=True)
    typed = table.assign(
        town=table.town.fillna(""), age=[repr(a).replace("nan", " ") for a in table.age]
    )
    typed.loc[3, "town"] = "  "
    X, y = FORMS[form](typed), make_y(table)
    if form == "pandas_category":
        X["age"] = typed.age
    path = pcd.lasso_path(X, y, LAMBDAS, missing="impute", tol=TIGHT)
    assert_same_model(path, expand(table), y)


@pytest.mark.parametrize("form", ["pandas", "pandas_nullable", "pandas_arrow", "polars", "arrow"])
def test_objects_are_the_numbers_and_bools_that_they_hold(form):
    table = make_table(gaps=True)
    objects = table.astype({"age": object, "rooms": object, "is_new": object})
    objects.loc[2, "is_new"] = None
    y, matrix = make_y(table), expand(table.assign(is_new=objects.is_new.astype(float)))
    path = pcd.lasso_path(FORMS[form](objects), y, LAMBDAS, missing="impute", tol=TIGHT)
    assert_same_model(path, matrix, y)


def spaced(table):
    """With empty rows at the top, in the middle and at the end."""
    return table.reindex([-1, *table.index[:50], -1, -1, *table.index[50:], -1]).reset_index(
        drop=True
    )


@pytest.mark.parametrize("missing", ["error", "impute"])
@pytest.mark.parametrize(
    ("library", "family"),
    [*((library, "gaussian") for library in LIBRARIES), *(("pandas", f) for f in ALL_FAMILIES[1:])],
)
def test_empty_rows_and_columns_change_nothing(library, family, missing):
    table = make_table().astype({"is_new": float})
    y = make_y(table, family)
    responses = dict(zip("ab", y.reshape(len(y), -1).T, strict=False))
    X = spaced(table.assign(w=2.0, g=np.arange(len(y)) % 9, **responses))
    X = LIBRARIES[library](X.assign(void=np.nan, note=pd.Series(dtype="string")))
    grid, options = [1, 0.03, 1e-5], {"family": family, "cv": 3, "tol": TIGHT}
    actual = pcd.cv_path(
        X, tuple(responses), grid, 0.5, sample_weight="w", groups="g", missing=missing, **options
    )
    expected = pcd.cv_path(expand(table), y, grid, 0.5, groups=np.arange(len(y)) % 9, **options)
    assert_allclose(actual.mean, expected.mean, 1e-4)
    assert_allclose(actual.best.coef[..., :-2], expected.best.coef, atol=1e-4)
    assert not actual.path.coef[..., -2:].any()
    for new in table, table.assign(void=np.nan, note="now in use"):
        assert_allclose(actual.predict(new), expected.predict(expand(table)), atol=1e-3)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_empty_rows_of_blank_text(library, family):
    table = make_table()
    y, vectors = make_y(table, family), {"sample_weight": table.rooms + 1.0, "offset": table.age}
    responses = dict(zip("ab", y.reshape(len(y), -1).T, strict=False))
    X = LIBRARIES[library](spaced(table.assign(**responses, **vectors).astype(str)).fillna(""))
    names = {name: name for name in vectors}
    path = pcd.lasso_path(X, tuple(responses), LAMBDAS, family=family, tol=TIGHT, **names)
    assert_same_model(path, expand(table), y, family, **{k: v.values for k, v in vectors.items()})


def test_bools_with_gaps_on_dask():
    table = pd.DataFrame({"b": [True, False, None, True], "y": [3, 0, 2, 3]})
    fit = pcd.fit_lasso(LIBRARIES["dask"](table), "y", 0, missing="impute")
    assert fit.feature_names == ("b",)
    assert_allclose(fit.coef, 3)


def test_empty_rows_in_later_calls():
    table = make_table().assign(y=make_y(make_table()))
    X = spaced(table)
    actual, expected = (pcd.enet_path(each, "y", n_lambdas=9, tol=TIGHT) for each in (X, table))
    assert_same(actual.select("bic", X), expected.select("bic", table))
    assert_allclose(
        actual[3].relax(X, "y").predict(table), expected[3].relax(table, "y").predict(table)
    )


@pytest.mark.parametrize(
    "cv", [StratifiedKFold(3), GroupKFold(3)], ids=lambda cv: type(cv).__name__
)
@pytest.mark.filterwarnings("ignore:the best lambda")
def test_a_splitter_meets_no_gap(cv):
    table = make_table()
    X = spaced(table.assign(y=make_y(table, "binomial"), g=np.arange(len(table)) % 9))
    filled = X.fillna({"y": X.y[1], "g": X.g[1]})
    groups = "g" if isinstance(cv, GroupKFold) else None
    pairs = list(cv.split(X, filled.y, groups and filled.g))
    X = X if groups else X.drop(columns="g")
    options = {"family": "binomial", "tol": TIGHT}
    expected = pcd.cv_path(X[["y", *table]], "y", LAMBDAS, cv=pairs, **options)
    assert_allclose(
        pcd.cv_path(X, "y", LAMBDAS, cv=cv, groups=groups, **options).mean, expected.mean
    )


def test_a_row_that_lacks_only_y_is_refused():
    table = make_table()
    X = spaced(table.assign(y=make_y(table)))
    X.loc[51, "town"] = "Ely"
    with pytest.raises(ValueError, match=r"y.*NaN at row 51"):
        pcd.fit_lasso(X, "y", 0.1, missing="impute")


@pytest.mark.parametrize("junk", [np.nan, np.inf, 1e300, "oops"])
@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.parametrize("cv", [3, KFold(3), "alo"], ids=["count", "splitter", "alo"])
@pytest.mark.filterwarnings("ignore:the best lambda")
def test_a_row_of_weight_0_may_hold_anything(family, junk, cv):
    if cv == "alo" and family in ("multinomial", "cox"):
        cv = np.arange(80) % 2
    X, y = family_problem(family)
    weight = 1.0 * (np.arange(len(X)) % 8 > 0)
    given = {"X": X, "y": y, "offset": X[:, :3] / 9 if family == "multinomial" else X[:, 0] / 9}
    if family == "cox":
        given["strata"] = np.arange(len(X)) % 3
    spoilt = {k: v.astype(object if junk == "oops" else float) for k, v in given.items()}
    for values in spoilt.values():
        values[weight == 0] = junk
    options = {
        "lambdas": LAMBDAS,
        "family": family,
        "sample_weight": weight,
        "tol": TIGHT,
        "cv": cv,
    }
    if family == "gaussian" or not isinstance(cv, KFold):
        options["standardize"] = True
    actual, expected = pcd.cv_path(**spoilt, **options), pcd.cv_path(**given, **options)
    assert_same(actual.path, expected.path)
    assert_allclose(actual.mean, expected.mean, 1e-4)


@pytest.mark.parametrize("junk", [np.nan, 1e300])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_row_of_weight_0_in_each_storage(store, family, junk):
    X, y = family_problem(family)
    X, weight = X.astype(np.float32).astype(float), 1.0 * (np.arange(len(X)) % 8 > 0)
    expected = pcd.fit_lasso(X[weight > 0], y[weight > 0], 0.05, family=family, tol=TIGHT)
    X[weight == 0] = junk
    with np.errstate(over="ignore"):
        X = store(X)
    assert_same(pcd.fit_lasso(X, y, 0.05, family=family, sample_weight=weight, tol=TIGHT), expected)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_row_of_weight_0_in_a_frame(library):
    table = make_table()
    y = make_y(table)
    X = table.assign(y=y, w=1.0).astype({"y": str, "age": str})
    X.loc[len(X)] = ["total", "Nowhere", 7, None, False, "total", 0.0]
    path = pcd.lasso_path(LIBRARIES[library](X), "y", LAMBDAS, sample_weight="w", tol=TIGHT)
    assert_same_model(path, expand(table), y)


def test_arrays_are_not_changed():
    X, y = with_gaps()
    sparse, weight = scipy.sparse.csc_array(X), np.arange(len(y)) % 3
    for given in X, sparse:
        pcd.fit_lasso(given, y, 0.1, missing="impute", sample_weight=weight).predict(given)
    assert_array_equal(X, with_gaps()[0])
    assert_array_equal(sparse.toarray(), X)
