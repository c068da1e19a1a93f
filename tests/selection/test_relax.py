"""The relaxed lasso."""

import numpy as np
import pandas as pd
import pcd
import pytest
from brute_force import problem, risk_sets, score, take
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear
from support import (
    ALL_FAMILIES,
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    draw_options,
    regression,
)

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")

X, y = regression(60, 15)


def least_squares(X, y, support, options):
    """The coefficients and the intercept, from SciPy."""
    n, p = X.shape
    root = np.sqrt(options.get("sample_weight", np.ones(n)))
    columns = [*support, p] if options.get("fit_intercept", True) else support
    lower, upper = options.get("bounds", (np.full(p, -np.inf), np.full(p, np.inf)))
    limits = np.append(lower, -np.inf)[columns], np.append(upper, np.inf)[columns]
    design = root[:, None] * np.column_stack([X, np.ones(n)])[:, columns]
    solution = np.zeros(p + 1)
    solution[columns] = lsq_linear(design, root * (y - options.get("offset", 0)), limits, "bvls").x
    return solution


@pytest.mark.parametrize("gamma", [0, 0.3, 1])
@pytest.mark.parametrize("names", [(), MODEL_OPTIONS, MODEL_OPTIONS[1:]], ids=len)
@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_blends_the_fit_with_least_squares_on_its_support(isa, shape, storage, names, gamma):
    X, y = regression(*SHAPES[shape], density=0.8)
    options = draw_options(names, *X.shape)
    rows = {name: options.get(name) for name in ("sample_weight", "offset")}
    fit = pcd.fit_enet(X, y, 0.2, 0.9, **options)
    relaxed = fit.relax(STORAGES[storage](X), y, gamma, **rows)

    refit = least_squares(X, y, fit.support, options)
    expected = gamma * np.append(fit.coef, fit.intercept) + (1 - gamma) * refit
    assert_allclose(np.append(relaxed.coef, relaxed.intercept), expected, atol=1e-8)
    assert (relaxed.lam, relaxed.l1_ratio, relaxed.converged) == (0.2, 0.9, True)
    losses = [
        options.get("sample_weight", 1) * (y - model.predict(X, offset=rows["offset"])) ** 2
        for model in (relaxed, fit)
    ]
    ratio = (1 - relaxed.deviance_ratio) / (1 - fit.deviance_ratio)
    assert ratio == pytest.approx(losses[0].sum() / losses[1].sum())


def test_an_empty_support_and_one_larger_than_the_rows():
    assert pcd.fit_lasso(X, y, 100).relax(X, y, 0.5).intercept == pytest.approx(y.mean())
    relaxed = pcd.fit_enet(X[:8], y[:8], 1, 0).relax(X[:8], y[:8])
    assert relaxed.converged
    assert_allclose(relaxed.predict(X[:8]), y[:8])


def test_columns_are_matched_by_name():
    frame = pd.DataFrame(X).add_prefix("x")
    fit = pcd.fit_lasso(frame, y, 0.2)
    for data in frame.iloc[:, ::-1], X:
        relaxed = fit.relax(data, y)
        assert relaxed.selected == fit.selected
        assert_allclose(relaxed.coef, least_squares(X, y, fit.support, {})[:-1], atol=1e-10)


@pytest.mark.parametrize("storage", ["c_order", "csr"])
@pytest.mark.parametrize("shape", [(60, 15), (40, 60)])
def test_cross_validation_relaxes_each_fold_on_its_own_support(shape, storage):
    X, y = regression(*shape)
    lambdas, labels = [0.6, 0.5, 0.15], np.arange(len(y)) % 4
    result = pcd.cv_path(STORAGES[storage](X), y, lambdas, cv=labels, relax=True)
    frame = result.to_frame()
    assert_array_equal(frame["gamma"].unique(), [1, 0.75, 0.5, 0.25, 0])
    for gamma, lam, mean in frame[["gamma", "lam", "mean"]].to_numpy():
        errors = np.empty(len(y))
        for test in labels == np.arange(4)[:, None]:
            fit = pcd.fit_lasso(X[~test], y[~test], lam).relax(X[~test], y[~test], gamma)
            errors[test] = y[test] - fit.predict(X[test])
        assert mean == pytest.approx(np.mean(errors**2))

    assert result.gamma < 1
    for relaxed, fit in zip(result.path, pcd.lasso_path(X, y, lambdas), strict=True):
        expected = fit.relax(X, y, result.gamma)
        assert_allclose(relaxed.coef, expected.coef, atol=1e-9)
        assert relaxed.deviance_ratio == pytest.approx(expected.deviance_ratio)
    with pytest.raises(ValueError, match=rf"\.relax\(X, y, {result.gamma}\)"):
        result.path.at(0.3)
    with pytest.raises(ValueError, match="relaxed path"):
        result.path.select("bic")


@pytest.mark.parametrize(
    ("fitted", "arguments", "words"),
    [
        ({}, (X, y, 1.5), r"gamma must be in \[0, 1\]"),
        ({}, (X, y, np.nan), "gamma must be in"),
        ({}, (X[:, 1:], y), "14 columns"),
        ({}, (X, y[1:]), r"y has shape \(59,\)"),
        ({"sample_weight": y**2}, (X, y), "fitted with sample_weight"),
        ({"offset": y / 2}, (X, y), "fitted with offset"),
    ],
)
def test_bad_arguments(fitted, arguments, words):
    with pytest.raises(ValueError, match=words):
        pcd.fit_lasso(X, y, 0.1, **fitted).relax(*arguments)


def test_a_fit_is_relaxed_only_once():
    with pytest.raises(ValueError, match="already relaxed"):
        pcd.fit_lasso(X, y, 0.1).relax(X, y).relax(X, y)


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("family", ALL_FAMILIES)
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


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial"])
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
