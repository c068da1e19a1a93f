"""AIC, BIC and EBIC."""

import numpy as np
import pandas as pd
import pcd
import pytest
from brute_force import hessian, problem, score
from numpy.testing import assert_allclose
from pcd._core.criteria import degrees_of_freedom
from scipy.special import binom, gammaln
from sklearn.linear_model import LassoLarsIC
from support import ALL_FAMILIES, MODEL_OPTIONS, STORAGES, TIGHT, draw_options, regression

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


@pytest.mark.parametrize(("l1_ratio", "n", "p"), [(1, 80, 6), (0.4, 80, 6), (0, 24, 30)])
@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_degrees_of_freedom_are_the_trace_of_the_hat_matrix(isa, family, l1_ratio, n, p):
    X, y, rows = problem(family, n, p)
    factor = np.linspace(0, 2, p)
    options = {"family": family, "standardize": True, "penalty_factor": factor, "tol": TIGHT}
    path = pcd.enet_path(X, y, [0.02, 0.3, 0.06], l1_ratio, bounds=(-0.2, None), **options, **rows)
    variances = np.cov(X.T, aweights=rows["sample_weight"], bias=True).diagonal()
    expected = []
    for fit in path:
        coef = np.atleast_2d(fit.coef)
        free = np.c_[np.ones(len(coef), bool), (coef != 0) & (coef > -0.2)].ravel()
        ridge = np.tile(np.append(0, fit.lam * (1 - l1_ratio) * factor * variances), len(coef))
        H = hessian(fit, X, y, **rows)[free][:, free]
        trace = np.trace(np.linalg.pinv(H + np.diag(ridge[free]), 1e-11) @ H)
        expected.append(trace - {"cox": 0, "multinomial": 2}.get(family, 1))
    assert_allclose(degrees_of_freedom(path._record, X, y, **rows), expected, atol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial"])
def test_criteria_add_their_charge_to_the_deviance(family):
    X, y, rows = problem(family, 150, 20)
    path = pcd.lasso_path(X, y, family=family, n_lambdas=25, lambda_min_ratio=0.03, **rows)
    total = rows["sample_weight"].sum()
    deviance = np.array([total * score("deviance", fit, X, y, **rows) for fit in path])
    df, p = (path.coef != 0).reshape(25, -1).sum(axis=1), path[0].coef.size
    subsets = gammaln(p + 1) - gammaln(df + 1) - gammaln(p - df + 1)
    charges = {"aic": 2 * df, "bic": df * np.log(150), "ebic": df * np.log(150) + 2 * subsets}
    for criterion, charge in charges.items():
        assert path.select(criterion).lam == path.lambdas[np.argmin(deviance + charge)]
    with pytest.raises(ValueError, match="noise_variance has no meaning"):
        path.select("aic", noise_variance=1)


def test_a_cox_elastic_net_asks_for_what_its_criteria_need():
    X, y, rows = problem("cox")
    path = pcd.enet_path(X, y, family="cox", n_lambdas=10, strata=rows["strata"])
    with pytest.raises(ValueError, match="pass y="):
        path.select("aic", X)
    with pytest.raises(ValueError, match="strata="):
        path.select("aic", X, y=y)
    assert 0 in path.select("aic", X, y=y, strata=rows["strata"]).support
