"""The fast solver's answers and certificates, against closed forms and `Reference`."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from reference import Reference
from support import (
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    assert_optimal,
    assert_same,
    assert_same_objective,
    draw_options,
    regression,
    sparse_regression,
)

pytestmark = pytest.mark.usefixtures("isa")


@pytest.mark.parametrize("l1_ratio", [1.0, 0.4, 0.0])
def test_orthogonal_columns_give_the_soft_threshold(l1_ratio):
    X, y = regression()
    X = np.linalg.qr(X - X.mean(axis=0))[0] * np.sqrt(len(y))
    z, lam = X.T @ y / len(y), 0.2
    expected = np.sign(z) * np.maximum(abs(z) - lam * l1_ratio, 0) / (1 + lam * (1 - l1_ratio))
    fit = pcd.fit_enet(X, y, lam, l1_ratio, tol=TIGHT)
    assert_allclose(fit.coef, expected, rtol=1e-9)  # so the zeros are exact
    assert fit.intercept == pytest.approx(y.mean())


@pytest.mark.parametrize("shape", SHAPES)
def test_ridge_is_the_closed_form(shape):
    X, y = regression(*SHAPES[shape])
    centred, n = X - X.mean(axis=0), len(y)
    for fit in pcd.enet_path(X, y, l1_ratio=0, n_lambdas=6, tol=TIGHT):
        kernel = centred @ centred.T + n * fit.lam * np.eye(n)
        expected = centred.T @ np.linalg.solve(kernel, y - y.mean())
        assert_allclose(fit.coef, expected, atol=1e-4 * abs(expected).max() + 1e-7)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5, 0.0])
def test_lam_zero_is_least_squares(l1_ratio):
    X, y = regression()
    expected = np.linalg.lstsq(np.c_[np.ones(len(y)), X], y, rcond=None)[0]
    fit = pcd.fit_enet(X, y, 0, l1_ratio, tol=TIGHT)
    assert fit.converged
    assert_allclose([fit.intercept, *fit.coef], expected, atol=1e-5)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize("storage", ["c_order", "fortran_order"])
@pytest.mark.parametrize(
    ("n", "p", "rho"),
    [(500, 60, 0.95), (61, 60, 0.5), (60, 61, 0.5), (50, 3000, 0), (50, 3000, 0.95)],
)
def test_correlated_path_is_optimal(n, p, rho, storage, l1_ratio):
    X, y, _ = pcd.datasets.make_correlated(n, p, rho, seed=1)
    assert_optimal(pcd.enet_path(STORAGES[storage](X), y, l1_ratio=l1_ratio), X, y)


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS[1:]], ids=["defaults", "options"])
def test_elastic_net_with_a_support_far_beyond_n(names):
    X, y, _ = pcd.datasets.make_correlated(60, 2500, 0.3, seed=2)
    options = draw_options(names, *X.shape)
    path = pcd.enet_path(X, y, l1_ratio=0.01, n_lambdas=15, lambda_min_ratio=1e-3, **options)
    assert path.n_nonzero[-1] > 600
    assert_optimal(path, X, y, **options)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_sparse_path_with_a_large_support(l1_ratio):
    X, y = sparse_regression(3000, 6000, 40_000)
    path = pcd.enet_path(X, y, l1_ratio=l1_ratio, n_lambdas=15, standardize=True, tol=1e-8)
    assert path.n_nonzero[-1] > 2000
    reference = Reference(X, y, l1_ratio, standardize=True)
    for fit in path:
        objective = reference.objective(fit.lam, fit.coef, fit.intercept)
        assert reference.lower_bound(fit.lam, fit.coef) >= objective * (1 - 1e-6)


@pytest.mark.filterwarnings("ignore::pcd.ScaleWarning")
def test_a_column_that_a_coarse_copy_cannot_see_still_enters():
    """Beside one huge entry, on a row that is fitted exactly, the rest of it rounds to nothing."""
    X, y = regression(30, 900)
    X[0], X[:, -1] = 0, np.eye(30)[0]
    X[0, 0] = 1e7
    factor = np.r_[np.ones(899), 0]
    options = {"penalty_factor": factor, "fit_intercept": False}
    path = pcd.lasso_path(X, y, np.geomspace(5, 0.2, 30), **options)
    assert path.coef[-1, 0] > 1
    assert_optimal(path, X, y, **options)


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("names", [(), MODEL_OPTIONS], ids=["defaults", "options"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5, 0.0])
@pytest.mark.parametrize("shape", SHAPES)
def test_gap_never_understates(shape, l1_ratio, names, solver):
    X, y, _ = pcd.datasets.make_correlated(*SHAPES[shape], 0.9, seed=3)
    options = draw_options(names, *X.shape)
    reference = Reference(X, y, l1_ratio, **options)
    for lam in (0.3, 0.01, 0):
        best = pcd.fit_enet(X, y, lam, l1_ratio, tol=TIGHT, **options)
        for tol, max_iter in [(0.5, 100), (1e-2, 100), (1e-9, 1), (1e-9, 3)]:
            fit = pcd.fit_enet(
                X, y, lam, l1_ratio, tol=tol, max_iter=max_iter, solver=solver, **options
            )
            assert fit.converged == (fit.gap <= tol)
            assert fit.n_iter <= max_iter
            reference.check_gap(fit, hint=best.coef)


def test_the_cap_warns_with_the_lambda_and_the_gap():
    X, y, _ = pcd.datasets.make_correlated(100, 2000, 0.9, seed=0)
    with pytest.warns(pcd.ConvergenceWarning, match=r"lam=0\.00125") as caught:
        fit = pcd.fit_lasso(X, y, 0.00125, max_iter=1)
    assert f"{fit.gap:.3g}" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert not fit.converged
    assert "not converged" in repr(fit)
    reference = Reference(X, y)
    assert reference.objective(fit.lam, fit.coef, fit.intercept) < reference.null_objective


def test_a_path_warns_once():
    X, y = regression()
    with pytest.warns(pcd.ConvergenceWarning, match="at 2 of 3 lambdas") as caught:
        path = pcd.lasso_path(X, y, [100, 0.1, 0.01], max_iter=1, solver=pcd.CoordinateDescent())
    assert len(caught) == 1
    assert path.converged.tolist() == [True, False, False]


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize("shape", SHAPES)
def test_warm_and_cold_starts_agree(shape, l1_ratio):
    X, y = regression(*SHAPES[shape])
    path = pcd.enet_path(X, y, l1_ratio=l1_ratio, n_lambdas=5, tol=TIGHT)
    far_off = np.random.default_rng(0).standard_normal(X.shape[1]) * 100
    for start in (None, far_off, path[-1], path):
        fits = [pcd.fit_enet(X, y, lam, l1_ratio, start=start, tol=TIGHT) for lam in path.lambdas]
        assert_same_objective(fits, path, Reference(X, y, l1_ratio))
        assert_same(fits[2], path[2])


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_exact_fit_converges(shape, fit_intercept):
    """The Gram matrix loses a residual this small to cancellation."""
    X, _ = regression(*SHAPES[shape])
    y = X[:, :3] @ [3, -2, 1]
    path = pcd.lasso_path(X, y, [1e-3, 1e-6, 1e-9, 0], fit_intercept=fit_intercept)
    assert_optimal(path, X, y, fit_intercept=fit_intercept)
    assert path.gap[-1] == 0
