"""Approximate leave-one-out."""

import numpy as np
import pcd
import pytest
from brute_force import hessian, problem, take
from numpy.testing import assert_allclose
from reference import Reference
from scipy.special import expit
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


def deviances(family, y, link):
    if family == "binomial":
        return 2 * np.logaddexp(0, np.where(y == "yes", -link, link))
    return 2 * (y * np.log(np.maximum(y, 1)) - y * (link + 1) + np.exp(link))


@pytest.mark.parametrize(
    ("l1_ratio", "n", "p", "storage"),
    [(1, 60, 5, "c_order"), (1, 60, 5, "csc"), (0, 40, 5, "csc"), (0, 20, 30, "c_order")],
)
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_alo_takes_a_newton_step_without_each_row(
    isa, family, fit_intercept, l1_ratio, n, p, storage
):
    X, y, rows = problem(family, n, p)
    if l1_ratio == 0:  # the step is exact for a ridge at any leverage, but only with equal weights
        rows["sample_weight"], X[0, 3] = np.ones(n), 40
    options = {"family": family, "fit_intercept": fit_intercept, "tol": 1e-13} | rows
    cv = pcd.cv_path(STORAGES[storage](X), y, [0.01, 9, 0.06], l1_ratio, cv="alo", **options)
    Z, share = np.c_[np.ones(n), X], rows["sample_weight"] / rows["sample_weight"].sum()
    for fit, scores in zip(cv.path, cv.fold_scores.T, strict=True):
        free = np.append(fit_intercept, fit.coef != 0)
        link = fit.predict(X, "link", rows["offset"])
        ridge = fit.lam * (1 - l1_ratio) * np.diag(np.arange(p + 1) > 0)
        residual = (y == "yes") - expit(link) if family == "binomial" else y - np.exp(link)
        # The penalty's slope, without the solver's own error, which a high leverage would magnify.
        slope = share * residual @ Z
        for i in range(n):
            others = np.arange(n) != i
            H = hessian(fit, X[others], y[others], **take(rows, others)) + ridge
            pull = (share * residual)[others] @ Z[others] / (1 - share[i]) - slope
            moved = link[i] + Z[i, free] @ np.linalg.solve(H[free][:, free], pull[free])
            assert scores[i] == pytest.approx(deviances(family, y[i], moved), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("l1_ratio", "n", "p"), [(1, 200, 20), (0.5, 200, 20), (0, 70, 90)])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_alo_is_close_to_leaving_each_row_out(family, l1_ratio, n, p):
    X, y, _ = problem(family, n, p)
    X *= np.geomspace(0.1, 10, p)
    lambdas = np.array([0.3, 0.1, 0.06]) / max(l1_ratio, 0.1)
    options = {"family": family, "standardize": True, "penalty_factor": np.arange(p) != 1}
    for metric in "deviance", "mae":
        alo, exact = (
            pcd.cv_path(X, y, lambdas, l1_ratio, cv=cv, metric=metric, **options)
            for cv in ("alo", np.arange(n))
        )
        assert_allclose(alo.mean, exact.mean, rtol=0.04)


@pytest.mark.parametrize(
    ("family", "metric", "message"),
    [
        ("multinomial", "deviance", "not for the multinomial"),
        ("cox", "deviance", "not for the Cox"),
        ("binomial", "auc", "needs folds"),
    ],
)
def test_alo_refuses_what_it_cannot_score(family, metric, message):
    with pytest.raises(ValueError, match=message):
        pcd.cv_path(*problem(family)[:2], family=family, metric=metric, cv="alo")


@pytest.mark.parametrize(
    ("family", "kind"), [("binomial", "of class True"), ("poisson", "with a count above 0")]
)
def test_alo_does_not_score_a_row_that_the_fit_needs(family, kind):
    X = problem(family)[0]
    is_only = np.arange(len(X)) == 3
    with pytest.warns(UserWarning, match=f"left out .* fold 3 has no training row {kind}"):
        cv = pcd.cv_path(X, is_only, [0.01], family=family, cv="alo")
    assert np.isnan(cv.fold_scores[3]).all()
    assert_allclose(cv.mean, cv.fold_scores[~is_only].mean(axis=0))
