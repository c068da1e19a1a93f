"""skglm's solvers, warm-started along the path."""

import numpy as np
import skglm
from skglm.datafits import Quadratic
from skglm.penalties import L1, L1_plus_L2
from skglm.solvers import AndersonCD, GramCD

from bench.problems import Floats, Matrix
from bench.solvers import Collect, Request, Standardized

VERSION = skglm.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    n, p = X.shape
    intercept = data.offsets is not None
    if request.method == "gram":
        solver, loss = GramCD(max_iter=10**8, fit_intercept=False), None
    else:
        solver, loss = AndersonCD(max_iter=1000, fit_intercept=intercept), Quadratic()
    coef, fitted = np.zeros(p + intercept), np.zeros(n)
    path = np.empty((len(request.lambdas), p))
    for k, lam in enumerate(request.lambdas):
        # Its tolerance is absolute, on the optimality conditions. Scaled to each lambda, it is no
        # tighter at the top of the path than it need be.
        solver.tol = request.tol * lam
        penalty = L1(lam) if request.l1_ratio == 1 else L1_plus_L2(lam, request.l1_ratio)
        coef = solver.solve(data.X, data.y, loss, penalty, coef, fitted, run_checks=False)[0]
        path[k] = coef[:p]
    return lambda: data.solutions(path)
