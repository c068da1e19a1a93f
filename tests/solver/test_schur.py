"""Tall tables of categories, whose largest factor is eliminated."""

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from family_reference import FamilyReference
from reference import Reference
from support import assert_identical

N = 12_000
SIZES = [2, 6, 25, 900]


def make_table(n=N, sizes=SIZES):
    """The codes of skewed factors, of which the last is nested in the second; and a signal."""
    rng = np.random.default_rng(0)
    codes = [(size * rng.random(n) ** 2).astype(int) for size in sizes]
    codes[1] = codes[-1] % sizes[1]
    signal = sum(rng.normal(0, 0.4, size)[own] for size, own in zip(sizes, codes, strict=True))
    return codes, signal


def indicators(codes):
    rows = np.arange(len(codes[0]))
    blocks = [scipy.sparse.csc_array((np.ones(len(rows)), (rows, own))) for own in codes]
    return scipy.sparse.hstack(blocks, format="csc")


def least_squares(n=N, sizes=SIZES):
    codes, signal = make_table(n, sizes)
    return indicators(codes), signal + np.random.default_rng(1).standard_normal(n)


def assert_by_newton_steps(result, most):
    """Descent alone takes about a thousand sweeps for one of these paths."""
    counts = result._counts
    assert np.all(result.converged)
    assert counts["gram_failures"] == 0
    assert counts["sweeps"] <= 300  # before the support is large
    assert 0 < counts["schur_steps"] <= most


OPTIONS = {
    "plain": {},
    "unscaled": {"standardize": False},
    "no intercept": {"fit_intercept": False},
    "weights": {"sample_weight": np.arange(N) % 4},
    "positive": {"bounds": (0, None)},
    "box": {"bounds": (-0.3, 0.5)},
    "some levels unpenalised": {"penalty_factor": 1.0 * (np.arange(sum(SIZES)) % 40 > 0)},
}


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
@pytest.mark.parametrize("name", OPTIONS)
def test_a_path_takes_a_step_or_two_for_each_lambda(name, l1_ratio):
    X, y = least_squares()
    options = {"standardize": True} | OPTIONS[name]
    path = pcd.enet_path(X, y, None, l1_ratio, **options)
    assert_by_newton_steps(path, most=200)
    assert path._counts["factor_updates"] <= (4000 if name.startswith("some") else 1500)
    reference = Reference(X.toarray(), y, l1_ratio, **options)
    for k in (50, 99):
        reference.check_gap(path[k])


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_the_largest_factor_may_be_unpenalised(l1_ratio):
    sizes = [2, 6, 25, 540]  # smaller, because the reference takes an SVD of those columns
    X, y = least_squares(4800, sizes)
    options = {"standardize": True, "penalty_factor": np.repeat([1, 1, 1, 0], sizes)}
    path = pcd.enet_path(X, y, None, l1_ratio, **options)
    assert_by_newton_steps(path, most=200)
    assert path._counts["factor_updates"] <= 1500
    Reference(X.toarray(), y, l1_ratio, **options).check_gap(path[99])


def test_a_cold_fit():
    X, y = least_squares()
    fit = pcd.fit_lasso(X, y, 1e-4, standardize=True)
    assert_by_newton_steps(fit, most=25)
    Reference(X.toarray(), y, standardize=True).check_gap(fit)


def test_numbers_beside_the_factors_may_depend_on_them():
    codes, signal = make_table()
    rng = np.random.default_rng(1)
    numbers = np.column_stack([1000 + rng.standard_normal(N), np.sqrt(codes[-1]), codes[2]])
    y = signal + numbers @ [1, 0.1, 0.02] + rng.standard_normal(N)
    factors = pd.DataFrame({f"f{k}": pd.Categorical(own) for k, own in enumerate(codes)})
    frame = factors.join(pd.DataFrame(numbers, columns=["a", "b", "c"]))
    path = pcd.lasso_path(frame, y, standardize=True)
    assert_by_newton_steps(path, most=200)
    reference = Reference(np.hstack([indicators(codes).toarray(), numbers]), y, standardize=True)
    for k in (50, 99):
        reference.check_gap(path[k])


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_models_of_other_families(family):
    codes, signal = make_table()
    rng = np.random.default_rng(1)
    y = rng.poisson(np.exp(signal)) if family == "poisson" else signal > rng.logistic(size=N)
    X, y = indicators(codes), 1.0 * y
    path = pcd.lasso_path(X, y, family=family, standardize=True)
    assert_by_newton_steps(path, most=300)
    reference = FamilyReference(X.toarray(), y, family=family, standardize=True)
    reference.check(path[40], slope=1e-3)  # the root of the tolerance


@pytest.mark.usefixtures("isa")
def test_one_level_of_a_factor_with_two_stays_at_zero():
    path = pcd.lasso_path(*least_squares(), standardize=True)
    assert np.count_nonzero(path.coef[50:, :2], axis=1).max() == 1  # sweeps come first


def test_threads_change_nothing():
    X, y = least_squares(60_000, [2, 20, 600, 2000])
    one, two = (pcd.lasso_path(X, y, standardize=True, n_threads=count) for count in (1, 2))
    assert one._counts["schur_steps"] > 0
    assert_identical(one, two)
