"""The solvers for an X in chunks give the answers, and the certificates, of those in memory."""

import re

import numpy as np
import pcd
import pytest
from block_support import (
    FAMILIES,
    TALL,
    WIDE,
    assert_as_in_memory,
    objectives,
    problem,
    room_for_all,
    shapes,
    sparse_blocks,
    uneven,
)
from family_reference import FamilyReference
from numpy.testing import assert_allclose
from reference import Reference
from support import MODEL_OPTIONS, draw_options

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.mark.usefixtures("isa")
@shapes
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.uint16])
def test_a_file_of_any_type_and_order(on_disk, shape, order, dtype):
    X, y = problem(shape)
    X = (5 * X + 50).clip(0, 127).astype(dtype)
    path = assert_as_in_memory(on_disk(X, order), X, y)
    assert path._counts["entries_read"] >= X.size
    assert path._counts["passes"] <= (1 if shape == TALL else 7)


@shapes
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("storage", ["file", "dense", "sparse"])
def test_every_family(on_disk, shape, family, storage):
    X, y = problem(shape, family, density=0.4 if storage == "sparse" else 1)
    blocks = {"file": on_disk, "dense": uneven, "sparse": sparse_blocks}[storage](X)
    assert_as_in_memory(blocks, X, y, family=family, n_lambdas=5)


@shapes
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("tol", [1e-1, 1e-3, 1e-7])
def test_the_gap_holds_for_all_the_columns(on_disk, shape, family, tol):
    """A loose tolerance accepts solutions that columns outside the batch would improve."""
    X, y = problem(shape, family, seed=1)
    grid = {"n_lambdas": 3, "lambda_min_ratio": 0.03}
    path = pcd.lasso_path(on_disk(X), y, family=family, tol=tol, **grid)
    assert (path.gap <= tol).all()
    for fit in path:
        if family == "gaussian":
            Reference(X, y).check_gap(fit)
        else:
            FamilyReference(X, y, family=family).check(fit, slope=np.inf if tol > 1e-7 else 1e-3)


@pytest.mark.parametrize("family", ["multinomial", "cox"])
def test_the_options_of_the_other_families(on_disk, family):
    X, y = problem(WIDE, family)
    options = draw_options(["sample_weight", "penalty_factor", "bounds", "standardize"], *WIDE)
    assert_as_in_memory(on_disk(X, "F"), X, y, 0.7, family=family, ratio=0.2, **options)


@shapes
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize(
    "names", [*([name] for name in MODEL_OPTIONS), MODEL_OPTIONS], ids=[*MODEL_OPTIONS, "all"]
)
def test_the_options(on_disk, shape, family, names):
    X, y = problem(shape, family)
    options = draw_options(names, *shape)
    path = assert_as_in_memory(on_disk(X), X, y, 0.7, family=family, **options)
    if "bounds" in options:
        lower, upper = options["bounds"]
        assert ((lower <= path.coef) & (path.coef <= upper)).all()


@shapes
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_ridge(on_disk, shape, family):
    X, y = problem(shape, family)
    assert_as_in_memory(on_disk(X), X, y, 0.0, family=family, ratio=1e-4, n_lambdas=3)


@shapes
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("wrap", [uneven, sparse_blocks])
def test_large_means_constant_columns_and_chunks_of_no_weight(shape, family, wrap):
    X, y = problem(shape, family)
    X = X.round(3).astype(np.float32).astype(float)
    X[:, 2], X[:, 3] = 0.1, 0
    weight = np.arange(len(y)) >= 0.3 * len(y)
    options = {"family": family, "standardize": True, "sample_weight": weight, "tol": 1e-9}
    far = X + 2.0**27
    path = pcd.lasso_path(wrap(far), y, [0.1, 0.03], **options)
    expected = pcd.lasso_path(far - 2.0**27, y, [0.1, 0.03], **options)
    assert not path.coef[:, 2:4].any()
    assert_allclose(path.coef, expected.coef, atol=1e-4)


def test_a_gram_matrix_that_cannot_be_trusted_is_left_for_the_columns():
    t = np.linspace(0, 1, 300)
    X, y = t[:, None] ** np.arange(1, 12), np.sin(20 * t)
    fit = pcd.fit_lasso(uneven(X), y, 0)
    assert fit._counts["passes"] > 1
    assert_allclose(objectives(fit, X, y), objectives(pcd.fit_lasso(X, y, 0), X, y), rtol=1e-6)


@shapes
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_one_lambda_from_nothing_or_from_a_start(on_disk, shape, family):
    X, y = problem(shape, family)
    blocks = on_disk(X)
    for lam in 0.02, 0:
        if lam == 0 and shape == WIDE and family == "poisson":
            continue  # its zeros separate
        expected = pcd.fit_lasso(X, y, lam, family=family, tol=1e-10)
        for start in None, np.eye(shape[1])[5] * 30, expected:
            fit = pcd.fit_lasso(blocks, y, lam, family=family, start=start)
            assert fit.converged
            values = (objectives(result, X, y, family=family) for result in (fit, expected))
            assert_allclose(*values, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("has_room", [True, False])
@pytest.mark.parametrize("is_complete", [True, False])
def test_separation_is_reported(on_disk, is_complete, has_room):
    X, y = problem(TALL, "binomial")
    X[:, 4] = y if is_complete else y * (np.arange(len(y)) < 40)
    factor = 1.0 * (np.arange(X.shape[1]) != 4)
    with room_for_all(has_room), pytest.warns(pcd.ConvergenceWarning, match="separa") as caught:
        path = pcd.lasso_path(on_disk(X), y, [0.1, 0.05], family="binomial", penalty_factor=factor)
    assert not path.converged.any()
    assert re.search(r"\b4\b", str(caught[0].message))


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_tall_fit_with_no_penalty_is_proven_without_fetching_a_column(on_disk, family):
    X, y = problem(TALL, family)
    fit = pcd.fit_lasso(on_disk(X), y, 0, family=family)
    assert (fit.converged, fit.gap_kind, fit._counts["gathered"]) == (True, "bound", 0)
    FamilyReference(X, y, family=family).check(fit)


@pytest.mark.parametrize(("shape", "family"), [(TALL, "binomial"), (WIDE, "gaussian")])
def test_a_fit_that_is_cut_short_still_has_a_true_gap(on_disk, shape, family):
    X, y = problem(shape, family)
    best = objectives(pcd.fit_lasso(X, y, 0.01, family=family, tol=1e-10), X, y, family=family)
    with pytest.warns(pcd.ConvergenceWarning):
        fit = pcd.fit_lasso(on_disk(X), y, 0.01, family=family, max_iter=2)
    assert 1e-6 < 1 - best / objectives(fit, X, y, family=family) <= fit.gap


def test_a_column_that_only_matters_beside_another_is_found():
    """It is uncorrelated with y, so it is not in the first strong set."""
    X, y = problem(WIDE)
    hidden = np.random.default_rng(1).standard_normal(len(y))
    hidden -= np.polyval(np.polyfit(y, hidden, 1), y)
    X[:, 10], X[:, 700] = 5 * (y + hidden), 5 * hidden
    path = assert_as_in_memory(uneven(X), X, y, ratio=0.01)
    assert path.coef[-1, 700] != 0
    assert path._counts["rollbacks"] > 0


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize(
    ("shape", "wrap", "options"),
    [
        (TALL, uneven, {"l1_ratio": [0.5, 1], "standardize": True}),
        (TALL, sparse_blocks, {"fit_intercept": False, "relax": True}),
        (TALL, uneven, {"cv": np.arange(TALL[0]) // 150, "sample_weight": np.arange(TALL[0]) % 3}),
        (TALL, uneven, {"metric": "mae"}),
        (TALL, uneven, {"family": "binomial", "n_lambdas": 3}),
        (TALL, sparse_blocks, {"family": "poisson", "n_lambdas": 2, "relax": True}),
        (TALL, uneven, {"family": "cox", "n_lambdas": 3}),
        (WIDE, uneven, {}),
        (WIDE, uneven, {"family": "binomial", "n_lambdas": 3, "metric": "auc"}),
        (WIDE, uneven, {"family": "cox", "n_lambdas": 3, "lambda_min_ratio": 0.3}),
        (WIDE, sparse_blocks, {"family": "multinomial", "n_lambdas": 3}),
    ],
)
def test_cross_validation(shape, wrap, options):
    X, y = problem(shape, options.get("family", "gaussian"))
    options = {"cv": 3, "n_lambdas": 6, "lambda_min_ratio": 0.1, "tol": 1e-10} | options
    result, expected = pcd.cv_path(wrap(X), y, **options), pcd.cv_path(X, y, **options)
    assert_allclose(result.fold_scores, expected.fold_scores, rtol=1e-4)
    assert_allclose(result.best.coef, expected.best.coef, atol=1e-4)


@shapes
def test_the_other_functions(shape):
    X, y = problem(shape)
    blocks = uneven(X)
    factor = np.r_[0, 0, np.ones(shape[1] - 2)]
    for options in {}, {"penalty_factor": factor}:
        assert_allclose(pcd.lambda_max(blocks, y, **options), pcd.lambda_max(X, y, **options))
    budgets = (pcd.fit_budget(data, y, 1.0, tol=1e-10).coef for data in (blocks, X))
    assert_allclose(*budgets, atol=1e-4)
    fit = pcd.fit_enet(X, y, 0.5)
    assert_allclose(fit.relax(blocks, y, 0.3).coef, fit.relax(X, y, 0.3).coef, atol=1e-6)
    short = pcd.lasso_path(blocks, y, max_nonzero=5)
    assert short.stop_reason == "max_nonzero"
    assert len(short) == len(pcd.lasso_path(X, y, max_nonzero=5))
