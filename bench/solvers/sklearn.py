"""scikit-learn's coordinate descent, with its input checks off."""

import numpy as np
import sklearn
from sklearn.linear_model import enet_path

from bench.problems import Floats, Matrix
from bench.solvers import Collect, Request, Standardized

VERSION = sklearn.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    _, coef, _ = enet_path(
        data.X,
        data.y,
        alphas=request.lambdas,
        l1_ratio=request.l1_ratio,
        precompute=request.method.startswith("gram"),
        selection="random" if request.method.endswith("random") else "cyclic",
        random_state=0,
        tol=request.tol,
        max_iter=10**8,
        check_input=False,
        X_offset=data.offsets,
        X_scale=np.ones(X.shape[1]),
    )
    return lambda: data.solutions(coef.T)
