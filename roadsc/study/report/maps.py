"""A comparison's maps on paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from roadsc.base.types import Floats
from roadsc.city.plotting import colours, style
from roadsc.city.plotting.streets import draw_credit, draw_scale, draw_streets, frame
from roadsc.present.plotting.marks import draw_pickups, draw_tasks, mark_size
from roadsc.present.plotting.scene import Key, Scene
from roadsc.problems.replay import Replay
from roadsc.study.finding import phrase
from roadsc.study.hotspots import worst_places


def plan_maps(scene: Scene, replays: Mapping[Key, Replay]) -> Figure:
    """Plans side by side, with their routes as driven."""
    columns = min(len(replays), 3)
    rows = -(-len(replays) // columns)
    size = mark_size(scene.shown.sum())
    with style.canvas(4.5 * columns, rows * (_height(scene, 4.4) + 0.55) + 0.35) as figure:
        grid = figure.add_gridspec(
            rows, columns, wspace=0.03, hspace=0.2, **style.inches(figure, 0.1, 0.1, 0.38, 0.52)
        )
        for place, (key, replayed) in enumerate(replays.items()):
            axes, drawing = figure.add_subplot(grid[place]), scene.drawings[key]
            _streets(axes, scene)
            legs = np.unique(np.array([leg for legs in drawing.legs for leg in legs], np.int64))
            route = scene.lines.joined(legs)
            axes.plot(*route.T, color=colours.ROUTE, lw=size / 4.5, label="planned route")
            tasks = np.flatnonzero(scene.shown)
            draw_pickups(axes, scene.xy[scene.pickups(tasks)], size)
            draw_tasks(axes, scene.xy[tasks], drawing.status[tasks], size)
            axes.set_title(f"{key[0]}, planned {phrase(key[1])}", weight="bold", y=1, pad=19)
            figures = ", ".join(f"{name} {count}" for name, count in drawing.counts.items())
            figures += " (without noise)" if replayed.draws else ""
            axes.annotate(figures, (0, 1), (0, 6), "axes fraction", "offset points")
        if scene.city is not None:
            axes.plot([], [], color=colours.MAIN_STREET, lw=1.1, label="street")
        marks = axes.get_legend_handles_labels()
        figure.legend(
            *marks,
            loc="lower left",
            ncols=3 * columns,
            markerscale=4.2 / size,
            handletextpad=0.4,
            columnspacing=1.2,
        )
    return figure


def hotspot_map(scene: Scene, cells: pd.DataFrame, straight: str, road: str) -> Figure:
    """Squares coloured by how much longer short trips from them are than they look."""
    with style.canvas(6.2, _height(scene, 5.1) + 0.2) as figure:
        margins = style.inches(figure, 0.1, 0.75, 0.1, 0.1)
        axes, bar = figure.subplots(
            1, 2, width_ratios=[30, 1], gridspec_kw={**margins, "wspace": 0.05}
        )
        _streets(axes, scene, dark=True)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        centres, sides = cells[["x", "y"]].to_numpy(float), cells["side"].to_numpy(float)
        squares = PolyCollection(
            list(centres[:, None] + sides[:, None, None] * corners),
            array=cells["ratio"].to_numpy(float),
            cmap=ListedColormap(list(colours.HEAT)),
            norm=BoundaryNorm(heat_steps(cells), len(colours.HEAT), clip=True),
            linewidth=0,
            alpha=0.85,
        )
        axes.add_collection(squares, autolim=False)
        badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": colours.INK, "lw": 0.6}
        for rank, centre in enumerate(worst_places(cells)[["x", "y"]].to_numpy(float), 1):
            axes.text(*centre, rank, ha="center", va="center", size=7, bbox=badge)
        label = f"{road} \N{DIVISION SIGN} {straight}, short trips"
        figure.colorbar(squares, cax=bar, format="%.2f", label=label)
    return figure


def heat_steps(cells: pd.DataFrame) -> Floats:
    """The ratios at which the colour changes; the darkest is kept for the worst few squares."""
    if not len(cells):
        return np.linspace(1, 2, len(colours.HEAT) + 1)
    steps = np.quantile(cells["ratio"], [0, 0.3, 0.55, 0.75, 0.88, 0.96, 1])
    rise = 0.01 * np.arange(len(steps))
    return np.asarray(np.maximum.accumulate(steps - rise) + rise)


def _height(scene: Scene, width: float) -> float:
    across, up = scene.high - scene.low
    return width * float(np.clip(up / across, 0.5, 1.15))


def _streets(axes: Any, scene: Scene, dark: bool = False) -> None:
    """Draw the streets on axes that show the scene's box at true proportions."""
    room = axes.get_position().size * axes.figure.get_size_inches()
    half, middle = room * ((scene.high - scene.low) / room).max() / 2, (scene.low + scene.high) / 2
    frame(axes, middle - half, middle + half)
    draw_streets(axes, [lines.joined() for lines in scene.streets], dark=dark)
    if not scene.instance.planar:
        draw_scale(axes)
    draw_credit(axes, scene.city)
