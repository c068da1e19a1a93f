"""celer, with the pruned working sets that its estimators use."""

import celer
import numpy as np

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import (
    MOST_OUTER_ITERATIONS,
    NO_ITERATION_LIMIT,
    Collect,
    Request,
    Standardized,
)

VERSION = celer.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    _, coef, _ = celer.celer_path(
        data.X,
        data.y,
        "lasso",
        alphas=request.lambdas,
        l1_ratio=request.l1_ratio,
        tol=request.tol,
        prune=True,
        max_iter=MOST_OUTER_ITERATIONS,
        max_epochs=NO_ITERATION_LIMIT,
        X_offset=data.offsets,
        X_scale=np.ones(X.shape[1]),
    )
    return lambda: data.solutions(coef.T)
