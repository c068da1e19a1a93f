"""Scores on new rows, against scikit-learn and the definitions."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pytest
from brute_force import METRICS, log_partial_likelihood, problem, score, take
from numpy.testing import assert_allclose, assert_array_equal
from saving_support import remembering
from support import ALL_FAMILIES, TIGHT

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")

LAMBDAS = [0.1, 0.01]


def fitted(family, **options):
    """A path, and new rows."""
    X, y, rows = problem(family)
    path = pcd.lasso_path(X, y, LAMBDAS, family=family, **rows, **options)
    return path, *problem(family, 50, seed=1)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_every_metric_is_as_defined(isa, family):
    path, X, y, rows = fitted(family)
    for metric in ("concordance",) if family == "cox" else METRICS[family]:
        expected = [score(metric, fit, X, y, **rows) for fit in path]
        assert_allclose(path.score(X, y, metric, **rows), expected, rtol=1e-10)
        assert path[1].score(X, y, metric, **rows) == pytest.approx(expected[1], rel=1e-10)
    assert_array_equal(path.score(X, y, **rows), path.score(X, y, "deviance", **rows))
    assert type(path[0].score(X, y, **rows)) is float
    assert path[:0].score(X, y, **rows).shape == (0,)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_score_is_that_of_a_fold(family):
    X, y, rows = problem(family)
    train, test = np.arange(50), np.arange(50, 80)
    options = {"family": family, "tol": TIGHT}
    path = pcd.lasso_path(X[train], y[train], LAMBDAS, **take(rows, train), **options)
    metric, new = METRICS[family][-1], (X[test], y[test])
    cv = pcd.cv_path(X, y, LAMBDAS, cv=[(train, test)], metric=metric, **rows, **options)
    rows = take(rows, test)
    assert_allclose(path.score(*new, metric, **rows), cv.mean, rtol=1e-4)
    assert cv.score(*new, **rows) == cv.best.score(*new, metric, **rows)
    assert cv.score(*new, "deviance", **rows) == cv.best.score(*new, **rows)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_cox_deviance_is_that_of_the_new_rows_alone(ties):
    path, X, y, rows = fitted("cox", ties=ties)
    weight, strata = rows["sample_weight"], rows["strata"]
    rows["strata"] = strata == "east"  # labels that the model has not seen
    # In the saturated model, the events at each time dwarf all that outlive them.
    ranks = np.unique(2 * y[:, 0] - y[:, 1], return_inverse=True)[1]
    saturated = log_partial_likelihood(y, 20 * (ranks.mean() - ranks), weight, strata, ties)
    for fit in path:
        own = log_partial_likelihood(
            y, fit.predict(X, "link", rows["offset"]), weight, strata, ties
        )
        expected = 2 * (saturated - own) / (weight @ y[:, 1])
        assert fit.score(X, y, **rows) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_classes_are_matched_by_value_and_one_is_enough(family):
    path, X, y, rows = fitted(family)
    last = y == path.classes[-1]
    X, y, rows = X[last], y[last], take(rows, last)
    expected = score("deviance", path[1], X, y, **rows)
    assert path[1].score(X, pd.Categorical(y), **rows) == pytest.approx(expected)
    with pytest.raises(ValueError, match="y has 'z' at row 1, but the model knows only"):
        path.score(X, [y[0], "z", *y[2:]], **rows)


@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.parametrize("junk", [None, np.nan, "n/a", -1])
def test_a_row_of_weight_0_may_hold_anything(family, junk):
    path, X, y, rows = fitted(family)
    kept = np.arange(len(y)) % 5 > 0
    expected = path.score(X[kept], y[kept], **take(rows, kept))
    y = y.astype(object)
    y[~kept] = junk
    rows["sample_weight"] *= kept
    assert_allclose(path.score(X, y, **rows), expected)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas, lambda f: dd.from_pandas(f, 3)])
def test_columns_are_named_or_remembered_but_never_the_weights(library):
    X, y, rows = problem("cox")
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fit = pcd.fit_lasso(frame, y, 0.02, family="cox", **rows)
    roles = {"y": ("time", "event")} | {name: (name,) for name in rows}
    named = remembering(fit, roles=roles)
    new = library(frame.assign(time=y[:, 0], event=y[:, 1], **rows))
    weight, offset, strata = rows.values()
    weighted = fit.score(new, ("time", "event"), **{name: name for name in rows})
    assert weighted == pytest.approx(fit.score(X, y, **rows))
    assert named.score(new, ("time", "event"), sample_weight=weight) == pytest.approx(weighted)
    assert named.score(new, roles["y"]) == pytest.approx(
        fit.score(X, y, offset=offset, strata=strata)
    )
    assert_allclose(named.predict(new), fit.predict(X, offset=offset))
    assert_allclose(named.predict(new, offset=0), fit.predict(X, offset=0))
    assert_allclose(named.survival(new, [3]), fit.survival(X, [3], offset=offset, strata=strata))


def test_a_row_of_weight_zero_may_lack_its_features():
    X, y, _ = problem("gaussian")
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(g=np.where(y > 0, "up", "down"))
    fit = pcd.fit_lasso(frame, y, 0.05)
    expected = np.mean((y - fit.predict(frame))[1:] ** 2)
    frame.loc[0, ["a", "g"]] = np.nan, "unseen"
    assert fit.score(frame, y, sample_weight=np.arange(len(y)) > 0) == pytest.approx(expected)


def test_rows_are_never_mismatched():
    X, y, _ = problem("gaussian")
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fit = pcd.fit_lasso(frame, y, 0.05)
    expected = pytest.approx(np.mean((y - fit.predict(X)) ** 2))
    assert fit.score(da.from_array(X, (30, 4)), da.from_array(y, 25)) == expected
    shuffled = dd.from_pandas(frame.assign(y=y), 4).shuffle("a")
    assert fit.score(shuffled, "y") == expected
    for new, response in ((shuffled, y), (frame, pd.Series(y)[::-1])):
        with pytest.raises(ValueError, match="mismatched"):
            fit.score(new, response)


@pytest.mark.parametrize(
    ("family", "changes", "cause"),
    [
        ("gaussian", {"metric": "auc"}, "has no meaning for the Gaussian family"),
        ("gaussian", {"metric": "r2"}, "metric must be one of"),
        ("gaussian", {"y": np.ones(3)}, "y has length 3, but X has 50 rows"),
        ("gaussian", {"y": None}, "y is None"),
        ("gaussian", {"y": "price"}, "names a column, so X must be a data frame"),
        ("gaussian", {"y": np.full(50, np.nan)}, "y must be finite, but is NaN at row 0"),
        ("gaussian", {"offset": None}, "fitted with an offset"),
        ("gaussian", {"strata": np.ones(50)}, "strata is only for"),
        ("gaussian", {"sample_weight": np.ones(3)}, "sample_weight has length 3"),
        ("gaussian", {"sample_weight": np.zeros(50)}, "is all zero"),
        ("gaussian", {"sample_weight": -np.ones(50)}, "finite and >= 0, but is -1"),
        ("poisson", {"y": -np.ones(50)}, "y must be >= 0"),
        ("binomial", {"y": ["no"] * 50, "metric": "auc"}, "needs a row of class 'yes'"),
        ("cox", {"strata": None}, "fitted with strata"),
        ("cox", {"y": np.zeros((50, 2))}, "y has no events"),
        ("cox", {"y": np.ones((50, 2)), "metric": "concordance"}, "comparable pair"),
    ],
)
def test_bad_input_names_its_cause(family, changes, cause):
    path, X, y, rows = fitted(family)
    with pytest.raises((TypeError, ValueError), match=cause):
        path.score(X, **{"y": y} | rows | changes)
