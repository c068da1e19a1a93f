"""Approximate leave-one-out."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from reference import Reference
from support import MODEL_OPTIONS, SHAPES, STORAGES, draw_options, regression

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")


def leave_one_out(X, y, lambdas, l1_ratio=1.0, **options):
    """By brute force: each row's errors, and whether dropping it leaves all signs as they are."""
    weight = options.pop("sample_weight", np.ones(len(y)))
    signs = np.sign(pcd.enet_path(X, y, lambdas, l1_ratio, sample_weight=weight, **options).coef)
    errors, is_steady = [], []
    for i in range(len(y)):
        kept = np.arange(len(y)) != i
        path = pcd.enet_path(
            X[kept], y[kept], lambdas, l1_ratio, sample_weight=weight[kept], tol=1e-12, **options
        )
        errors.append(y[i] - path.predict(X[[i]])[0])
        is_steady.append((np.sign(path.coef) == signs).all(axis=1))
    return np.array(errors), np.array(is_steady)


def newton_errors(reference, fit):
    """The documented formula, from an explicit hat matrix."""
    free = (fit.coef != 0) & (reference.lower < fit.coef) & (fit.coef < reference.upper)
    Z, share = reference.A[:, free], reference.weight
    hat = Z @ np.linalg.pinv(Z.T @ Z + np.diag(reference._penalties(fit.lam)[1][free])) @ Z.T
    residual = reference.t - reference.A @ (fit.coef * reference.length)
    leverage = hat.diagonal() + reference.fit_intercept * share
    return (residual - share * (hat @ residual)) / (1 - leverage) / np.sqrt(share)


@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "csc"])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("shape", [(90, 10), (40, 60)], ids=["tall", "wide"])
def test_the_lasso_is_exact_while_no_sign_changes(isa, shape, fit_intercept, storage):
    X, y = regression(*shape, density=0.8)
    weight = np.random.default_rng(0).uniform(0.5, 2, len(y))
    lambdas, options = (
        [5, 0.8, 0.3, 0.15],
        {"sample_weight": weight, "fit_intercept": fit_intercept},
    )
    errors, is_steady = leave_one_out(X, y, lambdas, **options)
    result = pcd.cv_path(STORAGES[storage](X), y, lambdas, cv="alo", metric="mae", **options)
    assert is_steady.any(axis=0).all()
    assert_allclose(result.fold_scores[is_steady], np.abs(errors[is_steady]), atol=1e-8)
    assert_allclose(result.mean, np.average(result.fold_scores, axis=0, weights=weight))


@pytest.mark.parametrize("l1_ratio", [1, 0.5, 0])
def test_the_curve_is_close_to_brute_force(l1_ratio):
    X, y, _ = pcd.datasets.make_correlated(120, 150, 0.3, seed=0)
    lambdas = np.geomspace(0.6, 0.1, 6)
    errors, _ = leave_one_out(X, y, lambdas, l1_ratio)
    result = pcd.cv_path(X, y, lambdas, l1_ratio, cv="alo")
    assert_allclose(result.mean, (errors**2).mean(axis=0), rtol=0.1)
    assert_allclose(result.se, (errors**2).std(axis=0, ddof=1) / np.sqrt(120), rtol=0.15)


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS, MODEL_OPTIONS[1:]], ids=len)
@pytest.mark.parametrize("storage", ["c_order", "csr"])
@pytest.mark.parametrize("l1_ratio", [1, 0.05, 0])
@pytest.mark.parametrize("shape", [SHAPES["tall"], (90, 200)], ids=["tall", "wide"])
def test_agrees_with_an_explicit_hat_matrix(shape, l1_ratio, storage, names):
    X, y = regression(*shape, density=0.7)
    options = draw_options(names, *shape)
    grid = {"n_lambdas": 6, "lambda_min_ratio": 0.03 if l1_ratio else 1e-3, "tol": 1e-13}
    result = pcd.cv_path(
        STORAGES[storage](X), y, None, l1_ratio, cv="alo", metric="mae", **grid, **options
    )
    reference = Reference(X, y, l1_ratio, **options)
    expected = [np.abs(newton_errors(reference, fit)) for fit in result.path]
    assert_allclose(result.fold_scores.T, expected, rtol=1e-4, atol=1e-4)


def test_a_long_path_on_which_columns_leave():
    X, y, _ = pcd.datasets.make_correlated(150, 400, 0.9, seed=0)
    result = pcd.cv_path(X, y, cv="alo", metric="mae", lambda_min_ratio=1e-3)
    assert (np.diff(1 * (result.path.coef != 0), axis=0) < 0).sum() > 10
    expected = newton_errors(Reference(X, y), result.path[-1])
    assert_allclose(result.fold_scores[:, -1], np.abs(expected), rtol=1e-6)


def test_copies_of_a_column_add_no_leverage():
    X, y = regression(50, 5)
    copied = np.column_stack([X, X[:, :2]])
    options = {"cv": "alo", "solver": pcd.CoordinateDescent(), "tol": 1e-12}
    result = pcd.cv_path(copied, y, [0.1], start=[1, -1, 0, 0, 0, 1, -1], **options)
    assert {0, 5} <= set(result.best.support)
    assert_allclose(result.mean, pcd.cv_path(X, y, [0.1], **options).mean, rtol=1e-5)


def test_a_row_of_leverage_one_keeps_its_last_error():
    X, y = regression(50, 5)
    alone = np.arange(50) == 7
    X, y = np.column_stack([X, alone]), y + 5 * alone
    result = pcd.cv_path(X, y, cv="alo")
    entered = np.flatnonzero(result.path.coef[:, -1])[0]
    assert (result.fold_scores[7, entered:] == result.fold_scores[7, entered - 1]).all()
    with pytest.raises(ValueError, match="leverage 1"):
        pcd.cv_path(X, y, [1e-4], cv="alo")
