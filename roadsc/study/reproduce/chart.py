"""A paper's figure: its panels one above the other, and the ways side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from roadsc.base.formatting import label, number
from roadsc.city.plotting import colours, style
from roadsc.study.reproduce.paper import Paper, Picture
from roadsc.study.reproduce.ways import by_way

_MARKERS = "osD^vo<s>d"
_WIDTH, _ROW, _LEGEND_LINE = 7.4, 1.8, 0.19  # inches
_MOST_TICKS = 7


def figure_chart(paper: Paper, picture: Picture, points: pd.DataFrame, title: str) -> Figure:
    """Draw `points`: rows of a sweep's summary, with their `line` and whether `cut_short`."""
    lines = points["line"].unique()
    # Later markers are smaller, so that they leave some of those that they fall on in sight.
    sizes = np.linspace(min(4 + 0.4 * len(lines), 6.5), 3.5, len(lines))
    looks = {
        line: {"color": colours.SERIES[k], "marker": _MARKERS[k], "ms": sizes[k]}
        for k, line in enumerate(lines)
    }
    entries = {paper.name(line): Line2D([], [], lw=1.1, **look) for line, look in looks.items()}
    if points["cut_short"].any():
        hollow = Line2D([], [], ls="", marker="o", ms=4, color=colours.INK, mfc="white")
        entries["stopped at its limit"] = hollow
    across = min(len(entries), int(_WIDTH / (0.5 + 0.062 * max(map(len, entries)))))
    top = 0.66 + _LEGEND_LINE * -(-len(entries) // across)
    height = top + 0.5 + _ROW * len(picture.panels)
    ways, values = list(by_way(points)), np.sort(points[picture.x].unique())
    with style.canvas(_WIDTH, height) as figure:
        room = style.inches(figure, 0.9, 0.15, 0.5, top) | {"wspace": 0.07, "hspace": 0.14}
        grid = figure.subplots(
            len(picture.panels), len(ways), sharey="row", squeeze=False, gridspec_kw=room
        )
        for row, measure in zip(grid, picture.panels, strict=True):
            for axes, (_, some) in zip(row, ways, strict=True):
                _draw(axes, some[some["measure"] == measure], picture.x, values, looks)
            _scale(row[0], points.loc[points["measure"] == measure, "mean"], measure)
            row[0].set_ylabel(f"({picture.letter(measure)}) {paper.name(measure)}", size=8.5)
        for axes, (name, _) in zip(grid[0], ways, strict=True):
            axes.set_title(name, size=9, weight="bold")
        for axes in grid[-1]:
            axes.tick_params(labelbottom=True)
            axes.set_xlabel(paper.name(picture.x), size=8.5)
        figure.align_ylabels()
        size = min(10, 9 * (_WIDTH - 0.2) / style.widest([title]))  # a long name must fit too
        figure.text(0.012, 1 - 0.08 / height, title, va="top", size=size)
        figure.legend(
            entries.values(),
            entries,
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - 0.27 / height),
            ncols=across,
            fontsize=8,
            columnspacing=1.2,
        )
    return figure


def _draw(axes: Any, rows: pd.DataFrame, x: str, values: np.ndarray, looks: dict[str, Any]) -> None:
    # Values stand at even steps, as in the papers. Intervals are set a little apart.
    lines = rows.sort_values(x).groupby("line")
    drawn = [name for name in looks if name in lines.groups]
    for k, name in enumerate(drawn):
        line, look = lines.get_group(name), looks[name]
        apart = min(0.03, 0.16 / len(drawn)) * (k - (len(drawn) - 1) / 2)
        at = np.searchsorted(values, line[x])
        axes.vlines(at + apart, line["low"], line["high"], color=look["color"], lw=0.7, alpha=0.45)
        axes.plot(at, line["mean"], lw=1.1, **look)
        if (short := line["cut_short"].to_numpy()).any():
            axes.plot(at[short], line["mean"][short], ls="", mfc="white", mew=0.8, **look)
    every = -(-len(values) // _MOST_TICKS)
    ticks = np.arange(len(values))[::-every]
    axes.set_xticks(ticks, [_short(values[tick], values) for tick in ticks])
    axes.set_xlim(-0.3, len(values) - 0.7)
    axes.tick_params(labelsize=7.5, labelbottom=False)
    axes.grid(axis="y", color=colours.STREET, lw=0.5)
    axes.set_axisbelow(True)


def _scale(axes: Any, means: pd.Series, measure: str) -> None:
    """Fit the y axis to the means, which a wide interval must not flatten. Times may need logs."""
    if means.empty:
        return
    low, high = means.min(), means.max()
    if measure.endswith("seconds") and 0 < 15 * low < high:
        axes.set_yscale("log")
        axes.set_ylim(low / 1.6, high * 1.6)
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        room = 0.12 * max(high - low, 0.1 * abs(high)) or 1.0
        from_zero = low <= high / 4 or measure.endswith("seconds")
        axes.set_ylim(-room / 3 if from_zero else low - room, high + room)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: number(round(value, 12) + 0.0))


def _short(value: float, values: np.ndarray) -> str:
    return f"{value / 1000:g}k" if values.min() >= 1000 else label(value)
