"""The held-out scores of each family, against their definitions and glmnet."""

import warnings

import numpy as np
import pandas as pd
import pcd
import pytest
from brute_force import METRICS, concordance, log_partial_likelihood, problem, score, take
from numpy.testing import assert_allclose, assert_array_equal
from pcd import _build
from support import ALL_FAMILIES, GLMNET, STORAGES, TIGHT, family_problem

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")

LAMBDAS = [0.03, 5.0, 0.1, 0.005]
LABELS = np.arange(80) % 4


def fold_paths(X, y, rows, lambdas=LAMBDAS, **options):
    """Each fold's test rows, and the path on a copy of its training rows."""
    for test in (fold == LABELS for fold in range(4)):
        kept = take(rows, ~test)
        yield test, pcd.enet_path(X[~test], y[~test], lambdas, tol=TIGHT, **kept, **options)


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_scores_are_those_of_separate_fits(isa, family, storage):
    X, y, rows = problem(family)
    options = {"family": family, "l1_ratio": 0.7, "standardize": True}
    folds = list(fold_paths(X, y, rows, **options))
    for metric in ("concordance",) if family == "cox" else METRICS[family]:
        cv = pcd.cv_path(
            STORAGES[storage](X), y, LAMBDAS, cv=LABELS, metric=metric, tol=TIGHT, **rows, **options
        )
        expected = [
            [score(metric, fit, X[test], y[test], **take(rows, test)) for fit in path]
            for test, path in folds
        ]
        assert_allclose(cv.fold_scores, expected, rtol=1e-4, err_msg=metric)
        weights = np.bincount(LABELS, rows["sample_weight"])
        assert_allclose(cv.mean, np.average(cv.fold_scores, axis=0, weights=weights))

        losses = -cv.mean if metric in ("auc", "concordance") else cv.mean
        assert cv.lambda_min == cv.lambdas[losses <= losses.min() + 1e-12].max()
        limit = losses.min() + cv.se[LAMBDAS.index(cv.lambda_min)]
        assert cv.lambda_1se == cv.lambdas[losses <= limit + 1e-12].max()


def test_rounding_breaks_no_tie_between_counts_of_errors():
    ties = 0
    for seed in range(60):
        X, y = family_problem("binomial", 60, seed=seed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the best lambda")
            cv = pcd.cv_path(X, y, family="binomial", metric="error", cv=np.arange(60) % 2)
        errors = np.rint(30 * cv.fold_scores)
        total = errors.sum(axis=0)
        best = total.argmin()
        limit = 2 * errors[:, best].max()  # with two folds, mean + se is the worse one's score
        assert (cv.lambda_min, cv.lambda_1se) == (cv.lambdas[best], cv.lambdas[total <= limit][0])
        ties += limit > total[best] and limit in total
    assert ties > 10


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_deviance_is_what_the_test_rows_add_to_the_partial_likelihood(isa, ties):
    X, y, rows = problem("cox")
    options = {"family": "cox", "ties": ties, "l1_ratio": 1}
    cv = pcd.cv_path(X, y, LAMBDAS, cv=LABELS, tol=TIGHT, **rows, **options)
    weight, strata = rows["sample_weight"], rows["strata"]
    events = np.bincount(LABELS, weight * y[:, 1])
    for fold, (test, path) in enumerate(fold_paths(X, y, rows, **options)):
        added = [
            log_partial_likelihood(y, link, weight, strata, ties)
            - log_partial_likelihood(y[~test], link[~test], weight[~test], strata[~test], ties)
            for link in path.predict(X, "link", rows["offset"]).T
        ]
        # The saturated likelihood is a constant, which the comparison with glmnet covers.
        assert np.ptp(cv.fold_scores[fold] + 2 * np.array(added) / events[fold]) < 1e-4
    assert_allclose(cv.mean, np.average(cv.fold_scores, axis=0, weights=events))


@pytest.mark.parametrize("case", range(6))
def test_least_squares_agrees_with_cv_glmnet(case):
    curve = pd.read_csv(GLMNET / "cv_scores.csv")[8 * case : 8 * case + 8]
    case = curve.iloc[0]
    rows = pd.read_csv(GLMNET / f"{case.problem}_rows.csv")
    result = pcd.cv_path(
        rows.filter(like="x."),
        rows.y,
        curve["lambda"],
        cv=np.arange(len(rows)) % case.folds,
        metric=case.metric,
        standardize=bool(case.standardize),
        fit_intercept=bool(case.intercept),
        sample_weight=rows.weight if case.weights else None,
        offset=rows.offset if case.offset else None,
        relax=bool(case.relax),
        tol=TIGHT,
    )
    assert_allclose(result.mean, curve["mean"], rtol=1e-5)
    assert_allclose(result.se, curve["se"], rtol=1e-4)
    assert (result.gamma, result.lambda_min) == (case.gamma, case.lambda_min)
    assert case.relax or result.lambda_1se == case.lambda_1se


def test_the_other_families_agree_with_cv_glmnet():
    rows, scores = (pd.read_csv(GLMNET / f"family_cv_{part}.csv") for part in ("rows", "scores"))
    for key, curve in scores.groupby(["family", "metric", "weights", "offset", "relax"]):
        family, metric, weights, offset, relax = key
        cv = pcd.cv_path(
            rows.filter(like="x."),
            rows[["time", "status"] if family == "cox" else family],
            curve["lambda"].to_numpy(),
            family=family,
            metric=metric,
            cv=np.arange(len(rows)) % 4,
            sample_weight=rows["weight"] if weights else None,
            offset=rows["offset"] if offset else None,
            relax=bool(relax),
            tol=TIGHT,
            **{"ties": "breslow"} if family == "cox" else {},
        )
        factor = 2 if key[:2] == ("binomial", "mse") else 1  # glmnet counts both classes
        assert_allclose(factor * cv.mean, curve["mean"], rtol=1e-4, err_msg=str(key))
        assert_allclose(factor * cv.se, curve["se"], rtol=1e-3, err_msg=str(key))
        first = curve.iloc[0]
        assert (cv.gamma, cv.lambda_min) == (first["gamma"], first["lambda_min"])
        assert relax or cv.lambda_1se == first["lambda_1se"]


@pytest.mark.parametrize("seed", range(5))
def test_concordance_counts_every_pair(isa, seed):
    _, y, rows = problem("cox", 70, seed=seed)
    link = np.random.default_rng(seed).integers(0, 2 + 10 * seed, 70).astype(float)
    weight, strata = rows["sample_weight"] * (np.arange(70) % 9 > 0), rows["strata"] == "east"
    options = {"sample_weight": weight * 1e200, "strata": strata * 1.0}
    found = _build.extension.concordance(y, link, options)
    assert found == pytest.approx(concordance(y, link, weight, strata), rel=1e-12)


@pytest.mark.filterwarnings("ignore::pcd.ScaleWarning")
def test_a_confident_mistake_costs_its_whole_deviance():
    X, y, _ = problem("binomial")
    X[0, 0], y[0] = 1e4, "no"
    cv = pcd.cv_path(X, y, [0.01], family="binomial", cv=[(np.arange(1, 80), [0])], tol=TIGHT)
    link = pcd.fit_lasso(X[1:], y[1:], 0.01, family="binomial", tol=TIGHT).predict(X[:1], "link")
    assert link > 1000
    assert_allclose(cv.mean, 2 * link, rtol=1e-4)


def test_folds_take_the_whole_grid_of_a_path_that_stops_for_deviance():
    X = problem("binomial")[0]
    X[:, 0] += np.where(X[:, 0] > 0, 1, -1)
    y, options = X[:, 0] > 0, {"family": "binomial", "n_lambdas": 20, "lambda_min_ratio": 1e-6}
    with pytest.warns(UserWarning, match="99.9% of the deviance"):
        cv = pcd.cv_path(X, y, cv=LABELS, tol=TIGHT, **options)
    assert cv.path.stop_reason == "deviance"
    assert_allclose(cv.lambdas, pcd.lasso_path(X, y, **options).lambdas)
    assert len(cv.lambdas) < 20
    for fold, (test, path) in enumerate(
        fold_paths(X, y, {}, cv.lambdas, family="binomial", l1_ratio=1)
    ):
        expected = [score("deviance", fit, X[test], y[test]) for fit in path]
        assert_allclose(cv.fold_scores[fold], expected, rtol=1e-3)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_metric_of_another_family_is_refused(family):
    X, y, _ = problem(family)
    for metric in {*METRICS["binomial"], "concordance"} - set(METRICS[family]):
        with pytest.raises(ValueError, match=f"{metric}.* has no meaning for the .* family"):
            pcd.cv_path(X, y, family=family, metric=metric)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_the_result_predicts_and_survives_saving(family, tmp_path):
    X, y, _ = problem(family)
    metric = METRICS[family][-1]
    cv = pcd.cv_path(X, y, None, [0.5, 1], family=family, cv=3, metric=metric, n_lambdas=6)
    cv.save(tmp_path / "cv.npz")
    loaded = pcd.load(tmp_path / "cv.npz")
    assert (loaded.metric, loaded.lambda_min) == (metric, cv.lambda_min)
    fit = pcd.fit_enet(X, y, cv.lambda_min, cv.l1_ratio, family=family)
    assert_allclose(loaded.predict(X), fit.predict(X), rtol=1e-2)
    assert_array_equal(loaded.classes, fit.classes)
