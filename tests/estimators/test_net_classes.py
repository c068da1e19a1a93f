"""`LogisticNet`, `PoissonNet`, `CoxNet` and their `CV` twins."""

import numpy as np
import pandas as pd
import pcd
import pytest
import sklearn
from estimator_support import GROUPS, NAMES, WEIGHT
from family_reference import FamilyReference
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model, model_selection
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import FAMILIES, TIGHT, family_problem, logistic_regression


@pytest.mark.parametrize("family", FAMILIES)
def test_the_solution_is_optimal_and_its_gap_is_in_the_objectives_units(family):
    X, y = family_problem(family)
    model = getattr(pcd, NAMES[family])(l1_ratio=0.7, positive=True, tol=1e-3).fit(X, y, WEIGHT)
    options = {"family": family, "sample_weight": WEIGHT, "bounds": (0, None)}
    fit = pcd.fit_enet(X, y, 0.01, 0.7, tol=1e-3, **options)
    assert_array_equal(model.coef_.squeeze(), fit.coef)
    objective = FamilyReference(X, y, 0.7, **options).objective(0.01, fit.coef, fit.intercept)
    assert model.dual_gap_ == pytest.approx(fit.gap * objective, rel=1e-6, abs=0)

    cold = model.set_params(tol=TIGHT).fit(X, y).n_iter_
    assert model.set_params(warm_start=True).fit(X, y).n_iter_ < cold


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
@pytest.mark.parametrize("class_weight", [None, "balanced", {"b": 3}])
def test_ridge_is_scikit_learns_logistic_regression(family, class_weight):
    X, codes = family_problem(family)
    X, y = pd.DataFrame(X).add_prefix("f"), pd.Series(list("abc")).iloc[codes]
    total = sklearn.utils.compute_sample_weight(class_weight, y).sum()
    ours = pcd.LogisticNet(0.05, l1_ratio=0, class_weight=class_weight, tol=1e-13).fit(X, y)
    theirs = logistic_regression(0.05 * total, class_weight=class_weight, tol=1e-10).fit(X, y)
    for name in ("coef_", "intercept_"):
        assert getattr(ours, name).shape == getattr(theirs, name).shape
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)
    for name in ("decision_function", "predict_proba", "predict_log_proba"):
        assert_allclose(getattr(ours, name)(X), getattr(theirs, name)(X), atol=1e-4)
    assert_array_equal(ours.predict(X), theirs.predict(X))
    assert np.isfinite(ours.predict_log_proba(1e6 * X)).all()


def test_balanced_classes_have_equal_total_weight():
    X, y = family_problem("multinomial")
    model = pcd.LogisticNet(100, class_weight="balanced").fit(X, y, WEIGHT * (y + 1))
    assert_allclose(model.predict_proba(X), 1 / 3)
    model.fit(X, y, WEIGHT * (y != 1))
    assert_allclose(model.predict_proba(X[:1]), [[0.5, 0, 0.5]], atol=1e-9)


def test_ridge_is_scikit_learns_poisson_regressor():
    X, y = family_problem("poisson")
    ours = pcd.PoissonNet(0.1, l1_ratio=0, tol=1e-13).fit(X, y, WEIGHT)
    theirs = linear_model.PoissonRegressor(alpha=0.1, tol=1e-10).fit(X, y, WEIGHT)
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.score(X, y, WEIGHT) == pytest.approx(theirs.score(X, y, WEIGHT), rel=1e-5)


def test_a_poisson_offset():
    X, y = family_problem("poisson")
    offset = np.log(WEIGHT)
    model = pcd.PoissonNet().fit(X, y, offset=offset)
    fit = pcd.fit_lasso(X, y, 0.01, family="poisson", offset=offset)
    assert_allclose(model.predict(X, offset), fit.predict(X, offset=offset))
    with pytest.raises(ValueError, match="fitted with an offset"):
        model.predict(X)


def test_cox_predicts_risks_and_curves_and_scores_by_concordance():
    X, y = family_problem("cox")
    y[:, 0] += np.arange(80) / 100  # no ties, so that a pair's order is plain
    structured = np.rec.fromarrays([y[:, 1] == 1, y[:, 0]])
    model = pcd.CoxNet().fit(X, structured, strata=GROUPS)
    fit = pcd.fit_lasso(X, y, 0.01, family="cox", strata=GROUPS)
    risk = model.predict(X)
    assert_allclose(risk, fit.predict(X))
    assert_allclose(*(each.survival(X, [1, 5], strata=GROUPS) for each in (model, fit)))
    first = (y[:, 1:] == 1) & (y[:, :1] < y[:, 0])
    assert model.score(X, structured) == pytest.approx((risk[:, None] > risk)[first].mean())
    pairs = (first & (GROUPS[:, None] == GROUPS)) * np.outer(WEIGHT, WEIGHT)
    expected = np.average(risk[:, None] > risk, weights=pairs)
    assert model.score(X, y, WEIGHT, GROUPS) == pytest.approx(expected)

    pipeline = make_pipeline(StandardScaler(), pcd.CoxNet())
    search = model_selection.GridSearchCV(pipeline, {"coxnet__alpha": [10, 0.02]}, cv=3)
    assert search.fit(X, structured).best_params_ == {"coxnet__alpha": 0.02}


@pytest.mark.parametrize(
    ("family", "metric", "scoring", "factor"),
    [
        ("binomial", "deviance", "neg_log_loss", -2),
        ("binomial", "auc", "roc_auc", 1),
        ("multinomial", "deviance", "neg_log_loss", -2),
        ("poisson", "deviance", "neg_mean_poisson_deviance", -1),
        ("cox", "concordance", None, 1),
    ],
)
def test_the_search_is_a_grid_search(family, metric, scoring, factor):
    X, y = family_problem(family, 83)
    alphas, ratios, name = [0.15, 0.05, 0.01], [1.0, 0.3], NAMES[family]
    ours = getattr(pcd, f"{name}CV")(alphas=alphas, l1_ratio=ratios, metric=metric, tol=1e-12)
    ours.fit(X, y)
    folds = list(model_selection.StratifiedKFold().split(X, y[:, 1])) if family == "cox" else None
    grid = [{"l1_ratio": [ratio], "alpha": alphas} for ratio in ratios]
    theirs = model_selection.GridSearchCV(
        getattr(pcd, name)(tol=1e-12),
        grid,
        scoring=scoring,
        cv=folds,
    ).fit(X, y)
    scores = [theirs.cv_results_[f"split{fold}_test_score"] for fold in range(5)]
    assert_allclose(ours.score_path_, factor * np.transpose(scores).reshape(2, 3, 5), rtol=1e-4)
    assert {"alpha": ours.alpha_, "l1_ratio": ours.l1_ratio_} == theirs.best_params_
    assert_allclose(ours.coef_, theirs.best_estimator_.coef_, atol=1e-4)


def test_grids_that_end_at_different_places_are_padded():
    X, _ = family_problem("binomial")
    y = X[:, 0] > 0
    X[:, 0] += y
    model = pcd.LogisticNetCV(l1_ratio=[1, 0.01], alphas=12, eps=1e-7, cv=3).fit(X, y)
    ended = np.isnan(model.alphas_)
    assert ended[0].sum() > ended[1].sum() == 0
    assert_array_equal(np.isnan(model.score_path_).all(axis=2), ended)
    assert model.alpha_ in model.alphas_


def test_groups_are_routed_to_the_splitter():
    X, y = family_problem("cox")
    splitter = model_selection.GroupKFold(4)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = pcd.CoxNetCV(alphas=3, cv=splitter).fit(X, y, groups=GROUPS)
    listed = pcd.CoxNetCV(alphas=3, cv=list(splitter.split(X, groups=GROUPS))).fit(X, y)
    assert_array_equal(routed.score_path_, listed.score_path_)
