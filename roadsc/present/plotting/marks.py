"""How tasks and workers are marked on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from roadsc.base.types import Floats, Ints
from roadsc.city.plotting import colours

UNASSIGNED, DELIVERED, BROKEN = range(3)

_TASKS: dict[int, tuple[float, dict[str, Any]]] = {
    UNASSIGNED: (0.8, {"label": "not assigned", "marker": "o", "mfc": "none", "mec": "#7d8792"}),
    DELIVERED: (1.0, {"label": "done as planned", "marker": "o", "color": colours.DELIVERED}),
    BROKEN: (1.9, {"label": "broken", "marker": "X", "color": colours.BROKEN, "mec": "white"}),
}


def mark_size(count: int, largest: float = 4.2) -> float:
    """Points across, for one of so many marks."""
    return float(np.clip(largest * 14.3 / np.sqrt(count + 1), 1.5, largest))


def draw_tasks(ax: Axes, xy: Floats, status: Ints, size: float) -> None:
    """Mark each task by what became of it."""
    for kind, (scale, looks) in _TASKS.items():
        ax.plot(*xy[status == kind].T, ls="", ms=scale * size, mew=size / 8, **looks)


def draw_workers(ax: Axes, starts: Floats, ends: Floats, size: float) -> None:
    """Mark where workers start, and where they end if that is elsewhere."""
    looks: dict[str, Any] = {"ls": "", "color": colours.INK, "mew": size / 10}
    ends = ends[(ends != starts).any(axis=1)]
    ax.plot(*ends.T, marker="s", ms=0.9 * size, mfc="none", label="worker's end", **looks)
    ax.plot(*starts.T, marker="^", ms=1.4 * size, mec="white", label="worker's start", **looks)


def add_legend(ax: Axes, marker_scale: float = 1.0) -> None:
    """A legend below the map, of the labelled lines that hold anything. Labels stay text."""
    drawn = [
        line for line in ax.lines if np.size(line.get_xdata()) and str(line.get_label())[0] != "_"
    ]
    if not drawn:
        return
    legend = ax.legend(
        handles=drawn,
        loc="upper left",
        bbox_to_anchor=(0, -0.05 * bool(len(ax.get_xticks()))),
        ncols=5,
        frameon=False,
        fontsize=8,
        markerscale=marker_scale,
        columnspacing=1.2,
    )
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False)
