"""A table gives the model of its explicit 0/1 matrix."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
import pytest
from dask.distributed import Client, LocalCluster
from frame_support import (
    FORMS,
    LAMBDAS,
    LIBRARIES,
    assert_same_model,
    expand,
    from_partitions,
    make_table,
    make_y,
    retype,
)
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold, StratifiedKFold
from support import ALL_FAMILIES, MODEL_OPTIONS, TIGHT, draw_options

pytestmark = pytest.mark.usefixtures("one_thread")

# Over 256 features take the sparse route, and more features than rows make Dask screen them.
TABLES = {
    "narrow": make_table(gaps=True),
    "broad": retype(make_table(400, n_shops=280, gaps=True), "category"),
    "wide": retype(make_table(60, n_shops=58, gaps=True), "category"),
}
routes = pytest.mark.parametrize("route", TABLES)
homes = pytest.mark.parametrize("library", ["pandas", "dask"])
EXACT = {"missing": "impute", "tol": TIGHT}


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_form(form, gaps):
    table = make_table(gaps=gaps)
    y, missing = make_y(table), "impute" if gaps else "error"
    path = pcd.lasso_path(FORMS[form](table), y, LAMBDAS, missing=missing, tol=TIGHT)
    assert_same_model(path, expand(table), y)
    if form != "arrow_recoded":  # whose dictionaries declare another order
        assert path.feature_names == tuple(expand(table))


@routes
@homes
@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_each_family_with_all_options(family, library, route):
    table = TABLES[route]
    y, (n, p) = make_y(table, family), expand(table).shape
    weight = draw_options(["sample_weight"], n, p)["sample_weight"]
    matrix = expand(table, weight)
    options = draw_options(["standardize", "offset"], n, p, seed=1) | {"sample_weight": weight}
    options["standardize"] = True
    if family == "multinomial":
        options["offset"] = np.outer(options["offset"], [1, 0, -1])
    if family == "cox":
        options["strata"] = np.arange(n) % 2
    X = LIBRARIES[library](table)
    path = pcd.enet_path(X, y, [0.2, 0.1], 0.7, family=family, **EXACT, **options)
    assert_same_model(path, matrix, y, family, **options)


@routes
@pytest.mark.parametrize("name", MODEL_OPTIONS)
def test_each_option(name, route):
    table = TABLES[route]
    y, options = make_y(table), draw_options([name], *expand(table).shape)
    path = pcd.lasso_path(table, y, LAMBDAS, **EXACT, **options)
    assert_same_model(path, expand(table, options.get("sample_weight")), y, **options)


@routes
@homes
def test_options_by_name(library, route):
    table = TABLES[route]
    y, matrix = make_y(table), expand(table)
    path = pcd.lasso_path(
        LIBRARIES[library](table),
        y,
        LAMBDAS,
        penalty_factor={"town=Rye": np.inf, "town": 0.5, "age": 0},
        bounds={"shop": (0, None), "town=Ely": (-1, 0.25)},
        **EXACT,
    )
    names = matrix.columns
    factor = np.select(
        [names == "town=Rye", names.str.match("town"), names == "age"], [np.inf, 0.5, 0], 1
    )
    lower = np.select([names.str.match("shop"), names == "town=Ely"], [0, -1], -np.inf)
    upper = np.where(names == "town=Ely", 0.25, np.inf)
    assert_same_model(path, matrix, y, penalty_factor=factor, bounds=(lower, upper))
    assert path[-1].coef[names == "town=Ely"] == 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty_factor": {"twon": 0}}, "'twon'.*names no feature.*'town'"),
        ({"penalty_factor": np.ones(5)}, "5 entries, but X has 10 features.*dict"),
        ({"penalty_factor": {"town": -1}}, "penalty_factor.*-1"),
        ({"bounds": {"age": 3}}, r"bounds\['age'\] must be a pair"),
        ({"bounds": {"age": (1, 2)}}, r"bounds\['age'\] must include 0"),
        ({"feature_names": list("abcde")}, "feature_names is for an array"),
        ({"missing": "drop"}, "'error'.*'impute'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pcd.fit_lasso(table := make_table(), make_y(table), 0.1, **options)


# With a ridge term, each of these has one answer.
CALLS = {
    "lambda_max": lambda X, y, o: pcd.lambda_max(X, y, **o),
    "budget": lambda X, y, o: pcd.fit_budget(X, y, 1.0, **o).predict(X),
    "max_nonzero": lambda X, y, o: pcd.enet_path(X, y, max_nonzero=4, **o).coef,
    "start": lambda X, y, o: pcd.fit_enet(X, y, 0.05, start=pcd.fit_enet(X, y, 0.2, **o), **o).coef,
    "relax": lambda X, y, o: pcd.fit_lasso(X, y, 0.1, **o).relax(X, y).predict(X),
    "folds": lambda X, y, o: pcd.cv_path(X, y, LAMBDAS, 0.5, cv=3, **o).mean,
    "labels": lambda X, y, o: pcd.cv_path(X, y, LAMBDAS, 0.5, cv=np.arange(len(y)) % 2, **o).mean,
    "splitter": lambda X, y, o: (
        pcd.cv_path(X, y, LAMBDAS, 0.5, cv=GroupKFold(2), groups=np.arange(len(y)) % 7, **o).mean
    ),
}
WHOLE_CALLS = {
    "alo": lambda X, y, o: pcd.cv_path(X, y, LAMBDAS, 0.5, cv="alo", **o).mean,
    "select": lambda X, y, o: pcd.enet_path(X, y, n_lambdas=8, **o).select("aic", X).coef,
}


@routes
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(
    ("call", "library"),
    [
        *((call, "pandas") for call in CALLS | WHOLE_CALLS),
        *(pytest.param(call, "dask", marks=pytest.mark.slow) for call in CALLS),
    ],
)
@pytest.mark.filterwarnings("ignore:the best lambda")
def test_each_call(call, library, family, route):
    table, run = TABLES[route], (CALLS | WHOLE_CALLS)[call]
    y, options = make_y(table, family), {"family": family, "tol": TIGHT}
    actual = run(LIBRARIES[library](table), y, options | EXACT)
    assert_allclose(actual, run(expand(table).to_numpy(), y, options), atol=1e-4)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("cv", [3, StratifiedKFold(3)], ids=["count", "splitter"])
def test_cross_validation_by_name(library, cv):
    table = TABLES["narrow"]
    y, grid = make_y(table, "binomial"), [1, 0.03, 1e-4]
    options = {"family": "binomial", "cv": cv, "standardize": True, "tol": TIGHT}
    actual = pcd.cv_path(LIBRARIES[library](table.assign(y=y)), "y", grid, 0.5, **options | EXACT)
    assert_allclose(actual.mean, pcd.cv_path(expand(table), y, grid, 0.5, **options).mean, 1e-4)


@pytest.mark.parametrize("library", LIBRARIES)
def test_every_vector_by_name(library):
    table, rng = TABLES["narrow"], np.random.default_rng(2)
    y, n = make_y(table, "cox"), len(table)
    vectors = {
        "sample_weight": rng.uniform(1, 2, n),
        "offset": rng.normal(0, 0.3, n),
        "strata": rng.choice(["f", "m"], n),
        "groups": np.arange(n) % 9,
    }
    X = LIBRARIES[library](table.assign(time=y[:, 0], died=y[:, 1] == 1, **vectors))
    matrix, grid = expand(table, vectors["sample_weight"]), [1, 0.03, 1e-5]
    options = {"family": "cox", "cv": 3, "tol": TIGHT}
    names = {name: name for name in vectors}
    actual = pcd.cv_path(X, ("time", "died"), grid, 0.5, **options | EXACT, **names)
    expected = pcd.cv_path(matrix, y, grid, 0.5, **options, **vectors)
    assert actual.best.feature_names == tuple(matrix)
    assert_allclose(actual.mean, expected.mean, 1e-4)
    curves = expected.best.survival(
        matrix, [1, 2], strata=vectors["strata"], offset=vectors["offset"]
    )
    assert_allclose(actual.best.survival(X, [1, 2]), curves, atol=1e-4)
    row = table.assign(**vectors).iloc[3]
    assert_allclose(actual.best.survival(row, [1, 2]), curves[3:4], atol=1e-4)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_wrong_name_is_explained(library):
    with pytest.raises(ValueError, match=r"y='agee', but X has no column.*'age'"):
        pcd.fit_lasso(LIBRARIES[library](make_table()), "agee", 0.1)


@pytest.mark.parametrize("form", ["pandas", "polars", "arrow", "dask"])
def test_declared_order_and_unused_levels(form):
    order = ["small", "unused", "medium", "large"]
    table = pd.DataFrame(
        {"size": pd.Categorical(["large", "small", "medium"] * 4, order), "one": "x"}
    )
    X = FORMS[form](table)
    if form == "polars":
        X = X.cast({"size": pl.Enum(order)})
    fit = pcd.fit_lasso(X, [3, 1, 2] * 4, 1e-3)
    assert fit.feature_names == ("size=small", "size=medium", "size=large", "one=x")
    assert_allclose(fit.coef, [-1, 0, 1, 0], atol=0.01)


def test_arrow_dictionaries_that_cannot_be_unified():
    def chunk(values):
        return pa.DictionaryArray.from_arrays(pa.array(range(len(values)), pa.int8()), values)

    first, second = ([f"{letter}{k:02}" for k in range(100)] for letter in "ab")
    for chunks in [first, second], [["a", None], ["b", "a", None]]:
        X = pa.table({"c": pa.chunked_array(map(chunk, chunks))})
        matrix = expand(pd.DataFrame({"c": chunks[0] + chunks[1]}))
        y = np.arange(len(X)) ** 2.0
        assert_same_model(pcd.lasso_path(X, y, LAMBDAS, **EXACT), matrix, y)


def test_a_partition_may_have_another_type():
    table = make_table()
    table.loc[:39, "town"] = None
    X = from_partitions([table[:40].astype({"town": float}), table[40:]])
    y = make_y(table)
    assert_same_model(pcd.lasso_path(X, y, LAMBDAS, **EXACT), expand(table), y)


@pytest.mark.parametrize("step", ["parquet", "merge", "shuffle"])
def test_dask_tables_whose_rows_have_moved(step, tmp_path):
    table = TABLES["narrow"]
    y = make_y(table)
    X = dd.from_pandas(table.assign(y=y, id=range(len(y))), 3)
    if step == "parquet":
        retype(X, "category").to_parquet(tmp_path)
        X = dd.read_parquet(tmp_path)
    elif step == "merge":
        X = X.drop(columns="town").merge(X[["id", "town"]].repartition(npartitions=2), on="id")
    else:
        X = X.shuffle("rooms", ignore_index=True)
    path = pcd.lasso_path(X.drop(columns="id"), "y", LAMBDAS, **EXACT)
    assert_same_model(path, expand(table), y)


@pytest.mark.slow
def test_on_a_cluster():
    table = TABLES["broad"]
    y = make_y(table, "binomial")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster):
        X = dd.from_pandas(table.assign(y=y), 3)
        path = pcd.lasso_path(X, "y", LAMBDAS, family="binomial", **EXACT)
        assert_array_equal(path.predict(X, "class").compute(), path.predict(table, "class"))
    assert_same_model(path, expand(table), y, "binomial")


@routes
def test_plain_descent_takes_the_steps_of_the_matrix(route):
    table, solver = TABLES[route], pcd.CoordinateDescent(trace=True)
    actual, expected = (
        pcd.fit_enet(X, make_y(table), 0.1, solver=solver, missing="impute").trace
        for X in (table, expand(table))
    )
    assert_array_equal(actual.coordinate, expected.coordinate)
    assert_allclose(actual.value, expected.value, atol=1e-9)


def test_the_contours_are_those_of_the_matrix():
    table = make_table()[["town"]].replace({"Ayr": "Ely", "Rye": "Wem"})
    y, solver = make_y(make_table()), pcd.CoordinateDescent(trace=True)
    drawn = []
    for X, target in (table.assign(y=y), "y"), (expand(table), y):
        trace = pcd.fit_enet(X, target, 0.05, solver=solver).trace
        drawn.append(trace.plot_contour(X, target, Figure().subplots()).collections[0].levels)
    assert_allclose(*drawn)


@pytest.mark.parametrize("form", ["pandas", "pandas_object", "pandas_category", "pandas_sparse"])
def test_the_table_is_not_changed(form):
    X = FORMS[form](table := make_table(gaps=True))
    before, y, weight = X.copy(deep=True), make_y(table), 1.0 * (np.arange(len(X)) % 5 > 0)
    pcd.fit_lasso(X, y, 0.05, sample_weight=weight, missing="impute").predict(X)
    pd.testing.assert_frame_equal(X, before)
    assert_array_equal(y, make_y(table))


def test_whole_numbers_as_labels():
    table = make_table().set_axis([4, 3, 2, 1, 0], axis=1)
    fit = pcd.fit_lasso(table, "4", 0.01, penalty_factor={3: np.inf})
    assert fit.feature_names[:2] == ("3=Ayr", "3=Ely")
    assert not fit.coef[:4].any()
    assert_array_equal(fit.predict(table[[0, 1, 2]]), fit.predict(table))


def test_two_features_never_share_a_name():
    table = pd.DataFrame({"a": ["b", "<missing>", None, "b=c"], "a=b": ["c", "c", "<b>", "日本"]})
    fit = pcd.fit_lasso(table, [1, 2, 3, 4], 0.01, missing="impute")
    assert fit.feature_names == (
        *("a=<missing>", "a=b", "a=b=c", "a=<missing> (2)"),
        *("a=b=<b>", "a=b=c (2)", "a=b=日本"),
    )


@pytest.mark.parametrize("library", LIBRARIES)
def test_levels_that_are_nearly_the_same(library):
    X = LIBRARIES[library](pd.DataFrame({"town": ["Ely", "ely", "Rye", "Rye ", "\xe9", "e\u0301"]}))
    with pytest.warns(UserWarning, match="'town'.*'Ely' and 'ely'; 'Rye' and 'Rye '; 'e"):
        assert len(pcd.fit_lasso(X, range(6), 0.1).coef) == 6


@pytest.mark.parametrize("form", ["pandas_category", "polars_categorical", "arrow", "dask"])
def test_the_limit_on_levels(form, monkeypatch):
    monkeypatch.setattr("pcd._input.levels.MOST_LEVELS", 30)
    table = make_table(n_shops=30)
    assert len(pcd.fit_lasso(FORMS[form](table), "age", 0.1).coef) == 36
    with pytest.raises(ValueError, match=r"'shop' has 31 or more.*limit of 30 levels"):
        pcd.fit_lasso(FORMS[form](make_table(n_shops=31)), "age", 0.1)


@pytest.mark.slow
def test_the_real_limit_is_refused_before_any_level_is_listed(monkeypatch):
    monkeypatch.setattr("pcd._input.factorize.Factorized.list_values", None)
    n = 10_000_001
    X = pd.DataFrame({"id": pd.Categorical.from_codes(np.arange(n), pd.RangeIndex(n))})
    with pytest.raises(ValueError, match="10,000,001 or more"):
        pcd.fit_lasso(X, np.zeros(n), 0.1)
