"""Measure pcd against itself and against the machine: layouts, threads, limits, scaling, memory.

Unless a section says otherwise, each time is for `lasso_path` with an intercept and
`standardize=True`, on its automatic grid and one thread, and is the best of several calls.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pcd
import sklearn
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits

from bench.harness import arguments, problems
from bench.harness.memory import peak_extra_bytes
from bench.harness.problems import SPARSE, SYNTHETIC, Floats, Problem
from bench.harness.timing import ONCE, Effort, best_time, best_times
from bench.report.sections import publish_sections
from bench.report.text import duration, times
from bench.solvers.pcd import VERSION

Rows = Iterator[dict[str, object]]

WIDE = ("leukemia", "riboflavin", "eye_full", "100x5000-rho0", "100x5000-rho0.95")
WIDE += ("1000x20000-rho0", "1000x20000-rho0.95")
TALL = ("ames", "5000x100-rho0", "5000x100-rho0.95", "100000x200-rho0", "100000x200-rho0.95")
OPTIONS = {"standardize": True, "n_threads": 1}
SMALL_SUPPORT = 200
SCALING_SUPPORT = 50
EFFORT = Effort(30, 1.0)
OVERHEAD_EFFORT = Effort(2000, 1.0)


@dataclass(frozen=True)
class Setup:
    """Where a section's problems come from, and how long it spends on each."""

    folder: Path
    smoke: bool

    @property
    def effort(self) -> Effort:
        return ONCE if self.smoke else EFFORT

    def compare(self, *calls: Callable[[], object]) -> list[float]:
        return best_times(*calls, effort=self.effort)

    def load(self, name: str) -> Problem:
        if name in SYNTHETIC:
            return self.synthetic(*SYNTHETIC[name])
        return problems.load(name, self.folder)

    def synthetic(self, n: int, p: int, rho: float) -> Problem:
        return problems.synthetic(*(problems.tiny_shape(n, p) if self.smoke else (n, p)), rho)

    def genotypes(self, n: int, p: int) -> Problem:
        """Columns cut into 0, 1 and 2, which every dtype holds exactly."""
        problem = self.synthetic(n, p, 0.0)
        X = np.digitize(problem.X, [0, 1]).astype(float)
        return Problem("{}x{} genotypes".format(*X.shape), X, problem.y)


def path_of(X: Any, y: Floats, **options: Any) -> Callable[[], pcd.Path]:
    return partial(pcd.lasso_path, X, y, **(OPTIONS | options))


def layouts(setup: Setup) -> Rows:
    """C order against Fortran order. Target: at most 1.3x."""
    for name in (*WIDE, "wheat", *TALL):
        problem = setup.load(name)
        fortran, c = setup.compare(
            *(path_of(np.array(problem.X, order=o), problem.y) for o in "FC")
        )
        yield {
            "Problem": name,
            "Fortran": duration(fortran),
            "C": duration(c),
            "C / Fortran": times(c / fortran),
        }


def dtypes(setup: Setup) -> Rows:
    """float32 and int8 against the same values in float64. Target: at most 1x."""
    real = [setup.load(name) for name in ("leukemia", "eye_full", "wheat")]  # stored as float32
    for problem in (
        *real,
        setup.genotypes(100, 5000),
        setup.genotypes(500, 20_000),
        setup.genotypes(100_000, 200),
    ):
        for order in "FC":
            copies = [problem.X.astype(dtype, order) for dtype in ("float64", "float32", "int8")]
            copies = [X for X in copies if np.array_equal(X, problem.X)]
            double, *others = setup.compare(*(path_of(X, problem.y) for X in copies))
            row = {"Problem": problem.name, "Order": order, "float64": duration(double)}
            for X, time in zip(copies[1:], others, strict=True):
                row[f"{X.dtype} / float64"] = times(time / double)
            yield row


def threads(setup: Setup) -> Rows:
    """Two threads against one. Target: 1.6x over 0.1 s, bandwidth allowing, and never slower."""

    def row(work: str, one: float, two: float) -> dict[str, object]:
        return {"Work": work, "One": duration(one), "Two": duration(two), "Gain": times(one / two)}

    small = ("diabetes64", "leukemia", "eye_full", "5000x100-rho0", "ames", "wheat")
    large = ("1000x20000-rho0", "1000x20000-rho0.95", "100000x200-rho0", "mice", "fine_foods")
    for name in small + large:
        problem = setup.load(name)
        yield row(
            name, *setup.compare(*(path_of(problem.X, problem.y, n_threads=k) for k in (1, 2)))
        )
    # These come last, since BLAS threads spin for a while after their work.
    X = setup.synthetic(1000, 20_000, 0.0).X
    n = len(X)
    baselines = {
        f"BLAS: one streaming pass over {n}x{X.shape[1]}": (X[:, 0].copy(), X),
        f"BLAS: a product of two {n}x{n} matrices": (X[:, :n].copy(), X[:, -n:].copy()),
    }
    for work, operands in baselines.items():
        both = []
        for count in 1, 2:
            with threadpool_limits(count, "blas"):
                both.append(best_time(partial(np.matmul, *operands), setup.effort)[0])
        yield row(work, *both)


def wide(setup: Setup) -> Rows:
    """Wide paths in streaming passes (BLAS X'y, Fortran order). Aim: 15 with support under 200."""
    for name in WIDE:
        problem = setup.load(name)
        X, y = np.asfortranarray(problem.X), problem.y
        calls = path_of(X, y), path_of(X, y, max_nonzero=SMALL_SUPPORT - 1)
        one_pass, whole, start = setup.compare(partial(np.matmul, y, X), *calls)
        path = calls[0]()
        row = {
            "Problem": name,
            "One pass": duration(one_pass),
            "Path": duration(whole),
            "In passes": f"{whole / one_pass:.1f}",
            "Largest support": path.n_nonzero.max(),
        }
        if path.n_nonzero.max() >= SMALL_SUPPORT:
            row[f"While under {SMALL_SUPPORT}"] = (
                f"{start / one_pass:.1f} ({len(calls[1]())} lambdas)"
            )
        yield row


def tall(setup: Setup) -> Rows:
    """Tall paths against one BLAS syrk (X'X, Fortran order). Aim: 1.5x."""
    for name in TALL:
        problem = setup.load(name)
        X = np.asfortranarray(problem.X)
        # NumPy sees the transpose, and calls syrk.
        syrk, path = setup.compare(partial(np.matmul, X.T, X), path_of(X, problem.y))
        yield {
            "Problem": name,
            "syrk": duration(syrk),
            "Path": duration(path),
            "Path / syrk": times(path / syrk),
        }


def scaling(setup: Setup) -> Rows:
    """Time and peak extra memory at 1x and 10x in n and in p (rho 0.5, C order)."""
    # The support grows with the data too, and costs its cube. A limit on it takes that away.
    limited = {"max_nonzero": SCALING_SUPPORT}
    # The first X is already larger than a cache, and the second is not.
    for n, p, limit in (500, 20_000, limited), (200, 10_000, {}), (10_000, 100, {}):
        base = None
        for shape in (n, p), (10 * n, p), (n, 10 * p):
            problem = setup.synthetic(*shape, 0.5)
            time = best_time(path_of(problem.X, problem.y, **limit), setup.effort)[0]
            extra, support = peak_extra_bytes(problem.X, problem.y, **OPTIONS, **limit)
            base = base or (time, max(extra, 1))
            yield {
                "Problem": problem.name,
                "max_nonzero": limit.get("max_nonzero", ""),
                "Largest support": support,
                "Time": f"{duration(time)} ({times(time / base[0])})",
                "Extra memory": f"{extra / 1e6:.1f} MB ({times(extra / base[1])})",
                "X": f"{problem.X.nbytes / 1e6:.0f} MB",
            }


def memory(setup: Setup) -> Rows:
    """Peak extra memory as a share of X in float64. Target: 0.3x with support under 200."""
    for n, p in (200, 100_000), (1000, 20_000):
        problem = setup.genotypes(n, p)
        for dtype in "float64", "float32", "int8":
            row = {"Problem": problem.name, "dtype": dtype}
            for order in "FC":
                X = problem.X.astype(dtype, order)
                extra, row["Largest support"] = peak_extra_bytes(
                    X, problem.y, max_nonzero=SMALL_SUPPORT - 1, **OPTIONS
                )
                row[f"{order} order"] = times(extra / problem.X.nbytes)
            yield row


def overhead(setup: Setup) -> Rows:
    """A 20 x 10 `fit_lasso` against scikit-learn's `Lasso.fit`, at defaults. Target: 0.25x."""
    problem = setup.synthetic(20, 10, 0.0)
    X, y = problem.X, problem.y
    lam = pcd.lambda_max(X, y) / 10
    effort = ONCE if setup.smoke else OVERHEAD_EFFORT
    ours = best_time(partial(pcd.fit_lasso, X, y, lam), effort)[0]
    theirs = best_time(partial(Lasso(alpha=lam).fit, X, y), effort)[0]
    yield {"pcd": duration(ours), "scikit-learn": duration(theirs), "Ratio": times(ours / theirs)}


def sparse(setup: Setup) -> Rows:
    """Paths on the sparse sets. Target: every lambda converges."""
    for name in SPARSE:
        problem = setup.load(name)
        for standardize in False, True:
            time, path = best_time(
                path_of(problem.X, problem.y, standardize=standardize), setup.effort
            )
            yield {
                "Problem": name,
                "standardize": standardize,
                "Converged": f"{path.converged.sum()} of {len(path)}",
                "Largest gap": f"{path.gap.max():.1e}",
                "Largest support": path.n_nonzero.max(),
                "Time": duration(time),
            }


SECTIONS = {
    section.__name__: section
    for section in (layouts, dtypes, threads, wide, tall, scaling, memory, overhead, sparse)
}


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_data(parser)
    arguments.add_sections(parser, SECTIONS)
    arguments.add_smoke(parser)
    args = parser.parse_args()
    sections = [SECTIONS[name] for name in args.section]
    versions = {"pcd": VERSION, "scikit-learn": sklearn.__version__}
    publish_sections("limits", sections, Setup(args.data, args.smoke), versions)


if __name__ == "__main__":
    main()
