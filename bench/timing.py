"""The stopwatch."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Effort:
    """Repeat a call `repeats` times, or until `budget` seconds are spent."""

    repeats: int
    budget: float


ONCE = Effort(1, 0.0)
ROUGH = Effort(2, 0.12)  # a first call pays for cold caches and fresh pages
CAREFUL = Effort(20, 0.2)


def best_time(call: Callable[[], T], effort: Effort = CAREFUL) -> tuple[float, T]:
    """The least time of the repeats, and the last result.

    A time is the wall clock's, or the process's CPU time if that is less, so that waiting for a
    core on a busy machine is not charged to the solver.
    """
    times: list[float] = []
    while True:
        wall, cpu = time.perf_counter(), time.process_time()
        result = call()
        times.append(min(time.perf_counter() - wall, time.process_time() - cpu))
        if len(times) >= effort.repeats or sum(times) >= effort.budget:
            return min(times), result
        del result  # so that the next call can reuse its memory


def best_times(*calls: Callable[[], object], effort: Effort) -> list[float]:
    """The least time of each call. They take turns, so that a busy spell slows them alike."""
    rounds: list[list[float]] = []
    while len(rounds) < 2 or (
        len(rounds) < effort.repeats and sum(map(sum, rounds)) < effort.budget
    ):
        rounds.append([best_time(call, ROUGH)[0] for call in calls])
    return [min(times) for times in zip(*rounds, strict=True)]
