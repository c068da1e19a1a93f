"""Time memmaps and Dask on data that is over three times the memory of the workers.

Each figure comes from a fresh process, which starts a cluster of its own on the loopback
interface. It needs Linux.
"""

from dataclasses import asdict, astuple
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
import numpy as np
import pcd

from bench.harness import arguments, large_data
from bench.harness.fresh_process import in_fresh_process
from bench.harness.large_data import DASK, IN_MEMORY, MEMMAP, TALL, WIDE, LargeProblem, Run
from bench.report import machine
from bench.report.text import duration, publish, table

Figures = dict[str, Any]

REFERENCE, ONE_WORKER, TWO_WORKERS = Run(IN_MEMORY), Run(DASK, 1), Run(DASK, 2)
PATHS = [REFERENCE, ONE_WORKER, TWO_WORKERS, Run(DASK, 2, share=0.5), Run(MEMMAP)]
CROSS_VALIDATION = Run(DASK, 2, n_folds=5)
FULL_PLAN = [(TALL, [*PATHS, CROSS_VALIDATION]), (WIDE, PATHS)]
# Starting a cluster takes seconds, however small the data.
SMOKE_PLAN = [(TALL.tiny(), [REFERENCE, CROSS_VALIDATION]), (WIDE.tiny(), [*PATHS[:2], PATHS[-1]])]
STRONG_SET_COLUMNS = 2**15


def modelled_bytes(problem: LargeProblem, run: Run, figures: Figures) -> dict[str, float]:
    """By the formulas of docs/cost-model.md."""
    (n, p), k, s = figures["shape"], figures["nonzero"], STRONG_SET_COLUMNS
    vectors = 96 * n + 192 * p
    if not problem.is_wide:
        folds = run.n_folds or 1
        client = vectors + 24 * (1 + folds) * p * p
        return {"Sent": 16 * n, "Received": 8 * folds * p * p, "Client": client}
    batches = (figures["counts"]["passes"] - 1) / 2
    working_set = k + 0.4 * (k * s) ** 0.5
    return {
        "Sent": batches * (800 * n + 40 * p),
        "Received": 32 * p + batches * (n * s + 8 * p),
        "Client": vectors + 2 * n * s + min(2 * n * s, 2**29) + 12 * n * working_set + 4096 * n,
    }


def place(run: Run) -> str:
    if run.storage != DASK:
        return run.storage
    workers = f"{run.n_workers} worker" + "s" * (run.n_workers > 1)
    return workers + (f", {run.n_folds}-fold CV" if run.n_folds else "")


def table_row(problem: LargeProblem, run: Run, results: dict[Run, Figures]) -> dict[str, Any]:
    figures = results[run]
    (n, p), counts = figures["shape"], figures["counts"]
    row = {
        "X": f"{n:,} x {p:,} {problem.dtype}, {figures['bytes'] / 1e9:.2f} GB",
        "Where": place(run),
        "Time": duration(figures["seconds"]),
        "Nonzero": figures["nonzero"],
    }
    if "entries_read" in counts:  # a small memmap is read like any array
        row["Passes"] = f"{counts['entries_read'] / (n * p):.3g}"
    if run != REFERENCE and run.share == 1:
        ratios = np.divide(figures["objectives"], results[REFERENCE]["objectives"])
        row["Objectives differ by"] = f"{np.abs(ratios - 1).max():.0e}"
    if run.storage == DASK:
        sizes = {
            "Sent": counts["bytes_sent"],
            "Received": counts["bytes_received"],
            "All traffic": figures["loopback"],
            "Client": figures["client"],
            "Worker": figures["worker"],
        }
        row |= {key: f"{size / 1e6:,.0f}" for key, size in sizes.items()}
        for key, size in modelled_bytes(problem, run, figures).items():
            row[key] += f" ({size / 1e6:,.0f})"
    return row


def measure(problem: LargeProblem, runs: list[Run], folder: Path) -> dict[Run, Figures]:
    large_data.write(problem, folder)
    return {
        run: in_fresh_process(large_data.measure, str(folder), astuple(problem), astuple(run))
        for run in runs
    }


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("--folder", type=Path, help="keeps the 10 GB of data for another run")
    arguments.add_smoke(parser)
    args = parser.parse_args()

    rows, gains, saved = [], [], []
    with TemporaryDirectory(prefix="pcd-bench-") as temporary:
        folder = (args.folder or Path(temporary)).absolute()
        folder.mkdir(exist_ok=True)
        for problem, runs in SMOKE_PLAN if args.smoke else FULL_PLAN:
            results = measure(problem, runs, folder)
            rows += [table_row(problem, run, results) for run in runs]
            saved += [{"problem": problem.name} | asdict(run) | results[run] for run in runs]
            if TWO_WORKERS in results:
                gain = results[ONE_WORKER]["seconds"] / results[TWO_WORKERS]["seconds"]
                gains.append(f"{problem.name} {gain:.2f}x")

    versions = {"pcd": str(pcd.build_info()["isa"]), "Dask": dask.__version__}
    paragraphs = [
        table(rows),
        "Sizes are in MB, with the cost model's in brackets.",
        f"Two workers against one: {', '.join(gains) or 'not measured'}.",
        machine.paragraph(machine.describe(versions)),
    ]
    publish("large", paragraphs, saved)


if __name__ == "__main__":
    main()
