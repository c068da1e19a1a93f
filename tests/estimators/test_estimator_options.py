"""What the estimators offer beyond scikit-learn's arguments, and their defaults."""

import pickle

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from estimator_support import CLASSES, NAMES, WEIGHT
from family_reference import FamilyReference
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference
from sklearn.base import clone
from support import FAMILIES, family_problem, regression

UNITS = np.geomspace(0.01, 100, 6)
FACTOR = np.array([0.5, 2, 1, 0, np.inf, 3])


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize(("name", "family"), CLASSES)
def test_standardize_and_penalty_factor_are_a_change_of_units(name, family, suffix):
    X, y = family_problem(family)
    penalty = {"alphas": [0.02], "cv": 2} if suffix else {"alpha": 0.02}
    model = getattr(pcd, name + suffix)(**penalty, tol=1e-12)
    # Under the lasso a factor is another scale, but not under ridge.
    factor = np.ones(6) if name == "ElasticNet" else np.linspace(0.5, 2, 6)
    scales = (X * UNITS).std(axis=0) * factor
    plain = clone(model).fit(X * UNITS / scales, y)
    model.set_params(standardize=True, penalty_factor=factor).fit(X * UNITS, y)
    assert_allclose(model.coef_ * scales, plain.coef_, atol=1e-4)
    assert_allclose(model.intercept_, plain.intercept_, atol=1e-4)
    assert not model.set_params(penalty_factor=FACTOR).fit(X, y).coef_[..., 4].any()


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("standardize", [False, True, "sample", "unit_norm"])
@pytest.mark.parametrize(("name", "family"), CLASSES[1:])
def test_the_dual_gap_counts_factors_and_scales(name, family, standardize, store):
    X, y = family_problem(family, density=0.7)
    X = (X + X[:, :1]) * UNITS
    options = {"penalty_factor": FACTOR, "standardize": standardize}
    if family != "cox":
        X[:, 5], options["fit_intercept"] = 7.1, False  # a constant column, whose scale is 1
    model = getattr(pcd, name)(0.003, l1_ratio=0.6, max_iter=1, **options).fit(store(X), y, WEIGHT)

    options |= {"sample_weight": WEIGHT} | ({} if family == "gaussian" else {"family": family})
    fit = pcd.fit_enet(store(X), y, 0.003, 0.6, max_iter=1, **options)
    reference = (Reference if family == "gaussian" else FamilyReference)(X, y, 0.6, **options)
    objective = reference.objective(0.003, fit.coef, fit.intercept)
    assert model.dual_gap_ == pytest.approx(fit.gap * objective, rel=1e-8, abs=0)
    assert fit.gap > 0 or family == "gaussian"


def test_balancing_the_classes_keeps_the_total_weight_that_scales_depend_on():
    X, _ = family_problem("binomial")
    y = X[:, 0] + X[:, 5] > np.median(X[:, 0] + X[:, 5])
    plain = pcd.LogisticNet(0.05, standardize="sample", tol=1e-12)
    balanced = clone(plain).set_params(class_weight="balanced")
    assert_allclose(balanced.fit(X, y).coef_, plain.fit(X, y).coef_, atol=1e-5)


def test_factors_labelled_in_another_order_are_refused():
    X, y = regression(40, 3)
    factor = pd.Series([0, 1, 1], list("cab"))
    with pytest.raises(ValueError, match=r"penalty_factor.*different orders"):
        pcd.Lasso(penalty_factor=factor).fit(pd.DataFrame(X, columns=list("abc")), y)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_net_classes_lower_a_grid_that_is_their_own(family):
    """In small units, X needs a far lighter ridge than the usual grid reaches."""
    X, y = family_problem(family, 200)
    X *= 1e-3
    own = getattr(pcd, f"{NAMES[family]}CV")(l1_ratio=0, alphas=30, cv=4).fit(X, y)
    fixed = clone(own).set_params(eps=1e-3).fit(X, y)
    assert fixed.alpha_ == pytest.approx(1e-3 * own.alphas_[0])
    assert len(own.alphas_) <= 30
    assert own.alphas_[-1] < own.alpha_ < fixed.alpha_ / 10
    wide = np.geomspace(1, 1e-12, 50)
    best = clone(own).set_params(alphas=wide).fit(X, y).score_path_.mean(axis=1).min()
    assert own.score_path_.mean(axis=1).min() == pytest.approx(best, rel=0.01)
    assert_array_equal(own.set_params(alphas=wide[:3]).fit(X, y).alphas_, wide[:3])


@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV"])
def test_the_stand_ins_keep_scikit_learns_grid(name):
    X, _ = regression(80, 6)
    model = getattr(pcd, name)().fit(X, X[:, 0])
    assert model.alpha_ == pytest.approx(1e-3 * model.alphas_[0])


def in_small_units(family, share):
    """Data whose lambda_max is 0.01 over `share`."""
    X, y = family_problem(family, 200, 60)
    return X * 0.01 / share / pcd.lambda_max(X, y, family=family), y


@pytest.mark.parametrize("share", [0.9, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_default_alpha_that_leaves_next_to_nothing_warns(family, share):
    X, y = in_small_units(family, share)
    model = getattr(pcd, NAMES[family])()
    words = rf"alpha=0.01 keeps only \d of the 60.*lambda_max={0.01 / share:.3g}.*{NAMES[family]}CV"
    for twin in (model, clone(model), clone(pickle.loads(pickle.dumps(model)))):
        with pytest.warns(UserWarning, match=words) as caught:
            twin.fit(scipy.sparse.csr_array(X), y)
        assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("family", FAMILIES)
def test_an_alpha_that_was_chosen_or_that_suits_is_silent(family):
    X, y = in_small_units(family, 3)
    kind = getattr(pcd, NAMES[family])
    for model in (kind(0.01), kind().set_params(alpha=0.01), pickle.loads(pickle.dumps(kind(0.5)))):
        assert not model.fit(X, y).coef_.any()
    assert kind().fit(*in_small_units(family, 0.1)).coef_.any()
    assert not kind().fit(np.ones_like(X), y).coef_.any()  # no alpha would do better


def test_unpenalised_features_do_not_hide_that_nothing_else_is_left():
    X, y = in_small_units("binomial", 30)
    with pytest.warns(UserWarning, match="keeps only 0 of the 50"):
        pcd.LogisticNet(penalty_factor=np.arange(60) >= 10).fit(X, y)
