"""A wide X of small whole numbers, which is read as bytes and multiplied exactly."""

import numpy as np
import pcd
import pytest
from family_reference import FamilyReference
from reference import Reference
from support import assert_identical

N, P = 531, 700


def genotypes(n=N, p=P):
    rng = np.random.default_rng(0)
    X = rng.binomial(2, rng.uniform(0.05, 0.95, p), (n, p)).astype(np.int8)
    return X, X[:, :20] @ rng.standard_normal(20) + rng.standard_normal(n)


def checked_path(X, y, *, by_bytes=True, l1_ratio=1, **options):
    path = pcd.enet_path(X, y, None, l1_ratio, n_lambdas=20, **options)
    assert path.converged.all()
    assert path._counts["byte_designs"] == by_bytes
    Reference(X.astype(float), y, l1_ratio, **options).check_gap(path[19])
    return path


@pytest.mark.usefixtures("isa")
def test_every_type_and_order_gives_the_same_bits():
    X, y = genotypes()
    first = checked_path(np.asfortranarray(X), y)
    for other in X, X.astype(float), X.astype(np.float32, "F"), np.repeat(X, 2, axis=0)[::2]:
        assert_identical(first, pcd.lasso_path(other, y, n_lambdas=20))


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"fit_intercept": False, "standardize": True},
        {"sample_weight": 3.0 * (np.arange(N) % 5 > 0)},
        {"l1_ratio": 0.05},
    ],
)
def test_columns_that_are_all_but_constant_lose_no_digits(options):
    X, y = genotypes()
    X[:, 20:40] = 120
    X[np.argsort(y)[:19], np.arange(20, 39)] = 119
    checked_path(X, y, **options)


@pytest.mark.parametrize("value", [0.5, 128, 256, -128, 2.0**52])
def test_one_entry_that_does_not_fit_sends_x_the_usual_way(value):
    X, y = genotypes()
    X = X.astype(float)
    X[:, -1] = 1
    X[y.argmax(), -1] = value  # -128 fits only until the mean is taken off
    checked_path(X, y, by_bytes=False, standardize=True)


def test_unequal_weights_send_it_the_usual_way():
    checked_path(*genotypes(), by_bytes=False, sample_weight=1.0 + np.arange(N) % 2)


def test_another_family():
    X, y = genotypes()
    y = 1.0 * (y > np.median(y))
    path = pcd.lasso_path(X, y, family="binomial", n_lambdas=20)
    assert path._counts["byte_designs"] == 1
    FamilyReference(X.astype(float), y, family="binomial").check(path[10])


def test_threads_change_nothing():
    X, y = genotypes(1000, 4000)
    assert_identical(*(pcd.lasso_path(X, y, n_threads=count) for count in (1, 2)))


def test_a_pass_clears_columns_however_many_rows_there_are():
    """The 16-bit sketch's error is most of this lambda, and leaves 350 columns to examine."""
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(40_000, 600), dtype=np.int8)
    y = X[:, 0] + rng.normal(0, 5, len(X))
    fit = pcd.fit_lasso(X, y, 0.045, standardize=True)
    assert fit.converged
    assert fit._counts["gathered"] <= 100
