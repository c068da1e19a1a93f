"""`ScaleWarning`. Any warning that a test does not expect fails it."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pytest
import scipy.sparse
from estimator_support import NAMES
from support import FAMILIES, family_problem

pytestmark = [
    pytest.mark.filterwarnings("ignore:the best lambda"),
    pytest.mark.usefixtures("one_thread"),
]

UNITS = np.array([1, 0.02, 1, 1, 100, 1])
BARE, y = family_problem("gaussian")
X = BARE * UNITS
COLUMNS = list("abcdef")
FRAME = pd.DataFrame(X, columns=COLUMNS)
CALLS = {
    "fit_lasso": lambda *data, **options: pcd.fit_lasso(*data, 0.1, **options),
    "fit_enet": lambda *data, **options: pcd.fit_enet(*data, 0.1, **options),
    "fit_budget": lambda *data, **options: pcd.fit_budget(*data, 0.5, **options),
    "lasso_path": lambda *data, **options: pcd.lasso_path(*data, n_lambdas=3, **options),
    "enet_path": lambda *data, **options: pcd.enet_path(*data, n_lambdas=3, **options),
    "cv_path": lambda *data, **options: pcd.cv_path(*data, [1, 0.1], [0.5, 1], cv=3, **options),
}


def only_warning(call, *arguments, **options):
    """The text of the one ScaleWarning, which must point to this file."""
    with pytest.warns(pcd.ScaleWarning) as caught:
        call(*arguments, **options)
    (warning,) = [each for each in caught if each.category is pcd.ScaleWarning]
    assert warning.filename == __file__
    return str(warning.message)


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
@pytest.mark.parametrize("name", CALLS)
def test_each_function_names_both_columns_once_unless_standardize_is_passed(name, family):
    X, y = family_problem(family)
    X = X * UNITS
    text = only_warning(CALLS[name], X, y, family=family)
    assert f"column 4 is {X[:, 4].std():.3g}" in text
    assert f"column 1 is {X[:, 1].std():.3g}" in text
    assert text == only_warning(CALLS[name], X, y, family=family, standardize=None)
    for standardize in (False, True):
        CALLS[name](X, y, family=family, standardize=standardize)


def test_the_limit_is_a_thousand_times():
    pair = BARE[:, :2] / BARE[:, :2].std(axis=0)
    pcd.fit_lasso(pair * [1, 999] + [1e6, 0], y, 0.1, fit_intercept=False)
    only_warning(pcd.fit_lasso, pair * [1, 1001], y, 0.1)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, lambda X: dd.from_pandas(X, 3)])
def test_a_frames_columns_are_named(convert):
    text = only_warning(pcd.fit_lasso, convert(FRAME), y, 0.1)
    assert "column 'e'" in text
    assert "column 'b'" in text


def test_data_in_chunks_give_the_same_warning(on_disk):
    expected = only_warning(pcd.fit_lasso, X, y, 0.1)
    for stored in (da.from_array(X, chunks=(30, 4)), on_disk(X)):
        assert only_warning(pcd.fit_lasso, stored, y, 0.1) == expected


def test_a_sparse_matrix_is_exempt():
    pcd.fit_lasso(scipy.sparse.csr_array(X), y, 0.1)
    pcd.fit_lasso(da.from_array(X, chunks=(30, 6)).map_blocks(scipy.sparse.csr_matrix), y, 0.1)


@pytest.mark.parametrize("column", [1, 4])
def test_only_penalised_columns_that_vary_count(column):
    is_it = np.arange(6) == column
    for factor in (0, np.inf):
        pcd.fit_lasso(X, y, 0.1, penalty_factor=np.where(is_it, factor, 1))
    for fit_intercept in (True, False):
        pcd.fit_lasso(np.where(is_it, 0.1, X), y, 0.1, fit_intercept=fit_intercept)


def test_the_standard_deviations_are_weighted():
    wild, weight = BARE.copy(), np.arange(80) % 3
    wild[0, 2] = 1e6
    only_warning(pcd.fit_lasso, wild, y, 0.1)
    pcd.fit_lasso(wild, y, 0.1, sample_weight=weight)
    text = only_warning(pcd.fit_lasso, X, y, 0.1, sample_weight=weight)
    assert f"column 4 is {X[:, 4].repeat(weight).std():.3g}" in text


def test_what_follows_a_fit_does_not_warn_again():
    with pytest.warns(pcd.ScaleWarning):
        path = pcd.enet_path(X, y, n_lambdas=4)
    path[2].relax(X, y)
    path.select("bic", X)
    only_warning(pcd.cv_path, X, y, relax=True, n_lambdas=4)


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_net_classes_warn_once(family, suffix):
    X, y = family_problem(family)
    frame = pd.DataFrame(X * UNITS, columns=COLUMNS)
    arguments = {"alphas": [0.1, 0.01], "l1_ratio": [0.5, 1], "cv": 3} if suffix else {}
    model = getattr(pcd, NAMES[family] + suffix)(**arguments)
    expected = only_warning(pcd.fit_lasso, frame, y, 0.1, family=family)
    assert only_warning(model.fit, frame, y) == expected
    model.fit(scipy.sparse.csr_array(X * UNITS), y)
    model.set_params(penalty_factor=[1, 0, 1, 1, 1, 1]).fit(frame, y)
    model.set_params(penalty_factor=None, standardize=False).fit(frame, y)


@pytest.mark.parametrize("name", ["Lasso", "ElasticNet", "LassoCV", "ElasticNetCV"])
def test_the_stand_ins_never_warn(name):
    getattr(pcd, name)(standardize=None).fit(FRAME, y).path(X, y)
