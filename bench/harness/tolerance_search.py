"""The search for each peer's loosest tolerance that reaches the common accuracy.

Tolerances tighten from a loose start, then are bisected to half a decade. A setting is abandoned
once it is too slow to win, which leaves a lower bound on its time. Every step is decided from the
cache alone, so an interrupted search resumes where it stopped.

A tolerance is given by its digits: it is 10 ** -digits.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from bench.harness.results import STATUSES_BEST_FIRST, Status
from bench.harness.solver_table import PCD, PEERS, Setting
from bench.harness.targets import LARS_AND_GLMNET
from bench.harness.tasks import ACCURACY, Case
from bench.harness.timing import ROUGH, Effort, with_noise_margin
from bench.harness.tolerance_cache import ToleranceCache
from bench.harness.worker import Trial, Worker

GRACE_SECONDS = 0.08  # too cheap to be worth cutting off
FIRST_CAP_SECONDS = 2.0  # so that a slow peer cannot run long before a quick one has a time
MOST_DIGITS = 20
RESOLUTION_DIGITS = 0.5  # of the loosest passing tolerance
BOUND_DIGITS = 1  # only a trial this near to a failure bounds the time of a pass from below
LONGEST_STEP_DIGITS = 3
UNCONFIRMED_DECADES = 2  # the error to remove when the present one says nothing


@dataclass(frozen=True)
class Candidate:
    """A peer with one of its settings."""

    worker: Worker
    setting: Setting

    @property
    def key(self) -> str:
        return f"{self.worker.solver.name} {self.worker.version}: {self.setting}"


@dataclass(frozen=True)
class BestTrial:
    """A candidate's quickest pass or, without one, the trial that best shows why."""

    candidate: Candidate
    status: Status
    trial: Trial

    @property
    def name(self) -> str:
        return self.candidate.worker.solver.name

    @property
    def description(self) -> str:
        digits = self.trial.digits
        return str(self.candidate.setting) + (f", tol {10**-digits:.0e}" if digits else "")


class ToleranceSearch:
    def __init__(self, case: Case, cache: ToleranceCache, workers: list[Worker]) -> None:
        self._case, self._cache = case, cache
        self._candidates = [
            Candidate(worker, setting)
            for worker in workers
            for setting in worker.solver.settings(case)
        ]

    def finish(self, folder: Path, cap: float) -> None:
        """Run whichever trials the cache lacks, on the data in `folder`."""
        while step := self._next_step(cap):
            candidate, digits = step
            worker, setting = candidate.worker, candidate.setting
            trial = worker.run(self._case, folder, setting, digits, ROUGH, self._limit(cap))
            self._cache.record(candidate.key, trial)

    def ranking(self) -> list[BestTrial]:
        """Each peer's best setting: those that passed first, fastest first."""
        tried = [self._best_trial(c) for c in self._candidates if self._cache.trials(c.key)]
        tried.sort(key=lambda best: (STATUSES_BEST_FIRST.index(best.status), best.trial.seconds))
        by_peer: dict[str, BestTrial] = {}
        for best in tried:
            by_peer.setdefault(best.name, best)
        return list(by_peer.values())

    def _best_trial(self, candidate: Candidate) -> BestTrial:
        trials = self._cache.trials(candidate.key)
        if passed := self._passed(candidate):
            return BestTrial(candidate, "passed", min(passed, key=lambda trial: trial.seconds))
        finished = [trial for trial in trials if not trial.cut_off]
        if any(not t.objectives or t.digits in (None, MOST_DIGITS) for t in finished):
            closest = min(finished, key=self._cache.error)
            unconfirmed = self._cache.is_accurate(closest)
            return BestTrial(candidate, "slow" if unconfirmed else "wrong", closest)
        reached = max((trial.digits for trial in finished), default=math.inf)
        bounds = [trial for trial in trials if (trial.digits or 0) <= reached + BOUND_DIGITS]
        return BestTrial(candidate, "slow", max(bounds, key=lambda trial: trial.seconds))

    def _passed(self, candidate: Candidate) -> list[Trial]:
        accurate = list(filter(self._cache.is_accurate, self._cache.trials(candidate.key)))
        return accurate if accurate and self._cache.is_confirmed() else []

    def _fastest(self) -> float:
        passed = (trial for candidate in self._candidates for trial in self._passed(candidate))
        return min((trial.seconds for trial in passed), default=math.inf)

    def _limit(self, cap: float) -> float:
        return min(cap, with_noise_margin(self._fastest()) + GRACE_SECONDS)

    def _next_step(self, cap: float) -> tuple[Candidate, float | None] | None:
        fastest, limit = self._fastest(), self._limit(cap)
        for candidate in self._candidates:
            # A trial that was cut off well short of the present limit is run again.
            trials = self._cache.trials(candidate.key)
            trials = [t for t in trials if not (t.cut_off and with_noise_margin(t.seconds) < limit)]
            if not trials:
                return candidate, candidate.worker.solver.loosest
            if digits := self._next_digits(candidate, trials, min(fastest + GRACE_SECONDS, limit)):
                return candidate, digits
        return None

    def _next_digits(
        self, candidate: Candidate, trials: list[Trial], seconds: float
    ) -> float | None:
        """None when no other tolerance could pass in less than `seconds`."""
        solver = candidate.worker.solver
        if solver.loosest is None:
            return None
        passed = self._passed(candidate)
        tight_enough = [trial for trial in trials if trial in passed or not trial.objectives]
        tight = min(tight_enough, key=lambda trial: trial.digits, default=None)
        too_loose = [trial for trial in trials if not tight or trial.digits < tight.digits]
        loose = max(too_loose, key=lambda trial: trial.digits, default=None)
        if not loose or loose.seconds > seconds or loose.digits == MOST_DIGITS:
            return None
        if tight:
            width = tight.digits - loose.digits
            if width <= (RESOLUTION_DIGITS if tight in passed else BOUND_DIGITS):
                return None
            return loose.digits + RESOLUTION_DIGITS * math.floor(width / 2 / RESOLUTION_DIGITS)
        error = self._cache.error(loose)
        decades = math.log10(error / ACCURACY) if error > ACCURACY else UNCONFIRMED_DECADES
        step = RESOLUTION_DIGITS * math.ceil(decades / solver.order / RESOLUTION_DIGITS)
        return min(loose.digits + min(step, LONGEST_STEP_DIGITS), MOST_DIGITS)


def run_pcd(
    worker: Worker, case: Case, folder: Path, cache: ToleranceCache, effort: Effort, cap: float
) -> Trial:
    """Its objectives spare a peer the run at a tighter tolerance that would confirm its own."""
    trial = worker.run(case, folder, *PCD.settings(case), None, effort, cap)
    cache.record(PCD.name, trial)
    return trial


def searches_for(
    case: Case, cache: ToleranceCache, workers: dict[str, Worker]
) -> list[ToleranceSearch]:
    """One among all peers and then, where it has a target, one among LARS and glmnet."""
    groups = [tuple(PEERS)]
    if LARS_AND_GLMNET.covers(case.task.name, case.problem):
        groups.append(LARS_AND_GLMNET.peers)
    return [
        ToleranceSearch(case, cache, [workers[name] for name in group if name in workers])
        for group in groups
    ]


def finish_all(searches: list[ToleranceSearch], folder: Path, cap: float) -> None:
    for limit in min(FIRST_CAP_SECONDS, cap), cap:
        for search in searches:
            search.finish(folder, limit)
