"""How a result shows the first rows of its summary: when it is printed, and in a notebook."""

import html
import math
import unicodedata
from itertools import groupby, pairwise

from .._plots.text import shorten
from .summary import Summary

# With the heading, these fit on a terminal's screen and in a browser's window.
_PRINTED_ROWS = 12
_NOTEBOOK_ROWS = 25
# A name that fills a line of its own is shortened.
_LONGEST_NAME = 80
# MathJax reads the page's text, not its source, but never joins a delimiter across elements.
_NOT_MATHEMATICS = str.maketrans({each: f"<span>&#{ord(each)};</span>" for each in "$\\"})

Row = list[str]


class Displayed:
    def _summarise(self) -> Summary:
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        """What the table's headings leave unsaid."""
        return []

    def __str__(self) -> str:
        summary = self._summarise()
        head, body, n_labels = _cells(summary, _PRINTED_ROWS)
        for row in head[:-1]:  # a heading that spans several columns stands over the first
            row[1:] = ["" if cell == before else cell for before, cell in pairwise(row)]
        widths = [max(map(_width, column)) for column in zip(*head, *body, strict=True)]
        lines = [
            "  ".join(_pad(cell, widths[j], j < n_labels) for j, cell in enumerate(row)).rstrip()
            for row in head + body
        ]
        return "\n".join([repr(self), *lines, *self._notes(summary, len(body))])

    def _repr_html_(self) -> str:
        summary = self._summarise()
        head, body, n_labels = _cells(summary, _NOTEBOOK_ROWS)
        headings = "".join(map(_html_heading, head))
        rows = "".join(_html_row(row, n_labels) for row in body)
        notes = "".join(f"<p>{_escape(note)}</p>" for note in self._notes(summary, len(body)))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><code>{_escape(repr(self))}</code></p>'
            f'<table class="dataframe"><thead>{headings}</thead><tbody>{rows}</tbody></table>'
            f"{notes}</div>"
        )

    def _notes(self, summary: Summary, shown: int) -> list[str]:
        notes = ["summary() gives this table as a frame."]
        if hidden := len(summary.features) - shown:
            notes = [f"... and {hidden:,} more. summary() gives the whole table as a frame."]
        notes += self._remarks()
        if not summary.has_sd:
            notes.append("The saved model has no standard deviations, so std_coef is unknown.")
        return notes


def _cells(summary: Summary, limit: int) -> tuple[list[Row], list[Row], int]:
    """The rows of the heading, those of the body, and how many columns are labels."""
    rows = summary.leading_rows(limit)
    labels = summary.labels(rows)
    head = [[*[""] * len(labels), *parts] for parts in zip(*summary.columns, strict=True)]
    head[-1][: len(labels)] = labels
    columns = [[_show_label(label) for label in level] for level in labels.values()]
    for values in summary.columns.values():
        columns.append(["" if math.isnan(value) else f"{value:.4g}" for value in values[rows]])
    return head, [list(row) for row in zip(*columns, strict=True)], len(labels)


def _show_label(label: object) -> str:
    """A line break or another control character is spelt out, so that it cannot break the table."""
    text = shorten(str(label), _LONGEST_NAME)
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def _width(text: str) -> int:
    """In the cells of a terminal."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def _pad(text: str, width: int, is_label: bool) -> str:
    padding = " " * (width - _width(text))
    return text + padding if is_label else padding + text


def _escape(text: str) -> str:
    return html.escape(text).translate(_NOT_MATHEMATICS)


def _html_heading(row: Row) -> str:
    cells = (f'<th colspan="{len([*run])}">{_escape(text)}</th>' for text, run in groupby(row))
    return f"<tr>{''.join(cells)}</tr>"


def _html_row(row: Row, n_labels: int) -> str:
    labels = (f'<th style="white-space: pre">{_escape(text)}</th>' for text in row[:n_labels])
    return f"<tr>{''.join(labels)}{''.join(f'<td>{text}</td>' for text in row[n_labels:])}</tr>"
