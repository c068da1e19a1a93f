"""Cross-validation where some folds lack a class or an event."""

import numpy as np
import pcd
import pytest
from brute_force import problem, score, take
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score
from support import TIGHT, family_problem

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")

LAMBDAS = [0.1, 0.02]
ROWS = np.arange(80)
LABELS = ROWS % 4
ONLY_IN_TWO, ONES = (LABELS == 2) & (ROWS < 20), np.ones(80)


@pytest.mark.parametrize(
    ("y", "options", "fold", "lack"),
    [
        (ONLY_IN_TWO, {"family": "binomial"}, 2, "training row of class True"),
        (ONLY_IN_TWO, {"family": "multinomial"}, 2, "training row of class True"),
        (ONLY_IN_TWO, {"family": "poisson"}, 2, "training row with a count above 0"),
        ((LABELS > 0) & (ROWS < 40), {"family": "binomial", "metric": "auc"}, 0, "test row of"),
        (np.c_[ROWS, LABELS != 1], {"family": "cox"}, 1, "test row with an event"),
        (
            np.c_[np.where(LABELS == 3, 1, ROWS), ONES],
            {"family": "cox", "metric": "concordance"},
            3,
            "test row that outlives",
        ),
        (ROWS, {"sample_weight": LABELS != 1}, 1, "test row of positive weight"),
    ],
)
def test_a_fold_that_lacks_something_is_left_out(y, options, fold, lack):
    X = problem("binomial")[0]
    pairs = [(ROWS[k != LABELS], ROWS[k == LABELS]) for k in range(4)]
    with pytest.warns(UserWarning, match=f"1 fold of cv is left out .* fold {fold} has no {lack}"):
        cv = pcd.cv_path(X, y, LAMBDAS, cv=pairs, **options)
    others = pcd.cv_path(X, y, LAMBDAS, cv=pairs[:fold] + pairs[fold + 1 :], **options)
    assert np.isnan(cv.fold_scores[fold]).all()
    assert_allclose(np.delete(cv.fold_scores, fold, axis=0), others.fold_scores)
    assert_allclose([cv.mean, cv.se], [others.mean, others.se])


@pytest.mark.parametrize("metric", ["deviance", "concordance", "auc"])
def test_eight_events_in_ten_folds(metric, tmp_path):
    X, y = family_problem("cox", 100, 10)
    y[:, 1] = np.isin(np.arange(100), np.argsort(y[:, 0])[:16:2])
    family, y = ("binomial", y[:, 1]) if metric == "auc" else ("cox", y)
    with pytest.warns(UserWarning, match="2 folds of cv are left out"):
        cv = pcd.cv_path(X, y, family=family, metric=metric, lambda_min_ratio=0.05)
    assert np.isfinite([cv.mean, cv.se]).all()
    cv.save(tmp_path / "cv.npz")
    assert_allclose(pcd.load(tmp_path / "cv.npz").fold_scores, cv.fold_scores)


def test_folds_of_one_row_are_pooled():
    X, y = family_problem("binomial", 30)
    offset, weight = X[:, 3] / 3, 1 + np.arange(30) % 3
    options = {"family": "binomial", "tol": TIGHT}
    with pytest.warns(UserWarning, match="pooled"):
        cv = pcd.cv_path(
            X, y, LAMBDAS, cv=30, metric="auc", offset=offset, sample_weight=weight, **options
        )
    links = []
    for train in ~np.eye(30, dtype=bool):
        rows = {"offset": offset[train], "sample_weight": weight[train]}
        coef = pcd.lasso_path(X[train], y[train], LAMBDAS, **rows, **options).coef
        links.append(coef @ (X[~train][0] - np.average(X[train], 0, weight[train])))
    expected = [roc_auc_score(y, link + offset, sample_weight=weight) for link in np.array(links).T]
    assert_allclose(cv.fold_scores, [expected])
    assert_allclose(cv.mean, expected)
    assert np.isnan(cv.se).all()


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_a_pooled_model_with_no_features_ranks_nothing(family):
    X, y = family_problem(family, 30)
    metric = "auc" if family == "binomial" else "concordance"
    with pytest.warns(UserWarning, match="pooled"):
        cv = pcd.cv_path(X, y, [9, 0.05], family=family, cv=30, metric=metric)
    assert cv.mean[0] == pytest.approx(0.5)
    assert cv.mean[1] > 0.6


@pytest.mark.parametrize("metric", ["deviance", "mse", "error"])
def test_a_multinomial_fold_is_fitted_on_the_classes_that_it_has(metric):
    """Each fold holds the only row of some class."""
    X, y, rows = problem("multinomial")
    y = y.astype(object)
    y[:4] = ["!0", "!1", "~2", "~3"]
    classes = np.unique(y)
    rows["offset"] = np.random.default_rng(0).standard_normal((80, len(classes))) / 3
    options = {"family": "multinomial", "l1_ratio": 0.5, "tol": TIGHT}
    with pytest.warns(UserWarning, match="fold 0 of cv has no training row of class '!0'"):
        cv = pcd.cv_path(X, y, LAMBDAS, cv=LABELS, metric=metric, **rows, **options)
    weights = []
    for fold in range(4):
        own = rows | {"offset": rows["offset"][:, classes != y[fold]]}
        train, test = fold != LABELS, (fold == LABELS) & (fold != ROWS)
        path = pcd.enet_path(X[train], y[train], LAMBDAS, **take(own, train), **options)
        expected = [score(metric, fit, X[test], y[test], **take(own, test)) for fit in path]
        assert_allclose(cv.fold_scores[fold], expected, rtol=1e-4)
        weights.append(rows["sample_weight"][test].sum())
    assert_allclose(cv.mean, np.average(cv.fold_scores, 0, weights))


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (LABELS < 2, {"family": "binomial", "cv": LABELS < 2}, "training row of class False"),
        (np.c_[ROWS, LABELS == 0], {"family": "cox"}, "training row with an event"),
        (np.c_[ONES, ONES], {"family": "cox", "metric": "concordance"}, ".* comparable pair"),
    ],
)
def test_a_call_with_no_useful_fold_is_refused(y, options, words):
    with pytest.raises(ValueError, match=f"fold 0 of cv has no {words}.* no other fold"):
        pcd.cv_path(problem("binomial")[0], y, **{"cv": LABELS} | options)


def test_events_coded_as_in_r_get_the_right_advice():
    X, y = family_problem("cox")
    with pytest.raises(ValueError, match=r"is 2 at row .* status == 2"):
        pcd.fit_lasso(X, y + np.array([0, 1]), 0.1, family="cox")
    with pytest.raises(ValueError, match="time, then event"):
        pcd.fit_lasso(X, y[:, ::-1], 0.1, family="cox")
