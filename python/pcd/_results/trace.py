"""`Trace`: the updates of plain coordinate descent."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.arrays import Floats, Integers, read_only
from .._plots.contour import plot_contour
from .._plots.curves import plot_trace
from .._record import HasRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    _fit: HasRecord

    def __post_init__(self) -> None:
        for array in (self.start, self.coordinate, self.value, self.objective):
            read_only(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._fit, "trace")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the objective after each update, on `ax` or a new figure."""
        return plot_trace(self.objective, ax)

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
        return plot_contour(self._fit._record, X, y, ax, sample_weight, offset)

    def __len__(self) -> int:
        return len(self.coordinate)

    def __repr__(self) -> str:
        return f"Trace({len(self)} updates)"
