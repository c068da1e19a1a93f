"""The estimators as other estimators and packages use them."""

import numpy as np
import pcd
import pytest
import sklearn
from estimator_support import CLASSES, GROUPS, NAMES, WEIGHT
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import BaggingClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import KFold
from sklearn.preprocessing import scale
from support import FAMILIES, family_problem, logistic_regression


def test_select_from_model_keeps_the_nine_features_of_the_breast_cancer_model():
    X, y = load_breast_cancer(return_X_y=True)
    assert SelectFromModel(pcd.LogisticNet(0.01)).fit(scale(X), y).get_support().sum() == 9


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize("family", FAMILIES)
def test_select_from_model_keeps_all_that_a_lasso_selects(family, suffix):
    X, y = family_problem(family, p=12)
    arguments = {"alphas": [0.04], "l1_ratio": [1.0], "cv": 2} if suffix else {"alpha": 0.04}
    model = getattr(pcd, NAMES[family] + suffix)(**arguments)
    kept = SelectFromModel(model).fit(X, y).get_support(indices=True)
    assert_array_equal(kept, pcd.fit_lasso(X, y, 0.04, family=family).support)
    assert SelectFromModel(model.set_params(l1_ratio=0)).fit(X, y).get_support().sum() < 12


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(("name", "family"), CLASSES)
def test_the_folds_may_be_a_generator(name, family, routing):
    X, y = family_problem(family)
    kind = getattr(pcd, f"{name}CV")
    expected = kind(alphas=[0.1, 0.01], cv=KFold(4)).fit(X, y)
    model = kind(alphas=[0.1, 0.01], cv=KFold(4).split(X))
    with sklearn.config_context(enable_metadata_routing=routing):
        model.fit(X, y)
        with pytest.raises(ValueError, match="generator that is used up"):
            model.fit(X, y)
    scores = "mse_path_" if family == "gaussian" else "score_path_"
    assert_array_equal(getattr(model, scores), getattr(expected, scores))


@pytest.mark.parametrize(("count", "absent"), [(2, [0]), (2, [1]), (3, [1]), (3, [0, 2]), (4, [0])])
def test_a_class_without_weight_stays_as_in_logistic_regression(count, absent):
    X, _ = family_problem("binomial")
    codes = (X[:, :count] + np.random.default_rng(1).gumbel(size=(80, count))).argmax(axis=1)
    y, weight = np.array(list("abcd"))[codes], WEIGHT * ~np.isin(codes, absent)
    theirs = logistic_regression(0.05 * weight.sum(), tol=1e-10, max_iter=1000).fit(X, y, weight)
    single = pcd.LogisticNet(0.05, l1_ratio=0, tol=1e-12)
    for ours in (single, pcd.LogisticNetCV(alphas=[0.05], l1_ratio=0, cv=2, tol=1e-12)):
        ours.fit(X, y, weight)
        assert_array_equal(ours.classes_, theirs.classes_)
        assert ours.coef_.shape == theirs.coef_.shape
        assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)
        assert_array_equal(ours.predict(X), theirs.predict(X))
        assert np.isfinite(ours.decision_function(X)).all()
        assert ours.predict_proba(1e4 * X)[:, absent].max() < 1e-15


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_bad_weights_are_refused_even_if_one_class_is_left(bad):
    X, y = family_problem("binomial")
    with pytest.raises(ValueError, match=r"weight"):
        pcd.LogisticNet().fit(X, y, np.where(y, bad, 0))


@pytest.mark.parametrize("count", [2, 3])
def test_bagging_with_a_class_of_two_rows(count):
    X, _ = family_problem("binomial", 100)
    y = (X[:, 0] > 0) * (count - 2)
    y[:2] = count - 1
    bag = BaggingClassifier(pcd.LogisticNet(), 40, oob_score=True, random_state=0).fit(X, y)
    assert any(rows.min() >= 2 for rows in bag.estimators_samples_)
    assert bag.oob_decision_function_.shape == (100, count)
    assert bag.oob_score_ > 0.9
    assert np.isfinite(bag.decision_function(X)).all()


def test_calibration_with_a_class_without_weight():
    X, y = family_problem("multinomial")
    weight = 1.0 * (y != 1)
    ours, theirs = (
        CalibratedClassifierCV(model, cv=2).fit(X, y, sample_weight=weight).predict_proba(X)
        for model in (pcd.LogisticNet(2 / weight.sum(), l1_ratio=0), logistic_regression(1))
    )
    assert_allclose(ours, theirs, atol=0.01)


@pytest.mark.filterwarnings("ignore:The least populated class")
@pytest.mark.parametrize("arguments", [{}, {"l1_ratio": [0.5, 1], "metric": "error"}])
def test_cross_validation_with_a_class_of_one_row(arguments):
    X, codes = family_problem("multinomial")
    y = np.array(list("abd"))[codes]
    y[7] = "c"
    with pytest.warns(UserWarning, match="no training row of class 'c'"):
        model = pcd.LogisticNetCV(alphas=10, **arguments).fit(X, y)
    assert np.isfinite(model.score_path_).all()
    assert model.predict_proba(X).shape == (80, 4)
    alone = pcd.LogisticNet(model.alpha_, l1_ratio=model.l1_ratio_).fit(X, y)
    assert_allclose(model.predict_proba(X), alone.predict_proba(X), atol=1e-3)


def test_a_warm_start_gives_way_to_other_classes_and_features():
    X, _ = family_problem("binomial")
    model = pcd.LogisticNet(0.03, warm_start=True, tol=1e-12)
    for count, width in [(4, 6), (3, 6), (2, 6), (3, 6), (3, 4), (2, 4), (2, 5)]:
        data = X[:, :width], X[:, :count].argmax(axis=1)
        expected = clone(model).fit(*data).predict_proba(data[0])
        assert_allclose(model.fit(*data).predict_proba(data[0]), expected, atol=1e-4)


@pytest.mark.parametrize("shift", [-2000, -30, 2000])
@pytest.mark.parametrize("model", [pcd.CoxNet(), pcd.CoxNetCV(alphas=[0.01], cv=2)])
def test_risks_that_cannot_be_told_apart_point_to_the_link(model, shift):
    X, y = family_problem("cox")
    centred = clone(model).fit(X, y)
    expected, curves = np.log(centred.predict(X)), centred.predict_survival_function(X, True)
    X[:, 0] += shift
    model = clone(model).fit(X, y)
    with pytest.warns(RuntimeWarning, match='prediction="link"') as caught:
        model.predict(X)
    assert [each.filename for each in caught] == [__file__]
    link = model.set_params(prediction="link").predict(X)
    assert_allclose(link - link.mean(), expected - expected.mean(), atol=1e-2)
    assert_allclose(model.predict_survival_function(X, True), curves, atol=1e-2)


def test_an_unknown_prediction_is_refused():
    with pytest.raises(ValueError, match="prediction must be one of 'risk', 'link'"):
        pcd.CoxNet(prediction="time").fit(*family_problem("cox"))


@pytest.mark.parametrize("strata", [None, GROUPS])
def test_the_curves_are_breslows_in_scikit_survivals_form(strata):
    X, y = family_problem("cox")
    model = pcd.CoxNet(ties="breslow").fit(X, y, WEIGHT, strata)
    (time, event), times, risk = y.T, np.unique(y[:, 0]), np.exp(X @ model.coef_)
    together = np.ones((80, 80)) if strata is None else strata[:, None] == strata
    jumps = WEIGHT * event / ((together * (time[:, None] <= time)) @ (WEIGHT * risk))
    hazard = risk[:, None] * ((together * jumps) @ (time[:, None] <= times))

    assert_array_equal(model.unique_times_, times)
    for predict, expected, initial in [
        (model.predict_cumulative_hazard_function, hazard, 0),
        (model.predict_survival_function, np.exp(-hazard), 1),
    ]:
        assert_allclose(predict(X, return_array=True, strata=strata), expected)
        functions = predict(X, strata=strata)
        assert functions.shape == (80,)
        for function, row in zip(functions, expected, strict=True):
            assert_allclose([function(function.x), function(times + 0.5), function.y], [row] * 3)
            assert (function(0.5), function.domain) == (initial, (0, times[-1]))
