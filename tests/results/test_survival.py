"""A Cox fit's survival curves."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from support import TIGHT, family_problem

X, CODES = family_problem("multinomial")
_, SURVIVAL = family_problem("cox")
SITES = np.array(["east", "north"])[np.arange(80) % 2]


def test_survival_is_breslows_estimate_at_each_lambda():
    time, died = SURVIVAL[:, 0], SURVIVAL[:, 1] == 1
    times = [7, -np.inf, 1, 0.99, np.inf, 2.5]
    path = pcd.lasso_path(X, SURVIVAL, [0.02, 5, 0.1], family="cox", ties="breslow", strata=SITES)
    for fit in path:
        risk, peers = fit.predict(X), SITES[:, None] == SITES
        jumps = died / ((peers & (time >= time[:, None])) @ risk)
        hazard = (peers * jumps) @ (time[:, None] <= times)
        assert_allclose(fit.survival(X, times, strata=SITES), np.exp(-risk[:, None] * hazard))


def test_survival_does_not_overflow_far_from_the_origin():
    near, far = (pcd.fit_lasso(X + c, SURVIVAL, 0.02, family="cox", tol=TIGHT) for c in (0, 1e5))
    assert abs(far.predict(X + 1e5, "link")).min() > 1000
    assert_allclose(far.survival(X + 1e5, [0, 2, 9]), near.survival(X, [0, 2, 9]), atol=1e-4)
    assert near.survival(X[:2], [0, 9], offset=[1e4, -1e4]).tolist() == [[1, 0], [1, 1]]
    assert near.survival(X, 3).shape == (80, 1)


def test_everybody_survives_in_a_stratum_without_events():
    y = SURVIVAL * np.where(SITES[:, None] == "east", [1, 0], 1)
    fit = pcd.fit_lasso(X, y, 0.02, family="cox", strata=SITES)
    east, north = fit.survival(X[:2], [100], strata=["east", "north"])
    assert north < east == 1


@pytest.mark.parametrize(
    ("fitted", "times", "strata", "cause"),
    [
        (SITES, [1], None, "fitted with strata, so pass strata="),
        (None, [1], SITES, "fitted without strata"),
        (SITES, [1], [*SITES[1:], "west"], "'west' at row 79, but the model knows only 'east'"),
        (SITES, [1], SITES[:3], "strata has length 3, but X has 80 rows"),
        (None, [1, np.nan], None, "times has NaN at position 1"),
        (None, np.ones((2, 2)), None, "times must be 1-D"),
    ],
)
def test_survival_refuses(fitted, times, strata, cause):
    fit = pcd.fit_lasso(X, SURVIVAL, 0.1, family="cox", strata=fitted)
    with pytest.raises(ValueError, match=cause):
        fit.survival(X, times, strata=strata)


def test_only_cox_has_survival_curves():
    fit = pcd.fit_lasso(X, CODES, 0.1, family="multinomial")
    with pytest.raises(ValueError, match="for the Cox family, but this fit's is 'multinomial'"):
        fit.survival(X, [1])
