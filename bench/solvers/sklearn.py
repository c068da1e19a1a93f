"""scikit-learn's coordinate descent, with its input checks off."""

import numpy as np
import sklearn
from sklearn.linear_model import LassoCV, enet_path
from sklearn.model_selection import PredefinedSplit

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import (
    CV,
    NO_ITERATION_LIMIT,
    Collect,
    Request,
    Solutions,
    Standardized,
    fold_labels,
)

VERSION = sklearn.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    method = {
        "precompute": request.method.startswith("gram"),
        "selection": "random" if "random" in request.method else "cyclic",
        "random_state": 0,
        "tol": request.tol,
        "max_iter": NO_ITERATION_LIMIT,
    }
    if request.method.endswith(CV):
        labels = fold_labels(len(y))
        model = LassoCV(alphas=request.lambdas, cv=PredefinedSplit(labels), **method).fit(X, y)
        return lambda: Solutions.of_curve(model.mse_path_ @ np.bincount(labels) / len(y))
    data = Standardized(X, y, request)
    _, coef, _ = enet_path(
        data.X,
        data.y,
        alphas=request.lambdas,
        l1_ratio=request.l1_ratio,
        check_input=False,
        X_offset=data.offsets,
        X_scale=np.ones(X.shape[1]),
        **method,
    )
    return lambda: data.solutions(coef.T)
