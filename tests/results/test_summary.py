"""Summaries, as frames, as printed text and in a notebook."""

import pickle
import sys
from html.parser import HTMLParser

import dask.array as da
import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from saving_support import VERSION_1, saved
from support import ALL_FAMILIES, STORAGES, family_problem, regression, sparse_regression

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")

UNITS = np.array([100, 1, 0.01, 5, 1, 0.2])  # so that the strongest has the least coefficient
WEIGHT = np.random.default_rng(0).uniform(0, 3, 80) * (np.arange(80) % 7 > 0)
AWKWARD = ["<b>", "$x$", "a=b", "_x", "年齢", r"\(x\) &amp;"]
RATIOS = {"binomial": ["odds_ratio"], "poisson": ["rate_ratio"], "cox": ["hazard_ratio"]}


def table(family="gaussian", names="abcdef"):
    X, y = family_problem(family)
    return pd.DataFrame((X + 1) * UNITS, columns=list(names)), y


def sd_of(X, weight=None):
    return np.sqrt(np.diag(np.cov(np.transpose(X), aweights=weight, bias=True)))


def assert_standardised(fit, X, weight=None):
    rows = fit.summary().drop("(intercept)", errors="ignore")
    features = rows.index.get_level_values("feature").to_numpy(int)
    assert set(features) == set(fit.support) != set()
    assert_allclose(rows["std_coef"], rows["coef"] * sd_of(X, weight)[features], rtol=1e-9)


class Page(HTMLParser):
    """What a browser would make of a result."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.rows, self.texts = set(), [], []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag in ("tr", "p"):
            self.rows.append([""] * (tag == "p"))
        if tag in ("th", "td"):
            self.rows[-1].append("")

    def handle_data(self, data):
        self.rows[-1][-1] += data
        self.texts.append(data)


@pytest.mark.parametrize("family", ["gaussian", *RATIOS])
def test_a_summary_is_the_intercept_and_then_the_strongest_features(family):
    X, y = table(family)
    fit = pcd.fit_lasso(X, y, 0.06, family=family, standardize=True, sample_weight=WEIGHT)
    effects = pd.Series(fit.coef * sd_of(X, WEIGHT), X.columns)
    order = effects[effects != 0].abs().sort_values(ascending=False).index
    summary, first = fit.summary(), [] if family == "cox" else ["(intercept)"]
    assert list(summary.index) == [*first, *order]
    assert list(summary) == ["coef", "std_coef", *RATIOS.get(family, [])]
    assert_array_equal(summary.loc[order, "coef"], fit.to_frame().loc[order, "coef"])
    assert_allclose(summary.loc[order, "std_coef"], effects[order])
    if first:
        assert_array_equal(summary.iloc[0, :2], [fit.intercept, np.nan])
    for ratio in RATIOS.get(family, []):
        assert_allclose(summary[ratio], np.exp(summary["coef"]))
    assert summary.columns.name == ("target=1" if family == "binomial" else None)


@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.parametrize("storage", [*STORAGES, "dask", "memmap"])
def test_every_storage_gives_the_standard_deviations(family, storage, tmp_path):
    X, y = family_problem(family, density=0.7)
    np.save(tmp_path / "X.npy", X := X * UNITS)
    stored = STORAGES | {
        "dask": lambda X: da.from_array(X, (30, 4)),
        "memmap": lambda X: np.load(tmp_path / "X.npy", mmap_mode="r"),
    }
    options = {"family": family, "standardize": "sample", "sample_weight": WEIGHT}
    assert_standardised(pcd.fit_lasso(stored[storage](X), y, 0.03, **options), X, WEIGHT)


@pytest.mark.parametrize("standardize", [False, True, "unit_norm"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_every_function_gives_the_standard_deviations(standardize, fit_intercept):
    X, y = table()
    X = X.to_numpy()
    options = {"standardize": standardize, "fit_intercept": fit_intercept, "sample_weight": WEIGHT}
    fits = [
        pcd.fit_budget(X, y, 2, **options),
        pcd.enet_path(X, y, [0.1, 0.01], **options)[1],
        pcd.fit_lasso(X, y, 0.01, solver=pcd.CoordinateDescent(), **options),
        pcd.fit_lasso(X, y, 0.01, **options).relax(X, y, 0.5, sample_weight=WEIGHT),
        *(pcd.cv_path(X, y, **options, **own).best for own in ({}, {"cv": "alo"}, {"relax": True})),
    ]
    for fit in fits:
        assert_standardised(fit, X, WEIGHT)
        assert ("(intercept)" in fit.summary().index) == fit_intercept


def test_a_blend_knows_the_features_that_its_refit_leaves_out():
    X, y = regression(p=3)
    residual = y - pcd.fit_lasso(X, y, 0).predict(X)
    X = np.column_stack([3 * (X[:, 0] - residual), X])  # the refit would make it negative
    fit = pcd.fit_enet(X, y, 1, 0.1, bounds=(0, None))
    assert fit.coef[0] > 0 == fit.relax(X, y).coef[0]
    assert_standardised(fit.relax(X, y, 0.5), X)


def test_a_result_on_many_columns_stays_small():
    X, y = sparse_regression(200, 200_000, 3000)
    fit = pcd.fit_lasso(X, y, 0.5 * pcd.lambda_max(X, y))
    assert len(fit._solutions["deviations"]["sd"]) == fit.n_nonzero > 0
    assert len(saved(fit)) < 10_000
    dense = scipy.sparse.csc_array(X[:, fit.support]).toarray()
    expected = fit.coef[fit.support] * dense.std(axis=0)
    assert_allclose(fit.summary().loc[list(fit.support), "std_coef"], expected)


def test_a_multinomial_summary_has_a_row_for_each_feature_and_class():
    X, y = table("multinomial")
    fit = pcd.fit_lasso(
        X, np.array(["elm", "fir", "oak"])[y], 0.05, family="multinomial", standardize=True
    )
    summary = fit.summary()
    assert (summary.index.names, list(summary)) == (["feature", "class"], ["coef", "std_coef"])
    assert_array_equal(summary["coef"][:3], fit.intercept)
    assert summary.loc["(intercept)"].index.tolist() == ["elm", "fir", "oak"]
    assert len(summary) == 3 + np.count_nonzero(fit.coef)
    for (feature, label), coef in summary["coef"][3:].items():
        assert coef == fit.to_frame().loc[feature, label]
    strongest = np.abs(fit.coef * sd_of(X)).max(axis=0)
    order = X.columns[np.argsort(-strongest)[: fit.n_nonzero]]
    assert list(summary.index.unique("feature")[1:]) == list(order)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_cross_validation_shows_both_choices(family):
    X, y = table(family)
    cv = pcd.cv_path(X, y, family=family, standardize=True, cv=4, n_lambdas=20)
    summary = cv.summary()
    assert list(summary.columns.unique(0)) == ["best", "best_1se"]
    for name in ("best", "best_1se"):
        own = getattr(cv, name).summary()
        pd.testing.assert_frame_equal(summary[name].loc[own.index], own)
        assert not summary[name].drop(own.index)[["coef", "std_coef"]].any(axis=None)
    leading = cv.best.summary().index.unique("feature")
    assert summary.index.unique("feature")[: len(leading)].equals(leading)


def test_a_path_lists_its_features_as_they_enter():
    X, y = table()
    path = pcd.lasso_path(X, y, np.geomspace(0.001, 3, 40), standardize=True)
    summary = path.summary()
    entry = pd.Series(((path.coef != 0) * path.lambdas[:, None]).max(axis=0), X.columns)
    assert_array_equal(summary["enters_at"], [np.nan, *entry.sort_values(ascending=False)])
    assert_array_equal(summary["enters_at"][1:], entry[summary.index[1:]])
    pd.testing.assert_frame_equal(summary.iloc[:, :2], path[0].summary().loc[summary.index])
    assert list(path[:0].summary().shape) == [0, 3]
    assert str(path[:0]).startswith("Path(0 lambdas")


def test_a_feature_is_never_taken_for_the_intercept():
    X, y = table(names=["(intercept)", "((intercept))", *"cdef"])
    fit = pcd.fit_lasso(X, y, 0.1, standardize=True)
    coef = fit.summary()["coef"]
    assert (coef.index[0], coef.iloc[0]) == ("(((intercept)))", fit.intercept)
    assert coef["(intercept)"] == fit.coef[0]


def test_a_ratio_overflows_quietly():
    X, y = family_problem("binomial")
    summary = pcd.fit_lasso(X * 1e-6, y, 0.05, family="binomial", standardize=True).summary()
    assert summary.loc[[0, 1], "odds_ratio"].tolist() == [np.inf, 0]


@pytest.mark.parametrize("name", sorted(file.stem for file in VERSION_1.glob("*.npz")))
def test_a_version_1_file_is_summarised_without_standard_deviations(name):
    result = pickle.loads(pickle.dumps(pcd.load(VERSION_1 / f"{name}.npz")))
    fit = result.best if isinstance(result, pcd.CVPath) else result
    rows = (fit[-1] if isinstance(fit, pcd.Path) else fit).summary()
    assert rows["std_coef"].isna().all()
    sizes = (
        rows["coef"].drop("(intercept)", errors="ignore").abs().groupby("feature", sort=False).max()
    )
    assert len(sizes) > 0
    assert sizes.is_monotonic_decreasing
    assert "no standard deviations" in str(result)
    assert "no standard deviations" in Page(result).texts[-1]


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_notebook_and_print_show_the_summary_without_pandas(family, monkeypatch):
    X, y = table(family, AWKWARD)
    cv = pcd.cv_path(X, y, [0.1, 0.01], family=family, standardize=True, cv=3)
    summaries = {result: result.summary() for result in (cv, cv.path, cv.path[1])}
    monkeypatch.setitem(sys.modules, "pandas", None)
    for result, summary in summaries.items():
        page, top = Page(result), 1 + summary.columns.nlevels
        assert page.rows[0] == [repr(result)]
        assert page.tags == {
            "div",
            "p",
            "code",
            "table",
            "thead",
            "tbody",
            "tr",
            "th",
            "td",
            "span",
        }
        assert all(len(text) == 1 for text in page.texts if "$" in text or "\\" in text)
        rows, lines = page.rows[top : top + len(summary)], str(result).splitlines()
        assert [row[0] for row in rows] == list(summary.index.get_level_values(0))
        numbers = [[float(cell or "nan") for cell in row[summary.index.nlevels :]] for row in rows]
        assert_allclose(numbers, summary.to_numpy(), rtol=1e-3)
        assert lines[0] == repr(result)
        for line, row in zip(lines[top:], rows[:10], strict=False):
            assert line.split() == " ".join(row).split()
        assert "summary()" in str(result)


def test_what_is_shown_is_bounded():
    X, y = regression(20, 3000)
    frame = pd.DataFrame(X).add_prefix("two\nlines " * 50)
    fit = pcd.fit_enet(frame, y, 1, 0)
    assert len(fit._repr_html_()) < 10_000
    assert "2,976 more" in Page(fit).texts[-1]
    assert len(str(fit).splitlines()) == 15
    assert "2,989 more" in str(fit)


def test_the_intercepts_of_many_classes_leave_room_for_the_features():
    X = regression(90, 4)[0]
    fit = pcd.fit_lasso(X, X[:, 2].argsort().argsort() // 6, 0.02, family="multinomial")
    labels = [line.split()[0] for line in str(fit).splitlines()[2:-1]]
    assert labels == ["(intercept)"] * 6 + ["2"] * 6
