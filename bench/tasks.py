"""What the solvers are asked to do, and the objective by which their answers are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bench.problems import DENSE, SPARSE, Floats, Matrix, Problem, standardized

N_LAMBDAS = 100
COLD_FRACTION = 1 / 20
ACCURACY = 1e-6  # the relative excess over the best known objective allowed at any lambda


@dataclass(frozen=True)
class Task:
    """With `raw`, the solver fits an intercept and standardises the user's array itself.

    Otherwise there is no intercept, y is centred, y and the columns have unit variance, and a
    dense X is centred and in Fortran order.
    """

    name: str
    title: str
    problems: tuple[str, ...]
    l1_ratio: float = 1.0
    cold: bool = False
    raw: bool = False


TASKS = {
    task.name: task
    for task in [
        Task("lasso", "Dense lasso paths", DENSE),
        Task("sparse", "Sparse lasso paths", SPARSE),
        Task("cold", "One cold fit at lambda_max / 20", DENSE + SPARSE, cold=True),
        Task("enet0.5", "Dense elastic net, l1_ratio 0.5", DENSE, l1_ratio=0.5),
        Task("enet0.1", "Dense elastic net, l1_ratio 0.1", DENSE, l1_ratio=0.1),
        Task("raw", "Lasso paths on raw data, with an intercept", DENSE + SPARSE, raw=True),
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

    @classmethod
    def of(cls, task: Task, problem: Problem) -> "Case":
        Z, _, scales = standardized(problem.X, "C" if task.raw else "F")
        centred = problem.y - problem.y.mean()
        if not task.raw:
            centred /= centred.std()
        lambda_max = float(np.abs(centred @ Z).max()) / len(centred) / task.l1_ratio
        if task.raw:
            return cls(task, problem.name, problem.X, problem.y, scales, lambda_max)
        return cls(task, problem.name, Z, centred, np.ones_like(scales), lambda_max)

    @cached_property
    def lambdas(self) -> Floats:
        if self.task.cold:
            return np.array([COLD_FRACTION * self.lambda_max])
        n, p = self.X.shape
        return self.lambda_max * np.geomspace(1, 1e-2 if n < p else 1e-4, N_LAMBDAS)

    def objectives(self, coef: Floats | sparse.spmatrix, intercept: Floats) -> Floats:
        coef = sparse.csr_matrix(coef)
        used = np.unique(coef.indices)
        B = coef[:, used].toarray()
        residuals = self.X[:, used] @ B.T
        residuals += intercept
        residuals -= self.y[:, None]
        B *= self.scales[used]
        ratio = self.task.l1_ratio
        penalty = ratio * np.abs(B).sum(axis=1) + (1 - ratio) / 2 * (B * B).sum(axis=1)
        loss = np.einsum("ik,ik->k", residuals, residuals) / (2 * len(self.y))
        return loss + self.lambdas * penalty
