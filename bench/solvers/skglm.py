"""skglm's solvers, warm-started along the path."""

import numpy as np
import skglm
from skglm.datafits import Cox, Logistic, Poisson, Quadratic
from skglm.penalties import L1, L1_plus_L2
from skglm.solvers import AndersonCD, GramCD, ProxNewton

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import (
    MOST_OUTER_ITERATIONS,
    NO_ITERATION_LIMIT,
    Collect,
    Request,
    Solutions,
    Standardized,
)

VERSION = skglm.__version__
LOSSES = {"binomial": Logistic, "poisson": Poisson, "cox": Cox}


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    n, p = X.shape
    intercept = data.offsets is not None
    response = 2 * y - 1 if request.family == "binomial" else data.y
    if request.method == "newton":
        intercept = request.intercept
        solver = ProxNewton(max_iter=MOST_OUTER_ITERATIONS, fit_intercept=intercept)
        loss = LOSSES[request.family]()
    elif request.method == "gram":
        solver, loss = GramCD(max_iter=NO_ITERATION_LIMIT, fit_intercept=False), None
    else:
        solver, loss = (
            AndersonCD(max_iter=MOST_OUTER_ITERATIONS, fit_intercept=intercept),
            Quadratic(),
        )
    coef, fitted = np.zeros(p + intercept), np.zeros(n)
    path = np.zeros((len(request.lambdas), p + 1))
    for k, lam in enumerate(request.lambdas):
        # Its tolerance is absolute, on the optimality conditions. Scaled to each lambda, it is no
        # tighter at the top of the path than it need be.
        solver.tol = request.tol * lam
        penalty = L1(lam) if request.l1_ratio == 1 else L1_plus_L2(lam, request.l1_ratio)
        coef = solver.solve(data.X, response, loss, penalty, coef, fitted, run_checks=False)[0]
        path[k, : len(coef)] = coef
    if request.family == "gaussian":
        return lambda: data.solutions(path[:, :p])
    return lambda: Solutions(path[:, :p], path[:, p])
