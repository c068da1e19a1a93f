"""Race glmnet as people run it, on the jobs that take seconds.

glmnet has every default: its own grid, standardising, tolerance and early stop. pcd then solves
those lambdas at its defaults, with `standardize=True`. Each has one thread, and the whole call is
timed. An error is the most by which an objective exceeds the other solver's, as a share of it.
"""

import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
import pandas as pd
import pcd
from scipy import sparse

from bench.harness import arguments
from bench.harness.exchange import read_solutions, staged
from bench.harness.files import ROOT
from bench.harness.generators import indicators
from bench.harness.jobs import Job
from bench.harness.losses import Objective
from bench.harness.problems import Floats, Matrix, standardized
from bench.harness.timing import Effort, best_time
from bench.report import machine
from bench.report.text import duration, publish, table, times
from bench.solvers.pcd import VERSION

EFFORT = Effort(5, 3.0)


@dataclass(frozen=True)
class GlmnetRun:
    seconds: float
    version: str
    lambdas: Floats
    objectives: Floats


def run_glmnet(objective: Objective) -> GlmnetRun:
    X, y, family = objective.X, objective.y, objective.family
    with staged(X, y) as folder:
        settings = [folder, family, objective.l1_ratio, EFFORT.repeats, EFFORT.budget]
        # A roomy heap keeps R's garbage collector out of the timings.
        command = ["Rscript", "--min-vsize=1G", "bench/solvers/glmnet_defaults.R", *settings]
        printed = subprocess.check_output(list(map(str, command)), cwd=ROOT, text=True)
        lambdas = np.fromfile(folder / "lambdas")
        classes = len(np.unique(y)) if family == "multinomial" else 1
        solutions = read_solutions(folder, X.shape[1], classes)
    seconds, version = printed.split()
    return GlmnetRun(float(seconds), version, lambdas, objective.at(lambdas, *solutions))


def objective_of(job: Job, X: Matrix | pd.DataFrame, y: Floats) -> Objective:
    matrix = indicators(X) if isinstance(X, pd.DataFrame) else X.astype(float)
    return Objective(job.family, matrix, y, standardized(matrix)[2], job.l1_ratio)


def race(job: Job, X: Matrix | pd.DataFrame, y: Floats) -> Iterator[dict[str, Any]]:
    """A frame runs twice: as it is, and as the sparse 0/1 matrix that glmnet gets."""
    objective = objective_of(job, X, y)
    peer = run_glmnet(objective)
    forms = {job.name: X}
    if isinstance(X, pd.DataFrame):
        forms[f"{job.name}, as CSC"] = objective.X
    for name, form in forms.items():
        fit = partial(pcd.enet_path, form, y, peer.lambdas, **job.options)
        seconds, path = best_time(partial(fit, n_threads=1), EFFORT)
        assert path.converged.all(), name
        coef = sparse.csr_matrix(path.sparse_coef)
        excess = objective.at(peer.lambdas, coef, path.intercept) / peer.objectives - 1
        yield {
            "job": name,
            "shape": objective.X.shape,
            "lambdas": len(peer.lambdas),
            "glmnet": peer.seconds,
            "glmnet_version": peer.version,
            "glmnet_error": max(0.0, float(np.max(1 / (1 + excess) - 1))),
            "pcd": seconds,
            "pcd_error": max(0.0, float(excess.max())),
            "two_threads": best_time(partial(fit, n_threads=2), EFFORT)[0],
            "counts": path._counts,
        }


def job_row(result: dict[str, Any]) -> dict[str, str]:
    return {
        "Job": result["job"],
        "n x p": "{:,} x {:,}".format(*result["shape"]),
        "Lambdas": result["lambdas"],
        "glmnet": duration(result["glmnet"]),
        "pcd": duration(result["pcd"]),
        "Times faster": times(result["glmnet"] / result["pcd"]),
        "glmnet's error": f"{result['glmnet_error']:.0e}",
        "pcd's error": f"{result['pcd_error']:.0e}",
        "A second thread": times(result["pcd"] / result["two_threads"]),
    }


def kind_row(kind: str, results: list[dict[str, Any]]) -> dict[str, Any]:
    ratios = {each["job"]: each["glmnet"] / each["pcd"] for each in results}
    worst = min(ratios, key=ratios.get)
    return {
        "Kind": kind,
        "Jobs": len(ratios),
        "Geometric mean": times(geometric_mean(ratios.values())),
        "Worst case": f"{times(ratios[worst])} ({worst})",
        **{f"{name} in all": duration(sum(r[name] for r in results)) for name in ("glmnet", "pcd")},
    }


def main() -> None:
    parser = arguments.parser(__doc__)
    arguments.add_jobs(parser)
    args = parser.parse_args()
    if not shutil.which("Rscript"):
        raise SystemExit(
            "This race needs R and its glmnet package, but Rscript is not on the PATH."
        )

    results: dict[str, list[dict[str, Any]]] = {}
    for kind, job in arguments.jobs(args):
        for result in race(job, *arguments.load(args, job)):
            results.setdefault(kind, []).append(result)
            print(*job_row(result).values(), sep="  ", flush=True)
    every = [result for own in results.values() for result in own]
    if not every:
        raise SystemExit("No job matches these choices.")
    description = machine.describe({"pcd": VERSION, "glmnet": every[0]["glmnet_version"]})
    kinds = [kind_row(*each) for each in (results | {"All": every}).items()]
    tables = [table(list(map(job_row, every))), table(kinds)]
    paragraphs = [__doc__.strip(), *tables, machine.paragraph(description)]
    publish("everyday", paragraphs, {"machine": description, "kinds": results})


if __name__ == "__main__":
    main()
