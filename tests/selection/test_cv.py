"""Cross-validation by folds."""

import _thread
import signal
import threading

import numpy as np
import pandas as pd
import pcd
import pytest
from brute_force import pairs_of, problem, take
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference
from sklearn import linear_model, model_selection
from support import (
    ALL_FAMILIES,
    MODEL_OPTIONS,
    SHAPES,
    STORAGES,
    TIGHT,
    assert_identical,
    assert_optimal,
    draw_options,
    family_problem,
    regression,
)

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")
X, y = regression(40, 8)
ROWS = np.arange(40)


def scores_by_hand(X, y, lambdas, pairs, l1_ratio=1.0, power=2, **options):
    """Fit the NumPy reference to a copy of each fold's training rows."""
    weight = options.pop("sample_weight", np.ones(len(y)))
    target = y - options.pop("offset", 0)
    scores = np.empty((len(pairs), len(lambdas)))
    for f, (train, test) in enumerate(pairs):
        fold = Reference(X[train], target[train], l1_ratio, sample_weight=weight[train], **options)
        coef = None
        for k, lam in enumerate(lambdas):
            coef = fold.solve(lam, coef)
            errors = target - X @ coef
            if fold.fit_intercept:
                errors -= np.average(errors[train], weights=weight[train])
            scores[f, k] = np.average(np.abs(errors[test]) ** power, weights=weight[test])
    return scores


def assert_scores(X, y, pairs, storage=np.asarray, l1_ratio=1.0, rtol=1e-6, **options):
    grid = {"n_lambdas": 5, "lambda_min_ratio": 0.05, "tol": 1e-12}
    result = pcd.cv_path(storage(X), y, None, l1_ratio, cv=pairs, **grid, **options)
    expected = scores_by_hand(X, y, result.lambdas, pairs, l1_ratio, **options)
    assert_allclose(result.fold_scores, expected, rtol=rtol)
    return result


def test_agrees_with_scikit_learn():
    theirs = linear_model.ElasticNetCV(l1_ratio=[0.2, 0.9], alphas=12, cv=4, tol=1e-12).fit(X, y)
    splitter = model_selection.KFold(4)
    ours = pcd.cv_path(
        X, y, None, [0.2, 0.9], cv=splitter, n_lambdas=12, lambda_min_ratio=1e-3, tol=TIGHT
    )
    assert_allclose(ours.to_frame()["lam"], theirs.alphas_.ravel())
    assert_allclose(ours.to_frame()["mean"], theirs.mse_path_.mean(axis=2).ravel(), rtol=1e-4)
    assert (ours.l1_ratio, ours.lambda_min) == pytest.approx((theirs.l1_ratio_, theirs.alpha_))
    assert_optimal(ours.path, X, y)


@pytest.mark.parametrize("names", [(), MODEL_OPTIONS, MODEL_OPTIONS[1:]], ids=len)
@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "csr"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_fold_is_a_fit_to_its_own_rows(isa, shape, storage, names):
    n, p = SHAPES[shape]
    X, y = regression(n, p, density=0.7)
    options = draw_options(names, n, p)
    ratio = 0.8 if names else 1
    result = assert_scores(X, y, pairs_of(np.arange(n) % 3), STORAGES[storage], ratio, **options)
    assert_optimal(result.path, X, y, **options)


@pytest.mark.parametrize("storage", ["c_order", "fortran_order", "strided"])
@pytest.mark.parametrize(
    "labels",
    [np.arange(1501) % 3, np.arange(1501) // 400, np.minimum(np.arange(1501), 2)],
    ids=["dealt", "consecutive", "uneven"],
)
def test_tall_folds_share_one_pass(isa, labels, storage):
    X, y = regression(1501, 19)
    weight = np.random.default_rng(0).uniform(0.1, 2, 1501)
    result = assert_scores(
        X + 1e4, y + 1e4, pairs_of(labels), STORAGES[storage], sample_weight=weight
    )
    assert result.path._counts["passes"] == 1


@pytest.mark.parametrize("storage", ["c_order", "csc"])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_column_that_is_constant_on_one_folds_training_rows(storage, fit_intercept):
    changed = np.column_stack([X, np.where(ROWS % 8 == 0, 7.3, 0.1)])
    options = {"standardize": True, "fit_intercept": fit_intercept}
    assert_scores(changed, y + changed[:, -1], pairs_of(ROWS % 4), STORAGES[storage], **options)


def test_an_outlier_costs_no_digits_to_the_fold_that_leaves_it_out():
    wild_X, wild_y = X.copy(), y.copy()
    wild_X[0, 1], wild_y[0] = 1e9, 1e9
    lambdas, pairs = [0.3, 0.01], pairs_of(ROWS % 4)
    result = pcd.cv_path(wild_X, wild_y, lambdas, cv=pairs, standardize=True)
    expected = scores_by_hand(wild_X, wild_y, lambdas, pairs[:1], standardize=True)
    assert_allclose(result.fold_scores[:1], expected, rtol=1e-10)


def test_a_nearly_exact_fit_keeps_the_digits_of_its_tiny_errors():
    exact = X @ np.arange(8.0) + 1e-7 * np.sin(ROWS)
    pairs = pairs_of(ROWS % 4)
    result = pcd.cv_path(X, exact, [0], cv=pairs, tol=1e-12)
    assert_allclose(result.fold_scores, scores_by_hand(X, exact, [0], pairs), rtol=1e-4)


@pytest.mark.parametrize(
    "pairs",
    [
        list(model_selection.ShuffleSplit(3, test_size=0.4, random_state=0).split(X)),
        list(model_selection.TimeSeriesSplit(3).split(X)),
        [(ROWS[:30], ROWS[10:]), (ROWS[5:], ROWS[:10])],
        [(ROWS[:15], ROWS[20:]), (ROWS[20:], ROWS[:20])],
        [(np.r_[ROWS[:20], 3, 3], np.r_[ROWS[20:], 25]), (ROWS[20:], ROWS[:20])],
        pairs_of(ROWS),
    ],
    ids=["shuffled", "in_time", "overlapping", "rows_left_out", "repeats", "leave_one_out"],
)
def test_any_index_pairs(pairs):
    assert_scores(X, y, pairs)


def test_one_pair_has_no_standard_error():
    result = assert_scores(X, y, [(ROWS[:30], ROWS[30:])])
    assert np.isnan(result.se).all()
    assert result.lambda_1se == result.lambda_min


@pytest.mark.parametrize("dtype", [np.float32, np.int8])
@pytest.mark.parametrize("shape", ["tall", "very_wide"])
def test_absolute_errors_on_narrow_types(shape, dtype):
    X, y = regression(*SHAPES[shape])
    X, pairs = np.round(9 * X), pairs_of(np.arange(len(y)) % 3)
    result = pcd.cv_path(X.astype(dtype), y, [5, 1], cv=pairs, metric="mae", tol=TIGHT)
    assert_allclose(result.fold_scores, scores_by_hand(X, y, [5, 1], pairs, power=1), rtol=1e-6)


@pytest.mark.parametrize("cv", [5, "alo", ROWS // 10], ids=["number", "alo", "labels"])
def test_weight_zero_drops_a_row(cv):
    kept = (ROWS >= 10) & (ROWS % 7 > 0)
    weighted = pcd.cv_path(X, y, cv=cv, sample_weight=kept)
    dropped = pcd.cv_path(X[kept], y[kept], cv=cv[kept] if np.ndim(cv) else cv)
    assert_allclose(weighted.fold_scores, dropped.fold_scores, rtol=1e-8)
    assert_allclose(weighted.se, dropped.se, rtol=1e-8)


@pytest.mark.parametrize("cv", [4, "alo"])
def test_lambdas_in_any_order(cv):
    lambdas = np.array([1, 0.3, 0.1, 0.03, 0])
    order = [3, 0, 4, 3, 1, 2]
    ordered, shuffled = (pcd.cv_path(X, y, grid, cv=cv) for grid in (lambdas, lambdas[order]))
    assert_allclose(shuffled.mean, ordered.mean[order])
    assert (shuffled.lambda_min, shuffled.lambda_1se) == (ordered.lambda_min, ordered.lambda_1se)


def test_ties_go_to_the_largest_lambda():
    assert pcd.cv_path(X, y, [200, 300, 100]).lambda_min == 300


def test_max_nonzero_shortens_the_grid_but_not_the_folds():
    X, y = regression(*SHAPES["wide"])
    whole, short = (pcd.cv_path(X, y, cv=4, max_nonzero=most) for most in (None, 6))
    assert short.path.stop_reason == "max_nonzero"
    assert_identical(short.path, pcd.lasso_path(X, y, max_nonzero=6))
    assert_allclose(short.fold_scores, whole.fold_scores[:, : len(short.path)], rtol=1e-6)


def test_plain_descent_and_a_start_change_no_scores():
    expected = pcd.cv_path(X, y, n_lambdas=5, cv=3)
    for options in {"solver": pcd.CoordinateDescent(trace=True)}, {"start": expected.path}:
        result = pcd.cv_path(X, y, n_lambdas=5, cv=3, tol=TIGHT, **options)
        assert_allclose(result.fold_scores, expected.fold_scores, rtol=1e-4)


@pytest.mark.parametrize("options", [{"cv": 3, "relax": True}, {"cv": "alo"}], ids=["folds", "alo"])
@pytest.mark.parametrize("shape", [(9000, 120), (60, 3000)], ids=["tall", "wide"])
def test_results_are_bitwise_the_same_for_any_thread_count(shape, options):
    X, y = regression(*shape)
    first, *others = (
        pcd.cv_path(X, y, None, [1, 0.7], n_lambdas=6, n_threads=k, **options) for k in (1, 2, 9)
    )
    for other in others:
        assert_identical(other.path, first.path)
        assert other.to_frame().equals(first.to_frame())


@pytest.mark.parametrize(("cv", "total"), [(4, 70), ("alo", 14)])
def test_progress_counts_every_path_on_the_calling_thread(cv, total):
    calls, threads = [], set()

    def listen(*counts):
        calls.append(counts)
        threads.add(threading.get_ident())

    pcd.cv_path(X, y, None, [1, 0.5], cv=cv, n_lambdas=7, n_threads=3, progress=listen)
    assert calls == sorted(calls)
    assert (calls[0], calls[-1]) == ((0, total), (total, total))
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("n_threads", [1, 3])
def test_ctrl_c_ends_folds_that_would_take_hours(n_threads):
    """The full fit is quick, so the calling thread may be left with nothing to do but wait."""
    X = np.vstack([1 + 1e-6 * np.eye(3)[:, :2], np.eye(2)])
    options = {"solver": pcd.CoordinateDescent(), "max_iter": 10**15, "fit_intercept": False}
    timer = threading.Timer(0.2, _thread.interrupt_main)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pcd.cv_path(
                X, [1, -1, 0, 1, 1], [0], cv=[0, 0, 0, 1, 1], n_threads=n_threads, **options
            )
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


def test_a_fold_that_does_not_converge_warns():
    X = np.vstack([1 + 1e-6 * np.eye(3)[:, :2], np.eye(2)])
    options = {"solver": pcd.CoordinateDescent(), "max_iter": 1000, "fit_intercept": False}
    with pytest.warns(pcd.ConvergenceWarning, match="in 1 of the fits.* lam=0: the gap") as caught:
        result = pcd.cv_path(X, [1, -1, 0, 1, 1], [0], cv=[0, 0, 0, 1, 1], **options)
    assert result.best.converged
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lambdas": [1, 2]}, "is the smallest on the grid; add smaller"),
        ({"lambda_min_ratio": 0.5}, "lower lambda_min_ratio"),
        ({"max_nonzero": 1}, "raise max_nonzero"),
        ({"lambdas": [1e-3, 1e-4]}, "is the largest on the grid; add larger"),
    ],
)
def test_a_best_lambda_at_the_grids_end_warns(options, words):
    with pytest.warns(UserWarning, match=words) as caught:
        pcd.cv_path(X, y, **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lambdas", [None, [0.1], [1, 0], [100, 200]])
def test_no_warning_where_a_longer_grid_could_not_help(lambdas):
    pcd.cv_path(X, y, lambdas)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cv": 1}, "from 2 to the number of rows"),
        ({"cv": 41}, "40, but is 41"),
        ({"cv": 3, "groups": ROWS % 2}, "number of groups"),
        ({"cv": "loo"}, "or 'alo', but is 'loo'"),
        ({"cv": 2.5}, "cv must be a number of folds"),
        ({"cv": None}, "cv must be a number of folds"),
        ({"cv": []}, "no folds"),
        ({"cv": [0, 1]}, "each of the 40 rows"),
        ({"cv": np.zeros(40)}, "at least 2 different labels"),
        ({"cv": np.where(ROWS == 3, np.nan, ROWS % 2)}, "no label at row 3"),
        ({"groups": [None, *ROWS[1:]]}, "groups has no label at row 0"),
        ({"cv": ROWS % 2, "groups": ROWS}, "groups has no effect"),
        ({"cv": "alo", "groups": ROWS}, "groups has no effect"),
        ({"cv": [(ROWS, ROWS, ROWS)]}, "fold 0 of cv must be a pair"),
        ({"cv": [(ROWS, [0.5])]}, "integer row indices"),
        ({"cv": [(ROWS, [40])]}, "test row 40, out of the range"),
        ({"cv": [(ROWS, [0]), ([-1], [0])]}, "fold 1 of cv has the training row -1"),
        ({"cv": [([], ROWS)]}, "no training row"),
        ({"cv": [(ROWS, [0])], "sample_weight": ROWS}, "no test row of positive weight"),
        ({"cv": "alo", "relax": True}, "relax=True needs folds"),
        ({"cv": "alo", "sample_weight": ROWS == 0}, "at least 2 rows"),
        ({"metric": "auc"}, "no meaning for the Gaussian family"),
        ({"metric": "rmse"}, "metric must be one of"),
        ({"seed": -1}, "seed must be >= 0"),
        ({"l1_ratio": []}, "l1_ratio is empty"),
        ({"l1_ratio": [[1]]}, "a number or a list"),
        ({"l1_ratio": [1, 2]}, r"l1_ratio must be in \[0, 1\], but is 2"),
        ({"lambdas": [-1]}, "lambdas must be finite and >= 0"),
        ({"lambdas": [0.01], "max_nonzero": 1}, "max_nonzero leaves no lambda"),
        ({"sample_weight": [1, 2]}, r"sample_weight has shape \(2,\)"),
        ({"sample_weight": np.zeros(40)}, "all zero"),
        ({"sample_weight": ROWS - 1}, "sample_weight must be finite and >= 0"),
        ({"n_threads": -1}, "n_threads must be >= 1"),
        ({"folds": 3}, "not an option"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        pcd.cv_path(X, y, **options)


@pytest.mark.parametrize("shape", ["tall", "wide"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_bad_data_is_named_unless_its_row_has_weight_zero(shape, value):
    X, y = regression(*SHAPES[shape])
    X[[3, 5], 2] = value
    with pytest.raises(ValueError, match="at row 5, column 'x2';"):
        pcd.cv_path(pd.DataFrame(X).add_prefix("x"), y, sample_weight=np.arange(len(y)) != 3)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_rows_of_weight_zero_and_threads_change_nothing(family):
    X, y, rows = problem(family)
    lambdas = [0.03, 5.0, 0.1, 0.005]
    kept = np.arange(80) % 7 > 0
    dropped = pcd.cv_path(X[kept], y[kept], lambdas, family=family, cv=3, **take(rows, kept))
    rows["sample_weight"] *= kept
    one, three = (
        pcd.cv_path(X, y, lambdas, family=family, cv=3, n_threads=n, **rows) for n in (1, 3)
    )
    assert_array_equal(one.fold_scores, three.fold_scores)
    assert_allclose(one.fold_scores, dropped.fold_scores, rtol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "multinomial"])
def test_the_frame_counts_the_features_of_every_candidate(family):
    X, y = family_problem(family)
    lambdas, options = [0.3, 0.1, 0.02], {"family": family, "tol": TIGHT}
    frame = pcd.cv_path(X, y, lambdas, [0.3, 1], cv=3, relax=True, **options).to_frame()
    assert list(frame) == ["l1_ratio", "gamma", "lam", "mean", "se", "n_nonzero"]
    assert frame["n_nonzero"].dtype == np.int64
    for row in frame.itertuples():
        fit = pcd.fit_enet(X, y, row.lam, row.l1_ratio, **options).relax(X, y, row.gamma)
        assert row.n_nonzero == np.atleast_2d(fit.coef).any(axis=0).sum()


def test_leave_one_out_counts_them_too():
    X, y = family_problem("gaussian")
    frame = pcd.cv_path(X, y, [2, 0.1], [0.1, 1], cv="alo").to_frame()
    paths = [pcd.enet_path(X, y, [2, 0.1], l1_ratio) for l1_ratio in (0.1, 1)]
    assert frame["n_nonzero"].tolist() == [np.count_nonzero(f.coef) for p in paths for f in p]
