"""The other tests rest on the references, which must be right, and notice a wrong answer."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from family_reference import FamilyReference
from numpy.testing import assert_allclose
from reference import Reference
from scipy.special import softmax
from sklearn import metrics
from sklearn.linear_model import ElasticNet
from support import (
    FAMILIES,
    MODEL_OPTIONS,
    draw_options,
    family_problem,
    logistic_regression,
    regression,
)

WEIGHT = np.random.default_rng(1).uniform(0.2, 3, 80)
CASES = [{"family": family} for family in FAMILIES]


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


CASES += [{"family": "cox", "ties": "breslow"}, {"family": "cox", "strata": np.arange(80) % 3}]


def some_point(family):
    rng = np.random.default_rng(2)
    axis = (3,) if family == "multinomial" else ()
    return rng.normal(0, 0.4, (*axis, 6)), rng.normal(0, 0.4, axis)


@pytest.mark.parametrize("options", CASES)
def test_the_gradients_are_the_finite_differences(options):
    reference = FamilyReference(*family_problem(options["family"]), sample_weight=WEIGHT, **options)
    coef, intercept = some_point(options["family"])

    def difference(step, intercept_step):
        ahead = reference.loss(coef + 1e-6 * step, intercept + 1e-6 * intercept_step)[0]
        behind = reference.loss(coef - 1e-6 * step, intercept - 1e-6 * intercept_step)[0]
        return (ahead - behind) / 2e-6

    _, slope, intercept_slope = reference.loss(coef, intercept)
    steps = np.eye(coef.size).reshape(-1, *coef.shape)
    assert_allclose([difference(step, 0) for step in steps], slope.ravel(), atol=1e-8)
    steps = np.eye(intercept.size).reshape(-1, *intercept.shape)
    assert_allclose([difference(0, step) for step in steps], intercept_slope, atol=1e-8)


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial"])
def test_the_losses_are_scikit_learns(family):
    X, y = family_problem(family)
    coef, intercept = some_point(family)
    link = X @ coef.T + intercept
    if family == "poisson":
        expected = metrics.mean_poisson_deviance(y, np.exp(link), sample_weight=WEIGHT) / 2
    else:
        link = np.column_stack([0 * link, link]) if family == "binomial" else link
        expected = metrics.log_loss(y, softmax(link, axis=1), sample_weight=WEIGHT)
    reference = FamilyReference(X, y, family=family, sample_weight=WEIGHT)
    assert reference.loss(coef, intercept)[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_cox_loss_of_a_perfect_order_is_zero(ties):
    X, y = family_problem("cox")
    offset = -100 * y[:, 0] + 50 * y[:, 1]
    reference = FamilyReference(X, y, family="cox", ties=ties, offset=offset, sample_weight=WEIGHT)
    assert reference.loss(np.zeros(6), 0)[0] == pytest.approx(0, abs=1e-11)


def test_a_wrong_answer_and_an_understated_gap_are_noticed():
    X, y = family_problem("binomial")
    reference = FamilyReference(X, y, 0, family="binomial")
    peer = logistic_regression(80 * 0.1, tol=1e-12, solver="newton-cholesky").fit(X, y)
    null = metrics.log_loss(y, np.full(80, y.mean()))

    def claim(shrink, gap):
        point = {"coef": shrink * peer.coef_[0], "intercept": peer.intercept_[0]}
        explained = 1 - reference.loss(**point)[0] / null
        return SimpleNamespace(lam=0.1, gap=gap, converged=True, deviance_ratio=explained, **point)

    reference.check(claim(1, gap=0))
    reference.check(claim(0.99, gap=1e-3), slope=1)
    with pytest.raises(AssertionError, match="violation"):
        reference.check(claim(0.99, gap=1e-3))
    with pytest.raises(AssertionError, match="gap"):
        reference.check(claim(0.99, gap=1e-6), slope=1)
