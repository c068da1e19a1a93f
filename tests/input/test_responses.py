"""Labels, survival times and strata in each form that users bring, and bad ones."""

import numpy as np
import pandas as pd
import pcd
import polars as pl
import pytest
from label_support import SORTED_LABELS, WORDS
from numpy.testing import assert_allclose, assert_array_equal
from support import FAMILIES, assert_identical, family_problem

X, CODES = family_problem("multinomial")
_, SURVIVAL = family_problem("cox")
TIME, EVENT = SURVIVAL[:, 0], SURVIVAL[:, 1] == 1
BINARY = CODES % 2
CONTAINERS = {
    "list": list,
    "column": lambda y: y[:, None],
    "series": pd.Series,
    "arrow": lambda y: pd.Series(y, dtype="string[pyarrow]"),
    "frame": lambda y: pd.DataFrame({"tree": y}),
    "categorical": lambda y: pd.Categorical(y, ["unused", *WORDS[::-1]], ordered=True),
    "polars": pl.Series,
    "polars_enum": lambda y: pl.Series(y, dtype=pl.Enum(WORDS[::-1].tolist())),
    "polars_frame": lambda y: pl.DataFrame({"tree": y}),
}


def fit(y, family, **options):
    return pcd.fit_lasso(X, y, 0.03, family=family, **options)


@pytest.mark.parametrize(("family", "codes"), [("binomial", BINARY), ("multinomial", CODES)])
@pytest.mark.parametrize("name", SORTED_LABELS)
def test_labels_of_any_type_are_kept_and_predicted(name, family, codes):
    labels = SORTED_LABELS[name]
    actual, expected = fit(labels[codes], family), fit(codes, family)
    assert_identical(actual, expected)
    assert actual.classes.tolist() == labels[: codes.max() + 1].tolist()
    assert actual.predict(X, "class").tolist() == labels[expected.predict(X, "class")].tolist()


@pytest.mark.parametrize("name", CONTAINERS)
def test_labels_in_any_container(name):
    labels = CONTAINERS[name](WORDS[CODES])
    actual = fit(labels, "multinomial")
    assert_identical(actual, fit(CODES, "multinomial"))
    assert actual.classes.tolist() == WORDS.tolist()
    assert_identical(fit(SURVIVAL, "cox", strata=labels), fit(SURVIVAL, "cox", strata=CODES))


@pytest.mark.parametrize("hold", [np.array, list, lambda y: pd.Series(y, dtype="boolean")])
def test_booleans_stay_booleans(hold):
    actual = fit(hold(BINARY == 1), "binomial")
    assert_identical(actual, fit(BINARY, "binomial"))
    assert actual.predict(X, "class").dtype == bool


def test_a_label_of_weight_zero_is_no_class():
    kept = CODES != 1
    actual = fit(WORDS[CODES], "binomial", sample_weight=kept, tol=1e-10)
    expected = pcd.fit_lasso(X[kept], CODES[kept], 0.03, family="binomial", tol=1e-10)
    assert actual.classes.tolist() == ["ash", "öak"]
    assert_allclose(actual.coef, expected.coef, atol=1e-4)


def test_the_classes_are_the_models_own():
    labels = WORDS[CODES]
    actual = fit(labels, "multinomial")
    labels[:] = "fir"
    assert_array_equal(actual.classes, WORDS)
    assert not actual.classes.flags.writeable


@pytest.mark.parametrize(
    "y",
    [
        np.rec.fromarrays([EVENT, TIME], names="Status,Survival_in_days"),
        np.array(list(zip(TIME, EVENT, strict=True)), [("t", "i4"), ("dead", "?")]),
        pd.DataFrame({"t": TIME, "dead": EVENT}),
        pl.DataFrame({"t": TIME.astype(int), "dead": EVENT}),
        list(zip(TIME, EVENT, strict=True)),
        np.asfortranarray(SURVIVAL, np.float32),
        np.column_stack([np.log(TIME) - 2, EVENT]),  # only the order of the times counts
    ],
)
def test_survival_times_in_any_form(y):
    assert_identical(fit(y, "cox"), fit(SURVIVAL, "cox"))


def test_cox_has_no_intercept_whatever_is_asked():
    actual = fit(SURVIVAL, "cox")
    assert actual.intercept == 0
    assert_identical(actual, fit(SURVIVAL, "cox", fit_intercept=False))


def with_fifth(values, value):
    return [*values[:5], value, *values[6:]]


@pytest.mark.parametrize(
    "labels",
    [
        with_fifth(BINARY, np.nan),
        with_fifth(BINARY, np.inf),
        with_fifth(BINARY, None),
        with_fifth(WORDS[BINARY], np.nan),
        with_fifth(WORDS[BINARY], pd.NA),
        pd.Series(with_fifth(BINARY, None), dtype="Int64"),
        pd.Series(with_fifth(WORDS[BINARY], None), dtype="category"),
        pl.Series(with_fifth(WORDS[BINARY].tolist(), None)),
        np.array(with_fifth(BINARY.tolist(), "NaT"), "M8[D]"),
        np.ma.masked_array(BINARY, np.arange(80) == 5),
    ],
)
def test_a_missing_label_is_named(labels):
    with pytest.raises(ValueError, match=r"^y has .* at row 5"):
        fit(labels, "binomial")
    with pytest.raises(ValueError, match=r"^strata has .* at row 5"):
        fit(SURVIVAL, "cox", strata=labels)


@pytest.mark.parametrize(
    ("family", "y", "options", "cause"),
    [
        ("binomial", ["yes"] * 80, {}, "only one class, 'yes'"),
        ("multinomial", CODES, {"sample_weight": CODES == 2}, "one class in the rows of positive"),
        ("binomial", WORDS[CODES], {}, "has 3: 'ash', 'elm', 'öak'; use family='multinomial'"),
        ("binomial", 1 / (1 + np.exp(X[:, 0])), {}, "looks continuous"),
        ("multinomial", X[:, 0], {}, "looks continuous"),
        ("binomial", with_fifth(BINARY.tolist(), "1"), {}, "cannot be sorted, of type int and str"),
        ("multinomial", np.eye(3)[CODES], {}, r"one label per row, but has shape \(80, 3\)"),
        ("binomial", BINARY[1:], {}, "80.*79|79.*80"),
        ("binomial", [], {}, "80.*0|0.*80"),
        ("binomial", BINARY, {"sample_weight": np.ones(79)}, "sample_weight.*79"),
        ("binomial", BINARY, {"sample_weight": np.zeros(80)}, "sample_weight"),
        ("binomial", BINARY, {"sample_weight": 1 - 2 * BINARY}, "sample_weight.*-1"),
        ("binomial", BINARY, {"offset": np.ones((80, 2))}, r"offset.*\(80, 2\)"),
        ("multinomial", CODES, {"offset": np.ones(80)}, "offset.*80"),
        ("multinomial", CODES, {"offset": np.ones((3, 80))}, "offset.*80"),
        ("multinomial", CODES, {"offset": np.ones(240)}, "offset.*240"),
        (
            "multinomial",
            CODES,
            {"offset": np.where(np.eye(80, 3)[::-1], np.nan, 0)},
            "row 77, column 2",
        ),
        ("multinomial", CODES, {"start": np.ones((6, 3))}, r"start.*\(3, 6\).*\(6, 3\)"),
        ("poisson", with_fifth(CODES, -2), {}, "-2"),
        ("poisson", 0 * CODES, {}, "0|zero"),
        ("poisson", WORDS[CODES], {}, "y has text"),
        ("gaussian", pd.Categorical(CODES), {}, "categorical.*use family='binomial' or"),
        ("cox", TIME, {}, r"time then event, but y has shape \(80,\)"),
        ("cox", (TIME, EVENT), {}, r"\(2, 80\); pass np.column_stack"),
        ("cox", SURVIVAL[:, ::-1], {}, "event"),
        ("cox", SURVIVAL * [1, 0], {}, "no event"),
        ("cox", SURVIVAL, {"sample_weight": ~EVENT}, "no event"),
        ("cox", with_fifth(SURVIVAL, [np.nan, 1]), {}, "NaN at row 5"),
        ("cox", np.rec.fromarrays([TIME, TIME]), {}, "a boolean event and a time"),
        ("cox", SURVIVAL, {"strata": CODES[1:]}, "strata.*79"),
        ("cox", SURVIVAL, {"ties": "exact"}, "'efron', 'breslow'"),
        ("poisson", CODES, {"ties": "breslow"}, "ties.*[Cc]ox"),
        ("gaussian", CODES, {"strata": CODES}, "strata.*[Cc]ox"),
        ("binomial", BINARY, {"solver": pcd.CoordinateDescent()}, "[Gg]aussian"),
        ("logistic", BINARY, {}, ", ".join(map(repr, FAMILIES))),
    ],
)
def test_bad_input_names_its_cause(family, y, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fit(y, family, **options)


def test_rows_in_another_order_are_refused():
    frame, strata = pd.DataFrame(X), pd.Series(CODES)
    with pytest.raises(ValueError, match=r"y\.index and X\.index"):
        pcd.fit_lasso(frame, pd.DataFrame(SURVIVAL)[::-1], 0.1, family="cox")
    with pytest.raises(ValueError, match=r"strata\.index and X\.index"):
        pcd.fit_lasso(frame, SURVIVAL, 0.1, family="cox", strata=strata[::-1])
    with pytest.raises(ValueError, match=r"strata\.index and X\.index"):
        fit(SURVIVAL, "cox", strata=strata).survival(frame, [1], strata=strata[::-1])
