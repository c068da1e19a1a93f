"""`soft_threshold`, `convert_penalty` and `make_correlated`."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pcd.datasets import make_correlated
from support import TIGHT, regression


def test_soft_threshold_of_scalars(isa):
    assert [pcd.soft_threshold(z, 1) for z in (-3, -1, 0.5, 1, 2.5)] == [-2, 0, 0, 0, 1.5]
    assert isinstance(pcd.soft_threshold(3, 1), float)
    assert np.isnan(pcd.soft_threshold(np.nan, 1))


def test_soft_threshold_broadcasts(isa):
    assert_array_equal(pcd.soft_threshold([-3, 0.5, 2], [[0], [1]]), [[-3, 0.5, 2], [-2, 0, 1]])


def test_soft_threshold_refuses_bad_input():
    with pytest.raises(ValueError, match=r"threshold.*-1"):
        pcd.soft_threshold(1, -1)
    with pytest.raises(ValueError, match=r"\(3,\).*\(2,\)"):
        pcd.soft_threshold([1, 2, 3], [1, 2])


@pytest.mark.parametrize(
    ("convention", "alpha", "rss", "l1", "squares"),
    [("half_rss", None, 0.5, 1, 0), ("rss", None, 1, 1, 0), ("esl", 0.3, 0.5, 0.7, 0.3)],
)
def test_a_converted_penalty_solves_their_objective(convention, alpha, rss, l1, squares):
    X, y = regression()
    fit = pcd.fit_enet(X, y, *pcd.convert_penalty(convention, 6, n=40, alpha=alpha), tol=TIGHT)
    slope = 2 * rss * X.T @ (y - fit.predict(X)) - 2 * 6 * squares * fit.coef
    assert_allclose(slope[fit.support], 6 * l1 * np.sign(fit.coef[fit.support]), rtol=1e-4)
    assert abs(slope[fit.coef == 0]).max() <= 6 * l1


def test_glmnets_lasso_needs_no_conversion():
    assert pcd.convert_penalty("glmnet", 0.3) == (0.3, 1)


def test_a_whole_grid_converts_at_once():
    lambdas, l1_ratio = pcd.convert_penalty("rss", [40, 0, 20], n=10)
    assert (lambdas.tolist(), l1_ratio) == ([2, 0, 1], 1)


@pytest.mark.parametrize(
    ("convention", "arguments", "message"),
    [
        ("lars", {}, "'half_rss', 'rss', 'esl', 'glmnet'"),
        ("rss", {}, "needs n"),
        ("rss", {"n": 0}, "n must be at least 1"),
        ("rss", {"n": 5, "lam": -1}, "lam is -1"),
        ("rss", {"n": 5, "alpha": 0.5}, "no alpha"),
        ("esl", {"n": 5}, "needs alpha"),
        ("esl", {"n": 5, "alpha": 2}, r"\[0, 1\]"),
        ("glmnet", {"alpha": 0.5}, "needs y"),
        ("glmnet", {"alpha": 0.5, "y": [0.1] * 3}, "constant"),
        ("glmnet", {"alpha": 0.5, "y": [1, np.nan]}, r"y\[1\] is nan"),
        ("glmnet", {"alpha": 0.5, "y": [1, 2], "offset": [1]}, "offset has length 1"),
        ("glmnet", {"alpha": 0.5, "y": [1, 2], "sample_weight": [0, 0]}, "positive"),
    ],
)
def test_convert_penalty_refuses_bad_input(convention, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pcd.convert_penalty(convention, **{"lam": 1} | arguments)


@pytest.mark.parametrize("rho", [-0.2, 0, 0.6, 1])
def test_make_correlated_has_the_stated_distribution(rho):
    X, y, coef = make_correlated(100_000, 5, rho, snr=2, seed=0)
    assert_allclose(np.cov(X.T), rho + (1 - rho) * np.eye(5), atol=0.02)
    assert_allclose(coef, [-1, 1, -1, 1, -1] * np.exp([0, -0.1, -0.2, -0.3, -0.4]))
    assert np.std(X @ coef) / np.std(y - X @ coef) == pytest.approx(2, rel=0.02)


def test_make_correlated_follows_its_seed():
    first, again, other = (make_correlated(5, 3, 0.5, seed=seed)[1] for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0, 3, 0), "n and p"), ((5, 3, 1.5), "rho"), ((5, 3, -0.6), "rho"), ((5, 3, 0, 0), "snr")],
)
def test_make_correlated_refuses_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_correlated(*arguments)
