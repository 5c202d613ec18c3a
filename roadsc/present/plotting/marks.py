"""How tasks and workers are marked on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from roadsc.base.arrays import runs
from roadsc.base.types import Floats, Ints
from roadsc.city.plotting import colours

UNASSIGNED, DONE, SKIPPED = range(3)

_GOLDEN_ANGLE = 2.39996
_WIDEST_FAN = 30  # marks, beyond which a fan gets denser rather than wider

_TASKS: dict[int, tuple[float, dict[str, Any]]] = {
    UNASSIGNED: (0.8, {"label": "never assigned", "marker": "o", "mfc": "none", "mec": "#7d8792"}),
    DONE: (1.1, {"label": "done", "marker": "o", "color": colours.DELIVERED, "mec": "white"}),
    SKIPPED: (1.4, {"label": "skipped", "marker": "X", "color": colours.BROKEN, "mec": "white"}),
}


def mark_size(count: int, largest: float = 4.2) -> float:
    """Points across, for one of so many marks."""
    return float(np.clip(largest * 14.3 / np.sqrt(count + 1), 1.5, largest))


def fan(xy: Floats) -> Floats:
    """By how many marks' widths to move each point, so that those in one place can all be seen."""
    _, place, sizes = np.unique(xy, axis=0, return_inverse=True, return_counts=True)
    rank, crowd = np.empty(len(xy)), sizes[place.ravel()]
    rank[np.argsort(place.ravel(), kind="stable")] = runs(sizes)[1]
    radius = 0.62 * np.sqrt((rank + 0.5) * np.minimum(1, _WIDEST_FAN / crowd))
    seeds = radius * np.exp(1j * _GOLDEN_ANGLE * rank)  # as in a sunflower
    return np.where((crowd > 1)[:, None], np.column_stack([seeds.real, seeds.imag]), 0)


def draw_tasks(ax: Axes, xy: Floats, status: Ints, size: float) -> None:
    """Give each task one mark, by what became of it."""
    xy = xy + fan(xy) * size * _data_per_point(ax)
    for kind in (UNASSIGNED, SKIPPED, DONE):
        scale, looks = _TASKS[kind]
        ax.plot(*xy[status == kind].T, ls="", ms=scale * size, mew=size / 8, **looks)


def draw_pickups(ax: Axes, xy: Floats, size: float) -> None:
    """Mark where tasks are picked up."""
    if len(xy):
        looks: dict[str, Any] = {"mfc": "white", "mec": colours.DELIVERED, "mew": size / 6}
        ax.plot(*xy.T, "D", ms=0.8 * size, label="pickup", **looks)


def _data_per_point(ax: Axes) -> Floats:
    """What a typographic point spans on each axis of a map."""
    spans = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    pixels = np.multiply(ax.get_position().size, ax.figure.bbox.size)
    return np.asarray(spans / (72 * pixels / ax.figure.dpi))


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
