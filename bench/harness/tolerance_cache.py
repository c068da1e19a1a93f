"""The cache of one case's calibration trials, with the best objectives known for it."""

import json
from dataclasses import asdict, replace

import numpy as np

from bench.harness.files import OUT, write_text
from bench.harness.results import Result
from bench.harness.tasks import ACCURACY, Case
from bench.harness.worker import Trial


class ToleranceCache:
    """Trials are kept, not statuses, so a better objective found later corrects every status."""

    def __init__(self, case: Case) -> None:
        self._file = OUT / "calibration" / case.task.name / f"{case.problem}.json"
        self._fingerprint = f"{case.X.shape} {case.lambdas[0]:.9g} {case.lambdas[-1]:.9g}"
        self._best = np.full(len(case.lambdas), np.inf)
        self._trials: dict[str, list[Trial]] = {}
        stored = json.loads(self._file.read_text()) if self._file.exists() else {}
        if stored.get("fingerprint") == self._fingerprint:
            self._best = np.array(stored["best"])
            self._trials = {
                key: [Trial(**trial) for trial in trials]
                for key, trials in stored["trials"].items()
            }

    def trials(self, key: str) -> list[Trial]:
        return self._trials.get(key, [])

    def record(self, key: str, trial: Trial) -> None:
        """This replaces a trial with the same key and tolerance, keeping the better time."""
        trials = {other.digits: other for other in self.trials(key)}
        if (earlier := trials.get(trial.digits)) and earlier.objectives and trial.objectives:
            trial = replace(trial, seconds=min(trial.seconds, earlier.seconds))
        self._trials[key] = list((trials | {trial.digits: trial}).values())
        if trial.objectives:
            self._best = np.minimum(self._best, trial.objectives)
        stored = {
            "fingerprint": self._fingerprint,
            "best": self._best.tolist(),
            "trials": {key: list(map(asdict, trials)) for key, trials in self._trials.items()},
        }
        write_text(self._file, json.dumps(stored))

    def error(self, trial: Trial) -> float:
        """The largest relative excess over the best known objective, at any lambda."""
        if not trial.objectives:
            return np.inf
        return max(0.0, float(np.max(trial.objectives / self._best - 1)))

    def is_accurate(self, trial: Trial) -> bool:
        return self.error(trial) <= ACCURACY

    def result(self, trial: Trial, accuracy: float = ACCURACY) -> Result:
        """Of a trial that was just timed."""
        if not trial.objectives:
            return Result("slow" if trial.cut_off else "wrong", trial.seconds, None, timed=True)
        error = self.error(trial)
        status = "passed" if error <= accuracy else "wrong"
        return Result(status, trial.seconds, error, timed=True, counts=trial.counts)

    def cached_result(self, solver: str) -> Result | None:
        """Its quickest pass in any version and setting, or else its longest run without one."""
        # A key's first word is the solver's name.
        trials = [t for key, ts in self._trials.items() if key.split()[0] == solver for t in ts]
        if passes := [trial.seconds for trial in trials if self.is_accurate(trial)]:
            return Result("passed", min(passes), None, timed=False)
        if cut_off := [trial.seconds for trial in trials if trial.cut_off]:
            return Result("slow", max(cut_off), None, timed=False)
        return None

    def is_confirmed(self) -> bool:
        """Whether two trials reach the best known: one alone is only as good as itself."""
        trials = (trial for trials in self._trials.values() for trial in trials)
        return sum(map(self.is_accurate, trials)) >= 2
