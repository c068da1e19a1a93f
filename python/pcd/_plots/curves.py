"""The drawing behind every `plot` method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Floats, Integers
from .._base.optional import require
from .._base.scalars import read_choice, read_flag, read_integer
from .._record import Model, Record, Scores
from .text import AS_TYPED, add_legend, add_legend_on_top, name_features, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COUNTS_ON_TOP = 8
# Long names leave the bars little width, and more numbers than this would run together.
_BAR_TICKS = 5
# As many as fit beside axes of the default height.
_CLASSES_PER_COLUMN = 18
_PATH_AXES = {
    "lambda": "lambda",
    "l1_norm": "L1 norm of the coefficients",
    "deviance": "share of the deviance explained",
}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        pyplot = require("matplotlib.pyplot", "Plotting")
        new: Axes = pyplot.subplots(figsize=(8, 4.8), layout="constrained")[1]  # room for names
        return new
    if not hasattr(ax, "get_xlim"):
        raise TypeError(f"ax must be a matplotlib Axes or None, but is a {type(ax).__name__}")
    return ax


def plot_fit(fit: Record, ax: Axes | None, n_labels: int, standardize: bool) -> Axes:
    support, quantity = fit.support(), _name_quantity(fit, standardize)
    coef = np.atleast_2d(fit.dense_coef(support)[0])  # a row per class
    effects = coef * fit.sd(support, unknown=1.0)
    leading = _largest(np.abs(effects).max(axis=0), n_labels)
    shown, lengths = support[leading], (effects if standardize else coef)[:, leading]
    ax = axes_or_new(ax)
    places = np.arange(len(shown))
    if classes := _name_classes(fit.model):
        height = 0.8 / len(classes)
        bars = [
            ax.barh(places - 0.4 + (c + 0.5) * height, values, height, color=f"C{c}")
            for c, values in enumerate(lengths)
        ]
        for place in places[1:]:
            ax.axhline(place - 0.5, color="0.85", linewidth=0.6)
        if len(shown):
            beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            ncols = math.ceil(len(classes) / _CLASSES_PER_COLUMN)
            add_legend(ax, bars, classes, "class", ncols=ncols, **beside)
    else:
        ax.barh(places, lengths[0], color=["C0" if value > 0 else "C1" for value in lengths[0]])
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set_yticks(places, name_features(fit.model.feature_names, shown), **AS_TYPED)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.set_xlabel(quantity, **AS_TYPED)
    ax.locator_params(axis="x", nbins=_BAR_TICKS)
    lam = fit.solutions["lambdas"][0]
    title = f"{len(support)} of {fit.model.n_features} nonzero at lambda = {lam:.3g}"
    if len(shown) < len(support):
        title += f"\n(the leading {len(shown)})"
    ax.set_title(title, fontsize="medium")
    return ax


def plot_path(
    path: Record, ax: Axes | None, against: str, n_labels: int, standardize: bool
) -> Axes:
    quantity = _name_quantity(path, standardize)
    against = read_choice(against, "against", _PATH_AXES)
    order = _drawing_order(path.solutions["lambdas"], on_log_axis=against == "lambda")
    used = np.unique(path.solutions["indices"])  # a curve each
    owners, columns = np.divmod(used, path.model.n_features)
    coef = np.zeros((len(path), len(used)))
    curves = np.searchsorted(used, path.solutions["indices"])
    coef[path.locate()[0], curves] = path.solutions["values"]
    coef = coef[order]
    x = {
        "lambda": path.solutions["lambdas"][order],
        "l1_norm": np.abs(coef).sum(axis=1),
        "deviance": path.solutions["deviance_ratio"][order],
    }[against]
    effects = coef * path.sd(columns, unknown=1.0)
    heights = effects if standardize else coef
    leading = _largest(np.abs(effects).mean(axis=0), n_labels)
    leading = leading[np.argsort(heights[-1, leading], kind="stable")]

    ax = axes_or_new(ax)
    if against == "lambda":
        _use_lambda_axis(ax)
    _draw_in_grey(ax, x, np.delete(heights, leading, axis=1))
    marker = "o" if x.min() == x.max() else ""
    lines = [ax.plot(x, heights[:, j], marker=marker, linewidth=1.6)[0] for j in leading]
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.update_datalim([(x[0], 0), (x[-1], 0)])
    ax.margins(x=0)
    ax.set_xlabel(_PATH_AXES[against])
    ax.set_ylabel(quantity, **AS_TYPED)
    names = name_features(path.model.feature_names, columns[leading])
    if classes := _name_classes(path.model):
        names = [f"{name} ({classes[c]})" for name, c in zip(names, owners[leading], strict=True)]
    _label_ends(ax, lines, names)
    _count_on_top(ax, x, path, order)
    return ax


def plot_cv(path: Record, scores: Scores, ax: Axes | None) -> Axes:
    cv = scores.best
    order = _drawing_order(cv.lambdas, on_log_axis=True)
    lambdas = cv.lambdas[order]
    ax = axes_or_new(ax)
    _use_lambda_axis(ax)
    errors = np.nan_to_num(cv.se[order])  # one fold has none, and older matplotlibs warn at NaN
    ax.errorbar(lambdas, cv.mean[order], errors, fmt=".", ecolor="0.75", elinewidth=1)
    marks, counts = [], path.n_nonzero()
    for name, k, style in (
        ("lambda_min", scores.index_min, "--"),
        ("lambda_1se", scores.index_1se, ":"),
    ):
        label = f"{name} = {cv.lambdas[k]:.3g} ({counts[k]} nonzero)"
        marks.append(
            ax.axvline(cv.lambdas[k], color="0.2", linestyle=style, linewidth=1.2, label=label)
        )
    settings = {"l1_ratio": cv.l1_ratio, "gamma": cv.gamma}
    words = [f"{name} = {value:g}" for name, value in settings.items() if value != 1]
    if target := path.model.target:
        words.insert(0, f"target = {target}")
    floor = add_legend_on_top(ax, marks, ", ".join(words))
    _raise_top(ax, floor)
    for mark in marks:
        mark.set_ydata([0, floor])
    ax.set(xlabel="lambda", ylabel=f"held-out {scores.metric}")
    _count_on_top(ax, lambdas, path, order)
    return ax


def plot_trace(objective: Floats, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.plot(
        np.arange(1, len(objective) + 1), objective, marker="." if len(objective) <= 100 else ""
    )
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="update", ylabel="objective")
    return ax


def _name_quantity(result: Record, standardize: bool) -> str:
    lines = ["coefficient"]
    if read_flag(standardize, "standardize"):
        lines = ["standardised coefficient"] if result.has_sd else ["coefficient, not standardised"]
    if target := result.model.target:
        lines.append(f"in the log odds of {target}")
    return "\n".join(lines)


def _name_classes(model: Model) -> list[str]:
    """Those along the class axis; none if the family has no such axis."""
    if model.classes is None or not model.class_axis:
        return []
    return [shorten(str(label)) for label in model.classes]


def _largest(sizes: Floats, n_labels: int) -> Integers:
    """The positions of the largest sizes, the largest first."""
    if (count := read_integer(n_labels, "n_labels")) < 0:
        raise ValueError(f"n_labels must be at least 0, but is {count}")
    return np.argsort(-sizes, kind="stable")[:count]


def _drawing_order(lambdas: Floats, on_log_axis: bool) -> Integers:
    order = np.argsort(-lambdas, kind="stable")
    if not len(order):
        raise ValueError("the path is empty, so there is nothing to plot")
    if on_log_axis and not lambdas.any():
        raise ValueError("every lambda is 0, which a logarithmic axis cannot show")
    return order[lambdas[order] > 0] if on_log_axis else order


def _use_lambda_axis(ax: Axes) -> None:
    ax.set_xscale("log")
    ax.xaxis.set_inverted(True)  # so that models grow to the right, as on the other axes


def _raise_top(ax: Axes, floor: float) -> None:
    """Keep the data to this share of the height. Unlike set_ylim, it lets later data widen it."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    top = scale.inverted().transform(np.array([low + (high - low) / floor]))[0]
    ax.update_datalim([(1, top)], updatex=False)
    ax.autoscale_view(scalex=False)


def _draw_in_grey(ax: Axes, x: Floats, coef: Floats) -> None:
    """Thousands of curves as one artist, which is what keeps them quick."""
    curves = np.stack(np.broadcast_arrays(x, coef.T), axis=-1)
    collection = require("matplotlib.collections", "Plotting").LineCollection(
        curves, colors="0.75", linewidths=0.6, rasterized=len(curves) > 1000
    )
    ax.add_collection(collection, autolim=False)
    ax.update_datalim([(x[0], coef.min(initial=0)), (x[0], coef.max(initial=0))])


def _label_ends(ax: Axes, lines: Sequence[Any], names: Sequence[str]) -> None:
    """Name each line in the right margin. The lines come in the order of their ends' heights."""
    ends = np.array([line.get_xydata()[-1] for line in lines]).reshape(-1, 2)
    bottom, top = ax.get_ylim()
    font_size = require("matplotlib", "Plotting").rcParams["font.size"]
    line_height = 1.15 * font_size / 72 * ax.figure.dpi / ax.bbox.height
    heights = _spread((ends[:, 1] - bottom) / (top - bottom), line_height)
    for line, name, end, height in zip(lines, names, ends, heights, strict=True):
        colour = line.get_color()
        leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.6, "relpos": (0, 0.5)}
        ax.annotate(
            name,
            tuple(end),
            (1.05, height),
            textcoords="axes fraction",
            arrowprops=leader | {"patchA": None, "shrinkB": 0},
            color=colour,
            fontsize="small",
            verticalalignment="center",
            **AS_TYPED,
        )


def _spread(heights: Floats, gap: float) -> Floats:
    """Increasing heights in [0, 1], moved a little so as to be `gap` apart if there is room."""
    steps = np.arange(len(heights)) * min(gap, 1 / max(len(heights), 1))
    # Less the steps, they only have to be in order: midway between pushing up and pushing down.
    slack = heights - steps
    level = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return np.asarray(np.clip(level, 0, 1 - steps.max(initial=0)) + steps)


def _count_on_top(ax: Axes, x: Floats, path: Record, order: Integers) -> None:
    """Mark evenly spaced solutions with their numbers of nonzeros."""
    places = np.log(x) if ax.get_xscale() == "log" else x
    targets, step = np.linspace(places.min(), places.max(), _COUNTS_ON_TOP, retstep=True)
    marked: list[int] = []
    for target in targets:
        k = int(np.abs(places - target).argmin())
        if not marked or places[k] - places[marked[-1]] > 0.6 * step:
            marked.append(k)
    top = ax.secondary_xaxis("top")
    top.set_ticks(x[marked], [str(count) for count in path.n_nonzero()[order[marked]]])
    top.set_ticks([], minor=True)
    top.set_xlabel("features in use" if path.model.class_axis else "nonzero coefficients")
