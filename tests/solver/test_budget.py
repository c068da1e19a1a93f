"""The constrained form."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from reference import Reference
from support import MODEL_OPTIONS, SHAPES, STORAGES, TIGHT, assert_same, draw_options, regression

pytestmark = pytest.mark.usefixtures("isa")


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS], ids=["defaults", "options"])
@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize(
    ("shape", "solver"), [*((shape, None) for shape in SHAPES), ("wide", pcd.CoordinateDescent())]
)
def test_the_norm_of_a_lasso_fit_as_budget_gives_that_fit(shape, storage, names, solver):
    X, y = regression(*SHAPES[shape])
    options = draw_options(names, *X.shape)
    reference = Reference(X, y, **options)
    lam = 0.2 * pcd.lambda_max(X, y, **options)
    expected = reference.solve(lam)
    budget = reference.norm(expected)
    fit = pcd.fit_budget(STORAGES[storage](X), y, budget, tol=TIGHT, solver=solver, **options)
    assert fit.converged
    assert fit.lam == pytest.approx(lam, rel=1e-4)
    assert_allclose(fit.coef, expected, atol=1e-4)
    reference.check_budget(fit, budget)


def test_a_budget_of_zero_has_lambda_max_as_its_least_multiplier():
    X, y = regression()
    fit = pcd.fit_budget(X, y, 0)
    assert fit.n_nonzero == 0
    assert fit.lam == pytest.approx(pcd.lambda_max(X, y))


def test_a_slack_budget_gives_least_squares():
    X, y = regression()
    fit = pcd.fit_budget(X, y, 100, tol=TIGHT)
    assert fit.lam == 0
    assert_same(fit, pcd.fit_lasso(X, y, 0, tol=TIGHT))


@pytest.mark.parametrize("shape", ["wide", "very_wide"])
def test_a_budget_just_large_enough_to_interpolate_is_slack(shape):
    X, y = regression(*SHAPES[shape])
    reference = Reference(X, y)
    budget = 1.01 * reference.norm(reference.solve(1e-9))
    fit = pcd.fit_budget(X, y, budget)
    assert (fit.lam, fit.converged) == (0, True)
    reference.check_budget(fit, budget)


def test_the_least_multiplier_where_bounds_flatten_the_path():
    """From where the coefficient meets its bound down to 0, every lambda is a multiplier."""
    X, y = regression(p=1)
    fit = pcd.fit_budget(X, y, 0.5, bounds=(None, 0.5))
    assert (fit.lam, fit.coef[0]) == (0, 0.5)


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("early", [{"tol": 0.1}, {"max_iter": 1}], ids=str)
def test_stopped_early_it_is_feasible_and_its_gap_is_a_bound(early, solver):
    X, y, _ = pcd.datasets.make_correlated(20, 30, 0.9, seed=0)
    for budget in np.geomspace(0.1, 10, 4):
        Reference(X, y).check_budget(pcd.fit_budget(X, y, budget, solver=solver, **early), budget)
