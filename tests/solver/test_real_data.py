"""Whole default paths on public data sets, found through PCD_DATA."""

import os

import numpy as np
import pcd
import pytest
from reference import Reference

slow = pytest.mark.skipif(not os.environ.get("PCD_SLOW_TESTS"), reason="PCD_SLOW_TESTS is not set")

DENSE = [
    "ames",
    "diabetes64",
    "eye_full",
    "eyedata",
    "leukemia",
    pytest.param("mice", marks=slow),
    "nmes1988",
    "prostate",
    "riboflavin",
    "spam",
    "tecator",
    "wheat",
]
SPARSE = [
    ("congress109", False),
    ("congress109", True),
    ("fine_foods", False),
    pytest.param("fine_foods", True, marks=slow),
    ("movie_review", False),
    pytest.param("movie_review", True, marks=slow),
    ("we8there", False),
    ("we8there", True),
]


def assert_proven_within(path, reference, tolerance):
    """Weak duality puts each objective within `tolerance` of the optimum."""
    assert len(path) == 100
    assert path.converged.all()
    for fit in path:
        objective = reference.objective(fit.lam, fit.coef, fit.intercept)
        bound = reference.lower_bound(fit.lam, fit.coef)
        if bound < objective * (1 - tolerance) and isinstance(reference.X, np.ndarray):
            bound = reference.lower_bound(fit.lam, reference.solve(fit.lam, fit.coef))
        assert objective * (1 - tolerance) <= bound <= objective * (1 + 1e-9), fit


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("name", DENSE)
def test_dense_set(load_data, name, standardize, l1_ratio):
    X, y = load_data(name)
    path = pcd.enet_path(X, y, l1_ratio=l1_ratio, standardize=standardize)
    assert_proven_within(path, Reference(X, y, l1_ratio, standardize=standardize), 1e-6)


@pytest.mark.parametrize("name", ["ames", "tecator", "riboflavin"])
@pytest.mark.filterwarnings("ignore::pcd.ScaleWarning")
def test_each_instruction_set(isa, load_data, name):
    X, y = load_data(name)
    assert_proven_within(pcd.lasso_path(X, y), Reference(X, y), 1e-6)


@pytest.mark.parametrize(("name", "standardize"), SPARSE)
def test_sparse_set(load_data, name, standardize):
    X, y = load_data(name)
    path = pcd.lasso_path(X, y, standardize=standardize)
    assert_proven_within(path, Reference(X, y, standardize=standardize), 1e-6)


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("name", ["tecator", "diabetes64", "riboflavin"])
def test_gap_is_not_understated_when_stopped_early(load_data, name, solver):
    X, y = load_data(name)
    reference = Reference(X, y)
    exact = pcd.lasso_path(X, y, n_lambdas=10)
    early = pcd.lasso_path(X, y, exact.lambdas, tol=1e-2, max_iter=2, solver=solver)
    for fit, best in zip(early, exact, strict=True):
        reference.check_gap(fit, hint=best.coef)
