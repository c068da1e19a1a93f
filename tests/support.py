"""Problems and assertions that several test files use."""

import os
import pathlib
import subprocess
import sys
import textwrap

import numpy as np
import pcd
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference

TESTS = pathlib.Path(__file__).parent
GLMNET = TESTS / "glmnet"  # R's results, and the scripts that made them

TIGHT = 1e-10

# One shape for each way in which the core works: from the Gram matrix, from all the columns, and
# from a working set of columns.
SHAPES = {"tall": (60, 15), "wide": (20, 50), "very_wide": (30, 900)}

STORAGES = {
    "c_order": np.ascontiguousarray,
    "fortran_order": np.asfortranarray,
    "strided": lambda X: np.repeat(X[::-1], 2, axis=1)[::-1, ::2],
    "csc": scipy.sparse.csc_array,
    "csr": scipy.sparse.csr_array,
}

FAMILIES = ("binomial", "poisson", "multinomial", "cox")
ALL_FAMILIES = ("gaussian", *FAMILIES)

MODEL_OPTIONS = (
    "fit_intercept",
    "standardize",
    "sample_weight",
    "offset",
    "penalty_factor",
    "bounds",
)


class Variable:
    """Like a netCDF variable, it turns into a masked array."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


def regression(n=40, p=12, *, density=1.0, seed=0):
    """Gaussian X, and y from three of its columns plus noise."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < density)
    return X, 1 + X[:, :3] @ np.array([2, -1.5, 1])[:p] + 0.5 * rng.standard_normal(n)


def family_problem(family, n=80, p=6, *, density=1.0, seed=0):
    """Gaussian X, and y drawn from the family on three of its columns. Cox times have ties."""
    if family == "gaussian":
        return regression(n, p, density=density, seed=seed)
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < density)
    link = X[:, :3] @ np.array([1, -0.8, 0.5])
    if family == "binomial":
        return X, (link + rng.logistic(size=n) > 0.3).astype(int)
    if family == "poisson":
        return X, rng.poisson(np.exp(0.5 + link / 2))
    if family == "multinomial":
        return X, (X[:, :3] + rng.gumbel(size=(n, 3))).argmax(axis=1)
    return X, np.column_stack([np.ceil(5 * rng.exponential(np.exp(-link))), rng.random(n) < 0.7])


def sparse_regression(n, p, nonzeros, *, seed=0):
    """A CSC matrix that is never dense, and y from a twentieth of its columns plus noise."""
    rng = np.random.default_rng(seed)
    places = rng.integers(n, size=nonzeros), rng.integers(p, size=nonzeros)
    X = scipy.sparse.csc_array((rng.exponential(size=nonzeros), places), shape=(n, p))
    return X, X @ (rng.standard_normal(p) * (rng.random(p) < 0.05)) + rng.standard_normal(n)


def draw_options(names, n, p, seed=0):
    """A value other than the default for each of the named options."""
    rng = np.random.default_rng(seed)
    weight = rng.uniform(0.2, 3, n) * (rng.random(n) < 0.85)
    weight[rng.integers(n)] = 2  # a total above 1, as standardize="sample" needs
    factor = rng.uniform(0.5, 2, p)
    factor[rng.integers(p, size=4)] = [0, 0, np.inf, 1]
    values = {
        "fit_intercept": False,
        "standardize": [True, "unit_norm", "sample"][rng.integers(3 if n > 1 else 2)],
        "sample_weight": weight,
        "offset": rng.standard_normal(n),
        "penalty_factor": factor,
        "bounds": (rng.choice([0, -0.3, -np.inf], p), rng.choice([0, 0.2, 1, np.inf], p)),
    }
    return {name: values[name] for name in names}


def logistic_regression(strength, **options):
    """scikit-learn's ridge classifier, whose argument `C` gave way to `alpha` in version 1.10."""
    from sklearn.linear_model import LogisticRegression  # slow, and most subprocesses need none

    model = LogisticRegression(**options)
    penalty = {"alpha": strength} if "alpha" in model.get_params() else {"C": 1 / strength}
    return model.set_params(**penalty)


def assert_optimal(result, X, y, **options):
    """Assert that each solution has converged, and is as good as its gap says."""
    reference = Reference(X, y, result.l1_ratio, **options)
    for fit in result if isinstance(result, pcd.Path) else [result]:
        assert fit.converged
        assert fit.gap <= 1e-6
        reference.check_gap(fit)


def assert_same(actual, expected):
    """Assert that two results at a tight tolerance are the same unique solution."""
    assert np.all(actual.converged)
    # An objective within 1e-10 pins the coefficients to about its square root.
    assert_allclose(actual.coef, expected.coef, rtol=0, atol=1e-4 * np.abs(expected.coef).max())
    assert_allclose(actual.intercept, expected.intercept, rtol=1e-4, atol=1e-4)
    assert_allclose(actual.deviance_ratio, expected.deviance_ratio, rtol=0, atol=1e-5)


def assert_same_objective(actual, expected, reference, rtol=1e-9):
    """Assert that two paths on one grid reach the same objectives."""
    objectives = [
        [reference.objective(fit.lam, fit.coef, fit.intercept) for fit in path]
        for path in (actual, expected)
    ]
    assert_allclose(*objectives, rtol=rtol, atol=1e-13 * reference.null_objective + 1e-28)


def assert_identical(actual, expected):
    for name in ("coef", "intercept", "gap", "n_iter", "deviance_ratio"):
        assert_array_equal(getattr(actual, name), getattr(expected, name), err_msg=name)


def run_python(code, **environment):
    """Run code in a new interpreter, which can import this module."""
    path = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env={**os.environ, "PYTHONPATH": path, **environment},
        capture_output=True,
        text=True,
        timeout=120,
    )


def output_of(code, **environment):
    """What the code prints in a new interpreter, where it must succeed."""
    process = run_python(code, **environment)
    assert process.returncode == 0, process.stderr
    return process.stdout.strip()
