"""The pictures of a validation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.city.plotting import colours, style
from roadsc.city.plotting.streets import draw_credit, draw_scale
from roadsc.metrics.ways import Router
from roadsc.traffic.placed import Placed

_MOST_POINTS, _MOST_ROUTES = 5_000, 30_000
_CELLS = 30  # along the longer side of the map
_LEAST_PER_CELL, _LEAST_PER_GROUP = 5, 10
_QUICK_TO_SLOW = LinearSegmentedColormap.from_list(
    "bias", [colours.DELIVERED, "#b9b4a6", colours.BROKEN]
)


def estimated_against_observed(
    trips: pd.DataFrame, table: pd.DataFrame, names: list[str]
) -> Figure:
    """A panel per metric for time, and below it one for distance if that was observed."""
    kinds = [("time", "seconds", 60, "minutes"), ("distance", "metres", 1000, "km")]
    kinds = [kind for kind in kinds if trips[kind[1]].notna().any()]
    some, scores = trips[:: len(trips) // _MOST_POINTS + 1], table.set_index("metric")
    with style.canvas(0.6 + 2.6 * len(names), 3.15 * len(kinds), layout="constrained") as figure:
        grid = figure.subplots(len(kinds), len(names), squeeze=False)
        for row, (kind, column, per, unit) in zip(grid, kinds, strict=True):
            observed = some[column] / per
            low, high = (trips[column] / per).quantile([0.005, 0.995]) * [0.5, 1.5]
            for axes, name in zip(row, names, strict=True):
                alpha = min(0.8, 12 / np.sqrt(len(some)))
                estimated = some[f"{name}_{column}"] / per
                axes.scatter(observed, estimated, 5, colours.DELIVERED, alpha=alpha, linewidths=0)
                axes.plot([low, high], [low, high], color=colours.INK, linewidth=0.7)
                error, bias = scores.loc[name, [f"{kind}_error", f"{kind}_bias"]]
                axes.set_title(f"{name}\nerror {error:.1%}, bias {bias:+.1%}")
                axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high), aspect=1)
                axes.set_xlabel(f"observed {unit}")
                _plain_ticks(axes)
            row[0].set_ylabel(f"estimated {unit}")
    return figure


def _plain_ticks(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def bias_by_group(by_hour: pd.DataFrame, by_length: pd.DataFrame, names: list[str]) -> Figure:
    """Error and bias in time: by the hour of the start, and by the length of the straight line."""
    with style.canvas(9, 5.6, layout="constrained") as figure:
        grid = figure.subplots(2, 2, sharex="col", sharey="row", width_ratios=[3, 2])
        for row, measure in zip(grid, ("error", "bias"), strict=True):
            for axes, table, key in zip(row, (by_hour, by_length), ("hour", "km"), strict=True):
                for name, colour in zip(names, colours.SERIES, strict=False):
                    enough = table["trips"] >= min(_LEAST_PER_GROUP, table["trips"].median())
                    own = table[(table["metric"] == name) & enough]
                    values = own[key].tolist(), own[f"time_{measure}"]
                    axes.plot(*values, "o-", color=colour, markersize=3, linewidth=1.2, label=name)
                axes.axhline(0, color=colours.MUTED, linewidth=0.7)
                axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        grid[0, 0].set_ylabel("median error of time")
        grid[1, 0].set(ylabel="bias (below 0: too quick)", xlabel="hour of the start")
        grid[1, 0].set_xticks(range(0, 24, 3))
        grid[1, 1].set_xlabel("km in a straight line")
        figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    return figure


def slopes_by_length(slopes: pd.DataFrame) -> Figure:
    """The slope and the spread of each band, with their intervals."""
    titles = {
        "slope": "Slope: the share of the roads' difference that trips bear out",
        "spread": "Spread of the logarithm of a trip's time around that",
    }
    labels = [f"{row.km} km\n{row.trips:,} trips" for row in slopes.itertuples()]
    with style.canvas(9.5, 3.2, layout="constrained") as figure:
        panels = figure.subplots(1, 2)
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            x, low, high = range(len(slopes)), slopes[f"{name}_low"], slopes[f"{name}_high"]
            axes.vlines(x, low, high, color=colours.DELIVERED)
            axes.plot(x, slopes[name], "o", color=colours.DELIVERED, markersize=4)
            axes.axhline(0, color=colours.MUTED, linewidth=0.7)
            axes.set(title=title, xlim=(-0.5, len(slopes) - 0.5), xlabel="straight line")
            axes.set_xticks(x, labels)
        panels[0].axhline(1, color=colours.MUTED, linewidth=0.7)
        for height, text in ((0, "the line is right"), (1, "the roads are right")):
            panels[0].text(-0.45, height, text, color=colours.MUTED, va="bottom")
        panels[0].margins(y=0.1)
    return figure


def error_map(city: City, placed: Placed, trips: pd.DataFrame, name: str) -> Figure:
    """The roads that trips cross, coloured by how much longer than estimated those trips took."""
    graph, some = city.graph, slice(None, None, len(trips) // _MOST_ROUTES + 1)
    source, target = placed.source[some], placed.target[some]
    with np.errstate(divide="ignore"):
        excess = np.log((trips["seconds"] / trips[f"{name}_seconds"]).to_numpy()[some])
    excess = np.clip(excess, np.median(excess) - 0.7, np.median(excess) + 0.7)
    ways = Router.by_time(city).ways(source, target, graph.length, np.arange(graph.edges))
    low, high = np.quantile(city.xy[np.concatenate([source, target])], [0.005, 0.995], axis=0)
    low, high = low - 0.05 * (high - low) - 200, high + 0.05 * (high - low) + 200

    # An edge shows the mean over the trips that cross its square of the map.
    square = (city.xy[graph.tail] - low) // ((high - low).max() / _CELLS)
    cell = np.unique(square @ [1, 1e6], return_inverse=True)[1]
    count, mean = _by_cell(ways, cell, excess)
    uses = np.bincount(ways.indices, minlength=graph.edges)
    coloured = (uses > 0) & (count[cell] >= min(_LEAST_PER_CELL, count.max()))

    ends = np.stack([city.xy[graph.tail], city.xy[graph.head]], axis=1)
    seen = ((ends[:, 0] > low) & (ends[:, 0] < high)).all(axis=1)
    reach = max(0.2, float(np.quantile(np.abs(mean[cell[coloured]]), 0.95)))
    width, height = np.clip(7.5 * (high - low) / (high - low).max(), 4.2, None)
    with style.canvas(width + 1.3, height + 0.6, layout="constrained") as figure:
        axes = figure.subplots()
        streets = np.concatenate([ends[seen], np.full((seen.sum(), 1, 2), np.nan)], axis=1)
        axes.plot(*streets.reshape(-1, 2).T, color=colours.STREET, linewidth=0.3, zorder=0)
        drawn = np.flatnonzero(coloured & seen)
        roads = LineCollection(
            list(ends[drawn]),
            array=mean[cell[drawn]],
            cmap=_QUICK_TO_SLOW,
            norm=Normalize(-reach, reach),
            linewidths=0.5 + 2.2 * np.sqrt(uses[drawn] / uses.max()),
            capstyle="round",
        )
        axes.add_collection(roads)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1)
        axes.set_title(f"Where {name} is wrong\nred: trips through here take longer than it says")
        axes.set_axis_off()
        draw_scale(axes)
        draw_credit(axes, city)
        bar = figure.colorbar(roads, ax=axes, shrink=0.5, label="observed over estimated time")
        bar.formatter = FuncFormatter(lambda value, _: f"{np.exp(value):.2f}")
    return figure


def _by_cell(ways: Any, cell: Ints, values: Floats) -> tuple[Ints, Floats]:
    """How many of the `ways` cross each cell, given that of each edge, and their mean value."""
    trip = np.repeat(np.arange(len(values)), np.diff(ways.indptr))
    where, which = np.divmod(np.unique(cell[ways.indices] * len(values) + trip), len(values))
    count = np.bincount(where, minlength=cell.max() + 1)
    return count, np.bincount(where, values[which], len(count)) / np.maximum(count, 1)
