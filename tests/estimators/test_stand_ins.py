"""`Lasso`, `ElasticNet` and their `CV` twins, against scikit-learn's own."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
import sklearn
import sklearn.exceptions
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model, model_selection
from sklearn.feature_selection import SelectFromModel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import regression

NAMES = ["Lasso", "ElasticNet", "LassoCV", "ElasticNetCV"]
EXACT = {"tol": 1e-12, "max_iter": 100_000}

X, y = regression(43, 12)  # so that the folds differ in size
WEIGHTS = np.random.default_rng(1).uniform(0.1, 4, len(y))
GROUPS = np.arange(len(y)) % 7
DATA = {
    "array": (X, y),
    "lists": (X.tolist(), y.tolist()),
    "frame": (pd.DataFrame(X).add_prefix("f"), pd.Series(y)),
    "sparse": (scipy.sparse.coo_matrix(X * (X > 0)), y),
    "integers": ((3 * X).astype(np.int8), y.astype(int)),
    "weights": (X, y, WEIGHTS),
    "one_weight": (X, y, 3.0),
    "wide": regression(23, 40),
}
TARGETS = {"column": (X, y[:, None]), "targets": (X, np.column_stack([y, X[:, 5] - y]), WEIGHTS)}
needs_1_9 = pytest.mark.skipif(
    tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 9),
    reason="scikit-learn's own CV classes had other arguments and grids before 1.9",
)


def twins(name, **arguments):
    return [getattr(package, name)(**EXACT | arguments) for package in (pcd, linear_model)]


def fitted(estimator):
    return {name: value for name, value in vars(estimator).items() if name.endswith("_")}


def assert_alike(ours, theirs, X, atol=1e-5):
    assert fitted(ours).keys() == fitted(theirs).keys()
    for name, expected in fitted(theirs).items():
        actual = getattr(ours, name)
        assert np.shape(actual) == np.shape(expected), name
        if name == "feature_names_in_":
            assert_array_equal(actual, expected)
        elif name in ("alpha_", "alphas_", "l1_ratio_"):
            assert_allclose(actual, expected, rtol=1e-10, err_msg=name)
        elif name != "n_iter_":
            assert_allclose(actual, expected, rtol=atol, atol=atol, err_msg=name)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=10 * atol)
    assert ours.predict(X).shape == theirs.predict(X).shape


@pytest.mark.parametrize("name", NAMES)
@needs_1_9
def test_the_signatures_are_scikit_learns(name):
    def describe(function):
        parameters = inspect.signature(function).parameters.values()
        return [(each.name, each.kind, each.name == "tol" or each.default) for each in parameters]

    ours, theirs = getattr(pcd, name), getattr(linear_model, name)
    added = [
        (each, inspect.Parameter.KEYWORD_ONLY, None) for each in ("penalty_factor", "standardize")
    ]
    added.append(("missing", inspect.Parameter.KEYWORD_ONLY, "error"))
    assert describe(ours) == describe(theirs) + added
    assert describe(ours.fit) == describe(theirs.fit)
    assert ours().tol == 1e-6
    assert {each for each in dir(theirs) if not each.startswith("_")} <= set(dir(ours))


@pytest.mark.parametrize("data", DATA | TARGETS)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("Lasso", {}),
        ("Lasso", {"positive": True, "selection": "random", "random_state": 0}),
        ("ElasticNet", {"l1_ratio": 0.3, "fit_intercept": False}),
    ],
)
def test_a_fit_is_scikit_learns(name, arguments, data):
    data = (DATA | TARGETS)[data]
    ours, theirs = (each.fit(*data) for each in twins(name, alpha=0.1, **arguments))
    assert_alike(ours, theirs, data[0])
    assert type(ours.sparse_coef_) is type(theirs.sparse_coef_)
    assert_array_equal(ours.sparse_coef_.toarray(), np.atleast_2d(ours.coef_))


@pytest.mark.parametrize("data", DATA)
@needs_1_9
def test_lasso_cv_picks_scikit_learns_alpha(data):
    ours, theirs = (each.fit(*DATA[data]) for each in twins("LassoCV", alphas=30, eps=0.01))
    assert_alike(ours, theirs, DATA[data][0])


@pytest.mark.parametrize(
    "arguments",
    [
        {"l1_ratio": [0.2, 0.9, 0.5]},
        {"l1_ratio": [0.2, 0.9], "alphas": [0.01, 1, 0.1]},
        {"l1_ratio": [0.7], "alphas": [0.1]},
        {"positive": True, "fit_intercept": False, "n_jobs": 2},
        {"cv": model_selection.ShuffleSplit(3, train_size=0.6, test_size=0.2, random_state=0)},
        {"cv": model_selection.TimeSeriesSplit(2)},
        {"cv": model_selection.PredefinedSplit(np.where(GROUPS < 2, 0, -1))},
        {"cv": list(model_selection.GroupKFold(3).split(X, y, GROUPS))},
    ],
)
@needs_1_9
def test_elastic_net_cv_is_scikit_learns(arguments):
    pair = twins("ElasticNetCV", **{"alphas": 15} | arguments)
    assert_alike(*(each.fit(X, y, WEIGHTS) for each in pair), X)


@pytest.mark.filterwarnings("ignore:the best lambda")
def test_folds_count_alike_where_their_sizes_would_choose_another_l1_ratio():
    rows = np.arange(len(y))
    alphas, folds = [0.1, 0.03], [(rows[rows != 8], rows[8:9]), (rows[:25], rows[25:])]
    grid = {"l1_ratio": [0.5, 1], "cv": folds}
    ours, theirs = (each.fit(X, y) for each in twins("ElasticNetCV", alphas=alphas, **grid))
    assert_alike(ours, theirs, X)
    assert ours.l1_ratio_ != pcd.cv_path(X, y, alphas, **grid).l1_ratio


@needs_1_9
def test_groups_reach_the_splitter_by_metadata_routing():
    pair = twins("LassoCV", alphas=15, cv=model_selection.GroupKFold(3))
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        pair[0].fit(X, y, groups=GROUPS)
    with sklearn.config_context(enable_metadata_routing=True):
        for each in pair:
            pipeline = make_pipeline(each.set_fit_request(sample_weight=True))
            pipeline.fit(X, y, groups=GROUPS, sample_weight=WEIGHTS)
    assert_alike(*pair, X)


@pytest.mark.parametrize("name", NAMES)
def test_float32_stays_float32(name):
    single = X.astype(np.float32)
    ours, theirs = (each.fit(single, y) for each in twins(name, tol=1e-6))
    assert ours.coef_.dtype == ours.predict(single).dtype == theirs.predict(single).dtype
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_path_is_scikit_learns(name):
    arguments = {"alphas": [0.1, 1, 0.01], "positive": True, "return_n_iter": True, **EXACT}
    ours, theirs = (each.path(X, y, **arguments) for each in twins(name))
    assert list(map(np.shape, ours)) == list(map(np.shape, theirs))
    for actual, expected in zip(ours[:3], theirs, strict=False):
        assert_allclose(actual, expected, atol=1e-5)
    assert_allclose(*(each.path(X, y, eps=0.1)[0] for each in twins(name)))


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
def test_dual_gap_is_in_the_units_of_the_objective():
    X, y, _ = pcd.datasets.make_correlated(len(WEIGHTS), 200, 0.9, seed=0)
    y *= 100

    def objective(model):
        penalty = 0.9 * np.abs(model.coef_).sum() + 0.05 * model.coef_ @ model.coef_
        return np.average((y - model.predict(X)) ** 2, weights=WEIGHTS) / 2 + 0.5 * penalty

    rough, exact = (
        pcd.ElasticNet(0.5, l1_ratio=0.9, max_iter=k).fit(X, y, WEIGHTS) for k in (1, None)
    )
    gap = pcd.fit_enet(X, y, 0.5, 0.9, sample_weight=WEIGHTS, max_iter=1).gap
    assert rough.dual_gap_ == pytest.approx(gap * objective(rough))
    assert rough.dual_gap_ >= objective(rough) - objective(exact) > 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "category", [pcd.ConvergenceWarning, sklearn.exceptions.ConvergenceWarning]
)
def test_either_filter_catches_the_convergence_warning(name, category):
    X, y, _ = pcd.datasets.make_correlated(40, 200, 0.9, seed=0)
    estimator = getattr(pcd, name)(
        max_iter=1, **{"alphas": [1e-3]} if "CV" in name else {"alpha": 1e-3}
    )
    with pytest.warns(category):
        estimator.fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        estimator.fit(X, y)


def test_warm_start_begins_at_the_last_solution():
    X, y, _ = pcd.datasets.make_correlated(40, 200, 0.9, seed=0)
    model = pcd.Lasso(1e-3, warm_start=True)
    cold, coef = model.fit(X, y).n_iter_, model.coef_
    assert model.fit(X, y).n_iter_ < cold
    assert model.coef_ is not coef
    assert model.set_params(warm_start=False).fit(X, y).n_iter_ == cold
    with pytest.raises(ValueError, match=r"warm_start.*\(200,\).* 5 features"):
        model.set_params(warm_start=True).fit(X[:, :5], y)


def test_the_arguments_without_effect_change_nothing():
    given = X.copy()
    idle = {"precompute": X.T @ X, "copy_X": False, "selection": "random", "random_state": 3}
    model = pcd.Lasso(0.1, **idle).fit(given, y, check_input=False)
    assert_array_equal(model.coef_, pcd.fit_lasso(X, y, 0.1).coef)
    assert_array_equal(given, X)


def test_a_tolerance_of_0_is_met_to_rounding():
    ours, theirs = twins("Lasso", alpha=0.1)
    assert_alike(ours.set_params(tol=0).fit(X, y), theirs.fit(X, y), X)


def test_a_grid_search_over_a_pipeline_in_two_processes():
    grid = {"elasticnet__alpha": [0.01, 0.1, 1], "elasticnet__l1_ratio": [0.5, 1]}
    ours, theirs = (
        model_selection.GridSearchCV(make_pipeline(StandardScaler(), each), grid, n_jobs=n_jobs)
        for each, n_jobs in zip(twins("ElasticNet"), (2, 1), strict=True)
    )
    assert ours.fit(X, y).best_params_ == theirs.fit(X, y).best_params_
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in (ours, theirs)), atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_select_from_model(name):
    ours, theirs = (SelectFromModel(each).fit(*DATA["frame"]) for each in twins(name))
    assert_array_equal(ours.get_feature_names_out(), theirs.get_feature_names_out())
    assert 0 < ours.get_support().sum() < 12


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("Lasso", {"alpha": -1}, "alpha must be finite and >= 0, but is -1"),
        ("Lasso", {"alpha": "big"}, "alpha must be a single real number"),
        ("Lasso", {"selection": "greedy"}, "selection must be one of 'cyclic', 'random'"),
        ("Lasso", {"positive": "yes"}, "positive must be one of"),
        ("Lasso", {"tol": -1}, "tol must be"),
        ("ElasticNet", {"l1_ratio": 2}, "l1_ratio must be"),
        ("LassoCV", {"alphas": [1, -1]}, r"alphas\[1\] must be"),
        ("LassoCV", {"alphas": []}, "alphas must be"),
        ("LassoCV", {"alphas": 0}, "alphas must be"),
        ("LassoCV", {"eps": 0}, "eps must be"),
        ("ElasticNetCV", {"l1_ratio": [0.5, 2]}, "l1_ratio must be"),
    ],
)
def test_a_bad_argument_is_named(name, arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        getattr(pcd, name)(**arguments).fit(X, y)
