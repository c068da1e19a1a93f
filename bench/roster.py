"""Starting each entrant's worker, and installing or skipping those that are missing."""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.entrants import Entrant
from bench.output import OUT, ROOT
from bench.worker import Worker, WorkerError

# adelie needs NumPy 1, so it has an environment of its own.
ADELIE_PYTHON = OUT / "adelie" / "bin" / "python"


@contextmanager
def started(
    entrants: Iterable[Entrant], adelie_python: Path = ADELIE_PYTHON, install: bool = False
) -> Iterator[dict[str, Worker]]:
    """The workers that could be started, by name."""
    workers = {}
    try:
        for entrant in entrants:
            python = adelie_python if entrant.adaptor == "adelie" else Path(sys.executable)
            try:
                workers[entrant.name] = _start(entrant, python, install)
            except (WorkerError, subprocess.CalledProcessError) as error:
                print(f"Skipping {entrant.name}: {error}.{_advice(entrant)}", flush=True)
        yield workers
    finally:
        for worker in workers.values():
            worker.close()


def _start(entrant: Entrant, python: Path, install: bool) -> Worker:
    if entrant.adaptor == "glmnet":
        # A roomy heap keeps R's garbage collector out of the timings.
        heap = ["--min-vsize=1G", "--min-nsize=10M"]
        return Worker(entrant, ["Rscript", *heap, str(ROOT / "bench" / "solvers" / "glmnet.R")])
    command = [str(python), "-m", "bench.serve", entrant.adaptor]
    try:
        return Worker(entrant, command)
    except WorkerError:
        if not (install and entrant.package):
            raise
    print(f"Installing {entrant.package}", flush=True)
    if python == ADELIE_PYTHON:
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", entrant.package], check=True)
    return Worker(entrant, command)


def _advice(entrant: Entrant) -> str:
    if entrant.adaptor == "glmnet":
        return " It needs R with glmnet (on Debian: apt-get install r-cran-glmnet)."
    return " Pass --install to fetch it." if entrant.package else ""
