"""The binomial, Poisson, multinomial and Cox solutions, with every storage and option."""

import itertools

import numpy as np
import pcd
import pytest
from family_reference import FamilyReference
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    FAMILIES,
    MODEL_OPTIONS,
    STORAGES,
    TIGHT,
    assert_identical,
    assert_same,
    draw_options,
    family_problem,
)

pytestmark = pytest.mark.usefixtures("isa")
each_family = pytest.mark.parametrize("family", FAMILIES)

SHAPES = {"tall": (80, 6), "wide": (40, 60)}


def family_options(family, names, n, p, seed=0):
    rng = np.random.default_rng(seed)
    options = draw_options(names, n, p, seed) | {"family": family}
    if family == "multinomial" and "offset" in options:
        options["offset"] = rng.standard_normal((n, 3))
    if family == "cox":
        options["ties"] = ["efron", "breslow"][rng.integers(2)]
        if rng.random() < 0.5:
            options["strata"] = rng.choice(["a", "b"], n)
    return options


@each_family
def test_every_combination(family):
    for seed, chosen in enumerate(itertools.product([False, True], repeat=len(MODEL_OPTIONS))):
        rng = np.random.default_rng(seed)
        X, y = family_problem(family, *SHAPES[rng.choice(list(SHAPES))], density=0.7)
        stored, l1_ratio = STORAGES[rng.choice(list(STORAGES))](X), rng.choice([1, 1, 0.5])
        options = family_options(family, itertools.compress(MODEL_OPTIONS, chosen), *X.shape, seed)
        grid = {"n_lambdas": 3, "lambda_min_ratio": 0.1}
        path = pcd.enet_path(stored, y, None, l1_ratio, tol=TIGHT, **grid, **options)
        FamilyReference(X, y, l1_ratio, **options).check(path[-1])


@each_family
@pytest.mark.parametrize("shape", SHAPES)
def test_every_storage_gives_the_same_path(family, shape):
    X, y = family_problem(family, *SHAPES[shape], density=0.5)
    X = np.round(3 * X)
    options = family_options(family, ["standardize", "sample_weight", "offset"], *X.shape)
    settings = options | {"lambdas": [0.1, 0.03], "tol": TIGHT}
    expected = pcd.enet_path(X, y, **settings)
    FamilyReference(X, y, 0.5, **options).check(expected[-1])
    for stored in (*(store(X) for store in STORAGES.values()), X.astype("f4"), X.astype("i1")):
        assert_same(pcd.enet_path(stored, y, **settings), expected)


@each_family
@pytest.mark.parametrize("l1_ratio", [1.0, 0.0])
def test_a_default_path_is_as_good_as_it_says(family, l1_ratio):
    X, y = family_problem(family, *SHAPES["wide"])
    path = pcd.enet_path(X, y, l1_ratio=l1_ratio, family=family)
    assert path.converged.all()
    assert path.gap.max() <= 1e-6
    reference = FamilyReference(X, y, l1_ratio, family=family)
    for k in (0, 30, 60, -1):
        reference.check(path[k], slope=3e-3)


@each_family
def test_no_penalty_gives_the_maximum_likelihood(family):
    X, y = family_problem(family)
    FamilyReference(X, y, family=family).check(pcd.fit_lasso(X, y, 0, family=family, tol=TIGHT))


@each_family
@pytest.mark.parametrize("names", [(), ("sample_weight", "offset", "standardize", "bounds")])
def test_lambda_max_is_where_the_first_feature_enters(family, names):
    X, y = family_problem(family)
    options = family_options(family, names, *X.shape)
    largest = pcd.lambda_max(X, y, **options)
    first, second = pcd.lasso_path(X, y, [largest, 0.99 * largest], tol=TIGHT, **options)
    assert first.n_nonzero == 0 < second.n_nonzero
    FamilyReference(X, y, **options).check(first)


@each_family
def test_an_integer_weight_repeats_or_drops_its_row(family):
    X, y = family_problem(family)
    weight = np.arange(80) % 4
    options = {"family": family, "standardize": True, "tol": TIGHT}
    options |= {"ties": "breslow"} if family == "cox" else {}
    repeated = pcd.fit_enet(X.repeat(weight, axis=0), y.repeat(weight, axis=0), 0.02, **options)
    assert_same(pcd.fit_enet(X, y, 0.02, sample_weight=weight, **options), repeated)


@each_family
def test_a_budget_is_met_by_the_fit_of_that_norm(family):
    X, y = family_problem(family)
    fit = pcd.fit_lasso(X, y, 0.03, family=family, tol=TIGHT)
    within = pcd.fit_budget(X, y, np.abs(fit.coef).sum(), family=family, tol=TIGHT)
    assert_same(within, fit)
    assert within.lam == pytest.approx(0.03, rel=1e-3)


@each_family
def test_a_start_changes_nothing(family):
    X, y = family_problem(family)
    options = {"family": family, "tol": TIGHT}
    path = pcd.enet_path(X, y, n_lambdas=5, **options)
    expected = pcd.fit_enet(X, y, 0.02, **options)
    for start in (path, path[2], path[4].coef.tolist(), np.full_like(expected.coef, 500)):
        assert_same(pcd.fit_enet(X, y, 0.02, start=start, **options), expected)


@each_family
def test_max_nonzero_counts_features(family):
    X, y = family_problem(family)
    whole = pcd.lasso_path(X, y, family=family, n_lambdas=30)
    path = pcd.lasso_path(X, y, family=family, n_lambdas=30, max_nonzero=4)
    assert (len(path), path.stop_reason) == (np.argmax(whole.n_nonzero > 4), "max_nonzero")


@each_family
def test_threads_change_nothing_and_the_inputs_are_left_alone(family):
    X, y = family_problem(family, 200, 300)
    options = family_options(family, ["sample_weight", "offset"], *X.shape)
    given = [X, y, options["sample_weight"], options["offset"]]
    copies = [array.copy() for array in given]
    grid = {"n_lambdas": 5, "lambda_min_ratio": 0.3}
    assert_identical(*(pcd.lasso_path(X, y, n_threads=t, **grid, **options) for t in (1, 3)))
    for array, copy in zip(given, copies, strict=True):
        assert_array_equal(array, copy)


@each_family
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_the_units_and_the_origin_of_x_do_not_matter(family, scale, shift):
    X, y = family_problem(family)
    expected = pcd.fit_lasso(X, y, 0.02, family=family, tol=TIGHT)
    fit = pcd.fit_lasso(X * scale + shift, y, 0.02 * scale, family=family, tol=1e-9)
    assert fit.converged
    assert_allclose(fit.coef * scale, expected.coef, atol=3e-4)


@each_family
def test_an_offset_too_large_for_exp_is_absorbed(family):
    X, y = family_problem(family)
    expected = pcd.fit_enet(X, y, 0.02, family=family, tol=TIGHT)
    level = np.array([900, 0, -900]) if family == "multinomial" else 900
    offset = np.broadcast_to(level, (80, *np.shape(level)))
    fit = pcd.fit_enet(X, y, 0.02, family=family, offset=offset, tol=TIGHT)
    assert_allclose(fit.coef, expected.coef, atol=1e-4)
    assert_allclose(fit.intercept, expected.intercept - level * (family != "cox"), atol=1e-3)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox"])
def test_rows_with_huge_wrong_predictors_are_not_clipped(family):
    X, y = family_problem(family)
    offset = np.zeros((80, 3) if family == "multinomial" else 80)
    offset.flat[:12] = 1000 * np.array([1, -1, 0, -1, 1, 1, -1, 0, 1, 1, 0, -1])
    fit = pcd.fit_lasso(X, y, 0.02, family=family, offset=offset, tol=1e-12)
    FamilyReference(X, y, family=family, offset=offset).check(fit)


def test_two_multinomial_classes_are_the_binomial_model():
    X, y = family_problem("binomial")
    one, two = (pcd.fit_lasso(X, y, 0.02, family=f, tol=TIGHT) for f in ("binomial", "multinomial"))
    assert_allclose(two.coef[1] - two.coef[0], one.coef, atol=1e-4)
    assert_allclose(two.predict(X)[:, 1], one.predict(X), atol=1e-4)


def test_an_exposure_is_a_weight_on_the_rate():
    X, y = family_problem("poisson")
    exposure = np.random.default_rng(1).uniform(0.5, 2, 80)
    exposure /= exposure.mean()
    options = {"family": "poisson", "tol": TIGHT}
    rates = pcd.fit_lasso(X, y / exposure, 0.05, sample_weight=exposure, **options)
    assert_same(pcd.fit_lasso(X, y, 0.05, offset=np.log(exposure), **options), rates)


def separable(family):
    X, y = family_problem(family)
    if family == "poisson":
        return np.column_stack([(y == 0) & (X[:, 0] < 0), X[:, 1:]]), y
    if family == "cox":
        return X, np.column_stack([np.exp(-X[:, 0]), y[:, 1]])
    return X, np.digitize(X[:, 0], [0] if family == "binomial" else [-0.5, 0.5])


@each_family
def test_separable_data_has_a_solution_only_with_a_penalty(family):
    X, y = separable(family)
    with pytest.warns(pcd.ConvergenceWarning, match="no minimiser exists at lam=0:.*lam > 0") as w:
        path = pcd.lasso_path(X, y, [1e-2, 1e-5, 0], family=family, tol=TIGHT)
    assert [each.filename for each in w] == [__file__]
    assert path.converged.tolist() == [True, True, False]
    assert np.isfinite(path.coef).all()
    FamilyReference(X, y, family=family).check(path[1])
    assert pcd.fit_lasso(X, y, 0, family=family, bounds=(-3, 3)).converged
    assert pcd.fit_budget(X, y, 1e3, family=family).converged


@each_family
def test_an_unpenalised_feature_can_separate_at_any_lambda(family):
    X, y = separable(family)
    with pytest.warns(pcd.ConvergenceWarning, match="no minimiser.*a penalty on every feature"):
        fit = pcd.fit_lasso(X, y, 0.1, family=family, penalty_factor=[0, 1, 1, 1, 1, 1])
    assert not fit.converged


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_only_an_automatic_grid_ends_once_the_deviance_is_explained(family):
    X, y = separable(family)
    path = pcd.lasso_path(X, y, family=family, lambda_min_ratio=1e-8)
    assert path.stop_reason == "deviance"
    assert path.deviance_ratio[-2] < 0.999 <= path.deviance_ratio[-1]
    given = pcd.lasso_path(X, y, path.lambdas[-1] * np.array([1, 0.5, 0.1]), family=family)
    assert (len(given), given.stop_reason) == (3, None)


@each_family
def test_the_cap_on_iterations_warns_and_keeps_an_honest_gap(family):
    X, y = family_problem(family, *SHAPES["wide"])
    with pytest.warns(pcd.ConvergenceWarning, match="no convergence at lam=0.005"):
        early = pcd.fit_lasso(X, y, 0.005, family=family, max_iter=1, tol=TIGHT)
    best = pcd.fit_lasso(X, y, 0.005, family=family, tol=TIGHT)
    reference = FamilyReference(X, y, family=family)
    reached, least = (reference.objective(0.005, f.coef, f.intercept) for f in (early, best))
    assert 1 - least / reached <= early.gap
