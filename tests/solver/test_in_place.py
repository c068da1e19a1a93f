"""One fit on a tall X, which does without the Gram matrix if few columns are active."""

import numpy as np
import pcd
import pytest
from reference import Reference
from support import assert_identical

P = 100


def problem(n=5003, rho=0):
    X, y, _ = pcd.datasets.make_correlated(n, P, rho, seed=0)
    return np.asfortranarray(X + 0.03), y


def checked_counts(X, y, divisor=15, l1_ratio=1, start=None, **options):
    lam = pcd.lambda_max(X, y) / divisor
    fit = pcd.fit_enet(X, y, lam, l1_ratio, start=start, **options)
    assert fit.converged
    Reference(X, y, l1_ratio, **options).check_gap(fit)
    return fit._counts


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fit_intercept": False},
        {"standardize": True, "l1_ratio": 0.8},
        {"bounds": (0, 0.5)},
        {"penalty_factor": 1.0 * (np.arange(P) % 30 > 0)},
        {"start": np.ones(P) * (np.arange(P) < 3)},
    ],
)
def test_few_active_columns_need_no_gram_matrix_and_no_copy(options):
    counts = checked_counts(*problem(), **options)
    assert (counts["deferred_grams"], counts["gram_solutions"], counts["gathered"]) == (1, 0, 0)
    assert counts["column_products"] <= 700


@pytest.mark.parametrize("start", [None, np.ones(P)])
def test_many_active_columns_go_on_to_the_gram_matrix(start):
    counts = checked_counts(*problem(), divisor=1000, start=start)
    assert (counts["deferred_grams"], counts["gram_solutions"]) == (1, 1)
    assert counts["passes"] <= 3


def test_correlated_columns_take_one_pass():
    counts = checked_counts(*problem(rho=0.5))
    assert (counts["deferred_grams"], counts["passes"]) == (0, 1)


@pytest.mark.parametrize("scale", [0, 1])
def test_a_large_mean_is_not_centred_implicitly(scale):
    X, y = problem()
    X[:, -1] = 1e9 + scale * X[:, 0]
    assert checked_counts(X, y)["deferred_grams"] == 0


def test_a_bad_value_is_reported():
    X, y = problem()
    X[-1, -1] = np.nan
    with pytest.raises(ValueError, match="row 5002, column 99"):
        pcd.fit_lasso(X, y, 0.1)


def test_threads_change_nothing():
    X, y = problem(60_000)
    one, two = (pcd.fit_lasso(X, y, 0.05, n_threads=count) for count in (1, 2))
    assert one._counts["deferred_grams"] == 1
    assert_identical(one, two)
