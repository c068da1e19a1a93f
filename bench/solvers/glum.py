"""glum's path, with its warm starts. It standardises for itself, and takes categories as such."""

import glum
import numpy as np
import pandas as pd

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import MOST_OUTER_ITERATIONS, Collect, Request, Solutions

VERSION = glum.__version__


def arrange(X: Matrix, request: Request) -> Matrix | pd.DataFrame:
    if request.method != "frame":
        return np.asfortranarray(X)
    # Each row has a single 1 for each factor, so the places of its ones are its levels.
    levels = X.tocsr().indices.reshape(X.shape[0], -1)
    return pd.DataFrame({f"f{k}": pd.Categorical(own) for k, own in enumerate(levels.T)})


def solve(X: Matrix | pd.DataFrame, y: Floats, request: Request) -> Collect:
    model = glum.GeneralizedLinearRegressor(
        family=request.family,
        alpha=list(request.lambdas),
        alpha_search=True,
        l1_ratio=request.l1_ratio,
        fit_intercept=request.intercept,
        scale_predictors=request.raw,
        gradient_tol=request.tol,
        max_iter=MOST_OUTER_ITERATIONS,
    ).fit(X, y)
    return lambda: Solutions(model.coef_path_, model.intercept_path_)
