"""A sweep's figures: one for each experiment, and what each metric loses."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from roadsc.base.formatting import label, number
from roadsc.city.plotting import colours, style

MOST_PANELS = 16  # rows of a figure; summary.csv has the rest
MOST_LINES = 80
_ACROSS = 6
_LOOKS = (("--", "s"), (":", "^"), ("-.", "D"), ((0, (5, 1)), "v"), ((0, (1, 3)), "P"))


def experiment_chart(rows: pd.DataFrame, varied: list[str], measures: list[str]) -> Figure:
    """A row per city and a column per measure, then the first one's paired differences.

    The first varied parameter is the x axis; further ones get rows of their own.
    """
    x = varied[0] if varied else "algorithm"
    replays = rows.groupby("city")["replay_metric"].nunique().max()
    apart = ["problem", "city"] if rows["problem"].nunique() > 1 else ["city"]
    apart += varied[1:]
    if replays > 1:
        apart.append("replay_metric")
    panels = list(rows.groupby(apart, sort=False, dropna=False))
    bands = [(measure, "mean") for measure in measures]
    for kind in ("metric_diff", "algorithm_diff"):
        if rows.loc[rows["measure"] == measures[0], kind].notna().any():
            bands.append((measures[0], kind))
    looks = _Looks(rows)
    across = len(bands) if len(bands) <= _ACROSS else -(-len(bands) // 2)
    lines = -(-len(bands) // across)
    down, width = lines * min(len(panels), MOST_PANELS), max(2.55 * across + 0.3, 5.0)
    handles, labels = looks.legend()
    per_line = max(1, int(width / (0.65 + 0.065 * max(map(len, labels)))))
    legend = 0.22 * -(-len(labels) // per_line)
    # Users' names may be of any length, so the layout is measured, not fixed.
    with style.canvas(width, 2.35 * down + legend + 0.3, layout="constrained") as figure:
        grid = figure.add_gridspec(down, across)
        for place, (key, panel) in enumerate(panels[:MOST_PANELS]):
            names = zip(apart, key, strict=True)
            title = "\n".join(_fit(f"{n} {label(v)}" if n in varied else v, 20) for n, v in names)
            for band, (measure, kind) in enumerate(bands):
                axes = figure.add_subplot(grid[place * lines + band // across, band % across])
                if _draw(axes, panel[panel["measure"] == measure], x, kind, looks):
                    axes.set_title(_fit(_title(panel, measure, kind), 28), size=8.5, y=1)
                else:
                    axes.set(xticks=[], yticks=[], frame_on=False)
                if not band % across:
                    axes.set_ylabel(title, weight="bold")
        more = f"The first {MOST_PANELS} of {len(panels)}" if len(panels) > MOST_PANELS else None
        figure.legend(
            handles,
            labels,
            loc="outside upper center",
            ncols=per_line,
            handlelength=2.6,
            title=more,
        )
    return figure


def loss_chart(losses: pd.DataFrame) -> Figure:
    """A line per experiment, city and algorithm, with a point and its interval per metric."""
    keys = ["experiment", "problem", "city", "algorithm", "replay_metric"]
    keys = [key for key in keys if losses[key].nunique() > 1] or ["algorithm"]
    place, names = pd.factorize(losses[keys].agg(" \N{MIDDLE DOT} ".join, axis=1))
    more = f" (the first {MOST_LINES} of {len(names)})" * (len(names) > MOST_LINES)
    rows, names = losses.assign(place=place)[place < MOST_LINES], names[:MOST_LINES]
    by_metric = rows.groupby("metric", sort=False)
    ticks = [_fit(name, 50) for name in names]
    pitch = 0.1 + max(0.12 * len(by_metric), 0.15 * max(tick.count("\n") + 1 for tick in ticks))
    with style.canvas(8, 1.3 + pitch * len(names), layout="constrained") as figure:
        axes = figure.subplots()
        for k, (metric, some) in enumerate(by_metric):
            y = some["place"] + 0.7 * ((k + 0.5) / len(by_metric) - 0.5)
            colour = colours.SERIES[k % len(colours.SERIES)]
            axes.hlines(y, some["low"], some["high"], color=colour, lw=1.2)
            axes.plot(some["loss"], y, "o", ms=4.5, color=colour, label=_fit(metric, 24))
        axes.axvline(0, color=colours.MUTED, lw=0.8, zorder=0)
        axes.set_yticks(np.arange(len(names)), ticks)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_formatter(PercentFormatter())
        references = ", ".join(rows["against"].unique())
        axes.set_xlabel(_fit(f"loss against planning with {references}{more}", 60))
        figure.legend(loc="outside upper center", ncols=4)
    return figure


def _fit(text: str, width: int) -> str:
    """A name on up to three lines."""
    return fill(text, width, max_lines=3, placeholder="\N{HORIZONTAL ELLIPSIS}")


class _Looks:
    """A colour per algorithm, and a kind of line per metric: solid for a city's replay metric."""

    def __init__(self, rows: pd.DataFrame) -> None:
        algorithms = rows["algorithm"].unique()
        self.colour = {
            name: colours.SERIES[k % len(colours.SERIES)] for k, name in enumerate(algorithms)
        }
        metrics = list(rows["metric"].unique())
        truths = [name for name in metrics if name in set(rows["replay_metric"])]
        solid = next((name for name in truths if name != "euclidean"), (truths or metrics)[0])
        others = [name for name in metrics if name != solid]
        self.line = {name: _LOOKS[k % len(_LOOKS)] for k, name in enumerate(others)}
        self.line[solid], self.solid = ("-", "o"), solid

    def of(self, algorithm: str | None, metric: str) -> dict[str, Any]:
        colour, (line, marker) = self.colour.get(algorithm, colours.INK), self.line[metric]
        fill = colour if metric == self.solid else "white"
        return {"color": colour, "ls": line, "marker": marker, "mfc": fill, "ms": 4, "lw": 1.1}

    def legend(self) -> tuple[list[Line2D], list[str]]:
        handles = [Line2D([], [], color=colour, lw=4) for colour in self.colour.values()]
        handles += [Line2D([], [], **self.of(None, metric)) for metric in self.line]
        return handles, [_fit(name, 50) for name in [*self.colour, *self.line]]


def _draw(axes: Any, rows: pd.DataFrame, x: str, kind: str, looks: _Looks) -> bool:
    """Draw one kind of figure against `x`, and tell whether there was any."""
    values = pd.Index(rows[x].unique())
    numeric = pd.api.types.is_numeric_dtype(rows[x]) and rows[x].dtype != bool
    values = values.sort_values() if numeric else values
    if kind == "algorithm_diff" and (rows["metric"] == rows["replay_metric"]).any():
        rows = rows[rows["metric"] == rows["replay_metric"]]
    rows = rows[rows[kind].notna()]
    if rows.empty:
        return False
    # Values stand at even steps, as in the papers' figures, whose values often double.
    rows = rows.assign(at_=values.get_indexer(rows[x])).sort_values("at_", kind="stable")
    series = rows.groupby(["algorithm", "metric"], sort=False)
    metrics = list(looks.line)
    low, high = ("low", "high") if kind == "mean" else (f"{kind}_low", f"{kind}_high")
    for k, ((algorithm, metric), line) in enumerate(series):
        share = (
            (metrics.index(metric) + 0.5) / len(metrics)
            if x == "algorithm"
            else (k + 0.5) / len(series)
        )
        at = line["at_"] + (share - 0.5) * (0.2 if numeric else 0.6)
        look = looks.of(algorithm, metric) | ({} if numeric else {"ls": ""})
        axes.vlines(at, line[low], line[high], color=look["color"], lw=0.9, alpha=0.6)
        axes.plot(at, line[kind], **look)
    _scale(axes, rows[kind], differences=kind != "mean")
    texts = [_fit(label(value), 22) for value in values]
    slant = (
        {"rotation": 35, "ha": "right", "size": 7.5} if sum(len(t) + 1 for t in texts) > 27 else {}
    )
    axes.set_xticks(np.arange(len(values)), texts, **slant)
    axes.set_xlim(-0.4, len(values) - 0.6)
    if x != "algorithm" and not slant:
        axes.set_xlabel(_fit(x, 28), labelpad=2)
    return True


def _scale(axes: Any, values: pd.Series, *, differences: bool) -> None:
    """Set the y axis: with a line at 0 for differences, and logarithmic for a wide range."""
    if differences:
        axes.axhline(0, color=colours.MUTED, lw=0.6, zorder=0)
    elif 0 < 30 * values.min() < values.max():
        axes.set_yscale("log")
        axes.set_ylim(bottom=values.min() / 2)
        axes.yaxis.set_minor_locator(NullLocator())
    elif values.min() >= 0 > axes.get_ylim()[0]:  # an interval may reach below what can be
        axes.set_ylim(bottom=-0.04 * axes.get_ylim()[1])
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: number(round(value, 12) + 0.0))


def _title(panel: pd.DataFrame, measure: str, kind: str) -> str:
    name = measure.replace("_", " ")
    if kind == "mean":
        return name
    baseline = panel["replay_metric" if kind == "metric_diff" else "versus"].iloc[0]
    return f"{name} \N{MINUS SIGN} {baseline}'s"
