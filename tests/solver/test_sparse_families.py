"""Families on sparse text, and several classes: right answers, for little work.

Each ceiling is about a third more than is needed.
"""

import numpy as np
import pcd
import pytest
import scipy.sparse
from family_reference import FamilyReference
from support import assert_identical

pytestmark = pytest.mark.usefixtures("isa")


def texts(n, words, classes, seed=0):
    """Counts of words with Zipf frequencies, some of which depend on the class."""
    rng = np.random.default_rng(seed)
    tilt = rng.normal(size=(classes, words)) * (rng.random((classes, words)) < 0.1)
    shares = np.exp(tilt) / np.arange(3, words + 3)
    y = rng.integers(classes, size=n)
    X = np.array([rng.multinomial(20, shares[c] / shares[c].sum()) for c in y], float)
    return scipy.sparse.csc_matrix(X[:, np.count_nonzero(X, axis=0) > 1]), y


def settings(classes):
    return {"family": "binomial" if classes == 2 else "multinomial", "standardize": True}


def assert_optimal(fits, X, y, l1_ratio=1.0, **options):
    reference = FamilyReference(X.toarray(), y, l1_ratio, **options)
    for fit in fits:
        reference.check(fit)


def assert_within(counts, **ceilings):
    assert {name: counts[name] for name in ceilings if counts[name] > ceilings[name]} == {}


@pytest.mark.parametrize(("classes", "sweeps"), [(2, 1150), (5, 960)])
def test_a_path_takes_about_one_round_for_each_lambda(classes, sweeps):
    X, y = texts(1500, 3000, classes)
    path = pcd.lasso_path(X, y, lambda_min_ratio=0.02, **settings(classes))
    assert path._counts["sweeps"] > 0
    assert_within(path._counts, sweeps=sweeps, rounds=135, expansions=135, passes=16)
    assert_optimal([path[60], path[-1]], X, y, **settings(classes))


@pytest.mark.parametrize(("classes", "sweeps"), [(2, 135), (5, 190)])
def test_a_cold_fit_solves_its_first_models_roughly(classes, sweeps):
    X, y = texts(1500, 3000, classes)
    options = settings(classes)
    fit = pcd.fit_lasso(X, y, 0.02 * pcd.lambda_max(X, y, **options), **options)
    assert fit._counts["rough_models"] > 0
    assert_within(fit._counts, sweeps=sweeps, expansions=24, factor_updates=250)
    assert_optimal([fit], X, y, **options)


@pytest.mark.parametrize("classes", [2, 3, 11])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
def test_sweeps_keep_to_weights_bounds_and_penalty_factors(classes, l1_ratio):
    X, y = texts(900, 1500, classes)
    (n, p), rng = X.shape, np.random.default_rng(1)
    options = settings(classes) | {
        "sample_weight": rng.integers(0, 4, n),
        "penalty_factor": np.append([0, 0], rng.uniform(0.5, 2, p - 2)),
        "bounds": (-1.0, rng.choice([0.5, np.inf], p)),
    }
    path = pcd.enet_path(X, y, None, l1_ratio, n_lambdas=20, lambda_min_ratio=0.03, **options)
    assert path._counts["anderson_steps"] > 0
    assert (path._counts["block_updates"] > 0) == (classes > 2)
    assert_optimal([path[10], path[-1]], X, y, l1_ratio, **options)


@pytest.mark.parametrize("is_dense", [False, True])
def test_all_classes_share_one_copy_of_a_feature(is_dense):
    X, y = texts(400, 30, 10)
    path = pcd.enet_path(X.toarray() if is_dense else X, y, None, 0.0, n_lambdas=5, **settings(10))
    assert_within(path._counts, gathered=X.shape[1])
    assert_optimal([path[-1]], X, y, 0.0, **settings(10))


@pytest.mark.parametrize("is_dense", [False, True])
def test_the_factor_of_several_classes_solves_a_model_in_one_step(is_dense):
    X, y = texts(600, 20, 10)
    stored = X.toarray() if is_dense else X
    path = pcd.lasso_path(stored, y, lambda_min_ratio=0.2, **settings(10))
    assert_within(path._counts, rounds=135, hessians=6, sweeps=0)
    assert_optimal([path[50], path[-1]], X, y, **settings(10))


@pytest.mark.parametrize(("is_dense", "n", "words"), [(False, 4000, 3000), (True, 1500, 40)])
def test_threads_change_no_bit(is_dense, n, words):
    X, y = texts(n, words, 6)
    X = X.toarray() if is_dense else X
    options = {"n_lambdas": 30, "lambda_min_ratio": 0.05, **settings(6)}
    assert_identical(*(pcd.lasso_path(X, y, n_threads=count, **options) for count in (1, 3)))
