"""The search for each peer's loosest tolerance that reaches the common accuracy.

Tolerances tighten from a loose start, then are bisected to half a decade. A setting is abandoned
once it is too slow to win, which leaves a lower bound on its time. Every step is decided from the
ledger alone, so an interrupted search resumes where it stopped.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from bench.entrants import Setting
from bench.ledger import Ledger
from bench.results import Verdict
from bench.tasks import ACCURACY, Case
from bench.timing import ROUGH
from bench.worker import Trial, Worker

GRACE_SECONDS = 0.08  # too cheap to be worth cutting off
MOST_DIGITS = 20


def reach(seconds: float) -> float:
    """The longest rough time that might still beat this one. Short calls are the noisier."""
    return min(2 * seconds, 1.15 * seconds + 0.2)


@dataclass(frozen=True)
class Contender:
    """A peer with one of its settings."""

    worker: Worker
    setting: Setting

    @property
    def key(self) -> str:
        return f"{self.worker.entrant.name} {self.worker.version}: {self.setting}"


@dataclass(frozen=True)
class Standing:
    contender: Contender
    verdict: Verdict
    trial: Trial

    @property
    def name(self) -> str:
        return self.contender.worker.entrant.name


class Search:
    def __init__(self, case: Case, ledger: Ledger, workers: list[Worker]) -> None:
        self._case, self._ledger = case, ledger
        self._contenders = [
            Contender(worker, setting)
            for worker in workers
            for setting in worker.entrant.settings(case)
        ]

    def finish(self, folder: Path, cap: float) -> None:
        """Run whichever trials the ledger lacks, on the data in `folder`."""
        while step := self._next_step(cap):
            contender, digits = step
            worker, setting = contender.worker, contender.setting
            trial = worker.run(self._case, folder, setting, digits, ROUGH, self._limit(cap))
            self._ledger.record(contender.key, trial)

    def standings(self) -> list[Standing]:
        """Each peer's best setting: those that passed first, fastest first."""
        standings = [self._standing(c) for c in self._contenders if self._ledger.trials(c.key)]
        rank = ["passed", "slow", "wrong"].index
        best: dict[str, Standing] = {}
        for standing in sorted(standings, key=lambda s: (rank(s.verdict), s.trial.seconds)):
            best.setdefault(standing.name, standing)
        return list(best.values())

    def _standing(self, contender: Contender) -> Standing:
        trials = self._ledger.trials(contender.key)
        if passed := self._passed(contender):
            return Standing(contender, "passed", min(passed, key=lambda trial: trial.seconds))
        finished = [trial for trial in trials if not trial.cut_off]
        if any(not t.objectives or t.digits in (None, MOST_DIGITS) for t in finished):
            closest = min(finished, key=self._ledger.error)
            unconfirmed = self._ledger.reaches_best(closest)
            return Standing(contender, "slow" if unconfirmed else "wrong", closest)
        # Only a trial within a decade of a failure bounds the time of a pass from below.
        reached = max((trial.digits for trial in finished), default=math.inf)
        bounds = [trial for trial in trials if (trial.digits or 0) <= reached + 1]
        return Standing(contender, "slow", max(bounds, key=lambda trial: trial.seconds))

    def _passed(self, contender: Contender) -> list[Trial]:
        trials = self._ledger.trials(contender.key)
        accurate = list(filter(self._ledger.reaches_best, trials))
        return accurate if accurate and self._ledger.is_confirmed() else []

    def _fastest(self) -> float:
        passed = (trial for contender in self._contenders for trial in self._passed(contender))
        return min((trial.seconds for trial in passed), default=math.inf)

    def _limit(self, cap: float) -> float:
        return min(cap, reach(self._fastest()) + GRACE_SECONDS)

    def _next_step(self, cap: float) -> tuple[Contender, float | None] | None:
        fastest, limit = self._fastest(), self._limit(cap)
        for contender in self._contenders:
            # A trial that was cut off well short of the present limit deserves another go.
            trials = self._ledger.trials(contender.key)
            trials = [t for t in trials if not (t.cut_off and reach(t.seconds) < limit)]
            if not trials:
                return contender, contender.worker.entrant.loosest
            if digits := self._next_digits(contender, trials, min(fastest + GRACE_SECONDS, limit)):
                return contender, digits
        return None

    def _next_digits(self, contender: Contender, trials: list[Trial], hope: float) -> float | None:
        """None when no other tolerance could pass in less than `hope` seconds."""
        if contender.worker.entrant.loosest is None:
            return None
        passed = self._passed(contender)
        enough = [trial for trial in trials if trial in passed or not trial.objectives]
        tight = min(enough, key=lambda trial: trial.digits, default=None)
        too_loose = [trial for trial in trials if not tight or trial.digits < tight.digits]
        loose = max(too_loose, key=lambda trial: trial.digits, default=None)
        if not loose or loose.seconds > hope or loose.digits == MOST_DIGITS:
            return None
        if tight:
            width = tight.digits - loose.digits
            settled = width <= (0.5 if tight in passed else 1)
            return None if settled else loose.digits + math.floor(width) / 2
        error = self._ledger.error(loose)
        # An error this small is unconfirmed, and says nothing about how far there is to go.
        decades = math.log10(error / ACCURACY) if error > ACCURACY else 2
        step = math.ceil(2 * decades / contender.worker.entrant.order) / 2
        return min(loose.digits + min(step, 3), MOST_DIGITS)
