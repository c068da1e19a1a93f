"""adelie, with no early exit. One tolerance serves its descent and its reweighting."""

import adelie
import numpy as np
from scipy import sparse

from bench.harness.losses import one_hot
from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import NO_ITERATION_LIMIT, Collect, Request, Standardized

VERSION = adelie.__version__


class _Ungrouped:
    """Groups of one coefficient. adelie multiplies `groups` by the number of classes, which would
    tie a feature's coefficients together; its solver takes any groups."""

    def __init__(self, p: int) -> None:
        self._p = p

    def __mul__(self, classes: int) -> np.ndarray:
        return np.arange(self._p * classes)


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    data = Standardized(X, y, request)
    options = {
        "lmda_path": request.lambdas,
        "alpha": request.l1_ratio,
        "tol": request.tol,
        "max_iters": NO_ITERATION_LIMIT,
        "early_exit": False,
        "progress_bar": False,
    }
    if request.method == "gram":
        gram = data.X.T @ data.X / len(y)
        state = adelie.solver.gaussian_cov(gram.T, data.y @ data.X / len(y), **options)
        return lambda: data.solutions(state.betas)
    matrix = adelie.matrix.sparse(data.X) if sparse.issparse(X) else data.X
    if request.family == "gaussian":
        loss = adelie.glm.gaussian(data.y)
        state = adelie.grpnet(matrix, loss, intercept=data.offsets is not None, **options)
        return lambda: data.solutions(state.betas)
    options |= {
        "irls_tol": request.tol,
        "irls_max_iters": NO_ITERATION_LIMIT,
        "intercept": request.intercept,
    }
    order = np.arange(X.shape[1])
    if request.family == "multinomial":
        loss = adelie.glm.multinomial(one_hot(y))
        classes = loss.y.shape[1]  # it divides the loss by their number
        options |= {"lmda_path": request.lambdas / classes, "groups": _Ungrouped(X.shape[1])}
        order = np.arange(X.shape[1] * classes).reshape(-1, classes).T.ravel()
    elif request.family == "cox":
        loss = adelie.glm.cox(np.zeros(len(y)), *y.T.copy(), tie_method="breslow")
    else:
        loss = getattr(adelie.glm, request.family)(y)
    state = adelie.grpnet(matrix, loss, **options)
    return lambda: data.glm_solutions(state.betas[:, order], state.intercepts)
