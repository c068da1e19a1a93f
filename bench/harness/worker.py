"""The harness's end of a long-lived worker process; `solvers/serve.py` describes the protocol."""

import json
import os
import select
import subprocess
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bench.harness.exchange import read_solutions
from bench.harness.files import OUT, ROOT
from bench.harness.solver_table import Setting, Solver
from bench.harness.tasks import Case
from bench.harness.timing import Effort

POLL_SECONDS = 0.02
OVERHEAD_SECONDS = 0.05  # what a child may spend off the clock, on starting and on writing results


class WorkerError(Exception):
    """The worker's process could not start, or has ended."""


@dataclass(frozen=True)
class Trial:
    """One timed run. Without `objectives`, it broke down or was `cut_off` after `seconds`."""

    digits: float | None  # the tolerance was 10 ** -digits, or else the package's default
    seconds: float
    objectives: list[float] | None = None
    cut_off: bool = False
    counts: dict[str, int] = field(default_factory=dict)


class Worker:
    def __init__(self, solver: Solver, command: list[str]) -> None:
        self.solver = solver
        self._log = OUT / "logs" / f"{solver.name}.log"
        self._log.parent.mkdir(parents=True, exist_ok=True)
        with self._log.open("w") as log:
            try:
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    bufsize=0,  # a buffer would hide a waiting reply from `select`
                    cwd=ROOT,
                    env=os.environ | solver.environment,
                )
            except FileNotFoundError:
                raise WorkerError(f"{command[0]} was not found") from None
        self.version: str = self._receive()["version"]

    def close(self) -> None:
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(self._process.pid).children():
                child.kill()
        self._process.communicate()

    def run(
        self,
        case: Case,
        folder: Path,
        setting: Setting,
        digits: float | None,
        effort: Effort,
        limit: float,
    ) -> Trial:
        """Solve the case, whose data is in `folder`, giving up after `limit` seconds a call."""
        steps = setting.warm_start_steps
        approach = np.geomspace(case.lambda_max, case.lambdas[0], steps, endpoint=False)
        lambdas = [*approach, *case.lambdas]
        tol = None if digits is None else 10.0**-digits
        fields = [folder, case.family, setting.method, tol, case.task.l1_ratio, int(case.task.raw)]
        fields += [effort.repeats, effort.budget, *lambdas]
        self._process.stdin.write(("\t".join(map(str, fields)) + "\n").encode())

        allowance = max(limit, 2 * effort.budget) + OVERHEAD_SECONDS
        killed = self._watch(self._receive()["pid"], allowance)
        reply = self._receive()
        if not reply:
            return Trial(digits, limit, cut_off=killed)
        coef, intercept = read_solutions(folder, case.X.shape[1], case.classes)
        if coef.shape[0] != len(lambdas):
            return Trial(digits, reply["seconds"])
        objectives = case.objectives(coef[steps:], intercept[steps:])
        if not np.isfinite(objectives).all():
            return Trial(digits, reply["seconds"])
        return Trial(digits, reply["seconds"], objectives.tolist(), counts=reply.get("counts", {}))

    def _watch(self, pid: int, cpu_seconds: float) -> bool:
        """Wait for the next reply, and say whether the child had to be killed for it."""
        with suppress(psutil.NoSuchProcess):
            child = psutil.Process(pid)
            while not select.select([self._process.stdout], [], [], POLL_SECONDS)[0]:
                used = child.cpu_times()
                if used.user + used.system > cpu_seconds:
                    child.kill()
                    return True
        return False

    def _receive(self) -> dict[str, Any]:
        if line := self._process.stdout.readline():
            return json.loads(line)
        self._process.wait()
        messages = self._log.read_text().strip().splitlines() or ["it ended with no message"]
        errors = [line for line in messages if "Error" in line]
        raise WorkerError((errors or messages)[-1])
