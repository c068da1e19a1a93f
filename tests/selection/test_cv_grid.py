"""Cross-validation finds the useful range of lambda, whatever the units of y."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_diabetes
from support import FAMILIES, family_problem, regression

X, y = load_diabetes(return_X_y=True, scaled=False)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_the_ridge_grid_is_that_of_y_at_unit_variance(unit, fit_intercept):
    weight, offset = np.arange(len(y)) % 3, X[:, 0]
    spread = np.sqrt(np.cov(y - offset, aweights=weight, bias=True))
    options = {"sample_weight": weight, "fit_intercept": fit_intercept, "standardize": True}
    path = pcd.enet_path(X, unit * y, l1_ratio=0, offset=unit * offset, **options)
    top = 1000 * pcd.lambda_max(X, (y - offset) / spread, **options)
    assert_allclose(path.lambdas, np.geomspace(top, 1e-4 * top, 100))


@pytest.mark.parametrize("cv", [10, "alo"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e3, 1e9, 1e20])
@pytest.mark.parametrize("l1_ratio", [0, 1e-6, 0.01, 0.5, 0.999, 1])
def test_the_units_of_y_do_not_spoil_the_choice(l1_ratio, unit, cv):
    wide = pcd.cv_path(X, y, np.geomspace(1e3, 1e-5, 60), 0.5, cv=cv, standardize=True)
    own = pcd.cv_path(X, unit * y, l1_ratio=l1_ratio, cv=cv, standardize=True)
    assert len(own.lambdas) == 100
    assert own.mean.min() / unit**2 == pytest.approx(wide.mean.min(), rel=0.01)


def test_each_l1_ratio_has_its_own_end():
    cv = pcd.cv_path(X, 1e6 * y, l1_ratio=[1, 0.5], standardize=True, relax=True, n_lambdas=30)
    for l1_ratio, rows in cv.to_frame().groupby("l1_ratio"):
        alone = pcd.cv_path(X, 1e6 * y, None, l1_ratio, standardize=True, relax=True, n_lambdas=30)
        assert_array_equal(rows, alone.to_frame())


@pytest.mark.filterwarnings("ignore:.*add smaller lambdas")
@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
def test_a_grid_that_ends_too_soon_goes_on(family):
    """In small units, X needs a far lighter ridge than the usual grid reaches."""
    X, y = regression(200, 6) if family == "gaussian" else family_problem(family, 200)
    X *= 1e-4
    options = {"family": family, "l1_ratio": 0, "cv": 4, "n_lambdas": 40}
    with pytest.warns(UserWarning, match="lower lambda_min_ratio"):
        fixed = pcd.cv_path(X, y, lambda_min_ratio=1e-4, **options)
    assert fixed.lambdas[-1] == pytest.approx(1e-4 * fixed.lambdas[0])
    cv = pcd.cv_path(X, y, **options)
    assert len(cv.lambdas) <= 40
    assert cv.lambda_min < fixed.lambdas[-1] / 3
    assert cv.mean.min() < 0.95 * fixed.mean.min()
    assert_allclose(pcd.cv_path(X, y, cv.lambdas, **options).mean, cv.mean, rtol=1e-3)


def test_a_grid_with_its_best_inside_is_that_of_the_path():
    X, y = regression()
    assert_allclose(pcd.cv_path(X, y).lambdas, pcd.lasso_path(X, y).lambdas)


def test_a_score_that_has_levelled_off_at_the_end_is_left_in_peace():
    X, y = regression(2000, 3)
    cv = pcd.cv_path(X, y, n_lambdas=5)
    assert cv.lambda_min == cv.lambdas[-1] == pytest.approx(1e-4 * cv.lambdas[0])


def test_the_limit_is_a_million_times_lower_and_warns():
    X, _ = regression()
    with pytest.warns(UserWarning, match="lowered to its limit") as caught:
        cv = pcd.cv_path(X, X[:, 0] - X[:, 1])
    assert [warning.filename for warning in caught] == [__file__]
    assert cv.lambdas[-1] == pytest.approx(1e-10 * cv.lambdas[0])


def test_progress_goes_on_through_a_lowered_grid():
    calls = []
    pcd.cv_path(X, 1e6 * y, None, 0.5, cv=3, standardize=True, progress=lambda *c: calls.append(c))
    assert calls == sorted(calls)
    assert calls[0] == (0, 400)
    assert calls[-1][0] == calls[-1][1] > 400
