"""The other tests rest on `Reference`, so it must be right, and must notice a wrong answer."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from reference import Reference
from sklearn.linear_model import ElasticNet
from support import MODEL_OPTIONS, draw_options, regression


def claim(X, y, lam, coef, gap):
    intercept = np.mean(y - X @ coef)
    return SimpleNamespace(lam=lam, coef=coef, intercept=intercept, gap=gap, support=coef != 0)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
def test_solver_matches_scikit_learn(l1_ratio):
    X, y = regression(20, 50)
    peer = ElasticNet(0.05, l1_ratio=l1_ratio, tol=1e-13, max_iter=100_000).fit(X, y)
    assert_allclose(Reference(X, y, l1_ratio).solve(0.05), peer.coef_, atol=1e-8)


@pytest.mark.parametrize("lam", [0, 0.01, 0.5])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.3, 0.0])
def test_bound_meets_the_optimum_and_never_exceeds_it(l1_ratio, lam):
    X, y = regression(20, 30)
    reference = Reference(X, y, l1_ratio, **draw_options(MODEL_OPTIONS, *X.shape))
    best = reference.solve(lam)
    optimum = reference.objective(lam, best)
    assert reference.violation(lam, best) < 1e-12
    assert reference.lower_bound(lam, best) == pytest.approx(optimum, rel=1e-9)
    for shrink in (0, 0.5, 0.99):
        assert reference.lower_bound(lam, shrink * best) <= optimum * (1 + 1e-12)


def test_sparse_bound_equals_dense():
    X, y = regression(density=0.4)
    dense, sparse = (Reference(A, y, standardize=True) for A in (X, scipy.sparse.csc_array(X)))
    coef = 0.9 * dense.solve(0.1)
    assert sparse.lower_bound(0.1, coef) == pytest.approx(dense.lower_bound(0.1, coef))
    assert sparse.objective(0.1, coef) == pytest.approx(dense.objective(0.1, coef))


def test_an_understated_gap_is_noticed():
    X, y = regression()
    reference = Reference(X, y)
    best = reference.solve(0.1)
    near = 0.9999 * best
    excess = 1 - reference.objective(0.1, best) / reference.objective(0.1, near)
    reference.check_gap(claim(X, y, 0.1, near, gap=1.01 * excess))
    with pytest.raises(AssertionError, match="excess"):
        reference.check_gap(claim(X, y, 0.1, near, gap=0.9 * excess))


def test_an_unspent_budget_is_noticed():
    X, y = regression()
    reference = Reference(X, y)
    best = reference.solve(0.1)
    assert_allclose(reference.solve_budget(reference.norm(best)), best, atol=1e-9)
    with pytest.raises(AssertionError, match="excess"):
        reference.check_budget(claim(X, y, 0.1, 0.9999 * best, gap=1e-6), reference.norm(best))
