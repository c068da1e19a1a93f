"""Optimality and invariances over shapes, storages and options drawn by Hypothesis."""

from dataclasses import dataclass, replace

import numpy as np
import pcd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import Reference
from support import MODEL_OPTIONS, STORAGES, TIGHT, draw_options, regression

pytestmark = [
    pytest.mark.usefixtures("isa"),
    pytest.mark.filterwarnings("ignore::pcd.ScaleWarning"),
]


@dataclass
class Case:
    X: np.ndarray
    y: np.ndarray
    storage: str
    l1_ratio: float
    lambdas: np.ndarray
    options: dict

    def solve(self):
        X = STORAGES[self.storage](self.X)
        return pcd.enet_path(X, self.y, self.lambdas, self.l1_ratio, tol=TIGHT, **self.options)

    def reference(self):
        return Reference(self.X, self.y, self.l1_ratio, **self.options)

    def with_options(self, **options):
        return replace(self, options=self.options | options)

    def take_rows(self, rows):
        taken = {k: v[rows] for k, v in self.options.items() if k in ("sample_weight", "offset")}
        return replace(self.with_options(**taken), X=self.X[rows], y=self.y[rows])

    def assert_solved_by(self, coefs, intercepts):
        """Objectives are compared because the minimiser need not be unique."""
        reference, path = self.reference(), self.solve()
        assert_allclose(
            list(map(reference.objective, self.lambdas, coefs, intercepts)),
            list(map(reference.objective, self.lambdas, path.coef, path.intercept)),
            rtol=1e-9,
            atol=1e-13 * reference.null_objective + 1e-24,
        )


seeds = st.integers(0, 2**32)


@st.composite
def cases(draw):
    n, p = draw(st.integers(1, 50)), draw(st.integers(1, 40) | st.integers(300, 700))
    X, y = regression(n, p, density=draw(st.sampled_from([1, 0.5, 0.1])), seed=draw(seeds))
    dtype = draw(st.sampled_from([np.float64, np.float32, np.int8]))
    lambdas = st.lists(st.floats(1e-3, 10) | st.just(0.0), min_size=1, max_size=4)
    return Case(
        (2 * X).astype(dtype),
        y,
        draw(st.sampled_from(list(STORAGES))),
        draw(st.just(1.0) | st.floats(0.01, 1) | st.just(0.0)),
        np.array(draw(lambdas)),
        draw_options(sorted(draw(st.sets(st.sampled_from(MODEL_OPTIONS)))), n, p, draw(seeds)),
    )


few = settings(max_examples=25)


@settings(max_examples=75)
@given(cases())
def test_the_optimality_conditions_hold(case):
    reference = case.reference()
    for fit in case.solve():
        assert reference.violation(fit.lam, fit.coef) <= TIGHT**0.5
        reference.check_gap(fit)


@few
@given(cases(), seeds)
def test_the_order_of_rows_does_not_matter(case, seed):
    path = case.take_rows(np.random.default_rng(seed).permutation(len(case.y))).solve()
    case.assert_solved_by(path.coef, path.intercept)


@few
@given(cases(), seeds)
def test_the_order_of_columns_does_not_matter(case, seed):
    order = np.random.default_rng(seed).permutation(case.X.shape[1])
    moved = replace(case, X=case.X[:, order])
    if "penalty_factor" in case.options:
        moved = moved.with_options(penalty_factor=case.options["penalty_factor"][order])
    if "bounds" in case.options:
        moved = moved.with_options(bounds=[side[order] for side in case.options["bounds"]])
    path = moved.solve()
    case.assert_solved_by(path.coef[:, np.argsort(order)], path.intercept)


@few
@given(cases(), st.integers(-8, 8), st.integers(-8, 8))
def test_rescaling_x_and_y_rescales_the_lasso(case, x_power, y_power):
    case = replace(case.with_options(standardize=False), l1_ratio=1.0)
    a, b = 10.0**x_power, 10.0**y_power
    scaled = replace(case, X=a * case.X.astype(float), y=b * case.y, lambdas=a * b * case.lambdas)
    if "offset" in case.options:
        scaled = scaled.with_options(offset=b * case.options["offset"])
    if "bounds" in case.options:
        scaled = scaled.with_options(bounds=[b / a * side for side in case.options["bounds"]])
    path = scaled.solve()
    case.assert_solved_by(path.coef * a / b, path.intercept / b)


@few
@given(cases(), seeds)
def test_standardizing_removes_each_columns_units(case, seed):
    case = case.with_options(standardize=True, bounds=None, fit_intercept=True)
    units = 10 ** np.random.default_rng(seed).uniform(-8, 8, case.X.shape[1])
    path = replace(case, X=case.X * units).solve()
    case.assert_solved_by(path.coef * units, path.intercept)


@few
@given(cases(), seeds)
def test_integer_weights_repeat_and_drop_rows(case, seed):
    counts = np.r_[2, np.random.default_rng(seed).integers(4, size=len(case.y) - 1)]
    rows = np.repeat(np.arange(len(counts)), counts)
    path = case.take_rows(rows).with_options(sample_weight=None).solve()
    case.with_options(sample_weight=counts).assert_solved_by(path.coef, path.intercept)


@few
@given(cases(), st.sampled_from(["csc", "csr"]))
def test_sparse_equals_dense(case, storage):
    path = replace(case, storage=storage).solve()
    replace(case, storage="c_order").assert_solved_by(path.coef, path.intercept)
