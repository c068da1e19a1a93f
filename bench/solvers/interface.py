"""What an adaptor receives and returns. Each runs inside its own package's worker.

An adaptor has `VERSION` and `solve(X, y, request)`. Only `solve` is timed: it returns a function
that converts the package's result to the common form afterwards. An adaptor that has
`arrange(X, request)` first gets to put X in the layout that its package prefers.

A method that ends in `CV` asks for cross-validation with an intercept, on the folds of
`fold_labels`. Its answer is the curve of mean squared errors, sent in place of the intercepts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bench.harness.problems import Floats, Matrix, standardized

CV = ", cv"
N_FOLDS = 10
NO_ITERATION_LIMIT = 10**8  # the harness cuts a run off by its time
MOST_OUTER_ITERATIONS = 1000  # of the working-set solvers


def fold_labels(n_rows: int) -> NDArray[np.int64]:
    return np.arange(n_rows) % N_FOLDS


@dataclass(frozen=True)
class Request:
    family: str
    method: str
    tol: float | None  # None is the package's default
    l1_ratio: float
    raw: bool  # fit an intercept and standardise
    lambdas: Floats

    @property
    def intercept(self) -> bool:
        return self.raw if self.family == "gaussian" else self.family != "cox"


@dataclass(frozen=True)
class Solutions:
    coef: Floats | sparse.spmatrix  # a row for each lambda, which runs class by class
    intercept: Floats
    counts: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of_curve(cls, errors: Floats) -> "Solutions":
        return cls(np.zeros((len(errors), 0)), errors)


Collect = Callable[[], Solutions]


class Standardized:
    """The data for a package that cannot standardise: the least NumPy work that a user would do.

    Centring would fill a sparse X, so there `offsets` holds the column means that the package
    must take out itself. Otherwise it is None.
    """

    def __init__(self, X: Matrix, y: Floats, request: Request) -> None:
        self.X, self.y, self.offsets = X, y, None
        self._raw = request.raw
        if request.raw:
            # A Gram matrix forms as quickly from either order, which saves the transposition.
            order = "K" if request.method.startswith("gram") else "F"
            self.X, self._means, self._scales = standardized(X, order)
            if request.family == "gaussian":
                self._y_mean = y.mean()
                self.y = y - self._y_mean
            if sparse.issparse(X):
                self.offsets = self._means / self._scales

    def solutions(self, coef: Floats | sparse.spmatrix) -> Solutions:
        """In the units of the original data."""
        if not self._raw:
            return Solutions(coef, np.zeros(coef.shape[0]))
        coef = sparse.csr_matrix(coef) @ sparse.diags(1 / self._scales)
        return Solutions(coef, self._y_mean - coef @ self._means)

    def glm_solutions(self, coef: Floats | sparse.spmatrix, intercept: Floats) -> Solutions:
        """Likewise, where the package fitted the intercepts."""
        if not self._raw:
            return Solutions(coef, intercept)
        by_class = sparse.csr_matrix(coef).reshape(-1, len(self._scales))
        by_class = by_class @ sparse.diags(1 / self._scales)
        shift = 0 if sparse.issparse(self.X) else by_class @ self._means
        return Solutions(by_class.reshape(coef.shape), np.ravel(intercept) - shift)
