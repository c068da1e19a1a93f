"""Telling categories from numbers and dates that a file's reader has left as text."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

# The first this many different values of a column show what it holds.
_SAMPLE = 500
# No number or date takes more characters, with all its trimmings.
_LONGEST_NUMBER = 60
# Fewer values with one suffix, such as "1A" and "2A", may well be labels.
_FEWEST_AMOUNTS = 5

_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)")
_PADDED = re.compile(r"0[0-9]")  # as a postcode is
_TRUTHS = {"true": True, "false": False}
_CURRENCY = r"(?:[A-Z]{0,2}[$¢-¥₠-⃀]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|kr\.?|Rs\.?)"
_SIGNS = r"[-+\u2212\u2013(<>≤≥~≈='\"\s]*"
_DIGITS = r"[.,]?\d+(?:[.,'\u2019\u066b\u066c_\s]\d+)*[.,]?(?:[eE][-+]?\d+)?"
# "1st" and "12A" are labels, but "12K" is an amount.
_UNIT = r"(?!(?:st|nd|rd|th|[AC-JN-Z])$)\s*(?:[%‰°$¢-¥₠-⃀]|[^\W\d_]){1,12}[23]?(?:/\w{1,8})?\.?"
_MONTH = r"(?i:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_CLOCK = r"\d{1,3}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?i:[ap]\.?m\.?)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/](?:0[1-9]|1[0-2])"
    rf"|(?:\d\d?(?:st|nd|rd|th|\.)?[-\s/]*)?{_MONTH}[-\s/]*\d\d?(?:st|nd|rd|th)?(?:[-,\s/]*\d{{2,4}})?"
    r"|\d{4}年\d\d?月\d\d?日"
)
_DATE = re.compile(rf"(?:[A-Z][a-z]{{2,8}},\s*)?(?:{_DAY})(?:[T,\s]+{_CLOCK})?|{_CLOCK}")
_NUMBER = re.compile(rf"{_SIGNS}(?:{_CURRENCY}{_SIGNS})?{_DIGITS}(?:{_UNIT}|,?-)?[)\"*]?")
_SUFFIXED = re.compile(rf"{_SIGNS}{_DIGITS}(?!th\b)(\s*[^\W\d]\D*)")
# What people and spreadsheets put for a missing number. It is evidence of neither kind.
_PLACEHOLDER = re.compile(r"#.*|\W*|n[./]?[ad]\.?|nan|null|none|missing|unknown|tbd", re.IGNORECASE)

_TO_NUMBERS = {
    "pandas": "pandas.to_numeric(df[{name!r}], errors='coerce')",
    "polars": "polars.col({name!r}).cast(polars.Float64, strict=False)",
    "pyarrow": "table[{name!r}].cast('float64')",
}
_TO_CATEGORIES = {
    "pandas": "df[{name!r}].astype('category')",
    "polars": "polars.col({name!r}).cast(polars.Categorical)",
    "pyarrow": "table[{name!r}].dictionary_encode()",
}
_FROM_DATES = {
    "pandas": "pandas.to_datetime(df[{name!r}]).dt.year",
    "polars": "polars.col({name!r}).dt.year(), after .str.to_datetime() if it is text",
    "pyarrow": "pyarrow.compute.year(table[{name!r}]), after strptime if it is text",
}


def library_of(values: Any) -> str:
    """The frame library in whose words to give advice."""
    library = type(values).__module__.partition(".")[0]
    return library if library in _TO_NUMBERS else "pandas"


def how_to_declare(name: str, library: str) -> str:
    return f"declare it categorical, as in {_TO_CATEGORIES[library].format(name=name)}"


def how_to_encode_dates(name: str, library: str) -> str:
    return (
        "encode it as a number, such as days since a fixed date, or take its parts, as in "
        + _FROM_DATES[library].format(name=name)
    )


def as_number(value: Any) -> float | None:
    """A number, or the number or truth that a text spells in the plainest way."""
    if not isinstance(value, str):
        return float(value)
    return float(value) if _PLAIN.fullmatch(value) else _TRUTHS.get(value.lower())


def excuses_text(cell: Any) -> bool:
    """Whether a file's reader would leave a column of numbers as text, for this one cell."""
    return isinstance(cell, str) and as_number(cell) is None


def holds_numbers(values: Collection[Any], is_excused: bool) -> bool:
    """Whether these are numbers, or would have been read as such but for a cell that is ignored.

    "True" and "False" need no excuse, since Dask makes text of any bools that have gaps.
    """
    return all(
        not isinstance(value, str)
        or value.lower() in _TRUTHS
        or (is_excused and as_number(value) is not None and not _PADDED.match(value))
        for value in values
    )


def explain_numbers(counts: Mapping[Any, int], name: str, library: str) -> str | None:
    """What is wrong with values that are mostly numbers or dates; None if they are not."""
    sample = dict(islice(counts.items(), _SAMPLE))
    if _share_a_unit(sample):
        return describe_text(counts, name, library)
    kinds: Counter[str] = Counter()
    rows: Counter[str] = Counter()
    for value, count in sample.items():
        if kind := _classify(value):
            kinds[kind] += 1
            rows[kind] += count
    if all(2 * tally["word"] >= tally.total() for tally in (kinds, rows)):
        return None
    if kinds["date"] > kinds["number"]:
        first = next(value for value in counts if _classify(value) == "date")
        return f"dates as text, such as {first!r}; {how_to_encode_dates(name, library)}"
    return describe_text(counts, name, library)


def describe_text(values: Collection[Any], name: str, library: str) -> str:
    """Of values that should be numbers."""
    convert = _TO_NUMBERS[library].format(name=name)
    texts = [value for value in values if isinstance(value, str)]
    first = next((text for text in texts if not _PLAIN.fullmatch(text)), None)
    if first is None:
        return f"numbers as text, such as {texts[0]!r:.60}; convert it, as in {convert}"
    return (
        f"text among its numbers: the first value that is not a plain number is {first!r:.60}. "
        "Tell the file's reader of its decimal mark, thousands separator, missing values and "
        f"header rows, or strip any units and then convert it, as in {convert}"
    )


def _share_a_unit(values: Collection[Any]) -> bool:
    """Whether most are a number and then the same words, as "60W" and "75W" are."""
    matches = (_SUFFIXED.fullmatch(str(value)[:_LONGEST_NUMBER]) for value in values)
    most = max(Counter(match[1] for match in matches if match).values(), default=0)
    return most >= _FEWEST_AMOUNTS and 2 * most > len(values)


def _classify(value: Any) -> str | None:
    if not isinstance(value, str):
        return "number"
    text = value.strip()
    if _PLACEHOLDER.fullmatch(text):
        return None
    if len(text) > _LONGEST_NUMBER:
        return "word"
    return "date" if _DATE.fullmatch(text) else "number" if _NUMBER.fullmatch(text) else "word"
