"""An unpenalised column that separates a few rows must leave the rest of the model alone.

In the limit those rows have no loss, so the other coefficients are the lasso on the remaining rows.
"""

import dask.array as da
import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose
from support import FAMILIES, STORAGES, family_problem

N, P, LAM = 200, 20, 0.02
FACTOR = np.r_[np.ones(P - 2), 1, 0]


def with_rare_dummy(family, seed):
    """The last column is 1 on four rows, whose loss it can take to 0. The one before is 0."""
    X, y = family_problem(family, N, P, seed=seed)
    is_removable = y[:, 1] == 0 if family == "cox" else y == (family != "poisson")
    rare = np.random.default_rng(seed).permutation(np.flatnonzero(is_removable))[:4]
    X[:, -2:] = 0
    X[rare, -1] = 1
    return X, y, rare


def assert_as_without(fit, X, y, rare, family):
    weight = np.where(np.isin(np.arange(N), rare), 0, 1.0)
    rest = pcd.fit_lasso(
        X[:, :-2], y, fit.lam * N / weight.sum(), family=family, sample_weight=weight, tol=1e-12
    )
    assert_allclose(fit.coef[..., :-2], rest.coef, atol=3e-3)
    assert np.abs(fit.coef).max() < 100
    assert 0 < fit.deviance_ratio < 1
    assert (fit.converged, fit.gap_kind) == (False, "estimate")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("storage", ["c_order", "csc", "on_disk", "dask"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_rare_dummy(on_disk, one_thread, family, storage, seed):
    X, y, rare = with_rare_dummy(family, seed)
    storages = STORAGES | {"on_disk": on_disk, "dask": lambda X: da.from_array(X, chunks=100)}
    with pytest.warns(pcd.ConvergenceWarning, match=r"no minimiser.*\(column 19\)"):
        path = pcd.lasso_path(
            storages[storage](X), y, [2 * LAM, LAM], family=family, penalty_factor=FACTOR
        )
    for fit in path:
        assert_as_without(fit, X, y, rare, family)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", FAMILIES)
def test_nested_dummies(family, seed):
    X, y, rare = with_rare_dummy(family, seed)
    X[rare[:2], -2] = 1
    with pytest.warns(pcd.ConvergenceWarning, match="no minimiser"):
        fit = pcd.fit_lasso(X, y, LAM, family=family, penalty_factor=np.r_[FACTOR[:-2], 0, 0])
    assert_as_without(fit, X, y, rare, family)


def test_the_warning_names_only_the_column_that_separates():
    X, y, _ = with_rare_dummy("binomial", 0)
    frame = pd.DataFrame(X, columns=["age", *(f"x{j}" for j in range(P - 2)), "site"])
    with pytest.warns(pcd.ConvergenceWarning, match="'site'") as caught:
        pcd.lasso_path(frame, y, family="binomial", penalty_factor=np.r_[0, FACTOR[1:]])
    assert "age" not in str(caught[0].message).replace("percentage", "")


@pytest.mark.filterwarnings("ignore::pcd.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", FAMILIES)
def test_one_separated_fold_does_not_decide_a_cross_validation(family, seed):
    X, y, rare = with_rare_dummy(family, seed)
    kind = y[:, 1] if family == "cox" else y > 0 if family == "poisson" else y
    for other in set(kind) - {kind[rare[0]]}:  # only a fold that holds one out is separated
        X[np.flatnonzero(kind == other)[0], -1] = 1
    options = {"family": family, "cv": np.arange(N) % 5, "lambdas": np.geomspace(0.2, 0.005, 20)}
    cv = pcd.cv_path(X, y, penalty_factor=FACTOR, **options)
    plain = pcd.cv_path(X[:, :-2], y, **options)
    assert cv.path.converged.all()
    assert np.isnan(cv.fold_scores).all(axis=1).sum() in (1, 2)
    assert plain.mean[cv.mean.argmin()] <= 1.03 * plain.mean.min()
    assert cv.lambda_1se <= 2 * plain.lambda_1se
