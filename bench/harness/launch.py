"""Starting each solver's worker, and installing or skipping those that are missing."""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.harness.files import OUT, ROOT
from bench.harness.solver_table import Solver
from bench.harness.worker import Worker, WorkerError


@contextmanager
def running_workers(
    solvers: Iterable[Solver], environments: Path = OUT, install: bool = False
) -> Iterator[dict[str, Worker]]:
    """The workers that could be started, by name."""
    workers = {}
    try:
        for solver in solvers:
            try:
                workers[solver.name] = _start(solver, environments / solver.name, install)
            except (WorkerError, subprocess.CalledProcessError) as error:
                print(f"Skipping {solver.name}: {error}.{_advice(solver)}", flush=True)
        yield workers
    finally:
        for worker in workers.values():
            worker.close()


def _start(solver: Solver, environment: Path, install: bool) -> Worker:
    if solver.adaptor == "glmnet":
        # A roomy heap keeps R's garbage collector out of the timings.
        heap = ["--min-vsize=1G", "--min-nsize=10M"]
        return Worker(solver, ["Rscript", *heap, str(ROOT / "bench" / "solvers" / "glmnet.R")])
    python = environment / "bin" / "python" if solver.isolated else Path(sys.executable)
    command = [str(python), "-m", "bench.solvers.serve", solver.adaptor]
    try:
        return Worker(solver, command)
    except WorkerError:
        if not (install and solver.package):
            raise
    print(f"Installing {solver.package}", flush=True)
    if solver.isolated:
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", solver.package], check=True)
    return Worker(solver, command)


def _advice(solver: Solver) -> str:
    if solver.adaptor == "glmnet":
        return " It needs R with glmnet (on Debian: apt-get install r-cran-glmnet)."
    return " Pass --install to fetch it." if solver.package else ""
