"""The gap with unpenalised columns, against a dual objective that is worked out in NumPy."""

import numpy as np
import pcd
import pytest
from block_support import small_blocks
from family_reference import FamilyReference
from support import FAMILIES, STORAGES, family_problem

ROUNDING = 1e-9


def assert_bounds(stored, X, y, l1_ratio, free, *, ratio=0.1, **options):
    options["penalty_factor"] = np.where(np.isin(np.arange(X.shape[1]), free), 0, 1.0)
    options.setdefault("standardize", False)
    grid = {"n_lambdas": 4, "lambda_min_ratio": ratio}
    lambdas = pcd.enet_path(X, y, None, l1_ratio, **grid, **options).lambdas[1:]
    reference = FamilyReference(X, y, l1_ratio, **options)
    tight = pcd.enet_path(X, y, lambdas, l1_ratio, tol=1e-11, **options)
    duals = [reference.dual_objective(fit.lam, fit.coef, fit.intercept) for fit in tight]
    for tol in (1e-6, 1e-3, 0.1):
        path = pcd.enet_path(stored, y, lambdas, l1_ratio, tol=tol, **options)
        assert path.converged.all()
        assert set(path.gap_kind) == {"bound"}
        for fit, dual in zip(path, duals, strict=True):
            excess = 1 - dual / reference.objective(fit.lam, fit.coef, fit.intercept)
            assert -ROUNDING <= excess <= fit.gap + ROUNDING, fit


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
@pytest.mark.parametrize("storage", ["c_order", "csc", "on_disk"])
@pytest.mark.parametrize("shape", [(150, 15), (60, 400)], ids=["tall", "wide"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_gap_is_a_bound(on_disk, family, shape, storage, l1_ratio):
    X, y = family_problem(family, *shape, density=0.7)
    stored = (STORAGES | {"on_disk": on_disk})[storage](X)
    weight = np.random.default_rng(1).uniform(0.5, 2, len(X))
    assert_bounds(stored, X, y, l1_ratio, [0, 7], ratio=0.2, family=family, sample_weight=weight)


@pytest.mark.parametrize("is_on_disk", [False, True])
@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("spam", "binomial"),
        ("leukemia", "binomial"),
        ("nmes1988", "poisson"),
        ("sorlie", "cox"),
        ("rotterdam", "cox"),
    ],
)
def test_the_gap_is_a_bound_on_real_data(load_data, tmp_path, name, family, is_on_disk):
    X, y = load_data(name)
    step = 4 if name == "rotterdam" else 1  # for a quicker reference
    X, y = X[::step], y[::step]
    np.save(tmp_path / "X.npy", X)
    stored = np.load(tmp_path / "X.npy", mmap_mode="r") if is_on_disk else X
    with small_blocks(X.nbytes // 4):
        assert_bounds(stored, X, y, 1, [0, 1], ratio=0.2, family=family, standardize=True)


def test_the_dual_objective_exposes_a_point_that_is_not_optimal():
    X, y = family_problem("binomial")
    fit = pcd.fit_lasso(X, y, 0.05, family="binomial", penalty_factor=[0, 1, 1, 1, 1, 1])
    reference = FamilyReference(X, y, family="binomial", penalty_factor=[0, 1, 1, 1, 1, 1])
    least = reference.objective(0.05, fit.coef, fit.intercept)
    assert fit.n_nonzero > 1
    assert reference.dual_objective(0.05, fit.coef * np.eye(6)[0], fit.intercept) < 0.99 * least
