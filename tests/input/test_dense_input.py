"""Ordinary dense input, in every layout and type, and with awkward values."""

import decimal
import os
import tracemalloc

import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference
from support import (
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    assert_optimal,
    assert_same,
    assert_same_objective,
    draw_options,
    regression,
)

pytestmark = pytest.mark.usefixtures("isa")


def unaligned(array):
    buffer = np.zeros(array.nbytes + 1, np.uint8)
    copy = buffer[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def read_only(array):
    return np.broadcast_to(array, array.shape)


LAYOUTS = {
    "fortran_order": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 3, axis=0)[::3],
    "strided_fortran": lambda array: np.asfortranarray(np.repeat(array, 2, axis=-1))[..., ::2],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "read_only": read_only,
    "unaligned": unaligned,
    "byte_swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "nested_lists": np.ndarray.tolist,
    "objects": lambda array: array.astype(object),
    "masked_nowhere": lambda array: np.ma.array(array, mask=False),
}


def short_path(X, y, **options):
    return pcd.lasso_path(X, y, n_lambdas=5, lambda_min_ratio=0.05, tol=TIGHT, **options)


def assert_same_as_float64(X, y, exact, **options):
    actual, expected = short_path(X, y, **options), short_path(exact, y, **options)
    assert_allclose(actual.lambdas, expected.lambdas, rtol=1e-11)
    assert_same_objective(actual, expected, Reference(exact, np.asarray(y), **options))
    assert_same(actual, expected)
    assert_allclose(actual.predict(X), actual.intercept + exact @ actual.coef.T, atol=1e-11)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", ["tall", "very_wide"])
def test_layouts_of_x(shape, layout, dtype):
    X, y = regression(*SHAPES[shape])
    X = (10 * X).astype(dtype)
    assert_same_as_float64(LAYOUTS[layout](X), y, X.astype(float))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_vectors(layout):
    X, y = regression()
    options = draw_options(["sample_weight", "offset", "penalty_factor"], *X.shape)
    moved = {name: LAYOUTS[layout](value) for name, value in options.items()}
    assert_same(short_path(X, LAYOUTS[layout](y), **moved), short_path(X, y, **options))


def test_a_broadcast_column():
    X, y = regression()
    repeated = np.broadcast_to(X[:, :1], X.shape)
    assert_optimal(short_path(repeated, y), repeated, y)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [
        (np.float16, -300, 300),
        (np.longdouble, -3, 3),
        (np.int8, -128, 127),
        (np.uint8, 0, 2),
        (np.uint8, 0, 255),
        (np.int16, -(2**15), 2**15 - 1),
        (np.int32, -(2**31), 2**31 - 1),
        (np.int64, 0, 2),
        (np.int64, -(2**40), 2**40),
        (np.uint64, 0, 2**63),
        (bool, 0, 1),
    ],
)
@pytest.mark.parametrize("shape", ["tall", "very_wide"])
def test_types_give_their_exact_values(shape, dtype, low, high, standardize):
    X, y = regression(*SHAPES[shape])
    X = np.clip(np.round((X + 2) / 4 * (high - low) + low), low, high).astype(dtype)
    assert_same_as_float64(X, y, X.astype(float), standardize=standardize)


def test_integers_just_beyond_float32_are_not_rounded():
    X = 2**24 + np.arange(40)[:, None] % 2
    assert pcd.fit_lasso(X, np.arange(40) % 2, 0).coef == pytest.approx([1])


def test_decimals():
    X = [[decimal.Decimal("0.5")], [decimal.Decimal("1.5")], [decimal.Decimal(2)]]
    assert pcd.fit_lasso(X, [1, 3, 4], 0).coef == pytest.approx([2])


def test_int8_products_do_not_overflow():
    """Enough extreme entries for their squares to pass 2^31."""
    X = np.random.default_rng(0).choice(np.int8([-128, 127]), (140_000, 3))
    y = X @ [1.0, -2.0, 0.5]
    assert pcd.fit_lasso(X, y, 0).coef == pytest.approx([1, -2, 0.5])


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.uint8, bool])
@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "strided"])
def test_numpy_makes_no_copy_of_x(storage, dtype):
    X, y = regression(200, 2000)
    X = STORAGES[storage]((X > 0).astype(dtype))
    tracemalloc.start()
    pcd.lasso_path(X, y, max_nonzero=5)[-1].predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size / 2  # any copy takes a byte an entry; NumPy 1 has large buffers


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "csc"])
@pytest.mark.parametrize(("dtype", "mean"), [(np.float32, 1e4), (np.float64, 1e8)])
@pytest.mark.parametrize("shape", SHAPES)
def test_large_means(shape, dtype, mean, storage, standardize):
    X, y = regression(*SHAPES[shape])
    X = (X + mean).astype(dtype)
    centred = X.astype(float) - mean
    path = short_path(STORAGES[storage](X), y, standardize=standardize)
    expected = short_path(centred, y, standardize=standardize)
    assert_allclose(path.coef, expected.coef, atol=1e-4)
    assert_allclose(path.predict(X), expected.predict(centred), atol=1e-4)
    assert_optimal(path, X, y, standardize=standardize)


def test_a_large_mean_of_y():
    X, y = regression()
    assert_allclose(short_path(X, y + 1e8).coef, short_path(X, y).coef, atol=1e-5)


@pytest.mark.parametrize("y_unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("x_unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("shape", SHAPES)
def test_units(shape, x_unit, y_unit):
    X, y = regression(*SHAPES[shape])
    path, expected = short_path(X * x_unit, y * y_unit), short_path(X, y)
    assert_allclose(path.lambdas, expected.lambdas * x_unit * y_unit, rtol=1e-11)
    assert_allclose(path.coef * x_unit / y_unit, expected.coef, atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.filterwarnings("ignore::pcd.ScaleWarning")
def test_one_column_in_far_larger_units(shape):
    X, y = regression(*SHAPES[shape])
    units = np.r_[1e9, np.ones(X.shape[1] - 1)]
    path = pcd.lasso_path(X * units, y, [1e8, 0.5, 0.1], tol=TIGHT)
    expected = pcd.lasso_path(X, y, path.lambdas, penalty_factor=1 / units, tol=TIGHT)
    assert_allclose(path.coef * units, expected.coef, atol=1e-4)


@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "csc"])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("names", [(), ["sample_weight"]], ids=["unweighted", "weighted"])
@pytest.mark.parametrize("shape", SHAPES)
def test_constant_columns_get_zero(shape, names, standardize, storage):
    X, y = regression(*SHAPES[shape])
    options = draw_options(names, *X.shape) | {"standardize": standardize}
    X[:, 4], X[:, 5], X[:, 6] = 0.1, 0, 0.1
    if names:
        X[options["sample_weight"] == 0, 6] = 7  # constant on the rows that count
    path = pcd.enet_path(STORAGES[storage](X), y, [0.1, 1e-3, 0], **options)
    assert not path.coef[:, 4:7].any()
    assert_optimal(path, X, y, **options)


@pytest.mark.parametrize("storage", ["c_order", "csc"])
def test_without_an_intercept_a_constant_column_is_a_predictor_with_scale_one(storage):
    _, y = regression()
    X = STORAGES[storage](np.c_[np.full(40, 0.1), np.zeros(40)])
    fit = pcd.fit_lasso(X, y, 0.01, fit_intercept=False, standardize=True, tol=TIGHT)
    assert_allclose(fit.coef, [(0.1 * y.mean() - 0.01) / 0.1**2, 0])


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize("fault", ["duplicates", "dummies", "none"])
@pytest.mark.parametrize("shape", SHAPES)
def test_rank_deficiency_down_to_lam_zero(shape, fault, l1_ratio, storage):
    X, y = regression(*SHAPES[shape])
    if fault == "duplicates":
        X[:, 3:9] = X[:, [0, 0, 1, 1, 2, 9]] * [1, -1, 1, 1, 1, 1]
    elif fault == "dummies":
        X[:, 3:7] = np.eye(4)[np.arange(len(y)) % 4]
        y = y + X[:, 3:7] @ [3, -3, 1, -1]
    path = pcd.enet_path(STORAGES[storage](X), y, [1, 0.1, 1e-2, 1e-4, 0], l1_ratio)
    assert_optimal(path, X, y)


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("n", "value"), [(40, 0.1), (40, 0.0), (7, 0.1), (1, 2.5)])
def test_nothing_to_explain(n, value, standardize, storage):
    X, _ = regression(n)
    path = pcd.lasso_path(STORAGES[storage](X), np.full(n, value), standardize=standardize)
    assert (len(path), path.lambdas[0]) == (100, 1)
    assert not path.coef.any()
    assert not path.gap.any()
    assert np.isfinite(path.deviance_ratio).all()
    assert_allclose(path.intercept, value, rtol=1e-15)


def test_one_column():
    X, y = regression(p=1)
    path = pcd.lasso_path(X, y)
    assert_allclose(path.coef[:, 0], (path.lambdas[0] - path.lambdas) / X.var(), atol=1e-12)


def test_y_as_a_column():
    X, y = regression()
    assert_same(short_path(X, y[:, None]), short_path(X, y))


@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("storage", ["c_order", "fortran_order"])
@pytest.mark.parametrize("shape", SHAPES)
def test_arguments_are_left_unchanged(shape, storage, solver):
    X, y = regression(*SHAPES[shape])
    X, lambdas = STORAGES[storage](X), np.array([0.1, 1])
    options = draw_options(MODEL_OPTIONS[1:], *X.shape) | {"start": np.ones(X.shape[1])}
    arrays = [X, y, lambdas, *options["bounds"]]
    arrays += [value for value in options.values() if isinstance(value, np.ndarray)]
    before = [array.tobytes() for array in arrays]
    pcd.enet_path(X, y, lambdas, solver=solver, **options)
    assert [array.tobytes() for array in arrays] == before
    assert all(array.flags.writeable for array in arrays)


@pytest.mark.skipif(not os.environ.get("PCD_HUGE_TESTS"), reason="PCD_HUGE_TESTS is not set")
@pytest.mark.parametrize("order", ["C", "F"])
def test_more_than_two_to_the_31_entries(order):
    """Needs 2.2 GB for X. In either order, the signal lies partly beyond entry 2^31."""
    n, p = 4000, 550_000
    X = np.random.default_rng(0).integers(3, size=n * p, dtype=np.int8).reshape((n, p), order=order)
    columns = [5, p - 2, p - 1]
    y = X[:, columns] @ [1.0, -2.0, 3.0]
    fit = pcd.fit_lasso(X, y, 0.3, tol=TIGHT)
    assert_array_equal(fit.support, columns)
    assert_allclose(fit.coef[columns], Reference(X[:, columns], y).solve(0.3), atol=1e-5)
