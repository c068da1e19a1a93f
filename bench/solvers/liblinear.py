"""LIBLINEAR's L1 logistic regression. That solver takes no warm start, so each fit is cold."""

from importlib.metadata import version

import numpy as np
from liblinear import liblinearutil

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import Collect, Request, Standardized

VERSION = version("liblinear-official")
# Solver 6, quietly, with a last column of ones that -R frees from the penalty.
OPTIONS = "-s 6 -q -B 1 -R"


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    n, p = X.shape
    problem = liblinearutil.problem(2 * y - 1, data.X)  # labels of -1 and 1 fix the signs
    path = np.empty((len(request.lambdas), p + 1))
    for k, lam in enumerate(request.lambdas):
        # It minimises the L1 norm plus C times the summed loss.
        model = liblinearutil.train(problem, f"{OPTIONS} -c {1 / (n * lam)} -e {request.tol}")
        path[k] = np.ctypeslib.as_array(model.w, (p + 1,))
    return lambda: data.glm_solutions(path[:, :p], path[:, p])
