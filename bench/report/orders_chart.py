"""The chart of `bench.orders`: each measure against the correlation, for each shape of X."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bench.report.style import BLUE, DPI, GREEN, GRID_GREY, ORANGE, VERMILION

MEASURES = {
    "seconds": "seconds",
    "iterations": "sweeps, steps or rounds",
    "nonzeros": "nonzeros",
    "gap": "relative gap",
}
STYLES = {
    "cyclic": {"color": VERMILION, "marker": "s"},
    "shuffled": {"color": GREEN, "marker": "^"},
    "LARS": {"color": ORANGE, "marker": "o", "markersize": 9, "markerfacecolor": "none"},
    "fast": {"color": BLUE, "marker": "o", "markersize": 4},
}


def draw(cells: list[dict[str, Any]], file: Path) -> None:
    """Each cell has `n`, `p`, `rho` and, under each solver's name, its measures."""
    by_shape: dict[tuple[int, int], list[dict[str, Any]]] = {}
    for cell in cells:
        by_shape.setdefault((cell["n"], cell["p"]), []).append(cell)
    figure = Figure(figsize=(13, 10), layout="constrained")
    grid = figure.subplots(len(MEASURES), len(by_shape), sharex=True, sharey="row")
    for row, (measure, label) in zip(grid, MEASURES.items(), strict=True):
        row[0].set(ylabel=label, yscale="linear" if measure == "nonzeros" else "log")
        for axes, series in zip(row, by_shape.values(), strict=True):
            for name, style in STYLES.items():
                values = [cell[name][measure] for cell in series]
                axes.plot(np.maximum(values, np.finfo(float).eps), label=name, **style)
            axes.grid(color=GRID_GREY)
    for top, bottom, ((n, p), series) in zip(grid[0], grid[-1], by_shape.items(), strict=True):
        top.set_title(f"n = {n}, p = {p}")
        bottom.set_xticks(range(len(series)), [f"{cell['rho']:g}" for cell in series])
        bottom.set_xlabel("correlation")
    figure.legend(handles=grid[0, 0].lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(file, dpi=DPI)
