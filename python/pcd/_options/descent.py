"""The settings of plain coordinate descent."""

from dataclasses import dataclass
from typing import Literal

from .._base.scalars import read_choice, read_flag, read_integer


@dataclass(frozen=True)
class CoordinateDescent:
    """The textbook algorithm, for `solver=`: every coordinate, every sweep, no acceleration.

    With it, `max_iter` and `n_iter` count sweeps.

    Parameters
    ----------
    order
        "cyclic", "shuffle" (a new permutation each sweep) or "random" (drawn with replacement).
    stop
        "gap" ends when the gap is at most `tol`. "change" ends when the Euclidean norm of a
        sweep's change in the scaled coefficients is below `tol`; `converged` then reports that
        rule, and `gap` is still reported.
    seed
        Seeds the two random orders.
    trace
        Whether to record every update in `Fit.trace`.
    """

    order: Literal["cyclic", "shuffle", "random"] = "cyclic"
    stop: Literal["gap", "change"] = "gap"
    seed: int = 0
    trace: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            order=read_choice(self.order, "order", ("cyclic", "shuffle", "random")),
            stop=read_choice(self.stop, "stop", ("gap", "change")),
            seed=read_integer(self.seed, "seed"),
            trace=read_flag(self.trace, "trace"),
        )
        if self.seed < 0:
            raise ValueError(f"seed must be at least 0, but is {self.seed}")
