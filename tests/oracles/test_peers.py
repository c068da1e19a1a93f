"""Agreement with R's glmnet and coxph, from stored values, and with scikit-learn."""

import numpy as np
import pandas as pd
import pcd
import pytest
from family_reference import FamilyReference
from numpy.testing import assert_allclose
from reference import Reference
from sklearn import linear_model
from support import GLMNET, SHAPES, STORAGES, TIGHT, regression

OBJECTIVES = pd.read_csv(GLMNET / "family_objectives.csv")
PATHS = dict(list(OBJECTIVES.groupby(["name", "family", "standardize", "l1_ratio"])))
COX_ROWS = pd.read_csv(GLMNET / "cox_rows.csv")
COX_SOLUTIONS = pd.read_csv(GLMNET / "cox_solutions.csv")


def glmnet_cases(problem):
    """Each stored solution, as its row, its coefficients, X, y, and its options in our terms."""
    rows, columns, solutions = (
        pd.read_csv(GLMNET / f"{problem}_{part}.csv") for part in ("rows", "columns", "solutions")
    )
    X, y = rows.filter(like="x.").to_numpy(), rows["y"].to_numpy()
    # glmnet scales the factors to sum to p, counting an excluded column as 1.
    factor = columns["factor"] / columns["factor"].replace(np.inf, 1).mean()
    given = {
        "weights": {"sample_weight": rows["weight"].to_numpy()},
        "offset": {"offset": rows["offset"].to_numpy()},
        "factors": {"penalty_factor": factor.to_numpy()},
        "bounds": {"bounds": (columns["lower"].to_numpy(), columns["upper"].to_numpy())},
    }
    coefs = solutions.filter(like="b.").to_numpy()
    for case, coef in zip(solutions.to_dict("records"), coefs, strict=True):
        options = {
            "standardize": bool(case["standardize"]),
            "fit_intercept": bool(case["intercept"]),
        }
        for flag, option in given.items():
            options |= option if case[flag] else {}
        yield case, coef, X, y, options


def our_penalty(lam, alpha, y, options):
    shared = {key: options[key] for key in options.keys() & {"sample_weight", "offset"}}
    return pcd.convert_penalty(
        "glmnet", lam, alpha=alpha, y=y, fit_intercept=options["fit_intercept"], **shared
    )


@pytest.mark.parametrize("solver", [None, pcd.CoordinateDescent()], ids=["fast", "plain"])
@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("problem", ["tall", "wide"])
def test_solutions_match_glmnet(problem, storage, solver):
    for case, coef, X, y, options in glmnet_cases(problem):
        lam, l1_ratio = our_penalty(case["lambda"], case["alpha"], y, options)
        stored = STORAGES[storage](X)
        fit = pcd.fit_enet(stored, y, lam, l1_ratio, tol=TIGHT, solver=solver, **options)
        reference = Reference(X, y, l1_ratio, **options)
        theirs = reference.objective(lam, coef, case["b0"])
        assert reference.objective(lam, fit.coef, fit.intercept) == pytest.approx(theirs, rel=1e-7)
        assert_allclose(fit.coef, coef, atol=2e-4, err_msg=str(case))
        assert fit.intercept == pytest.approx(case["b0"], abs=1e-3)
        assert fit.deviance_ratio == pytest.approx(case["explained"], abs=1e-5)


@pytest.mark.parametrize("problem", ["tall", "wide"])
def test_lambda_max_matches_glmnet(problem):
    for case, _, X, y, options in glmnet_cases(problem):
        if not case["bounds"]:  # glmnet's grid takes no account of them
            lam, l1_ratio = our_penalty(case["first"], case["alpha"], y, options)
            assert pcd.lambda_max(X, y, l1_ratio, **options) == pytest.approx(lam, rel=1e-6)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5, 0.1])
@pytest.mark.parametrize("shape", SHAPES)
def test_fit_matches_scikit_learn(isa, shape, l1_ratio, positive):
    X, y = regression(*SHAPES[shape])
    weight = np.linspace(0.5, 2, len(y))
    peer = linear_model.ElasticNet(
        0.1, l1_ratio=l1_ratio, positive=positive, tol=1e-12, max_iter=100_000
    ).fit(X, y, sample_weight=weight)
    bounds = (0, None) if positive else None
    fit = pcd.fit_enet(X, y, 0.1, l1_ratio, sample_weight=weight, bounds=bounds, tol=TIGHT)
    assert_allclose(fit.coef, peer.coef_, atol=1e-4)
    assert fit.intercept == pytest.approx(peer.intercept_, abs=1e-4)
    assert fit.deviance_ratio == pytest.approx(peer.score(X, y, weight), abs=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_path_matches_lars_at_its_knots(isa, shape):
    """At a knot a column is about to enter or leave, which makes it a tie."""
    X, y = regression(*SHAPES[shape])
    knots, _, coefs = linear_model.lars_path(X, y, method="lasso", alpha_min=1e-3)
    path = pcd.lasso_path(X, y, knots, fit_intercept=False, tol=TIGHT)
    assert_allclose(path.coef, coefs.T, atol=1e-4)


@pytest.mark.parametrize("case", PATHS, ids=lambda case: f"{case[0]}-{case[2]}")
def test_no_objective_is_above_glmnets(load_data, case):
    name, family, standardize, l1_ratio = case
    X, y = load_data(name)
    options = {"family": family, "standardize": bool(standardize)}
    options |= {"ties": "breslow"} if family == "cox" else {}
    path = pcd.enet_path(X, y, PATHS[case]["lam"], l1_ratio, **options)
    assert path.converged.all()
    reference = FamilyReference(X, y, l1_ratio, **options)
    ours = [reference.objective(fit.lam, fit.coef, fit.intercept) for fit in path]
    excess = ours / PATHS[case]["objective"] - 1
    assert excess.max() <= 1e-6
    assert abs(excess.iloc[0]) <= 1e-6  # with next to no features, so the objectives are the same


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("k", COX_SOLUTIONS.index)
def test_the_unpenalised_cox_fit_is_coxphs(k):
    case, rows = COX_SOLUTIONS.loc[k], COX_ROWS
    X, y = rows.filter(like="x."), rows[["time", "event"]]
    per_row = {"offset": rows["shift"], "strata": rows["site"]}
    per_row = {name: values for name, values in per_row.items() if case[name]}
    weight = rows["weight"] if case["weights"] else np.ones(len(rows))
    options = {"family": "cox", "ties": case["ties"], "sample_weight": weight, **per_row}

    fit = pcd.fit_lasso(X, y, 0, tol=1e-13, **options)
    assert_allclose(fit.coef, case.filter(regex=r"^b\d").astype(float), atol=1e-6)
    first = {name: values[:3] for name, values in per_row.items()}
    curves = fit.survival(X[:3], [0.5, 1, 2.5, 4, 9, 20], **first)
    assert_allclose(curves.ravel(), case.filter(regex=r"^s\d").astype(float), atol=1e-6)

    # The gain in the log partial likelihood ties the reference's loss, and the deviance, to R's.
    reference = FamilyReference(X.to_numpy(), y, **options)
    null, fitted = (weight.sum() * reference.loss(b, 0)[0] for b in (np.zeros(3), fit.coef))
    assert null - fitted == pytest.approx(case["gain"], rel=1e-8)
    assert fit.deviance_ratio * null == pytest.approx(case["gain"], rel=1e-8)
