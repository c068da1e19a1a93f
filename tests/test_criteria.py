"""AIC, BIC and EBIC."""

import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose
from pcd._core.criteria import degrees_of_freedom
from scipy.special import binom
from sklearn.linear_model import LassoLarsIC
from support import MODEL_OPTIONS, STORAGES, draw_options, regression

X, y = regression(60, 15)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_agrees_with_scikit_learn(criterion):
    theirs = LassoLarsIC(criterion, noise_variance=0.2).fit(X, y)
    # Just above each knot, so that rounding cannot let in the column that enters there.
    path = pcd.lasso_path(X, y, theirs.alphas_ * (1 + 1e-9))
    assert path.select(criterion, noise_variance=0.2).lam == pytest.approx(theirs.alpha_)


@pytest.mark.parametrize("noise_variance", [None, 0.05, 2])
@pytest.mark.parametrize("shape", [(60, 15), (40, 100)])
def test_each_criterion_by_its_definition(shape, noise_variance):
    X, y = regression(*shape)
    options = draw_options(["sample_weight", "offset"], *shape)
    path = pcd.lasso_path(X, y, **options)
    n, df = np.count_nonzero(options["sample_weight"]), path.n_nonzero
    rss = options["sample_weight"] @ (y[:, None] - path.predict(X, offset=options["offset"])) ** 2
    fit = rss / noise_variance if noise_variance else np.where(df > n / 2, np.inf, n * np.log(rss))
    costs = {"aic": 2 * df, "bic": df * np.log(n)}
    costs["ebic"] = costs["bic"] + 2 * 0.7 * np.log(binom(shape[1], df))
    for criterion, cost in costs.items():
        chosen = path.select(criterion, noise_variance=noise_variance, ebic_gamma=0.7)
        assert chosen.lam == path.lambdas[np.argmin(fit + cost)]


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS, MODEL_OPTIONS[1:]], ids=len)
@pytest.mark.parametrize("l1_ratio", [1, 0.3, 0])
@pytest.mark.parametrize("shape", [(30, 8), (14, 70)])
def test_degrees_of_freedom_are_the_divergence_of_the_fit(shape, l1_ratio, names):
    """Stein's definition: the sum of each fitted value's derivative by its own y."""
    X, y = regression(*shape)
    options = draw_options(names, *shape)
    rows = {name: options.get(name) for name in ("sample_weight", "offset")}

    def fit(y):
        return pcd.enet_path(X, y, [0.4, 0.03, 0.1], l1_ratio, tol=1e-14, **options)

    path, step = fit(y), 1e-5
    moved = [fit(y + step * unit).predict(X, offset=0)[i] for i, unit in enumerate(np.eye(len(y)))]
    divergence = (moved - path.predict(X, offset=0)).sum(axis=0) / step
    for storage in ("c_order", "csc"):
        df = degrees_of_freedom(path._record, STORAGES[storage](X), **rows)
        assert_allclose(df + options.get("fit_intercept", True), divergence, atol=0.02)


def test_ridge_is_chosen_by_its_trace_with_columns_matched_by_name():
    frame = pd.DataFrame(X * np.arange(1, 16)).add_prefix("x")
    path = pcd.enet_path(frame, y, np.geomspace(10, 1e-3, 50), l1_ratio=0)
    squares = np.linalg.svd(frame - frame.mean(), compute_uv=False) ** 2 / 60
    df = (squares / (squares + path.lambdas[:, None])).sum(axis=1)
    best = np.argmin(60 * np.log(1 - path.deviance_ratio) + 2 * df)
    assert 0 < best < 49
    assert path.select("aic", frame.iloc[:, ::-1].assign(other=1)).lam == path.lambdas[best]


def test_ties_go_to_the_largest_lambda():
    assert pcd.lasso_path(X, y, [200, 300, 100]).select("bic").lam == 300
    assert pcd.lasso_path(X, np.ones(60)).select("bic").lam == 1


@pytest.mark.parametrize(
    ("fitted", "arguments", "words"),
    [
        ({}, {"criterion": "cp"}, "criterion must be one of"),
        ({}, {"noise_variance": 0}, "noise_variance must be finite and > 0"),
        ({}, {"ebic_gamma": np.nan}, "ebic_gamma must be finite and >= 0"),
        ({"l1_ratio": 0.5}, {}, "depend on X"),
        ({"l1_ratio": 0.5}, {"X": X[:, 1:]}, "14 columns"),
        ({"l1_ratio": 0.5}, {"X": X[1:]}, "59 rows"),
        ({"l1_ratio": 0.5, "sample_weight": y**2}, {"X": X}, "fitted with sample_weight"),
        ({"lambdas": [0], "sample_weight": np.arange(60) < 20}, {}, "more than n / 2 = 10"),
        ({"lambdas": [0], "max_nonzero": 1}, {}, "no solutions"),
    ],
)
def test_bad_arguments(fitted, arguments, words):
    path = pcd.enet_path(X, y, **{"l1_ratio": 1, **fitted})
    with pytest.raises(ValueError, match=words):
        path.select(**{"criterion": "bic", **arguments})
