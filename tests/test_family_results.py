"""The families' results: shapes, predictions, survival curves, tables and plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax
from support import FAMILIES, TIGHT, assert_same, family_problem

plt.switch_backend("agg")

X, CODES = family_problem("multinomial")
FRAME = pd.DataFrame(X, columns=list("abcdef"))
LABELS = np.array(
    [r"$\frac{$", "_elm", "oak"]
)  # a formula that fails, and a name that legends hide
_, SURVIVAL = family_problem("cox")
SITES = np.array(["east", "north"])[np.arange(80) % 2]
MEANS = {
    "binomial": expit,
    "poisson": np.exp,
    "multinomial": lambda link: softmax(link, axis=-1),
    "cox": np.exp,
}


@pytest.fixture(scope="module")
def path():
    return pcd.lasso_path(FRAME, LABELS[CODES], [1, 0.1, 0.05, 0.01], family="multinomial")


def test_the_class_axis(path):
    assert (path.coef.shape, path.intercept.shape) == ((4, 3, 6), (4, 3))
    assert_allclose(path.intercept.sum(axis=1), 0, atol=1e-12)
    assert_array_equal(path.sparse_coef.toarray(), path.coef.reshape(4, 18))
    assert_array_equal(path.n_nonzero, path.coef.any(axis=1).sum(axis=1))
    assert np.count_nonzero(path.coef[-1]) > path.n_nonzero[-1]
    for fit, coef, intercept in zip(path, path.coef, path.intercept, strict=True):
        assert_array_equal(fit.coef, coef)
        assert_array_equal(fit.intercept, intercept)
        assert_array_equal(fit.support, np.flatnonzero(coef.any(axis=0)))
        assert fit.selected == tuple(FRAME.columns[fit.support])
        assert not any(each.flags.writeable for each in (fit.coef, fit.intercept, fit.support))


def test_an_empty_path_keeps_its_axes():
    path = pcd.lasso_path(X, CODES, [0.001], family="multinomial", max_nonzero=1)
    assert (path.coef.shape, path.intercept.shape) == ((0, 3, 6), (0, 3))
    assert (path.predict(X).shape, path.predict(X, "class").shape) == ((80, 0, 3), (80, 0))


def test_tables_and_descriptions(path):
    table = path[2].to_frame()
    assert (list(table.index), list(table.columns)) == (list("abcdef"), list(LABELS))
    assert_array_equal(table, path.coef[2].T)
    assert_array_equal(path.to_frame()[[f"intercept_{each}" for each in LABELS]], path.intercept)
    assert "family='multinomial', l1_ratio=1, up to 6 of 6 nonzero" in repr(path)
    assert "family='multinomial', l1_ratio=1, 0 of 6 nonzero" in repr(path[0])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
def test_predictions(family, store):
    X, y = family_problem(family)
    offset = X[:, 3:] if family == "multinomial" else X[:, 3]
    path = pcd.lasso_path(X, y, [10, 0.1, 0.01], family=family, offset=offset)
    link = np.stack([X @ fit.coef.T + fit.intercept + offset for fit in path], axis=1)
    for result, expected in ((path, link), (path[0], link[:, 0]), (path[2], link[:, 2])):
        assert_allclose(result.predict(store(X), "link", offset), expected, atol=1e-12)
        assert_allclose(result.predict(store(X), offset=offset), MEANS[family](expected))
    assert_allclose(path[2].predict(X, "link", 0), link[:, 2] - offset, atol=1e-12)
    assert path.predict(X[:0], offset=0).shape == link[:0].shape
    with pytest.raises(ValueError, match="fitted with an offset"):
        path.predict(X)
    if family in ("poisson", "cox"):
        assert path.classes is None
        with pytest.raises(ValueError, match=f"for classifiers, but the family is '{family}'"):
            path.predict(X, "class", offset)
    else:
        likeliest = link > 0 if family == "binomial" else link.argmax(axis=2)
        assert_array_equal(path.predict(X, "class", offset), likeliest)


def test_a_multinomial_offset_needs_a_column_per_class(path):
    for shape in (80, (80, 1), (80, 2)):
        with pytest.raises(ValueError, match=r"a column per class, so shape \(80, 3\)"):
            path.predict(X, offset=np.zeros(shape))


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_huge_predictors_give_probabilities_exact_to_the_last_digits(family):
    fit = pcd.fit_lasso(*family_problem(family), 0.01, family=family)
    far = np.vstack([100 * X, 1e300 * X])
    with np.errstate(all="raise"):
        predicted = fit.predict(far)
    assert_allclose(predicted, MEANS[family](fit.predict(far, "link")), rtol=1e-12, atol=1e-300)


def test_a_mean_beyond_the_floats_is_infinite_with_a_warning():
    fit = pcd.fit_lasso(*family_problem("poisson"), 10, family="poisson")
    with pytest.warns(RuntimeWarning, match="kind='link'") as caught:
        assert fit.predict(X[:2], offset=[-800, 800]).tolist() == [0, np.inf]
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_call_shown_off_the_grid_gives_the_fit(family):
    X, y = family_problem(family)
    options = {"family": family, "tol": TIGHT}
    options |= {"ties": "breslow", "strata": SITES} if family == "cox" else {}
    path = pcd.enet_path(X, y, [0.1, 0.01], **options)
    with pytest.raises(ValueError, match="not on the path") as caught:
        path.at(0.05)
    scope = {"pcd": pcd, "X": X, "y": y, "strata": SITES, "path": path}
    shown = eval(str(caught.value).splitlines()[-1], scope)
    assert_same(shown, pcd.fit_enet(X, y, 0.05, **options))


def test_relaxing_needs_the_same_classes(path):
    with pytest.raises(ValueError, match="y has the classes 0, 1, 2, but the model has"):
        path[1].relax(FRAME, CODES)


def test_survival_is_breslows_estimate_at_each_lambda():
    time, died = SURVIVAL[:, 0], SURVIVAL[:, 1] == 1
    times = [7, -np.inf, 1, 0.99, np.inf, 2.5]
    path = pcd.lasso_path(X, SURVIVAL, [0.02, 5, 0.1], family="cox", ties="breslow", strata=SITES)
    for fit in path:
        risk, peers = fit.predict(X), SITES[:, None] == SITES
        jumps = died / ((peers & (time >= time[:, None])) @ risk)
        hazard = (peers * jumps) @ (time[:, None] <= times)
        assert_allclose(fit.survival(X, times, strata=SITES), np.exp(-risk[:, None] * hazard))


def test_survival_does_not_overflow_far_from_the_origin():
    near, far = (pcd.fit_lasso(X + c, SURVIVAL, 0.02, family="cox", tol=TIGHT) for c in (0, 1e5))
    assert abs(far.predict(X + 1e5, "link")).min() > 1000
    assert_allclose(far.survival(X + 1e5, [0, 2, 9]), near.survival(X, [0, 2, 9]), atol=1e-4)
    assert near.survival(X[:2], [0, 9], offset=[1e4, -1e4]).tolist() == [[1, 0], [1, 1]]
    assert near.survival(X, 3).shape == (80, 1)


def test_everybody_survives_in_a_stratum_without_events():
    y = SURVIVAL * np.where(SITES[:, None] == "east", [1, 0], 1)
    fit = pcd.fit_lasso(X, y, 0.02, family="cox", strata=SITES)
    east, north = fit.survival(X[:2], [100], strata=["east", "north"])
    assert north < east == 1


@pytest.mark.parametrize(
    ("fitted", "times", "strata", "cause"),
    [
        (SITES, [1], None, "fitted with strata, so pass strata="),
        (None, [1], SITES, "fitted without strata"),
        (SITES, [1], [*SITES[1:], "west"], "'west' at row 79, but the model knows only 'east'"),
        (SITES, [1], SITES[:3], "strata has length 3, but X has 80 rows"),
        (None, [1, np.nan], None, "times has NaN at position 1"),
        (None, np.ones((2, 2)), None, "times must be 1-D"),
    ],
)
def test_survival_refuses(fitted, times, strata, cause):
    fit = pcd.fit_lasso(X, SURVIVAL, 0.1, family="cox", strata=fitted)
    with pytest.raises(ValueError, match=cause):
        fit.survival(X, times, strata=strata)


def test_only_cox_has_survival_curves(path):
    with pytest.raises(ValueError, match="for the Cox family, but this fit's is 'multinomial'"):
        path[1].survival(X, [1])


def test_a_multinomial_path_has_a_curve_for_each_feature_and_class(path):
    ax = path.plot(n_labels=18)
    ax.figure.canvas.draw()
    drawn = {text.get_text(): line for text, line in zip(ax.texts, ax.lines, strict=False)}
    assert len(drawn) == path.coef.any(axis=0).sum()
    for c, j in np.argwhere(path.coef.any(axis=0)):
        line = drawn[f"{FRAME.columns[j]} ({LABELS[c]})"]
        assert_array_equal(line.get_ydata(), path.coef[:, c, j])
    plt.close(ax.figure)


@pytest.mark.parametrize("k", [0, 3])
def test_a_multinomial_fit_has_bars_for_each_class(path, k):
    fit = path[k]
    ax = fit.plot(n_labels=4)
    ax.figure.canvas.draw()
    shown = FRAME.columns.get_indexer([label.get_text() for label in ax.get_yticklabels()])
    assert len(shown) == min(4, fit.n_nonzero)
    assert_array_equal([bars.datavalues for bars in ax.containers], fit.coef[:, shown])
    if len(shown):
        assert [text.get_text() for text in ax.get_legend().get_texts()] == list(LABELS)
    plt.close(ax.figure)


@pytest.mark.filterwarnings("ignore:the best lambda")
@pytest.mark.parametrize("labels", [("case", "control"), (False, True), (-1, 1)])
def test_descriptions_and_tables_name_the_target_class(labels):
    y = np.array(labels)[family_problem("binomial")[1]]
    cv = pcd.cv_path(X, y, family="binomial", cv=3, n_lambdas=5)
    assert cv.predict(X).mean() == pytest.approx(np.mean(y == labels[1]), abs=1e-3)
    for result in (cv, cv.path, cv.best):
        assert f"target={labels[1]!r}" in repr(result)
        assert f"target={labels[1]!r}" in str(result.to_frame())
    assert list(cv.best.to_frame()) == ["coef"]


def test_only_the_binomial_family_has_a_target(path):
    assert "target" not in repr(path) + str(path.to_frame()) + str(path[0].to_frame())
