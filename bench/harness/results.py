"""What a comparison finds: a result for each solver in each case."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

# "slow": it had not reached the accuracy in the time given. "wrong": it ended without reaching it.
Status = Literal["passed", "slow", "wrong"]
STATUSES_BEST_FIRST = get_args(Status)


@dataclass(frozen=True)
class Result:
    status: Status
    seconds: float
    error: float | None  # the largest relative excess over the best known objective
    timed: bool  # in this run, rather than by calibration
    setting: str = ""
    counts: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Speedup:
    value: float
    at_least: bool  # no peer passed, so the truth is higher
    timed: bool = True


def geometric_mean(speedups: Sequence[Speedup]) -> Speedup:
    value = math.prod(s.value ** (1 / len(speedups)) for s in speedups)
    return Speedup(value, any(s.at_least for s in speedups), all(s.timed for s in speedups))


@dataclass(frozen=True)
class CaseResult:
    """One case's results, by solver."""

    task: str
    problem: str
    results: dict[str, Result]

    def fastest(self, peers: Iterable[str]) -> str | None:
        """A pass outranks a lower bound, and a time from this run one from calibration."""
        ranked = [
            (result.status != "passed", not result.timed, result.seconds, name)
            for name in peers
            if (result := self.results.get(name)) and result.status != "wrong"
        ]
        return min(ranked)[-1] if ranked else None

    def speedup(self, solver: str, peers: Iterable[str]) -> Speedup | None:
        """0 if the solver did not pass; None if it or the peers did not run."""
        name = self.fastest(peers)
        if not name or solver not in self.results:
            return None
        ours, theirs = self.results[solver], self.results[name]
        if ours.status != "passed":
            return Speedup(0.0, at_least=False)
        return Speedup(theirs.seconds / ours.seconds, theirs.status == "slow", theirs.timed)
