"""adelie, with no early exit."""

import adelie
from scipy import sparse

from bench.problems import Floats, Matrix
from bench.solvers import Collect, Request, Standardized

VERSION = adelie.__version__


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    options = {
        "lmda_path": request.lambdas,
        "alpha": request.l1_ratio,
        "tol": request.tol,
        "max_iters": 10**9,
        "early_exit": False,
        "progress_bar": False,
    }
    if request.method == "gram":
        gram = data.X.T @ data.X / len(y)
        state = adelie.solver.gaussian_cov(gram.T, data.y @ data.X / len(y), **options)
    else:
        matrix = adelie.matrix.sparse(data.X) if sparse.issparse(X) else data.X
        loss = adelie.glm.gaussian(data.y)
        state = adelie.grpnet(matrix, loss, intercept=data.offsets is not None, **options)
    return lambda: data.solutions(state.betas)
