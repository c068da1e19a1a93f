"""Binomial and Poisson paths on a tall dense X, whose passes each serve many lambdas."""

import numpy as np
import pandas as pd
import pcd
import pytest
from family_reference import FamilyReference
from support import assert_identical, draw_options, family_problem

pytestmark = pytest.mark.usefixtures("isa")

N, P = 51_003, 43  # just too large for the cache, and no multiple of a block or a panel


def assert_gaps_hold(path, X, y, **options):
    reference = FamilyReference(X, y, path.l1_ratio, **options)
    assert path.converged.all()
    for fit in path[len(path) // 3], path[-1]:
        objective = reference.objective(fit.lam, fit.coef, fit.intercept)
        least = reference.least_objective(fit.lam, fit.coef, fit.intercept)
        assert objective - least <= (fit.gap + 1e-12) * objective <= 1.001e-6 * objective


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_path_takes_few_passes_and_copies_no_column(family):
    X, y = family_problem(family, N, P)
    path = pcd.lasso_path(X, y, family=family)
    assert_gaps_hold(path, X, y, family=family)
    counts = path._counts
    assert (counts["gram_solutions"], counts["gathered"]) == (100, 0)
    assert counts["passes"] <= 25
    assert counts["expansions"] <= 200
    assert counts["hessians"] <= 6


@pytest.mark.parametrize(
    ("family", "l1_ratio", "names"),
    [
        ("binomial", 1, ["sample_weight", "penalty_factor", "standardize"]),
        ("binomial", 0, ["fit_intercept", "offset"]),
        ("poisson", 0.5, ["bounds", "offset", "sample_weight"]),
    ],
)
def test_options(family, l1_ratio, names):
    X, y = family_problem(family, N, P)
    options = draw_options(names, N, P) | {"family": family}
    path = pcd.enet_path(X + 1, y, None, l1_ratio, n_lambdas=40, **options)
    assert path._counts["gram_solutions"] == 40
    assert_gaps_hold(path, X + 1, y, **options)


def test_heavy_tails_take_more_hessians_but_stay_on_the_gram_matrix():
    rng = np.random.default_rng(0)
    X = rng.lognormal(0, 1.5, (N, P)) * (rng.random((N, P)) < 0.3)
    y = X[:, :10] @ rng.normal(size=10) > rng.logistic(size=N)
    path = pcd.lasso_path(X, y, family="binomial", standardize=True, n_lambdas=50)
    assert path._counts["gram_failures"] == 0
    assert path._counts["passes"] <= 45
    assert_gaps_hold(path, X, y, family="binomial", standardize=True)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_gram_matrix_takes_over_along_the_way(fit_intercept):
    X, y = family_problem("binomial", 15_000, 200)
    options = {"family": "binomial", "fit_intercept": fit_intercept}
    path = pcd.lasso_path(X + 0.3, y, n_lambdas=30, **options)
    assert 8 <= path._counts["gram_solutions"] < 30
    assert_gaps_hold(path, X + 0.3, y, **options)


def test_a_strong_signal_takes_few_hessians():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, P)) + rng.normal(size=(N, 1))
    y = X[:, :20] @ rng.normal(size=20) > rng.logistic(size=N)
    path = pcd.lasso_path(X, y, family="binomial")
    assert_gaps_hold(path, X, y, family="binomial")
    assert path._counts["hessians"] <= 10
    assert path._counts["expansions"] <= 240


def test_no_penalty_and_separation():
    X, y = family_problem("binomial", N, P)
    fit = pcd.fit_lasso(X, y, 0, family="binomial")
    assert (fit._counts["gram_solutions"], fit._counts["gathered"]) == (1, 0)
    FamilyReference(X, y, family="binomial").check(fit)
    X[:, 7] = y * (np.arange(N) < 100)
    with pytest.warns(pcd.ConvergenceWarning, match="separa"):
        fit = pcd.fit_lasso(X, y, 0, family="binomial")
    assert fit._counts["separation_tests"] > 0


def test_neither_the_storage_nor_the_threads_change_a_bit():
    X, y = family_problem("binomial", N, P)
    X = np.round(3 * X)
    stored = np.asfortranarray(X), X.astype(np.float32), X.astype(np.int8), X.repeat(2, 1)[:, ::2]
    expected = pcd.lasso_path(X, y, family="binomial", n_lambdas=20, n_threads=1)
    assert expected._counts["gram_solutions"] == 20
    for each in (X, pd.DataFrame(X), *stored):
        actual = pcd.lasso_path(each, y, family="binomial", n_lambdas=20, n_threads=2)
        assert_identical(actual, expected)
