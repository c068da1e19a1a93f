"""From each form of `cv` to the rows of the folds."""

import numpy as np
import pandas as pd
import pcd
import pytest
from brute_force import pairs_of, problem
from numpy.testing import assert_array_equal
from pcd._input.folds import read_folds
from sklearn import model_selection
from sklearn.model_selection import StratifiedKFold
from support import (
    regression,
)

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")
X, y = regression(40, 8)
ROWS = np.arange(40)


def test_the_forms_of_cv_agree():
    labels = ROWS % 4
    expected = pcd.cv_path(X, y, cv=labels).fold_scores
    for cv, groups in [
        (list("abcd" * 10), None),
        (pd.Series(labels / 2, dtype="category"), None),
        (iter(pairs_of(labels)), None),
        ([(labels != k, labels == k) for k in range(4)], None),
        (model_selection.LeaveOneGroupOut(), labels),
    ]:
        assert_array_equal(pcd.cv_path(X, y, cv=cv, groups=groups).fold_scores, expected)


def test_a_number_of_folds_deals_the_rows_by_the_seed():
    # At a huge lambda, a fold's mean absolute error is about its share of one large y.
    def fold_of(row, **options):
        scores = pcd.cv_path(X, 1.0 * (row == ROWS), [1e9], metric="mae", **options).fold_scores
        return scores.argmax()

    first, again, other = ([fold_of(i, seed=seed) for i in ROWS] for seed in (0, 0, 1))
    assert first == again != other
    assert_array_equal(np.bincount(first), [4] * 10)
    grouped = np.reshape([fold_of(i, cv=4, groups=ROWS // 5) for i in ROWS], (8, 5))
    assert (grouped == grouped[:, :1]).all()
    assert_array_equal(np.bincount(grouped[:, 0]), [2] * 4)


def deal(kinds, n_folds, groups=None, seed=0):
    folds = read_folds(n_folds, groups, seed, None, None, np.ones(len(kinds), bool), kinds)
    return [test for _, test in folds]


@pytest.mark.parametrize("seed", range(3))
def test_folds_share_out_each_class(seed):
    kinds = np.random.default_rng(seed).permutation(np.repeat([0, 1, 2], [61, 5, 17]))
    counts = np.array([np.bincount(kinds[test], minlength=3) for test in deal(kinds, 5, seed=seed)])
    assert np.ptp(counts, axis=0).max() == np.ptp(counts.sum(axis=1)) == 1
    assert list(deal(kinds, 5, seed=seed)[0]) != list(deal(kinds, 5, seed=seed + 1)[0])


@pytest.mark.parametrize("seed", range(3))
def test_groups_stay_whole_while_a_rare_class_is_shared_out(seed):
    groups, kinds = np.arange(120) // 3, np.zeros(120, int)
    kinds[[0, 1, 30, 60, 61, 62, 90]] = 1
    tests = deal(kinds, 4, groups, seed)
    assert sorted(kinds[test].sum() for test in tests) == [1, 1, 2, 3]
    assert [len(set(groups[test])) for test in tests] == [10] * 4


@pytest.mark.parametrize("seed", range(3))
def test_a_number_of_folds_finds_rare_classes_and_events_for_each(seed):
    X, y, _ = problem("cox")
    y[:, 1] = np.isin(np.arange(80), np.argsort(y[:, 0])[:5])
    options = {"lambdas": [9.0], "cv": 5, "seed": seed}
    assert pcd.cv_path(X, y[:, 1], family="binomial", metric="auc", **options).mean == 0.5
    assert pcd.cv_path(X, y, family="cox", metric="concordance", **options).mean == 0.5


def test_a_splitter_stratifies_survival_by_the_event():
    X, y, _ = problem("cox")
    splitter = StratifiedKFold(3)
    split, listed = (
        pcd.cv_path(X, y, [0.03, 5.0, 0.1, 0.005], family="cox", cv=cv)
        for cv in (splitter, list(splitter.split(X, y[:, 1])))
    )
    assert_array_equal(split.fold_scores, listed.fold_scores)
