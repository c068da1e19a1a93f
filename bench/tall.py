"""Measure what the everyday jobs cost pcd: folds, threads, more rows, and passes over X.

Each time is for `enet_path` with an intercept and `standardize=True`, on its automatic grid, and
on one thread unless a section says otherwise.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from operator import matmul
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pcd

from bench.harness import arguments
from bench.harness.generators import indicators
from bench.harness.jobs import TENFOLD, Job
from bench.harness.memory import with_peak_growth
from bench.harness.problems import Floats
from bench.harness.timing import ONCE, Effort, best_time
from bench.report.sections import publish_sections
from bench.report.text import duration, megabytes, times
from bench.solvers.interface import N_FOLDS, fold_labels
from bench.solvers.pcd import VERSION

Rows = Iterator[dict[str, object]]

DENSE, CATEGORIES = "Tall dense GLM", "Categories"
EFFORT = Effort(3, 1.0)  # a call that takes seconds is steady enough to time once
WORTH_A_THREAD_SECONDS = 0.3
CHUNKS = 10
# More rows would otherwise change the end of a wide grid, and the support, which costs its cube.
WIDE_LIMITS = {"lambda_min_ratio": 0.01, "max_nonzero": 500}


def path_of(job: Job, X: Any, y: Floats, **options: Any) -> Callable[[], pcd.Path]:
    return partial(pcd.enet_path, X, y, **job.options, **({"n_threads": 1} | options))


def folds(args: Namespace) -> Rows:
    """Ten-fold `cv_path` on the path's lambdas, with its fit to all rows. Target: 6 paths."""
    for _, job in arguments.jobs(args, [DENSE]):
        X, y = arguments.load(args, job)
        one, path = best_time(path_of(job, X, y), EFFORT)
        options = job.options | {"cv": fold_labels(len(y)), "n_threads": 1}
        every = best_time(partial(pcd.cv_path, X, y, path.lambdas, **options), EFFORT)[0]
        yield {
            "Job": job.name,
            "One path": duration(one),
            f"{N_FOLDS} folds": duration(every),
            "In paths": f"{every / one:.1f}",
        }


def threads(args: Namespace) -> Rows:
    """Two threads against one, on each job over 0.3 s. Target: 1.6x, and bitwise the same."""
    for _, job in arguments.jobs(args):
        data = arguments.load(args, job)
        one, first = best_time(path_of(job, *data), EFFORT)
        if one > WORTH_A_THREAD_SECONDS or args.smoke:
            two, second = best_time(path_of(job, *data, n_threads=2), EFFORT)
            yield {
                "Job": job.name,
                "One": duration(one),
                "Two": duration(two),
                "Gain": times(one / two),
                "Bitwise the same": "yes" if bits(first) == bits(second) else "NO",
            }


def bits(path: pcd.Path) -> list[bytes]:
    coef = path.sparse_coef
    arrays = coef.data, coef.indices, coef.indptr, path.intercept, path.lambdas, path.gap
    return [array.tobytes() for array in arrays]


def rows(args: Namespace) -> Rows:
    """All rows against the first tenth, in time and in peak extra memory. Target: 12x."""
    for job in TENFOLD:
        X, y = arguments.load(args, job)
        n = len(y) // 10
        tenth = X[:n] if isinstance(X, pd.DataFrame) else X[:n].copy("K")
        limits = WIDE_LIMITS if n < X.shape[1] else {}
        base = None
        for data in (tenth, y[:n]), (X, y):
            fit = path_of(job, *data, **limits)
            extra, (seconds, path) = with_peak_growth(partial(best_time, fit, ONCE))
            if seconds < EFFORT.budget:
                seconds = min(seconds, best_time(fit, EFFORT)[0])
            base = base or (seconds, max(extra, 1))
            yield {
                "Job": job.name,
                "Rows": f"{len(data[1]):,}",
                "Lambdas": len(path),
                "Largest support": path.n_nonzero.max(),
                "Time": f"{duration(seconds)} ({times(seconds / base[0])})",
                "Extra memory": f"{megabytes(extra)} ({times(extra / base[1])})",
            }


def streaming(args: Namespace) -> Rows:
    """A path in passes: the quicker of Xb and X'r, by the BLAS or on SciPy's 0/1 matrix."""
    for _, job in arguments.jobs(args, [DENSE, CATEGORIES]):
        X, y = arguments.load(args, job)
        matrix = indicators(X) if isinstance(X, pd.DataFrame) else X
        products = (partial(matmul, A, np.ones(A.shape[1])) for A in (matrix, matrix.T))
        one_pass = min(best_time(product)[0] for product in products)
        seconds, path = best_time(path_of(job, X, y), EFFORT)
        yield {
            "Job": job.name,
            "One pass": duration(one_pass),
            "Path": duration(seconds),
            "In passes": f"{seconds / one_pass:.0f}",
            "For each lambda": f"{seconds / one_pass / len(path):.1f}",
        }


def chunks(args: Namespace) -> Rows:
    """The passes that a path makes over a Dask array, and the columns it keeps. Target: 25."""
    for _, job in arguments.jobs(args, [DENSE]):
        X, y = arguments.load(args, job)
        chunked = da.from_array(X, chunks=(len(y) // CHUNKS, -1), name=False)
        with dask.config.set(scheduler="synchronous"):
            seconds, path = best_time(path_of(job, chunked, y), ONCE)
        yield {
            "Job": job.name,
            "Lambdas": len(path),
            "Passes": f"{path._counts['entries_read'] / X.size:.3g}",
            "Columns fetched": path._counts["gathered"],
            "Time": duration(seconds),
        }


SECTIONS = {section.__name__: section for section in (folds, threads, rows, streaming, chunks)}


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_jobs(parser)
    arguments.add_sections(parser, SECTIONS)
    args = parser.parse_args()
    publish_sections("tall", [SECTIONS[name] for name in args.section], args, {"pcd": VERSION})


if __name__ == "__main__":
    main()
