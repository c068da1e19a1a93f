"""`Fit` and `Path`."""

import copy
import gc
import pickle
import weakref

import joblib
import numpy as np
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pcd._base.encoding import Encoding
from saving_support import remembering
from support import (
    ALL_FAMILIES,
    MODEL_OPTIONS,
    TIGHT,
    assert_identical,
    assert_same,
    draw_options,
    family_problem,
    regression,
)

X, y = regression()
SCALARS = ["intercept", "gap", "converged", "n_iter", "n_nonzero", "deviance_ratio"]


@pytest.fixture
def path():
    return pcd.enet_path(X, y, [3, 0.01, 0.5], 0.9, solver=pcd.CoordinateDescent(trace=True))


def arrays_of(result):
    values = (getattr(result, name) for name in dir(result) if not name.startswith("_"))
    return [value for value in values if isinstance(value, np.ndarray)]


def test_a_path_is_its_fits(path):
    assert (len(path), path.coef.shape, path.family, path.l1_ratio) == (3, (3, 12), "gaussian", 0.9)
    assert [fit.lam for fit in path] == [3, 0.01, 0.5]
    for k, fit in enumerate(path):
        assert_array_equal(fit.coef, path.coef[k])
        assert_array_equal(fit.support, np.flatnonzero(fit.coef))
        assert [getattr(fit, name) for name in SCALARS] == [getattr(path, s)[k] for s in SCALARS]
        assert [type(getattr(fit, s)) for s in SCALARS] == [float, float, bool, int, int, float]
    assert_array_equal(path.n_nonzero, np.count_nonzero(path.coef, axis=1))


def test_indexing(path):
    assert (path[-1].lam, path[np.int64(1)].lam) == (0.5, 0.01)
    for index in (3, -4):
        with pytest.raises(IndexError, match="3 solutions"):
            path[index]
    with pytest.raises(TypeError, match="integer"):
        path[0.5]


def test_sparse_coef_is_a_csr_array_of_ones_own(path):
    sparse = path.sparse_coef
    assert (type(sparse).__name__, sparse.nnz) == ("csr_array", path.n_nonzero.sum())
    sparse *= 2
    assert_array_equal(sparse.toarray(), 2 * path.coef)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_deviance_ratio_is_r_squared_about_the_null_model(fit_intercept):
    options = draw_options(["sample_weight", "offset"], *X.shape)
    weight, offset = options.values()
    fit = pcd.fit_lasso(X, y, 0.2, fit_intercept=fit_intercept, **options)
    null = y - offset - fit_intercept * np.average(y - offset, weights=weight)
    residual = y - fit.predict(X, offset=offset)
    assert fit.deviance_ratio == pytest.approx(1 - (weight @ residual**2) / (weight @ null**2))


def test_at_matches_closely_and_never_interpolates(path):
    assert_identical(path.at(0.5 * (1 + 5e-10)), path[2])
    assert pcd.lasso_path(X, y, [1, 0]).at(0).lam == 0
    for lam in (0.5 * (1 + 2e-9), 0, np.inf, np.nan):
        with pytest.raises(ValueError, match="not on the path"):
            path.at(lam)


@pytest.mark.parametrize("l1_ratio", [1.0, 0.4])
@pytest.mark.parametrize(
    "options",
    [{}, {"bounds": (0, None), "standardize": True}, draw_options(MODEL_OPTIONS, *X.shape)],
    ids=["defaults", "scalars", "arrays"],
)
def test_off_the_grid_at_shows_a_call_that_gives_the_answer(options, l1_ratio):
    path = pcd.enet_path(X, y, [1, 0.1], l1_ratio, tol=TIGHT, **options)
    with pytest.raises(ValueError, match="start=path") as caught:
        path.at(0.25)
    lower, upper = options.get("bounds", (None, None))
    scope = {"pcd": pcd, "X": X, "y": y, "path": path, "lower": lower, "upper": upper, **options}
    shown = eval(str(caught.value).splitlines()[-1].strip(), scope)
    assert_identical(shown, pcd.fit_enet(X, y, 0.25, l1_ratio, start=path, tol=TIGHT, **options))


def test_results_are_immutable(path):
    for result in (path, path[1], path[1].trace):
        for each in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            assert arrays_of(each)
            assert not any(array.flags.writeable for array in arrays_of(each))
            for name in ("coef", "anything"):
                with pytest.raises(AttributeError):
                    setattr(each, name, 0)


def test_results_survive_pickling_and_copying(path):
    for result in (path, path[1]):
        for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            assert_identical(twin, result)
            assert_array_equal(twin.predict(X), result.predict(X))
    assert_array_equal(copy.deepcopy(path)[1].trace.value, path[1].trace.value)


def test_results_come_back_from_joblib_workers():
    tasks = (joblib.delayed(pcd.fit_lasso)(X, y, lam) for lam in (0.1, 0.5))
    for fit in joblib.Parallel(n_jobs=2)(tasks):
        assert_array_equal(fit.predict(X), pcd.fit_lasso(X, y, fit.lam).predict(X))


def test_a_path_is_pickled_compressed_even_after_coef_was_built():
    path = pcd.lasso_path(*regression(20, 5000))
    assert path.coef.nbytes > 50 * len(pickle.dumps(path))


def test_results_keep_no_reference_to_their_arguments():
    X, y = (array.copy() for array in regression())
    options = draw_options(["sample_weight", "offset", "penalty_factor"], *X.shape)
    options["progress"] = lambda done, total: None
    path = pcd.lasso_path(X, y, **options)
    references = [weakref.ref(value) for value in (X, y, *options.values())]
    del X, y, options
    gc.collect()
    assert len(path) == 100
    assert all(reference() is None for reference in references)


def test_repr_is_one_short_line():
    path = pcd.lasso_path(*regression(20, 5000))
    assert repr(path).startswith("Path(100 lambdas")
    assert f"{path[50].n_nonzero} of 5000 nonzero" in repr(path[50])
    for text in (repr(path), repr(path[50])):
        assert len(text) <= 100
        assert "\n" not in text


def test_an_empty_path():
    path = pcd.lasso_path(X, y, [0.01], max_nonzero=1)
    assert (list(path), path.coef.shape, path.predict(X).shape) == ([], (0, 12), (40, 0))
    assert "stopped by max_nonzero" in repr(path)
    assert_identical(pcd.fit_lasso(X, y, 0.1, start=path), pcd.fit_lasso(X, y, 0.1))
    with pytest.raises(ValueError, match="not on the path"):
        path.at(0.01)


def test_gaps_of_zero_are_shown_as_that():
    assert repr(pcd.lasso_path(X, np.ones(40), n_lambdas=3)).endswith(", gap=0)")
    rough = pcd.lasso_path(X, y, [0.1], tol=0.1, solver=pcd.CoordinateDescent())
    assert repr(rough).endswith(f", gap<={rough.gap[0]:.2g})")


def test_a_bound_goes_without_saying(path):
    assert path.gap_kind.tolist() == ["bound"] * 3
    assert (type(path[0].gap_kind), path[0].gap_kind) == (str, "bound")
    assert "estimate" not in repr(path) + repr(path[0])
    assert path.to_frame().to_numpy(float).shape == (3, 7)


def test_an_estimate_is_shown_as_one():
    with pytest.warns(pcd.ConvergenceWarning, match="no minimiser"):
        path = pcd.lasso_path(X, X[:, 0] > 0, [0.1, 0], family="binomial")
    assert path.gap_kind.tolist() == [fit.gap_kind for fit in path] == ["bound", "estimate"]
    assert "(an estimate at 1 of the lambdas)" in repr(path)
    assert ["(estimate)" in repr(fit) for fit in path] == [False, True]
    assert path.to_frame().iloc[:, -1].tolist() == ["bound", "estimate"]


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_the_call_shown_off_the_grid_gives_the_fit(family):
    X, y = family_problem(family)
    sites = np.array(["east", "north"])[np.arange(80) % 2]
    options = {"family": family, "tol": TIGHT}
    options |= {"ties": "breslow", "strata": sites} if family == "cox" else {}
    path = pcd.enet_path(X, y, [0.1, 0.01], **options)
    with pytest.raises(ValueError, match="not on the path") as caught:
        path.at(0.05)
    scope = {"pcd": pcd, "X": X, "y": y, "strata": sites, "path": path}
    shown = eval(str(caught.value).splitlines()[-1], scope)
    assert_same(shown, pcd.fit_enet(X, y, 0.05, **options))


def test_the_call_shown_off_the_grid_names_the_columns_and_imputes():
    path = pcd.lasso_path(X, y, [1], offset=y / 2, sample_weight=np.ones(40))
    roles = {"y": ("price",), "offset": ("base",), "groups": ("shop",)}
    encoding = Encoding(None, {}, X.mean(axis=0), imputes=True)
    with pytest.raises(ValueError, match="not on the path") as caught:
        remembering(path, roles=roles, encoding=encoding).at(0.5)
    assert str(caught.value).splitlines()[-1].strip() == (
        "pcd.fit_lasso(X, 'price', 0.5, missing='impute', offset='base', "
        "sample_weight=sample_weight, start=path)  # X without the column 'shop'"
    )


@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.parametrize("rows", [np.s_[2:5], np.s_[::-2], np.s_[-3:], np.s_[4:2], np.s_[:99]])
def test_a_slice_is_a_path(family, rows):
    X, y = family_problem(family)
    path = pcd.lasso_path(X, y, n_lambdas=7, family=family)
    for part in (path[rows], pickle.loads(pickle.dumps(path[rows]))):
        assert type(part) is pcd.Path
        for name in ("lambdas", "coef", "gap_kind", *SCALARS):
            assert_array_equal(getattr(part, name), getattr(path, name)[rows])
        assert_allclose(part.predict(X), path.predict(X)[:, rows])
        assert not any(array.flags.writeable for array in arrays_of(part))
        for ours, theirs in zip(part, list(path)[rows], strict=True):
            assert ours.summary().equals(theirs.summary())
            if family == "cox":
                assert_array_equal(ours.survival(X, [2, 5]), theirs.survival(X, [2, 5]))


def test_a_slice_keeps_its_traces(path):
    assert_array_equal(copy.deepcopy(path[:0:-1])[0].trace.value, path[2].trace.value)
