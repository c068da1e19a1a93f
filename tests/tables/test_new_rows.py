"""A model remembers its table, and predicts on raw rows."""

import pickle

import numpy as np
import pandas as pd
import pcd
import polars as pl
import pytest
from frame_support import FORMS, IN_MEMORY, LIBRARIES, expand, make_table, make_y
from numpy.testing import assert_allclose

pytestmark = pytest.mark.usefixtures("one_thread")

TABLE = make_table(gaps=True).assign(exposure=np.linspace(-1, 1, 120))
FIT = pcd.fit_lasso(
    TABLE.assign(claims=make_y(TABLE, "poisson")),
    "claims",
    0.01,
    family="poisson",
    offset="exposure",
    missing="impute",
    penalty_factor={"shop": np.inf, "rooms": np.inf},
)
MATRIX = expand(TABLE.drop(columns="exposure")).to_numpy()
EXPECTED = np.exp(MATRIX @ FIT.coef + FIT.intercept + TABLE.exposure.to_numpy())


@pytest.mark.parametrize("form", FORMS)
def test_each_form_in_another_order(form):
    X = FORMS[form](TABLE[TABLE.columns[::-1]].assign(other="unread"))
    assert_allclose(FIT.predict(X), EXPECTED)


@pytest.mark.parametrize("row", [0, 3, 5], ids=["whole", "no_town", "no_age"])
@pytest.mark.parametrize("form", [form for form in IN_MEMORY if form != "arrow_recoded"])
def test_one_row(form, row):
    assert_allclose(FIT.predict(FORMS[form](TABLE[row : row + 1])), EXPECTED[row])


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_kept_model_predicts_on_a_row_as_it_was_typed(way, tmp_path):
    FIT.save(tmp_path / "model.npz")
    fit = pcd.load(tmp_path / "model.npz") if way == "file" else pickle.loads(pickle.dumps(FIT))
    for row in 0, 3, 5:
        cells = {k: [None if pd.isna(v) else v] for k, v in TABLE.iloc[row].to_dict().items()}
        for X in (
            TABLE.iloc[row],
            pd.DataFrame(cells),
            pl.DataFrame(cells),
            pl.DataFrame(cells).to_arrow(),
        ):
            assert_allclose(fit.predict(X), EXPECTED[row])


@pytest.mark.parametrize("library", LIBRARIES)
def test_only_unused_columns_may_be_absent(library):
    convert = LIBRARIES[library]
    assert_allclose(FIT.predict(convert(TABLE.drop(columns=["shop", "rooms"]))), EXPECTED)
    with pytest.raises(ValueError, match="lacks 2 of the model's columns: 'age', 'town'"):
        FIT.predict(convert(TABLE.drop(columns=["age", "town"])))
    with pytest.raises(ValueError, match=r"offset.*the column 'exposure'"):
        FIT.predict(convert(TABLE.drop(columns="exposure")))


@pytest.mark.parametrize("library", LIBRARIES)
def test_an_empty_model_needs_no_column(library):
    fit = pcd.fit_lasso(make_table(), "age", 1e3)
    X = LIBRARIES[library](pd.DataFrame({"other": [1, 2]}))
    assert_allclose(fit.predict(X), [make_table().age.mean()] * 2)


@pytest.mark.parametrize("library", LIBRARIES)
def test_an_unseen_level_adds_0(library):
    without = MATRIX * ~np.char.startswith(FIT.feature_names, "town=")
    with pytest.warns(UserWarning, match="'town' has levels that the model has not seen.*'Oban'"):
        link = np.asarray(
            FIT.predict(LIBRARIES[library](TABLE.assign(town="Oban")), "link", offset=0)
        )
    assert_allclose(link, without @ FIT.coef + FIT.intercept)


def test_a_gap_that_training_lacked():
    fit = pcd.fit_lasso(table := make_table(), make_y(table), 0.01, missing="impute")
    with pytest.warns(UserWarning, match="'town'.*add 0: <missing>"):
        actual = fit.predict(table[:1].assign(town=None, age=None))
    row = expand(table).iloc[0].mask(lambda row: row.index.str.match("town"), 0)
    row["age"] = table.age.mean()
    assert_allclose(actual, row @ fit.coef + fit.intercept)


@pytest.mark.parametrize(
    "new",
    [[3, 1], [3.0, 1.0], np.float32([3, 1]), pd.Categorical([3, 1], [7, 3, 1]), ["3", "1"]],
    ids=["int", "float", "float32", "category", "text"],
)
@pytest.mark.parametrize("old", [[1, 2, 3], [1.0, 2.0, 3.0], ["1", "2", "3"]], ids=str)
@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_levels_match_by_value(library, old, new):
    fit = pcd.fit_lasso(pd.DataFrame({"k": pd.Categorical(old)}), [10, 40, 20], 1e-6)
    assert fit.feature_names == ("k=1", "k=2", "k=3")
    assert_allclose(fit.predict(LIBRARIES[library](pd.DataFrame({"k": new}))), [20, 10], 1e-4)


@pytest.mark.parametrize(
    ("age", "message"),
    [
        ("3,5", "'age' has text.*'3,5'"),
        (pd.Timestamp("2020-01-01"), "'age' has a date"),
        (pd.Categorical([3]), "'age' is categorical"),
    ],
)
def test_a_column_of_numbers_stays_one(age, message):
    with pytest.raises(TypeError, match=message):
        FIT.predict(TABLE[:1].assign(age=age))


def test_the_explicit_matrix_is_taken_too():
    assert_allclose(FIT.predict(MATRIX, offset=TABLE.exposure), EXPECTED)
    with pytest.raises(ValueError, match="5 columns, but the model was fitted on 11"):
        FIT.predict(MATRIX[:, :5], offset=0)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_no_rows(library):
    assert FIT.predict(LIBRARIES[library](TABLE[:0])).shape == (0,)


def test_what_is_not_yet_a_frame():
    with pytest.raises(TypeError, match=r"a dict.*pandas.DataFrame\(\[row\]\)"):
        FIT.predict(TABLE.iloc[0].to_dict(), offset=0)
    with pytest.raises(TypeError, match=r"lazy frame; pass X.collect\(\)"):
        FIT.predict(pl.from_pandas(TABLE).lazy())
