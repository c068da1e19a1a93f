"""The picture of plain coordinate descent on two coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Floats
from .._base.optional import require
from .._input.arrays import read_vector
from .._input.by_name import take_named
from .._input.rows import line_up
from .._predict.eager import linear_predictor
from .._record import Model, Record
from .curves import axes_or_new
from .text import AS_TYPED, add_legend_on_top, name_features

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._extension import Trace


class Surface:
    """A fit's objective as a function of its two coefficients, at the best intercept for each."""

    def __init__(self, fit: Record, X: Any, y: Any, sample_weight: Any, offset: Any) -> None:
        model, options = fit.model, fit.model.options
        matrix = linear_predictor(model, X, 0, np.arange(2), np.eye(2))  # dense and checked
        if len(matrix) != model.n_samples:
            raise ValueError(f"X has {len(matrix)} rows, but the fit had {model.n_samples}")
        given = {"y": y, "sample_weight": sample_weight, "offset": offset}
        rows = line_up(X, **take_named(X, given, model.roles)[0])[1]
        X, (y, sample_weight, offset) = matrix, rows.values()
        weights = _read_rows(model, "sample_weight", sample_weight, 1.0)
        y = _read_rows(model, "y", y) - _read_rows(model, "offset", offset, 0.0)

        data = np.column_stack([X, y])
        centred = data - np.average(data, axis=0, weights=weights)
        if options.get("fit_intercept", True):
            data = centred
        self._moments = data.T * weights @ data / weights.sum()

        total, squares = weights.sum(), weights @ centred[:, :2] ** 2
        divisors = {"none": squares, "population": total, "sample": total - 1, "unit_norm": 1}
        varies = np.ptp(X[weights > 0], axis=0) > 0
        divisor = divisors[options.get("standardize", "none")]
        scales = np.sqrt(np.divide(squares, divisor, out=np.ones(2), where=varies))

        factors = options.get("penalty_factor", np.ones(2))
        self.is_excluded = np.isinf(factors)
        self.l1_weights = np.where(self.is_excluded, 0, factors) * scales
        lam = fit.solutions["lambdas"][0]
        self._l1 = lam * model.l1_ratio * self.l1_weights
        self._l2 = lam * (1 - model.l1_ratio) * self.l1_weights * scales

    def __call__(self, coef: Floats) -> Floats:
        """The objective at each pair along the last axis."""
        gram, products, null = self._moments[:2, :2], self._moments[2, :2], self._moments[2, 2]
        loss = (null + ((coef @ gram - 2 * products) * coef).sum(axis=-1)) / 2
        return np.asarray(loss + np.abs(coef) @ self._l1 + coef**2 @ self._l2 / 2)


def plot_contour(
    fit: Record, X: Any, y: Any, ax: Axes | None, sample_weight: Any, offset: Any
) -> Axes:
    if (p := fit.model.n_features) != 2:
        raise ValueError(f"plot_contour needs 2 coefficients, but the fit has {p}")
    surface = Surface(fit, X, y, sample_weight, offset)
    steps = _steps(fit.solutions["traces"][0])

    # How far along each axis the L1 ball through the solution reaches, where it ends at all.
    weights = surface.l1_weights
    radii = np.divide(
        weights @ np.abs(fit.dense_coef()[0]), weights, out=np.zeros(2), where=weights > 0
    )
    seen = np.vstack([steps, radii, -radii])
    spans = np.ptp(seen, axis=0)
    margins = 0.15 * np.where(spans > 0, spans, spans.max() or 1)
    low, high = seen.min(axis=0) - margins, seen.max(axis=0) + margins
    radii = np.where((weights == 0) & ~surface.is_excluded, 1e3 * (high - low), radii)

    grid = np.meshgrid(*np.linspace(low, high, 300).T)
    heights = surface(np.stack(grid, axis=-1))
    # Cubic spacing puts more contours near the minimum, where the steps are small.
    levels = np.unique(heights.min() + np.ptp(heights) * np.linspace(0, 1, 18)[1:] ** 3)

    ax = axes_or_new(ax)
    ax.contour(*grid, heights, levels, colors="0.7", linewidths=0.7)
    corners = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) * radii
    (ball,) = ax.fill(*corners.T, color="C0", alpha=0.25, label="L1 ball through the solution")
    marks = [
        *ax.plot(*steps.T, ".-", color="C1", linewidth=1.2, markersize=4, label="updates"),
        *ax.plot(*steps[0], "o", color="C1", label="start"),
        *ax.plot(*steps[-1], "*", color="black", markersize=10, label="solution"),
    ]
    floor = add_legend_on_top(ax, [ball, *marks], ncols=2)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], low[1] + (high[1] - low[1]) / floor))
    # A ball that has no end stops where the contours do, below the legend.
    window = require("matplotlib.patches", "Plotting").Rectangle(low, *(high - low))
    ball.set_clip_path(window.get_path(), window.get_patch_transform() + ax.transData)
    first, second = name_features(fit.model.feature_names, np.arange(2))
    ax.set_xlabel(f"coefficient of {first}", **AS_TYPED)
    ax.set_ylabel(f"coefficient of {second}", **AS_TYPED)
    return ax


def _steps(trace: Trace) -> Floats:
    """The start, and both coefficients after each update."""
    values = np.column_stack([np.append(start, trace["value"]) for start in trace["start"]])
    is_set = np.append(-1, trace["coordinate"])[:, None] == np.arange(2)
    latest = np.maximum.accumulate(is_set * np.arange(len(values))[:, None])
    return np.take_along_axis(values, latest, axis=0)


def _read_rows(model: Model, name: str, values: Any, default: float | None = None) -> Floats:
    n = model.n_samples
    if values is None and default is not None:
        if name in model.row_options:
            raise ValueError(f"the fit had {name}, so pass the same {name}= here")
        return np.full(n, default)
    vector = read_vector(values, name)
    if len(vector) != n or not np.isfinite(vector).all():
        raise ValueError(f"{name} must be the {n} finite values that the fit had")
    return vector
