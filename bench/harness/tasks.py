"""What the solvers are asked to do, and the objective by which their answers are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from bench.harness.generators import indicators
from bench.harness.jobs import Job
from bench.harness.losses import Objective, null_residuals
from bench.harness.problems import DENSE, FAMILIES, SPARSE, Floats, Matrix, Problem, standardized

N_LAMBDAS = 100
WIDE_MIN_RATIO, TALL_MIN_RATIO = 1e-2, 1e-4  # where a path ends, as in glmnet
LEAST_L1_RATIO = 1e-3  # ridge has no lambda_max, so it takes this ratio's, as in glmnet
COLD_FRACTION = 1 / 20
ACCURACY = 1e-6  # the relative excess over the best known objective allowed at any lambda


@dataclass(frozen=True)
class Task:
    """With `raw`, the solver fits an intercept and standardises the user's array itself.

    Otherwise the columns have unit variance, and a dense X is centred and in Fortran order. A
    Gaussian y is then standardised too, and has no intercept. With `families`, each problem takes
    the family that suits it, with an intercept unless that is Cox.
    """

    name: str
    title: str
    problems: tuple[str, ...]
    l1_ratio: float = 1.0
    cold: bool = False
    raw: bool = False
    families: bool = False


TASKS = {
    task.name: task
    for task in [
        Task("lasso", "Dense lasso paths", DENSE),
        Task("sparse", "Sparse lasso paths", SPARSE),
        Task("cold", "One cold fit at lambda_max / 20", DENSE + SPARSE, cold=True),
        Task("enet0.5", "Dense elastic net, l1_ratio 0.5", DENSE, l1_ratio=0.5),
        Task("enet0.1", "Dense elastic net, l1_ratio 0.1", DENSE, l1_ratio=0.1),
        Task("raw", "Lasso paths on raw data, with an intercept", DENSE + SPARSE, raw=True),
        Task("families", "Lasso paths of the other families", tuple(FAMILIES), families=True),
    ]
}


@dataclass(frozen=True)
class Case:
    """One task on one problem: the data exactly as every solver receives it."""

    task: Task
    problem: str
    X: Matrix
    y: Floats
    scales: Floats  # the penalty applies to `scales * coef`
    lambda_max: float
    family: str = "gaussian"
    categories: bool = False  # X is the 0/1 matrix of a frame of them

    @classmethod
    def of(cls, task: Task, problem: Problem) -> "Case":
        Z, _, scales = standardized(problem.X, "C" if task.raw else "F")
        if task.families:
            family = FAMILIES[problem.name]
            y = _coded(family, problem.y)
            lambda_max = float(np.abs(Z.T @ null_residuals(family, y)).max()) / len(y)
            return cls(task, problem.name, Z, y, np.ones_like(scales), lambda_max, family)
        centred = problem.y - problem.y.mean()
        if not task.raw:
            centred /= centred.std()
        lambda_max = float(np.abs(centred @ Z).max()) / len(centred) / task.l1_ratio
        if task.raw:
            return cls(task, problem.name, problem.X, problem.y, scales, lambda_max)
        return cls(task, problem.name, Z, centred, np.ones_like(scales), lambda_max)

    @classmethod
    def of_job(cls, job: Job, X: Matrix | pd.DataFrame, y: Floats) -> "Case":
        categories = isinstance(X, pd.DataFrame)
        X = indicators(X) if categories else X
        scales = standardized(X.astype(float, copy=False))[2]
        gradient = null_residuals(job.family, y).T @ X / scales / len(y)
        lambda_max = float(np.abs(gradient).max()) / max(job.l1_ratio, LEAST_L1_RATIO)
        families = job.family != "gaussian"
        task = Task("everyday", "Everyday jobs", (), job.l1_ratio, raw=True, families=families)
        return cls(task, job.name, X, y, scales, lambda_max, job.family, categories)

    @cached_property
    def classes(self) -> int:
        return len(np.unique(self.y)) if self.family == "multinomial" else 1

    @cached_property
    def lambdas(self) -> Floats:
        if self.task.cold:
            return np.array([COLD_FRACTION * self.lambda_max])
        n, p = self.X.shape
        min_ratio = WIDE_MIN_RATIO if n < p else TALL_MIN_RATIO
        return self.lambda_max * np.geomspace(1, min_ratio, N_LAMBDAS)

    def objectives(self, coef: Floats | sparse.spmatrix, intercept: Floats) -> Floats:
        """`coef` has a row for each lambda, which runs class by class."""
        objective = Objective(self.family, self.X, self.y, self.scales, self.task.l1_ratio)
        return objective.at(self.lambdas, coef, intercept)


def _coded(family: str, y: Floats) -> Floats:
    if family == "cox":
        # glmnet puts censoring after a tied event by adding 2e-14, which a large time would lose.
        return y / [y[:, 0].max(), 1]
    return y if family == "poisson" else np.unique(y, return_inverse=True)[1].astype(float)
