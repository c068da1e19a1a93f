"""A classifier's classes in its shapes, tables and plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import family_problem

plt.switch_backend("agg")

X, CODES = family_problem("multinomial")
FRAME = pd.DataFrame(X, columns=list("abcdef"))
LABELS = np.array(
    [r"$\frac{$", "_elm", "oak"]
)  # a formula that fails, and a name that legends hide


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


def test_relaxing_needs_the_same_classes(path):
    with pytest.raises(ValueError, match="y has the classes 0, 1, 2, but the model has"):
        path[1].relax(FRAME, CODES)


def test_a_multinomial_path_has_a_curve_for_each_feature_and_class(path):
    ax = path.plot(n_labels=18)
    ax.figure.canvas.draw()
    drawn = {text.get_text(): line for text, line in zip(ax.texts, ax.lines, strict=False)}
    assert len(drawn) == path.coef.any(axis=0).sum()
    for c, j in np.argwhere(path.coef.any(axis=0)):
        line = drawn[f"{FRAME.columns[j]} ({LABELS[c]})"]
        assert_allclose(line.get_ydata(), path.coef[:, c, j] * X[:, j].std())
    plt.close(ax.figure)


@pytest.mark.parametrize("k", [0, 3])
def test_a_multinomial_fit_has_bars_for_each_class(path, k):
    fit = path[k]
    ax = fit.plot(n_labels=4, standardize=False)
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
