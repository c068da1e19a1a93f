"""Text that is numbers, dates or identifiers is refused, and honest labels are not."""

import io
import re

import numpy as np
import pandas as pd
import pcd
import polars as pl
import pytest
from frame_support import LIBRARIES, make_table, make_y
from numpy.testing import assert_allclose

pytestmark = pytest.mark.usefixtures("one_thread")

AMOUNTS = [
    *("{},5", "1,{}00.50", "1.{}00,50", "1 {}00", "1'{}00", "1\u202f{}00,5", " {}.5", "{}.5 "),
    *("${}", "{} €", "-£{}.20", "({}.50)", "EUR {}", "R$ {},00", "{} kr", "{},-", "\u2212{}"),
    *("{}%", "{},5 %", "{} kg", "{}kg", "{}0W", "{} m²", "{} km/h", "{}°C", "{}K", "{}00 sq ft"),
    *("{} years old", "<{}", "'{}", "{}e-3x"),
]
DATES = [
    *("2024-01-0{}", "0{}/02/2024", "{}.2.24", "{} Jan 2024", "March {}, 2024", "0{}-Feb-24"),
    *("2024-03-0{}T10:00:00Z", "2024-0{}", "1{}:30", "{}:15 PM", "Mon, {} Jan 2024"),
]
LABELS = [
    ["1st", "2nd", "3rd", *(f"{k}th" for k in range(4, 13))],
    ["N14228", "N24211", "N619AA"],
    ["9E", "AA", "B6"],
    ["<18", "18-25", "26-35", "65+"],
    ["Q1", "Q2", "Q3", "Q4"],
    ["January", "Feb", "May", "Dec"],
    ["A+", "A-", "AB+", "O-"],
    [f"{row}{seat}" for row in range(1, 7) for seat in "ACDF"],
    ["yes", "no", "n/a", "unknown"],
    ["2019/20", "2020/21"],
    ["E11.9", "I10", "J45"],
]


def fit(values, library="pandas"):
    column = list(values) * 3
    X = LIBRARIES[library](pd.DataFrame({"c": column, "x": np.arange(len(column)) % 2}))
    return pcd.fit_lasso(X, np.arange(len(column)), 0.1, missing="impute")


@pytest.mark.parametrize("form", AMOUNTS)
def test_amounts(form):
    values = [form.format(k) for k in range(1, 9)]
    with pytest.raises(TypeError, match=f"'c'.*{re.escape(repr(values[0]))}.*to_numeric.*category"):
        fit(values)
    with pytest.raises(TypeError, match=f"y, the column 'c'.*{re.escape(repr(values[0]))}"):
        pcd.fit_lasso(pd.DataFrame({"c": values, "x": range(8)}), "c", 0.1)


@pytest.mark.parametrize("form", DATES)
def test_dates_as_text(form):
    with pytest.raises(TypeError, match=r"'c' has dates as text.*to_datetime"):
        fit(form.format(k) for k in range(1, 9))


@pytest.mark.parametrize("stray", ["n/a", "#DIV/0!", "-", "?", "kg", "not measured"])
@pytest.mark.parametrize(
    ("library", "advice"),
    [("pandas", "astype"), ("polars", "polars.col"), ("arrow", "dictionary_e"), ("dask", "astype")],
)
def test_a_stray_cell_among_numbers(stray, library, advice):
    with pytest.raises(TypeError, match=f"'c'.*number is {re.escape(repr(stray))}.*{advice}"):
        fit(["1.5", "2", stray, "1e3", "other"], library)


@pytest.mark.parametrize("values", [["1", "2"], ["01234", "56789", ""]], ids=["plain", "postcodes"])
def test_digits_could_be_either(values):
    with pytest.raises(TypeError, match=r"'c' has numbers as text.*convert it.*categorical"):
        fit(values)


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: labels[0])
def test_honest_labels(labels):
    assert fit(labels).feature_names == (*(f"c={label}" for label in sorted(labels)), "x")


@pytest.mark.parametrize("library", LIBRARIES)
def test_identifiers(library):
    def fit_ids(n_levels, n_rows, dtype=str):
        ids = pd.Series([f"id{k % n_levels}" for k in range(n_rows)], dtype=dtype)
        return pcd.fit_lasso(LIBRARIES[library](ids.to_frame("c")), np.arange(n_rows), 1e3)

    assert len(fit_ids(50, 50).coef) == 50
    assert len(fit_ids(51, 102).coef) == len(fit_ids(51, 51, "category").coef) == 51
    with pytest.raises(TypeError, match=r"'c' looks like identifiers.*Drop it.*categorical"):
        fit_ids(51, 101)


@pytest.mark.parametrize(
    ("library", "advice"),
    [("pandas", "dt.year"), ("polars", "polars.col"), ("arrow", "pyarrow.c"), ("dask", "dt.year")],
)
def test_a_column_of_dates(library, advice):
    with pytest.raises(TypeError, match=f"'c' has a date.*{advice}"):
        fit(pd.date_range("2024-01-01", periods=4), library)


TABLE = make_table(30).assign(y=make_y(make_table(30))).round(3)
HEADER, BODY = TABLE.to_csv(index=False, lineterminator="\n").split("\n", 1)
readers = pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv], ids=["pandas", "polars"])


@readers
@pytest.mark.parametrize(
    "text",
    [
        f"\ufeff{HEADER}\n{BODY}".replace("\n", "\r\n"),
        f"{HEADER}\n,,,,,\n{BODY},,,,,\n\n",
        f"{HEADER}\n{BODY} , , , , , \n",
        f"{HEADER}\n{BODY}".replace("\n", ",\n"),
    ],
    ids=["windows", "empty_rows", "blank_row", "empty_column"],
)
def test_files_that_give_the_clean_result(read, text):
    actual = pcd.fit_lasso(read(io.BytesIO(text.encode())), "y", 0.05, tol=1e-10)
    expected = pcd.fit_lasso(TABLE, "y", 0.05, tol=1e-10)
    assert_allclose(actual.predict(TABLE), expected.predict(TABLE), atol=1e-5)


@readers
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.to_csv(index=False, sep=";"), "separator ';'"),
        (TABLE.to_csv(index=False, sep="\t"), r"separator '\\t'"),
        (TABLE.to_csv(index=False, decimal=","), "'age'.*decimal mark"),
        (f"Homes,,,,,\n{HEADER}\n{BODY}", "lines above its header"),
        (f"{HEADER}\nyears,,count,,,pounds\n{BODY}", "'age'.*'years'.*header rows"),
        (f"{HEADER}\n{BODY}{HEADER}\n{BODY}", "'age'.*'age'.*header rows"),
    ],
    ids=["semicolons", "tabs", "decimal_commas", "title", "units_row", "repeated_header"],
)
def test_files_that_are_explained(read, text, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pcd.fit_lasso(read(io.BytesIO(text.encode())), "y", 0.05)


def test_line_endings_that_polars_does_not_expect():
    X = pl.read_csv(io.BytesIO(b"x,y\r1,2\r3,5\r"))
    with pytest.raises(ValueError, match=r"line ending '\\r'"):
        pcd.fit_lasso(X, "y", 0.1)


@pytest.mark.parametrize(
    "roles",
    [
        {"y": "x", "offset": "c"},
        {"y": "x", "sample_weight": "c"},
        {"y": ("c", "x"), "family": "cox"},
    ],
    ids=["offset", "weight", "time"],
)
def test_text_in_a_vector(roles):
    X = pd.DataFrame({"c": ["1", "2,5", "3"], "x": [1, 0, 1], "z": [1, 2, 4]})
    with pytest.raises(TypeError, match=r"the column 'c', has text.*'2,5'"):
        pcd.fit_lasso(X, lam=0.1, **roles)
