"""Measure fits on a raw table: the flights that arrived, with seven columns of categories.

Each fit is `lasso_path` with `standardize=True`, on its automatic grid and one thread, in a new
process. The binomial outcome is arriving over 15 minutes late. Memory is the peak beyond X and y.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pcd
from pcd._core.problem import Problem

from bench.harness import arguments
from bench.harness.fresh_process import in_fresh_process
from bench.harness.generators import indicators
from bench.harness.jobs import FLIGHT_CATEGORIES, FLIGHT_CODES, LATE_MINUTES, flights
from bench.harness.memory import with_peak_growth
from bench.harness.timing import ONCE, Effort, best_time, best_times
from bench.report.sections import publish_sections
from bench.report.text import duration, megabytes, times
from bench.solvers.pcd import VERSION

Rows = Iterator[dict[str, str]]

EFFORT = Effort(10, 3.0)
JOBS = [(family, numbers) for family in ("gaussian", "binomial") for numbers in (False, True)]


def stored_as(form: str, X: pd.DataFrame) -> Any:
    if form == "dummies":
        return pd.get_dummies(X.drop(columns="tailnum"))
    return indicators(X) if form == "csc" else X


def measure(folder: str, family: str, numbers: bool, form: str, copies: int) -> list[float]:
    """The seconds and the extra bytes."""
    X, y = flights(folder, numbers=numbers)
    y = y if family == "gaussian" else y > LATE_MINUTES
    X, y = stored_as(form, pd.concat([X] * copies, ignore_index=True)), np.tile(y, copies)
    fit = partial(pcd.lasso_path, family=family, standardize=True, n_threads=1)
    fit(pd.DataFrame({"a": [*"xyyx"]}), [0, 1, 0, 1])  # imports the frame reader
    extra, (seconds, path) = with_peak_growth(lambda: best_time(lambda: fit(X, y), ONCE))
    assert path.converged.all()
    if seconds < EFFORT.budget:
        seconds = best_time(lambda: fit(X, y), EFFORT)[0]
    return [seconds, extra]


def describe(family: str, numbers: bool) -> dict[str, str]:
    return {"Family": family, "Columns": "all ten" if numbers else "the categories"}


def reading(folder: str) -> Rows:
    """All of a call's reading of the frame, against `pandas.factorize` on its categories."""
    X, y = flights(folder, numbers=True)
    texts = [name for name in FLIGHT_CATEGORIES if name not in FLIGHT_CODES]
    for kind in "string", "object", "category":
        frame = X.astype(dict.fromkeys(texts, kind))
        theirs, ours = best_times(
            lambda frame=frame: [pd.factorize(frame[name]) for name in FLIGHT_CATEGORIES],
            partial(Problem, frame, y, {}),
            effort=EFFORT,
        )
        cells = {"factorize": duration(theirs), "pcd": duration(ours)}
        yield {"Text as": kind, **cells, "pcd / factorize": times(ours / theirs)}


def fitting(folder: str) -> Rows:
    """The frame against its 0/1 matrix as CSC, and against ten copies of its rows."""
    for job in JOBS:
        frame, csc, tenfold = (
            in_fresh_process(measure, folder, *job, form, copies)
            for form, copies in (("frame", 1), ("csc", 1), ("frame", 10))
        )
        yield describe(*job) | {
            "Time": duration(frame[0]),
            "Memory": megabytes(frame[1]),
            "Time / CSC": times(frame[0] / csc[0]),
            "Tenfold time": times(tenfold[0] / frame[0]),
            "Tenfold memory": times(tenfold[1] / max(frame[1], 1)),
        }


def dummies(folder: str) -> Rows:
    """The bool columns of `pandas.get_dummies`, less the tail numbers, beside three of numbers."""
    size = stored_as("dummies", flights(folder, numbers=True)[0]).memory_usage(index=False).sum()
    for family in "gaussian", "binomial":
        seconds, extra = in_fresh_process(measure, folder, family, True, "dummies", 1)
        cells = {"Frame": megabytes(size), "Time": duration(seconds), "Memory": megabytes(extra)}
        yield {"Family": family, **cells}


SECTIONS = {section.__name__: section for section in (reading, fitting, dummies)}


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_data(parser)
    arguments.add_sections(parser, SECTIONS)
    args = parser.parse_args()
    versions = {"pcd": VERSION, "pandas": pd.__version__}
    publish_sections("tables", [SECTIONS[name] for name in args.section], str(args.data), versions)


if __name__ == "__main__":
    from bench import tables  # by this name, a new process can find `measure`

    tables.main()
