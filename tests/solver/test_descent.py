"""Plain coordinate descent: its orders, its stopping rules and its trace."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pcd import CoordinateDescent
from reference import Reference
from support import MODEL_OPTIONS, SHAPES, TIGHT, assert_same_objective, draw_options, regression

pytestmark = pytest.mark.usefixtures("isa")

ORDERS = ["cyclic", "shuffle", "random"]


def traced(X, y, lam=0.05, order="cyclic", stop="gap", seed=0, **options):
    solver = CoordinateDescent(order, stop, seed, trace=True)
    return pcd.fit_enet(X, y, lam, 0.7, solver=solver, **options)


def iterates(trace):
    """The coefficients at the start and after each update."""
    points = np.tile(trace.start, (len(trace) + 1, 1))
    for k, (j, value) in enumerate(zip(trace.coordinate, trace.value, strict=True)):
        points[k + 1 :, j] = value
    return points


def test_worked_example():
    X, y, solver = [[1, 1], [1, 2], [1, 3]], [1, 2, 3], CoordinateDescent(trace=True)
    fit = pcd.fit_lasso(X, y, 0, fit_intercept=False, start=(2, 3), solver=solver)
    assert_array_equal(fit.trace.start, [2, 3])
    assert_array_equal(fit.trace.coordinate[:3], [0, 1, 0])
    assert_allclose(fit.trace.value[:3], [-4, 19 / 7, -24 / 7], rtol=1e-14)
    assert_allclose(fit.coef, [0, 1], atol=1e-4)


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS], ids=["defaults", "options"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_order_agrees_with_the_fast_solver(shape, order, l1_ratio, names):
    X, y = regression(*SHAPES[shape])
    model = draw_options(names, *X.shape)
    options = {"l1_ratio": l1_ratio, "n_lambdas": 4, "lambda_min_ratio": 0.1, "tol": TIGHT, **model}
    plain = pcd.enet_path(X, y, solver=CoordinateDescent(order), **options)
    assert_same_objective(plain, pcd.enet_path(X, y, **options), Reference(X, y, l1_ratio, **model))


@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_updates(order):
    X, y = regression()
    fit = traced(X, y, order=order, tol=TIGHT)
    sweeps = fit.trace.coordinate.reshape(fit.n_iter, 12)
    assert (np.sort(sweeps) == np.arange(12)).all() == (order != "random")
    assert (sweeps == np.arange(12)).all() == (order == "cyclic")
    assert len(np.unique(sweeps, axis=0)) == (1 if order == "cyclic" else fit.n_iter)
    assert set(sweeps.flat) == set(range(12))


@pytest.mark.parametrize("order", ["shuffle", "random"])
def test_the_seed_decides_the_order(order):
    X, y = regression()
    first, again, other = (traced(X, y, order=order, seed=seed).trace for seed in (1, 1, 2))
    assert_array_equal(first.coordinate, again.coordinate)
    assert (first.coordinate[:12] != other.coordinate[:12]).any()


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS[1:]], ids=["defaults", "options"])
def test_the_trace_replays_the_descent(names):
    X, y = regression()
    X = 3 * X + 1
    options = draw_options(names, *X.shape)
    fit = traced(X, y, **options)
    reference, points = Reference(X, y, 0.7, **options), iterates(fit.trace)
    assert_allclose(fit.trace.objective, [reference.objective(0.05, b) for b in points[1:]])
    assert (np.diff(fit.trace.objective) <= 1e-13).all()
    assert_allclose(points[-1], fit.coef, rtol=1e-12)


def test_stop_on_change():
    X, y = regression()
    X = 50 * X
    fit = traced(X, y, stop="change", tol=1e-2, standardize=True)
    changes = np.linalg.norm(np.diff(iterates(fit.trace)[::12], axis=0) * X.std(axis=0), axis=1)
    assert len(changes) == fit.n_iter > 2
    assert changes[-1] < 1e-2 <= changes[:-1].min()
    Reference(X, y, 0.7, standardize=True).check_gap(fit)


def test_converged_reports_the_change_rule_and_not_the_gap():
    X, y, _ = pcd.datasets.make_correlated(40, 12, 0.9, seed=0)
    fit = traced(X, y * 1e-6, lam=1e-9, stop="change", tol=1e-4)
    assert fit.converged
    assert fit.gap > 1e-4


def test_max_iter_counts_sweeps():
    X, y = regression()
    with pytest.warns(pcd.ConvergenceWarning):
        fit = traced(X, y, max_iter=2)
    assert (fit.n_iter, len(fit.trace)) == (2, 24)


def test_each_fit_of_a_path_has_its_trace():
    X, y = regression()
    path = pcd.lasso_path(X, y, [0.01, 0.5], solver=CoordinateDescent(trace=True))
    assert_allclose(path[0].trace.start, path[1].coef)
    for fit in path:
        assert_allclose(iterates(fit.trace)[-1], fit.coef)


def test_there_is_no_trace_unless_asked_for():
    X, y = regression()
    assert pcd.fit_lasso(X, y, 0.1, solver=CoordinateDescent()).trace is None
    assert pcd.lasso_path(X, y)[3].trace is None
