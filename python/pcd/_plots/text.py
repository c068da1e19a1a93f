"""The user's names in a picture: as they were typed, and clear of the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._base.arrays import Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# Without these, matplotlib would read the dollars and underscores of a name as mathematics.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
# A longer name loses its middle, or it would leave no room for the picture.
_LONGEST_NAME = 40
# The band that is kept for a legend, over the legend's height. The layout may yet shrink the axes.
_LEGEND_ROOM = 1.4
# As a share of the axes. In smaller ones than that, the data would vanish.
_WIDEST_BAND = 0.6


def shorten(name: str, longest: int = _LONGEST_NAME) -> str:
    if len(name) <= longest:
        return name
    half = longest // 2
    return f"{name[: half - 1]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"


def name_features(names: Sequence[str] | None, columns: Integers) -> list[str]:
    return [f"x{j}" if names is None else shorten(names[j]) for j in columns]


def add_legend(
    ax: Axes, handles: Sequence[Any], names: Sequence[str], title: str, **place: Any
) -> Legend:
    # The names go in afterwards, because older matplotlibs drop one that starts with an underscore.
    blanks = [" "] * len(names)
    legend = ax.legend(
        handles,
        blanks,
        title=title,
        fontsize="small",
        title_fontsize="small",
        frameon=False,
        **place,
    )
    legend.get_title().set(**AS_TYPED)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_TYPED)
    return legend


def add_legend_on_top(ax: Axes, handles: Sequence[Any], title: str = "", ncols: int = 1) -> float:
    """In a band at the top of the axes. Returns the share of their height that is left for data."""
    names = [handle.get_label() for handle in handles]
    legend = add_legend(ax, handles, names, title, loc="upper center", ncols=ncols)
    needed = ax.bbox.y1 - legend.get_window_extent().y0
    return float(1 - min(_LEGEND_ROOM * needed / ax.bbox.height, _WIDEST_BAND))
