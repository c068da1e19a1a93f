"""Timing a call on a machine that may be busy."""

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
LEAST_ROUNDS = 2  # of a comparison, even if one round spends the budget


# How far a rough time may be above the true one: short calls are the noisier.
SHORT_CALL_NOISE, LONG_CALL_NOISE, NOISE_SECONDS = 2, 1.15, 0.2


def with_noise_margin(seconds: float) -> float:
    """The longest rough time that might still beat this one."""
    return min(SHORT_CALL_NOISE * seconds, LONG_CALL_NOISE * seconds + NOISE_SECONDS)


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


def best_times(*calls: Callable[[], object], effort: Effort, each: Effort = ROUGH) -> list[float]:
    """The least time of each call. They alternate, so that a busy spell slows them alike.

    `effort` limits the rounds, and `each` the repeats of one call within a round.
    """
    rounds: list[list[float]] = []
    while len(rounds) < effort.repeats and (
        len(rounds) < LEAST_ROUNDS or sum(map(sum, rounds)) < effort.budget
    ):
        rounds.append([best_time(call, each)[0] for call in calls])
    return [min(times) for times in zip(*rounds, strict=True)]
