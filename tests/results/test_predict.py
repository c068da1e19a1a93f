"""Predictions of each kind, in each family."""

import numpy as np
import pcd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax
from support import ALL_FAMILIES, family_problem, regression

X, CODES = family_problem("multinomial")
MEANS = {
    "gaussian": lambda link: link,
    "binomial": expit,
    "poisson": np.exp,
    "multinomial": lambda link: softmax(link, axis=-1),
    "cox": np.exp,
}


@pytest.fixture
def path():
    return pcd.enet_path(*regression(), [3, 0.01, 0.5], 0.9)


def test_predict(path):
    new, offset = regression(7, seed=1)
    expected = path.intercept + new @ path.coef.T
    assert_allclose(path.predict(new), expected)
    assert_allclose(path.predict(new, "link", offset), expected + offset[:, None])
    assert_allclose(path[1].predict(new, offset=2), expected[:, 1] + 2)
    assert path.predict(new[:0]).shape == (0, 3)


def test_predict_on_more_rows_than_are_widened_at_once(path):
    new = np.random.default_rng(0).integers(3, size=(200_000, 12), dtype=np.int8)
    assert_allclose(path[1].predict(new), path[1].intercept + new @ path[1].coef, atol=1e-12)


@pytest.mark.parametrize("family", ALL_FAMILIES)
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
    if family in ("gaussian", "poisson", "cox"):
        assert path.classes is None
        with pytest.raises(ValueError, match=f"for classifiers, but the family is '{family}'"):
            path.predict(X, "class", offset)
    else:
        likeliest = link > 0 if family == "binomial" else link.argmax(axis=2)
        assert_array_equal(path.predict(X, "class", offset), likeliest)


def test_a_multinomial_offset_needs_a_column_per_class():
    path = pcd.lasso_path(X, CODES, [1, 0.1], family="multinomial")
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
