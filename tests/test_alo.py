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


def assert_newton_errors(scores, reference, fit, **tolerances):
    """The formula, from an explicit hat matrix. Rows of unusual leverage get more than that."""
    free = (fit.coef != 0) & (reference.lower < fit.coef) & (fit.coef < reference.upper)
    Z, share = reference.A[:, free], reference.weight
    ridge = reference._penalties(fit.lam)[1][free] * (1 - 1 / len(share))
    hat = Z @ np.linalg.pinv(Z.T @ Z + np.diag(ridge)) @ Z.T
    residual = reference.t - reference.A @ (fit.coef * reference.length)
    slack = 1 - hat.diagonal() - reference.fit_intercept * share
    errors = (residual - share * (hat @ residual)) / slack / np.sqrt(share)
    usual = slack > slack.mean() / 3
    assert_allclose(scores[usual], np.abs(errors[usual]), **tolerances)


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
    for scores, fit in zip(result.fold_scores.T, result.path, strict=True):
        assert_newton_errors(scores, reference, fit, rtol=1e-4, atol=1e-4)


def test_a_long_path_on_which_columns_leave():
    X, y, _ = pcd.datasets.make_correlated(150, 400, 0.9, seed=0)
    result = pcd.cv_path(X, y, cv="alo", metric="mae", lambda_min_ratio=1e-3)
    assert (np.diff(1 * (result.path.coef != 0), axis=0) < 0).sum() > 10
    assert_newton_errors(result.fold_scores[:, -1], Reference(X, y), result.path[-1], rtol=1e-6)


def test_copies_of_a_column_add_no_leverage():
    X, y = regression(50, 5)
    copied = np.column_stack([X, X[:, :2]])
    options = {"cv": "alo", "solver": pcd.CoordinateDescent(), "tol": 1e-12}
    result = pcd.cv_path(copied, y, [0.1], start=[1, -1, 0, 0, 0, 1, -1], **options)
    assert {0, 5} <= set(result.best.support)
    assert_allclose(result.mean, pcd.cv_path(X, y, [0.1], **options).mean, rtol=1e-5)


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize(("l1_ratio", "factor"), [(1, 1), (0.9, 1), (1, 0)])
def test_the_only_row_of_a_category_is_predicted_without_its_column(l1_ratio, factor, storage):
    X, y = regression(200, 3)
    alone = np.arange(200)[:, None] == [7, 8]
    X, y = np.column_stack([X, alone]), y + alone @ [5, -9]
    lambdas, options = [0.01, 0.001, 0], {"penalty_factor": [1, 1, 1, factor, 1]}
    errors, _ = leave_one_out(X, y, lambdas, l1_ratio, **options)
    result = pcd.cv_path(STORAGES[storage](X), y, lambdas, l1_ratio, cv="alo", **options)
    assert (result.path.n_nonzero == 5).all()
    assert_allclose(result.fold_scores[7:9], errors[7:9] ** 2, rtol=1e-3)


def test_a_support_that_fills_the_rows_has_finite_scores():
    X, y = regression(*SHAPES["wide"])
    result = pcd.cv_path(X, y, [0.3, 1e-5], cv="alo")
    assert result.path.n_nonzero[-1] == len(y) - 1
    assert np.isfinite(result.fold_scores).all()


@pytest.mark.parametrize("shape", [(30, 8), (8, 5000)], ids=["tall", "wide"])
def test_ridge_with_equal_weights_is_exact(shape):
    X, y = regression(*shape)
    errors, _ = leave_one_out(X, y, [1e3, 10], 0)
    result = pcd.cv_path(X, y, [1e3, 10], 0, cv="alo", tol=1e-13)
    assert_allclose(result.fold_scores, errors**2, rtol=1e-4)
