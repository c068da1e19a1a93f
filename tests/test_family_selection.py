"""Approximate leave-one-out, information criteria and relaxing in the other families."""

import numpy as np
import pcd
import pytest
from brute_force import hessian, problem, risk_sets, score, take
from numpy.testing import assert_allclose, assert_array_equal
from pcd._core.criteria import degrees_of_freedom
from scipy.special import expit, gammaln
from support import FAMILIES, STORAGES, TIGHT

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")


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


@pytest.mark.parametrize(("l1_ratio", "n", "p"), [(1, 80, 6), (0.4, 80, 6), (0, 24, 30)])
@pytest.mark.parametrize("family", FAMILIES)
def test_degrees_of_freedom_are_the_trace_of_the_hat_matrix(isa, family, l1_ratio, n, p):
    X, y, rows = problem(family, n, p)
    factor = np.linspace(0, 2, p)
    options = {"family": family, "standardize": True, "penalty_factor": factor, "tol": TIGHT}
    path = pcd.enet_path(X, y, [0.02, 0.3, 0.06], l1_ratio, bounds=(-0.2, None), **options, **rows)
    variances = np.cov(X.T, aweights=rows["sample_weight"], bias=True).diagonal()
    expected = []
    for fit in path:
        coef = np.atleast_2d(fit.coef)
        free = np.c_[np.ones(len(coef), bool), (coef != 0) & (coef > -0.2)].ravel()
        ridge = np.tile(np.append(0, fit.lam * (1 - l1_ratio) * factor * variances), len(coef))
        H = hessian(fit, X, y, **rows)[free][:, free]
        trace = np.trace(np.linalg.pinv(H + np.diag(ridge[free]), 1e-11) @ H)
        expected.append(trace - {"cox": 0, "multinomial": 2}.get(family, 1))
    assert_allclose(degrees_of_freedom(path._record, X, y, **rows), expected, atol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial"])
def test_criteria_add_their_charge_to_the_deviance(family):
    X, y, rows = problem(family, 150, 20)
    path = pcd.lasso_path(X, y, family=family, n_lambdas=25, lambda_min_ratio=0.03, **rows)
    total = rows["sample_weight"].sum()
    deviance = np.array([total * score("deviance", fit, X, y, **rows) for fit in path])
    df, p = (path.coef != 0).reshape(25, -1).sum(axis=1), path[0].coef.size
    subsets = gammaln(p + 1) - gammaln(df + 1) - gammaln(p - df + 1)
    charges = {"aic": 2 * df, "bic": df * np.log(150), "ebic": df * np.log(150) + 2 * subsets}
    for criterion, charge in charges.items():
        assert path.select(criterion).lam == path.lambdas[np.argmin(deviance + charge)]
    with pytest.raises(ValueError, match="noise_variance has no meaning"):
        path.select("aic", noise_variance=1)


def test_a_cox_elastic_net_asks_for_what_its_criteria_need():
    X, y, rows = problem("cox")
    path = pcd.enet_path(X, y, family="cox", n_lambdas=10, strata=rows["strata"])
    with pytest.raises(ValueError, match="pass y="):
        path.select("aic", X)
    with pytest.raises(ValueError, match="strata="):
        path.select("aic", X, y=y)
    assert 0 in path.select("aic", X, y=y, strata=rows["strata"]).support


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("family", FAMILIES)
def test_relaxing_blends_with_the_unpenalised_fit_on_the_support(isa, family, storage):
    X, y, rows = problem(family)
    options = {"family": family, "tol": TIGHT} | rows
    fit = pcd.fit_lasso(X, y, 0.06, **options)
    assert 0 < fit.n_nonzero < 6
    refit = pcd.fit_lasso(X[:, fit.support], y, 0, **options)
    ends = [f.predict(Z, "link", rows["offset"]) for f, Z in [(fit, X), (refit, X[:, fit.support])]]
    for gamma in 0, 0.3, 1:
        relaxed = fit.relax(STORAGES[storage](X), y, gamma, **rows)
        link = relaxed.predict(X, "link", rows["offset"])
        difference = link - gamma * ends[0] - (1 - gamma) * ends[1]
        if family == "multinomial":
            difference -= difference[:, :1]
        assert_allclose(difference, 0, atol=1e-4)
        assert_array_equal(relaxed.support, fit.support)
        assert relaxed.converged

        # With the blend as an offset and no features, the null deviance is the blend's own.
        alone = pcd.fit_lasso(X, y, 1e9, **options | {"offset": link, "fit_intercept": False})
        unexplained = alone._model.null_deviance / fit._model.null_deviance
        assert relaxed.deviance_ratio == pytest.approx(1 - unexplained)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_relaxed_cox_fit_has_a_baseline_hazard_of_its_own(ties):
    X, y, rows = problem("cox")
    relaxed = pcd.fit_lasso(X, y, 0.1, family="cox", ties=ties, **rows).relax(X, y, 0.5, **rows)
    link, strata = relaxed.predict(X, "link", rows["offset"]), rows["strata"]
    times, hazard = np.array([1, 3, 8]), np.zeros((80, 3))
    for i, share, risk in risk_sets(y, link, rows["sample_weight"], strata, ties):
        hazard += np.outer(strata == strata[i], times >= y[i, 0]) * share / risk.sum()
    found = relaxed.survival(X, times, strata=strata, offset=rows["offset"])
    assert_allclose(found, np.exp(-hazard * np.exp(link)[:, None]), rtol=1e-9)


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial"])
def test_relaxed_folds_are_scored_like_separate_fits(family):
    X, y, rows = problem(family)
    lambdas, labels, options = [0.12, 0.05], np.arange(80) % 2, {"family": family, "tol": TIGHT}
    cv = pcd.cv_path(X, y, lambdas, cv=labels, relax=True, **rows, **options)
    for fold, test in enumerate([labels == 0, labels == 1]):
        train = X[~test], y[~test]
        path = pcd.lasso_path(*train, lambdas, **take(rows, ~test), **options)
        for candidate in cv._scores.candidates:
            fits = [fit.relax(*train, candidate.gamma, **take(rows, ~test)) for fit in path]
            scores = [score("deviance", fit, X[test], y[test], **take(rows, test)) for fit in fits]
            assert_allclose(candidate.fold_scores[fold], scores, rtol=1e-4)


def test_a_relaxed_cox_winner_is_the_relaxed_fit():
    X, y, _ = problem("cox", signal=2)
    cv = pcd.cv_path(X, y, [0.3, 0.2], family="cox", cv=4, relax=True, tol=TIGHT)
    assert cv.gamma < 1
    fit = pcd.fit_lasso(X, y, cv.lambda_min, family="cox", tol=TIGHT).relax(X, y, cv.gamma)
    assert_allclose(cv.best.survival(X, [1, 4]), fit.survival(X, [1, 4]), atol=1e-5)


@pytest.mark.filterwarnings("ignore:no refit exists")
@pytest.mark.parametrize(("metric", "worst"), [("deviance", np.inf), ("auc", -np.inf)])
def test_a_refit_that_separates_warns_and_is_never_chosen(metric, worst):
    X, y, _ = problem("binomial", 40, 60, signal=2)
    with pytest.warns(pcd.ConvergenceWarning, match="no refit exists .* separate the classes"):
        assert not pcd.fit_lasso(X, y, 0.005, family="binomial").relax(X, y).converged
    cv = pcd.cv_path(X, y, [0.2, 0.01, 0.005], family="binomial", cv=4, relax=True, metric=metric)
    for candidate in cv._scores.candidates:
        assert np.isfinite(candidate.mean[0])
        assert list(candidate.mean[1:] == worst) == [candidate.gamma < 1] * 2
    assert cv.best.converged
