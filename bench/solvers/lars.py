"""scikit-learn's LARS. Reading the grid's solutions off its exact path is not timed."""

import numpy as np
import sklearn
from sklearn.linear_model import lars_path

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import Collect, Request, Standardized

VERSION = sklearn.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    knots, _, coef = lars_path(
        data.X,
        data.y,
        Gram="auto" if request.method == "gram" else None,
        method="lasso",
        alpha_min=request.lambdas[-1],
        max_iter=max(2000, 10 * min(X.shape)),  # ample, but it also sizes the workspace
        copy_X=not request.raw,  # it permutes the columns
    )
    return lambda: data.solutions(_interpolate(knots, coef, request.lambdas))


def _interpolate(knots: Floats, coef: Floats, lambdas: Floats) -> Floats:
    position = np.interp(-lambdas, -knots, np.arange(len(knots)))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = position - before
    return (coef[:, before] * (1 - share) + coef[:, after] * share).T
