"""Speed is guarded by counting work. Each ceiling is about half as much again as is needed."""

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from reference import Reference


def counts(function, n, p, rho, *arguments):
    X, y, _ = pcd.datasets.make_correlated(n, p, rho, seed=0)
    result = function(X, y, *arguments, standardize=True)
    assert np.all(result.converged)
    return result._counts


def assert_within(counts, **ceilings):
    assert {name: counts[name] for name in ceilings if counts[name] > ceilings[name]} == {}


@pytest.mark.parametrize("rho", [0, 0.95])
def test_a_wide_path_takes_few_passes_and_keeps_its_factor(rho):
    work = counts(pcd.lasso_path, 100, 5000, rho)
    assert_within(work, passes=13, gathered=1000, rounds=210, factor_updates=400)
    assert_within(work, refactorizations=0, sweeps=0)


@pytest.mark.parametrize("rho", [0, 0.95])
def test_a_tall_path_takes_one_pass(rho):
    work = counts(pcd.lasso_path, 5000, 100, rho)
    assert_within(work, passes=1, gathered=0, rounds=150, factor_updates=170, sweeps=0)


def test_the_elastic_net_reuses_a_stale_factor():
    work = counts(pcd.enet_path, 100, 5000, 0, None, 0.5)
    assert_within(work, passes=10, rounds=150, factor_updates=900, refactorizations=10)


def test_columns_that_crowd_the_threshold_are_not_all_examined():
    assert_within(counts(pcd.enet_path, 300, 10_000, 0.95, None, 0.1), passes=20, gathered=4500)


def test_a_cold_fit_approaches_its_lambda_in_steps():
    work = counts(pcd.fit_lasso, 100, 5000, 0, 0.05)
    assert_within(work, passes=7, gathered=700, rounds=22, factor_updates=500)


def sparse_problem(n=1500, p=4000):
    rng = np.random.default_rng(0)
    X = scipy.sparse.csc_array(rng.random((n, p)) < 0.004, dtype=float)
    return X, rng.standard_normal(n)


def test_a_large_sparse_support_is_swept_and_not_factored():
    path = pcd.lasso_path(*sparse_problem(), lambda_min_ratio=0.05)
    assert path.converged.all()
    assert_within(path._counts, passes=17, factor_updates=250, sweeps=950)


def test_a_cold_fit_on_tall_sparse_data_goes_straight_to_its_lambda():
    X, y = sparse_problem(4000, 1500)
    fit = pcd.fit_lasso(X, y, pcd.lambda_max(X, y) / 20)
    Reference(X, y).check_gap(fit, gap=1e-6)
    assert_within(fit._counts, passes=1, sweeps=45)


def test_unpenalised_columns_do_not_slow_the_sweeps():
    X, y = sparse_problem()
    factor = np.where(np.arange(X.shape[1]) < 20, 0, 1)
    path = pcd.lasso_path(X, y, lambda_min_ratio=0.05, penalty_factor=factor)
    assert path.converged.all()
    assert_within(path._counts, passes=17, sweeps=950)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_tall_table_is_solved_on_its_gram_matrix(family):
    rng = np.random.default_rng(0)
    codes = [rng.zipf(1.3, 20_000) % levels for levels in (5, 40, 300)]
    signal = sum(rng.normal(0, 0.4, own.max() + 1)[own] for own in codes)
    y = rng.poisson(np.exp(signal)) if family == "poisson" else signal > rng.logistic(size=20_000)
    X = pd.DataFrame(dict(enumerate(map(pd.Categorical, codes))))
    path = pcd.lasso_path(X, y, family=family, standardize=True)
    counts = path._counts
    assert path.converged.all()
    assert (counts["gram_solutions"], counts["gathered"]) == (100, 0)  # no column is copied
    assert counts["passes"] <= (1 if family == "gaussian" else 160)
    assert counts["hessians"] <= 20
