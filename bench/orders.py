"""The coordinate-order experiment: cyclic and shuffled descent, LARS and the fast solver.

Each minimises RSS / 2 + |b|_1 on `make_correlated` data with centred columns of unit norm. Plain
descent stops when a sweep changes the coefficients by less than 1e-4, or after 1000 sweeps. Each
repeat draws new data, and the table gives medians. Every gap is the relative duality gap at the
rescaled residual, computed here.
"""

import warnings
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product

import numpy as np
import pcd
import sklearn
from sklearn.linear_model import LassoLars

from bench.harness import arguments
from bench.harness.files import OUT
from bench.harness.problems import Floats, standardized, synthetic, tiny_shape
from bench.harness.timing import Effort, best_time
from bench.report import machine, orders_chart
from bench.report.text import duration, publish, table
from bench.solvers.pcd import VERSION

SHAPES = [(100, 1000), (100, 5000), (1000, 100), (5000, 100)]
RHOS = [0.0, 0.1, 0.2, 0.5, 0.9, 0.95]
MOST_SWEEPS = 1000
LEAST_CHANGE = 1e-4
MOST_LARS_STEPS = 2000
EFFORT = Effort(3, 0.02)  # the median over repeats does the rest


def descent(order: str, X: Floats, y: Floats) -> tuple[Floats, int]:
    solver = pcd.CoordinateDescent(order=order, stop="change")
    return fast(X, y, solver=solver, tol=LEAST_CHANGE, max_iter=MOST_SWEEPS)


def fast(X: Floats, y: Floats, **options: object) -> tuple[Floats, int]:
    fit = pcd.fit_lasso(X, y, 1 / len(y), fit_intercept=False, n_threads=1, **options)
    return fit.coef, fit.n_iter


def lars(X: Floats, y: Floats) -> tuple[Floats, int]:
    model = LassoLars(
        alpha=1 / len(y), fit_intercept=False, fit_path=False, max_iter=MOST_LARS_STEPS
    )
    model.fit(X, y)
    return model.coef_.ravel(), model.n_iter_


# Each returns its coefficients and its count of iterations: sweeps, steps or rounds.
SOLVERS = {
    "cyclic": partial(descent, "cyclic"),
    "shuffled": partial(descent, "shuffle"),
    "LARS": lars,
    "fast": fast,
}


@dataclass(frozen=True)
class Medians:
    seconds: float
    iterations: float
    nonzeros: float
    gap: float


Cell = tuple[int, int, float]  # n, p, rho
Results = dict[Cell, dict[str, Medians]]


def duality_gap(X: Floats, y: Floats, coef: Floats) -> float:
    residual = y - X @ coef
    dual_point = residual / max(1.0, np.abs(residual @ X).max())
    primal = residual @ residual / 2 + np.abs(coef).sum()
    dual = dual_point @ (y - dual_point / 2)
    return max(0.0, 1 - dual / primal)


def measure(cell: Cell, repeats: int) -> dict[str, Medians]:
    runs = {name: [] for name in SOLVERS}
    for seed in range(repeats):
        problem = synthetic(*cell, seed)
        y = problem.y - problem.y.mean()
        X = standardized(problem.X)[0] / np.sqrt(len(y))
        for name, solve in SOLVERS.items():
            seconds, (coef, iterations) = best_time(partial(solve, X, y), EFFORT)
            gap = duality_gap(X, y, coef)
            runs[name].append((seconds, iterations, np.count_nonzero(coef), gap))
    return {name: Medians(*np.median(rows, axis=0).tolist()) for name, rows in runs.items()}


def rows(results: Results) -> list[dict[str, object]]:
    return [
        {"n x p": f"{n} x {p}", "rho": f"{rho:g}"}
        | {
            name: f"{duration(m.seconds)}, {m.iterations:.0f}, {m.nonzeros:.0f}, {m.gap:.0e}"
            for name, m in cell.items()
        }
        for (n, p, rho), cell in results.items()
    ]


def findings(results: Results) -> list[dict[str, object]]:
    """In how many cells one solver is quicker than others, by correlation."""
    comparisons = {
        "shuffled beats cyclic": ("shuffled", ["cyclic"]),
        "LARS beats both orders": ("LARS", ["cyclic", "shuffled"]),
        "fast beats LARS": ("fast", ["LARS"]),
        "fast beats both orders": ("fast", ["cyclic", "shuffled"]),
    }
    lines = []
    for title, (winner, losers) in comparisons.items():
        won = [
            rho
            for (_, _, rho), cell in results.items()
            if all(cell[winner].seconds < cell[loser].seconds for loser in losers)
        ]
        by_rho = {f"rho {rho:g}": won.count(rho) for rho in RHOS}
        lines.append({"Cells where": title, "All": f"{len(won)} of {len(results)}"} | by_rho)
    return lines


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("--repeats", type=int, default=15, help="default: %(default)s")
    arguments.add_smoke(parser)
    args = parser.parse_args()
    repeats = args.repeats
    shapes = dict.fromkeys(tiny_shape(*shape) for shape in SHAPES) if args.smoke else SHAPES
    warnings.simplefilter("ignore", pcd.ConvergenceWarning)  # the sweeps and gaps show it
    results = {}
    for (n, p), rho in product(shapes, RHOS):
        print(f"{n} x {p}, rho {rho:g}", flush=True)
        results[n, p, rho] = measure((n, p, rho), repeats)
    description = machine.describe({"pcd": VERSION, "scikit-learn": sklearn.__version__})
    paragraphs = [
        "# The order of coordinates",
        table(findings(results)),
        f"Time, iterations, nonzeros and gap: medians of {repeats} repeats.",
        table(rows(results)),
        machine.paragraph(description),
    ]
    cells = [
        {"n": n, "p": p, "rho": rho} | {name: asdict(m) for name, m in cell.items()}
        for (n, p, rho), cell in results.items()
    ]
    publish("orders", paragraphs, {"machine": description, "repeats": repeats, "cells": cells})
    orders_chart.draw(cells, OUT / "orders.png")


if __name__ == "__main__":
    main()
