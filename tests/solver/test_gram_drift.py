"""On a Gram matrix, the rounding error of a long step stays in the correlations."""

import numpy as np
import pcd
import pytest
from reference import Reference


@pytest.mark.parametrize("distance", [1e5, 1e6, 1e7])
def test_the_way_back_along_a_flat_direction_leaves_a_true_gap(distance):
    rng = np.random.default_rng(0)
    X = 1000 + rng.standard_normal((60, 6))
    X[:, 2] = X[:, 0] + X[:, 1] - X[:, 3]
    y = rng.standard_normal(60)
    start = distance * np.array([1, 1, -1, -1, 0, 0])
    fit = pcd.fit_lasso(X, y, 0.01, fit_intercept=False, start=start)
    assert fit.converged
    Reference(X, y, fit_intercept=False).check_gap(fit)
