"""Plain coordinate descent: its settings and its record."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from ._arrays import Floats, Integers, read_only
from ._contour import plot_contour
from ._plots import plot_trace
from ._scalars import read_choice, read_flag, read_integer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from ._results import Fit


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


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One entry per update of a coefficient; the intercept has none.

    Attributes
    ----------
    start
        The coefficients before the first update.
    coordinate
        The index of the coefficient that each update set.
    value
        Its new value, in the units of X.
    objective
        The objective after the update.
    """

    start: Floats
    coordinate: Integers
    value: Floats
    objective: Floats
    _fit: Fit

    def __post_init__(self) -> None:
        for array in (self.start, self.coordinate, self.value, self.objective):
            read_only(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._fit, "trace")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the objective after each update, on `ax` or a new figure."""
        return plot_trace(self, ax)

    def plot_contour(
        self,
        X: Any,
        y: ArrayLike,
        ax: Axes | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Axes:
        """Draw the steps of two coefficients over the objective's contours, with the L1 ball.

        Parameters
        ----------
        X, y
            The data of the fit.
        ax
            The matplotlib Axes to draw on and return. None makes a new figure.
        sample_weight, offset
            Required where the fit had them.
        """
        return plot_contour(self, X, y, ax, sample_weight, offset)

    def __len__(self) -> int:
        return len(self.coordinate)

    def __repr__(self) -> str:
        return f"Trace({len(self)} updates)"
