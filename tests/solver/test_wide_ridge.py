"""Newton's method in its n x n form, for a wide dense X and a penalty with a ridge."""

import numpy as np
import pcd
import pytest
from family_reference import FamilyReference
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference
from support import (
    MODEL_OPTIONS,
    STORAGES,
    assert_identical,
    assert_optimal,
    draw_options,
    family_problem,
    regression,
)

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]


def assert_dual(path):
    """Assert that the dual method solved the path to its end."""
    assert path.converged.all()
    assert path._counts["dual_steps"] > 0
    assert path._counts["fallbacks"] == 0


def assert_honest(path, X, y, family, **options):
    """Assert that no objective is further above the least that NumPy can find than its gap says."""
    if family == "gaussian":
        reference = Reference(X, y, path.l1_ratio, **options)
        for fit in path:
            reference.check_gap(fit)
    else:
        reference = FamilyReference(X, y, path.l1_ratio, family=family, **options)
        for fit in path:
            reference.check(fit, slope=np.inf)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "strided"])
def test_a_ridge_path_is_the_closed_form(isa, storage, dtype):
    X, y = regression(29, 203)
    X = np.round(10 * X + 30).astype(dtype)
    lambdas = np.random.default_rng(0).permutation(np.geomspace(1e5, 1e-1, 70))
    path = pcd.enet_path(STORAGES[storage](X), y, lambdas, 0, tol=1e-13)
    assert_dual(path)
    means = X.mean(axis=0, dtype=float)
    left, singular, right = np.linalg.svd(X - means, full_matrices=False)
    coef = singular / (singular**2 + len(y) * lambdas[:, None]) * (left.T @ (y - y.mean())) @ right
    assert (np.linalg.norm(path.coef - coef, axis=1) < 1e-6 * np.linalg.norm(coef, axis=1)).all()
    assert_allclose(path.intercept, y.mean() - path.coef @ means, rtol=0, atol=1e-10)


@pytest.mark.parametrize("names", [(), *((name,) for name in MODEL_OPTIONS), MODEL_OPTIONS])
@pytest.mark.parametrize("l1_ratio", [0, 0.03])
@pytest.mark.parametrize("family", FAMILIES)
def test_gaps_are_bounds_under_every_option(family, l1_ratio, names):
    X, y = family_problem(family, 37, 210)
    options = draw_options(names, *X.shape)
    if "penalty_factor" in options and "bounds" in options:
        is_free = options["penalty_factor"] == 0
        options["bounds"][0][is_free], options["bounds"][1][is_free] = -np.inf, np.inf
    lambdas = np.geomspace(10, 0.1, 40) / (6 if options.get("standardize") == "unit_norm" else 1)
    for tol in 1e-2, 1e-6:
        path = pcd.enet_path(X, y, lambdas, l1_ratio, family=family, tol=tol, **options)
        assert_dual(path)
        assert_honest(path[9::10], X, y, family, **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_cold_fit_and_long_steps(family):
    X, y = family_problem(family, 40, 300)
    for lambdas, l1_ratio in ([0.1], 0), ([100, 1, 1, 0.1], 0), ([20, 5, 5, 1, 0.2, 0.05], 0.01):
        path = pcd.enet_path(X, y, lambdas, l1_ratio, family=family)
        assert_dual(path)
        assert_honest(path, X, y, family)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_units_of_x_and_y_change_nothing(unit):
    X, y = regression(30, 400)
    lambdas = np.geomspace(20, 0.5, 30)
    plain = pcd.enet_path(X, y, lambdas, 0, bounds=(0, None), tol=1e-12)
    scaled = pcd.enet_path(unit * X, y, unit**2 * lambdas, 0, bounds=(0, None), tol=1e-12)
    assert_dual(plain)
    assert scaled.converged.all()
    assert_allclose(unit * scaled.coef, plain.coef, rtol=0, atol=1e-5)


@pytest.mark.parametrize("last", [0, 1e-20])
def test_a_lambda_beyond_the_kernels_precision_goes_to_the_other_solver(last):
    X, y = regression(20, 50)
    X[1] = X[0]  # so that the residual does not vanish with lambda
    path = pcd.enet_path(X, y, [10, 5, 1, last], 0)
    assert path._counts["dual_steps"] > 0
    assert path._counts["fallbacks"] > 0
    assert_optimal(path, X, y)


def test_max_iter_is_kept():
    X, y = family_problem("binomial", 40, 300)
    with pytest.warns(pcd.ConvergenceWarning):
        path = pcd.enet_path(X, y, [1, 1e-3], 0, family="binomial", max_iter=1)
    assert path.n_iter.max() == 1


def test_max_nonzero_ends_the_path():
    X, y = regression(30, 400)
    whole = pcd.enet_path(X, y, None, 0.02)
    part = pcd.enet_path(X, y, None, 0.02, max_nonzero=150)
    assert_dual(part)
    assert len(part) == np.argmax(whole.n_nonzero > 150)
    assert len(pcd.enet_path(X, y, None, 0, max_nonzero=399)) == 0


def test_a_warm_start_is_used():
    X, y = regression(30, 400)
    lambdas = np.geomspace(1, 0.1, 20)
    path = pcd.enet_path(X, y, lambdas, 0, start=pcd.fit_enet(X, y, 1, 0, tol=1e-13))
    assert_dual(path)
    assert path.n_iter[0] == 0
    assert_optimal(path, X, y)


def test_unpenalised_columns_that_separate_are_reported():
    X, y = family_problem("binomial", 30, 200)
    X[:, 0] = y & (np.arange(30) < 9)
    with pytest.warns(pcd.ConvergenceWarning, match="separate"):
        path = pcd.enet_path(
            X, y, np.geomspace(9, 1, 9), 0, family="binomial", penalty_factor=np.arange(200) > 0
        )
    assert not path.converged.any()


def test_dependent_unpenalised_columns_and_strata_go_to_the_other_solver():
    X, y = family_problem("cox", 30, 100)
    X[:, 1] = X[:, 0]
    for options in {"strata": np.arange(30) % 2}, {"penalty_factor": 1.0 * (np.arange(100) > 1)}:
        path = pcd.enet_path(X, y, np.geomspace(9, 1, 9), 0, family="cox", **options)
        assert path._counts["dual_steps"] == 0
        assert_honest(path[-1:], X, y, "cox", **options)


@pytest.mark.parametrize("l1_ratio", [0, 0.02])
def test_results_are_bitwise_the_same_for_any_thread_count(isa, l1_ratio):
    X, y = family_problem("binomial", 250, 4000)
    first, *others = (
        pcd.enet_path(X, y, None, l1_ratio, family="binomial", n_threads=k) for k in (1, 2, 5)
    )
    assert_dual(first)
    for other in others:
        assert_identical(other, first)


def test_the_coefficients_outlive_the_result_that_they_came_from():
    X, y = regression(30, 400)
    coef = pcd.enet_path(X, y, None, 0).sparse_coef
    pcd.enet_path(X, -y, None, 0)
    assert_array_equal(coef.toarray(), pcd.enet_path(X, y, None, 0).coef)


@pytest.mark.parametrize(
    ("family", "rho", "l1_ratio", "ceilings"),
    [
        ("gaussian", 0.5, 0, (27, 3, 0, 0)),
        ("binomial", 0.5, 0, (32, 3, 0, 0)),
        ("gaussian", 0, 0.05, (29, 21, 22_000, 23)),
        ("binomial", 0, 0.1, (29, 23, 35_000, 27)),
        ("gaussian", 0.95, 0.03, (62, 29, 64_000, 8)),  # columns crowd the threshold
    ],
)
def test_a_path_takes_few_steps_and_passes(family, rho, l1_ratio, ceilings):
    """Each ceiling is about half as much again as is needed."""
    X, y, _ = pcd.datasets.make_correlated(100, 5000, rho, seed=0)
    y = y / y.std() if family == "gaussian" else y > 0
    path = pcd.enet_path(X, y, None, l1_ratio, family=family, standardize=True)
    assert_dual(path)
    names = "dual_steps", "passes", "column_products", "rounds"
    for name, ceiling in zip(names, ceilings, strict=True):
        assert path._counts[name] <= ceiling, name
