"""pcd, at its defaults."""

import numpy as np
import pcd

from bench.harness.problems import Floats, Matrix
from bench.solvers.interface import CV, Collect, Request, Solutions, fold_labels

VERSION = "{version} ({isa}, {compiler})".format(**pcd.build_info())


def solve(X: Matrix, y: Floats, request: Request) -> Collect:
    if request.method.endswith(CV):
        result = pcd.cv_path(X, y, request.lambdas, cv=fold_labels(len(y)), n_threads=1)
        return lambda: Solutions.of_curve(result.mean)
    options = {"fit_intercept": request.intercept, "standardize": request.raw, "n_threads": 1}
    if request.family != "gaussian":
        options["family"] = request.family
    if request.family == "cox":
        options["ties"] = "breslow"
    if len(request.lambdas) == 1:
        fit = pcd.fit_enet(X, y, request.lambdas[0], request.l1_ratio, **options)
        return lambda: Solutions(fit.coef[None], np.array([fit.intercept]), _counts(fit))
    path = pcd.enet_path(X, y, request.lambdas, request.l1_ratio, **options)
    return lambda: Solutions(path.sparse_coef, path.intercept, _counts(path))


def _counts(result: pcd.Fit | pcd.Path) -> dict[str, int]:
    return {"support": int(np.max(result.n_nonzero)), **result._counts}
