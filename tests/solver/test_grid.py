"""Which lambdas a path has: automatic and given grids, `lambda_max` and `max_nonzero`."""

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    assert_optimal,
    assert_same,
    draw_options,
    regression,
)

pytestmark = pytest.mark.usefixtures("isa")


def test_lambda_max_is_the_largest_slope_at_zero():
    X, y = regression()
    expected = abs(X.T @ (y - y.mean())).max() / len(y)
    assert pcd.lambda_max(X, y) == pytest.approx(expected, rel=1e-12)
    assert pcd.lambda_max(X, y, 0.25) == pytest.approx(4 * expected, rel=1e-12)
    assert pcd.lambda_max(X, y, 0) == np.inf


@pytest.mark.parametrize(("n", "p", "ratio"), [(40, 12, 1e-4), (12, 12, 1e-4), (11, 12, 1e-2)])
def test_the_default_grid(n, p, ratio):
    X, y = regression(n, p)
    path = pcd.lasso_path(X, y)
    assert_allclose(path.lambdas, pcd.lambda_max(X, y) * np.geomspace(1, ratio, 100), rtol=1e-12)
    assert path.stop_reason is None


def test_rows_of_weight_zero_do_not_count_for_the_default_ratio():
    X, y = regression()
    lambdas = pcd.lasso_path(X, y, sample_weight=np.arange(40) < 11).lambdas
    assert lambdas[-1] / lambdas[0] == pytest.approx(1e-2)


@pytest.mark.parametrize("size", [1, 2, 7])
def test_size_and_ratio(size):
    X, y = regression()
    path = pcd.lasso_path(X, y, n_lambdas=size, lambda_min_ratio=0.3)
    assert_allclose(path.lambdas, pcd.lambda_max(X, y) * np.geomspace(1, 0.3, size), rtol=1e-12)


def test_the_ridge_grid_starts_at_1000_times_the_lasso_and_is_solved_there():
    X, y = regression()
    path = pcd.enet_path(X, y, l1_ratio=0, tol=TIGHT)
    assert path.lambdas[0] == pytest.approx(1000 * pcd.lambda_max(X, y / y.std()))
    assert path.n_nonzero[0] == 12
    assert_optimal(path, X, y)


@pytest.mark.parametrize("names", [(), *zip(MODEL_OPTIONS), MODEL_OPTIONS], ids="+".join)
@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_grid_starts_where_the_first_penalised_column_enters(shape, storage, l1_ratio, names):
    X, y = regression(*SHAPES[shape], density=0.6)
    options = draw_options(names, *X.shape)
    penalised = options.get("penalty_factor", np.ones(X.shape[1])) > 0
    X = STORAGES[storage](X)
    path = pcd.enet_path(X, y, None, l1_ratio, n_lambdas=2, lambda_min_ratio=0.99, **options)
    assert path.lambdas[0] == pytest.approx(pcd.lambda_max(X, y, l1_ratio, **options), rel=1e-12)
    assert not path.coef[0, penalised].any()
    assert path.coef[1, penalised].any()


def test_a_bound_that_blocks_the_best_column_lowers_lambda_max():
    X, y = regression()
    slopes = X.T @ (y - y.mean()) / len(y)
    assert slopes.max() > -slopes.min()
    assert pcd.lambda_max(X, y, bounds=(None, 0)) == pytest.approx(-slopes.min())


def test_unpenalised_columns_are_fitted_first_and_at_every_lambda():
    X, y = regression()
    factor = np.r_[0, 0, np.ones(10)]
    free = np.c_[np.ones(40), X[:, :2]]
    null = np.linalg.lstsq(free, y, rcond=None)[0]
    path = pcd.lasso_path(X, y, penalty_factor=factor)
    assert path.lambdas[0] == pytest.approx(abs(X.T @ (y - free @ null)).max() / 40)
    assert_allclose(path.coef[0, :2], null[1:])
    assert path.coef[:, :2].all()


@pytest.mark.parametrize("factor", [0, np.inf])
def test_with_nothing_to_penalise_the_grid_starts_at_one(factor):
    X, y = regression()
    factors = np.full(12, factor)
    path = pcd.lasso_path(X, y, penalty_factor=factors, n_lambdas=3)
    assert pcd.lambda_max(X, y, penalty_factor=factors) == 0
    assert path.lambdas[0] == 1
    assert_optimal(path, X, y, penalty_factor=factors)


def test_given_lambdas_keep_their_order_repeats_and_zero():
    X, y = regression()
    lambdas = [0.1, 0, 50, 0.1, 0.7]
    path = pcd.lasso_path(X, y, lambdas, tol=TIGHT)
    assert_array_equal(path.lambdas, lambdas)
    for fit, lam in zip(path, lambdas, strict=True):
        assert_same(fit, pcd.fit_lasso(X, y, lam, tol=TIGHT))


def test_without_an_intercept_a_distant_y_gets_the_whole_grid():
    X, y = regression()
    path = pcd.lasso_path(X, y + 1e4, fit_intercept=False)
    assert len(path) == 100
    assert_optimal(path, X, y + 1e4, fit_intercept=False)


@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("limit", [0, 1, 6])
@pytest.mark.parametrize("shape", SHAPES)
def test_max_nonzero_ends_before_the_first_larger_solution(shape, limit, solver):
    X, y = regression(*SHAPES[shape])
    whole = pcd.lasso_path(X, y, tol=TIGHT)
    short = pcd.lasso_path(X, y, max_nonzero=limit, solver=solver, tol=TIGHT)
    assert_allclose(short.lambdas, whole.lambdas[: np.argmax(whole.n_nonzero > limit)])
    assert short.stop_reason == "max_nonzero"


def test_max_nonzero_goes_down_from_the_largest_given_lambda():
    X, y = regression()
    assert pcd.lasso_path(X, y, [0.5, 0, 9, 1e-4], max_nonzero=4).lambdas.tolist() == [0.5, 9]
    assert pcd.lasso_path(X, y, [0.5, 0], max_nonzero=12).stop_reason is None
