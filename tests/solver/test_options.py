"""The modelling options: what each means, and all of them together."""

import itertools

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose
from support import (
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    assert_identical,
    assert_optimal,
    assert_same,
    draw_options,
    regression,
)

pytestmark = pytest.mark.usefixtures("isa")


@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_combination(shape, storage, solver):
    X, y = regression(*SHAPES[shape], density=0.5)
    stored = STORAGES[storage](X)
    for seed, chosen in enumerate(itertools.product([False, True], repeat=len(MODEL_OPTIONS))):
        options = draw_options(itertools.compress(MODEL_OPTIONS, chosen), *X.shape, seed)
        settings = {"n_lambdas": 3, "lambda_min_ratio": 0.2, "solver": solver}
        path = pcd.enet_path(stored, y, None, [1.0, 1.0, 0.5][seed % 3], **settings, **options)
        assert_optimal(path, X, y, **options)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("standardize", [True, "sample", "unit_norm"])
def test_standardize_is_a_fit_on_scaled_columns(standardize, fit_intercept):
    X, y = regression()
    X = (X + 1) * np.geomspace(0.1, 100, 12)
    scale = X.std(axis=0) * {True: 1, "sample": (40 / 39) ** 0.5, "unit_norm": 40**0.5}[standardize]
    options = {"fit_intercept": fit_intercept, "tol": TIGHT}
    fit = pcd.fit_enet(X, y, 0.03, standardize=standardize, **options)
    assert_allclose(fit.coef * scale, pcd.fit_enet(X / scale, y, 0.03, **options).coef, atol=1e-5)


def test_an_offset_is_subtracted_from_y():
    X, y = regression()
    offset = X[:, 5] + 3
    fit = pcd.fit_lasso(X, y, 0.1, offset=offset, tol=TIGHT)
    assert_same(fit, pcd.fit_lasso(X, y - offset, 0.1, tol=TIGHT))


def test_penalty_factors_are_used_as_given():
    X, y = regression()
    fit = pcd.fit_enet(X, y, 0.1, penalty_factor=np.full(12, 3), tol=TIGHT)
    assert_same(fit, pcd.fit_enet(X, y, 0.3, tol=TIGHT))


@pytest.mark.parametrize("lam", [0.1, 0])
def test_an_infinite_factor_excludes_its_column(lam):
    X, y = regression()
    factor = np.r_[np.inf, np.ones(11)]
    fit = pcd.fit_lasso(X, y, lam, penalty_factor=factor, start=np.ones(12), tol=TIGHT)
    assert fit.coef[0] == 0
    assert_allclose(fit.coef[1:], pcd.fit_lasso(X[:, 1:], y, lam, tol=TIGHT).coef, atol=1e-4)


def test_bounds_are_in_the_units_of_x_and_are_met_exactly():
    X, y = regression()
    fit = pcd.fit_lasso(3 * X, y, 0.01, standardize=True, bounds=(-0.1, 0.3))
    assert (fit.coef.min(), fit.coef.max()) == (-0.1, 0.3)


@pytest.mark.parametrize("bounds", [(0, None), [0, np.inf], (np.zeros(12), None), np.r_[0, np.inf]])
def test_ways_to_write_bounds(bounds):
    X, y = regression()
    expected = pcd.fit_lasso(X, y, 0.1, bounds=(np.zeros(12), np.full(12, np.inf)))
    assert_identical(pcd.fit_lasso(X, y, 0.1, bounds=bounds), expected)


@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
def test_a_start_outside_the_bounds_changes_nothing(solver):
    X, y = regression()
    options = {"bounds": (-1, 1), "solver": solver, "tol": TIGHT}
    fit = pcd.fit_lasso(X, y, 0.1, start=np.linspace(-9, 9, 12), **options)
    assert_same(fit, pcd.fit_lasso(X, y, 0.1, **options))


def test_a_path_starts_a_call_at_its_point_nearest_to_the_largest_lambda():
    X, y = regression()
    path = pcd.lasso_path(X, y, [0.01, 1.0, 0.3])
    options = {"start": path, "solver": pcd.CoordinateDescent(trace=True)}
    fits = pcd.fit_lasso(X, y, 0.02, **options), pcd.lasso_path(X, y, [0.02, 0.4], **options)[1]
    assert_allclose([fit.trace.start for fit in fits], path.coef[[0, 2]], rtol=1e-14)
