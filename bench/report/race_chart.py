"""The race's chart: each peer's time as a multiple of pcd's, with a panel for each task."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bench.harness.results import CaseResult
from bench.harness.solver_table import GLMNET_DEFAULT, PCD, PEERS
from bench.harness.tasks import TASKS
from bench.report.style import BLUE, DPI, GREEN, GRID_GREY, ORANGE, PURPLE, SKY_BLUE, VERMILION
from bench.report.text import outcome

COLOURS = dict(zip(PEERS, [ORANGE, BLUE, GREEN, VERMILION, PURPLE, SKY_BLUE], strict=True))
MOST_PANELS_ACROSS = 3
PANEL_WIDTH, LEAST_WIDTH = 5.6, 9  # inches, like the next three
ROW_HEIGHT, AXIS_HEIGHT, LEGEND_HEIGHT = 0.25, 1.1, 0.9
PEER_SPACING = 0.11  # of a row: lower bounds often coincide, so each peer's is shifted a little
STYLES = {
    "timed in this run": {"marker": "o", "markersize": 7},
    "from calibration": {"marker": "o", "markersize": 5, "markerfacecolor": "none"},
    "cut off: slower than this": {"marker": "4", "markersize": 8},
    "glmnet at its default, less accurate": {"marker": "x", "markersize": 5},
}
TIMED, CALIBRATED, CUT_OFF, INACCURATE = STYLES.values()


def draw(cases: list[CaseResult], file: Path) -> None:
    panels = {
        task.title: chosen
        for task in TASKS.values()
        if (chosen := [case for case in cases if case.task == task.name])
    }
    titles = sorted(panels, key=lambda title: -len(panels[title]))
    width = min(MOST_PANELS_ACROSS, len(panels))
    longest = [len(panels[title]) for title in titles[::width]]  # in each row of panels
    height = AXIS_HEIGHT * len(longest) + ROW_HEIGHT * sum(longest) + LEGEND_HEIGHT
    size = max(PANEL_WIDTH * width, LEAST_WIDTH), height
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(longest), width, height_ratios=longest)
    for index, title in enumerate(titles):
        axes = figure.add_subplot(grid[index])
        _draw_panel(axes, panels[title])
        axes.set(title=title, ylim=(longest[index // width] - 0.4, -0.6))
    handles = [Line2D([], [], color=c, linewidth=6, label=name) for name, c in COLOURS.items()]
    handles += [Line2D([], [], color="0.3", ls="", label=k, **s) for k, s in STYLES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle("Time at equal accuracy, one thread each: right of the line, pcd is faster")
    figure.savefig(file, dpi=DPI)


def _draw_panel(axes: Axes, cases: list[CaseResult]) -> None:
    labels = []
    for row, case in enumerate(cases):
        ours = case.results[PCD.name]
        labels.append(f"{case.problem} ({outcome(ours.status, ours.seconds)})")
        if ours.status != "passed":
            continue
        if ratio := case.speedup(PCD.name, PEERS):
            axes.plot(
                [1, ratio.value], [row, row], color="0.87", linewidth=5, solid_capstyle="butt"
            )
        for index, (name, colour) in enumerate(COLOURS.items()):
            result = case.results.get(name)
            if not result or result.status == "wrong":
                continue
            x = result.seconds / ours.seconds
            if result.status == "slow":
                shift = PEER_SPACING * (index - (len(COLOURS) - 1) / 2)
                axes.plot(x, row + shift, color=colour, **CUT_OFF)
            else:
                axes.plot(x, row, color=colour, zorder=3, **(TIMED if result.timed else CALIBRATED))
        if (default := case.results.get(GLMNET_DEFAULT.name)) and default.status == "passed":
            axes.plot(default.seconds / ours.seconds, row, color="0.3", **INACCURATE)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="time over pcd's, which is in brackets", axisbelow=True)
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.xaxis.set_minor_formatter("")
    axes.set_yticks(range(len(cases)), labels, fontsize=9)
    axes.grid(axis="x", color=GRID_GREY)
    axes.spines[["top", "right"]].set_visible(False)
