"""What the race finds: a result for each entrant in each case."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from bench.output import duration, times

# "slow": it had not reached the accuracy in the time given. "wrong": it ended without reaching it.
Verdict = Literal["passed", "slow", "wrong"]


def outcome(verdict: Verdict, seconds: float) -> str:
    return {"passed": duration(seconds), "slow": f"> {duration(seconds)}"}.get(verdict, "wrong")


@dataclass(frozen=True)
class Result:
    verdict: Verdict
    seconds: float
    error: float | None  # the largest relative excess over the best known objective
    timed: bool  # in this run, rather than by calibration
    setting: str = ""
    counts: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Ratio:
    value: float
    at_least: bool  # no rival passed, so the truth is higher
    timed: bool

    def __str__(self) -> str:
        return ("> " if self.at_least else "") + times(self.value) + ("" if self.timed else " †")


@dataclass(frozen=True)
class Heat:
    """One case's results, by entrant."""

    task: str
    problem: str
    results: dict[str, Result]

    def fastest(self, rivals: Iterable[str]) -> str | None:
        """A pass outranks a lower bound, and a time from this run one from calibration."""
        ranked = [
            (result.verdict != "passed", not result.timed, result.seconds, name)
            for name in rivals
            if (result := self.results.get(name)) and result.verdict != "wrong"
        ]
        return min(ranked)[-1] if ranked else None

    def speedup(self, entrant: str, rivals: Iterable[str]) -> Ratio | None:
        """0 if the entrant did not pass; None if it or its rivals did not run."""
        name = self.fastest(rivals)
        if not name or entrant not in self.results:
            return None
        ours, theirs = self.results[entrant], self.results[name]
        if ours.verdict != "passed":
            return Ratio(0.0, at_least=False, timed=True)
        return Ratio(theirs.seconds / ours.seconds, theirs.verdict == "slow", theirs.timed)
