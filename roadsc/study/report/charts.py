"""A comparison's charts."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from roadsc.base.formatting import number, percent
from roadsc.city.plotting import colours, style
from roadsc.study.diagnostics import ASYMMETRY, Diagnostics

_PARTS = {"done": colours.DELIVERED, "skipped": colours.BROKEN, "never_assigned": colours.STREET}


def outcome_chart(table: pd.DataFrame, objective: str, reference: str) -> Figure:
    """A bar per plan, of all the tasks: done, skipped and never assigned."""
    group = pd.factorize(table["algorithm"])[0]
    y = np.arange(len(table)) + 0.6 * group
    labels = (table["algorithm"] + " \N{MIDDLE DOT} " if group.max() else "") + table["metric"]
    texts = [
        f"{number(row.done)} done"
        + (f", {number(row.skipped)} skipped" if row.skipped else "")
        + ("" if objective == "tasks" else f"; reward {number(row.delivered)}")
        for row in table.itertuples()
    ]
    left, right = 0.25 + style.widest(labels), 0.25 + style.widest(texts)
    with style.canvas(max(9, left + 4 + right), 0.95 + 0.27 * (y[-1] + 1)) as figure:
        axes = figure.subplots(gridspec_kw=style.inches(figure, left, right, 0.5, 0.35))
        end = np.zeros(len(table))
        for part, colour in _PARTS.items():
            axes.barh(y, table[part], 0.7, end, color=colour, label=part.replace("_", " "))
            end = end + table[part].to_numpy(float)
        for place, text in zip(y, texts, strict=True):
            axes.annotate(text, (end.max(), place), (5, 0), textcoords="offset points", va="center")
        axes.set_yticks(y, labels)
        axes.set(ylim=(y[-1] + 0.6, -0.6), xlim=(0, end.max() or 1))
        axes.set_xlabel(f"tasks, driven under {reference}")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.tick_params(axis="y", length=0)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderpad=0)
    return figure


def margin_chart(margins: pd.DataFrame, objective: str) -> Figure:
    """Against the margin, what is delivered and the share in time. A ring marks the one to use."""
    entry = 0.65 + style.widest(margins["metric"].unique())
    across = max(1, int(9 / entry))
    legend = 0.2 * -(-margins["metric"].nunique() // across)
    with style.canvas(max(9, entry), 2.8 + legend) as figure:
        edges = style.inches(figure, 0.75, 0.2, 0.5, 0.45 + legend)
        panels = figure.subplots(1, 2, gridspec_kw={**edges, "wspace": 0.18})
        by_metric = margins.groupby("metric", sort=False)
        for colour, (metric, rows) in zip(cycle(colours.SERIES), by_metric):
            for axes, name in zip(panels, ("delivered", "on_time"), strict=True):
                axes.plot(rows["margin"], rows[name], "o-", ms=4, color=colour, label=metric)
                use = rows[rows["use"]]
                axes.plot(use["margin"], use[name], "o", ms=11, mfc="none", color=colour)
        panels[0].set(
            title=f"{objective.capitalize()} delivered by {margins['algorithm'].iloc[0]}",
            xlabel="margin",
        )
        panels[1].set(title="Assigned tasks in time", xlabel="margin")
        panels[1].yaxis.set_major_formatter(PercentFormatter(1))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=across)
    return figure


def distance_chart(diagnostics: Diagnostics, straight: str, road: str) -> Figure:
    """How the ratio of the two metrics, and the difference between directions, are spread."""
    with style.canvas(9, 2.7) as figure:
        margins = style.inches(figure, 0.65, 0.2, 0.5, 0.35)
        left, right = figure.subplots(1, 2, gridspec_kw={**margins, "wspace": 0.16})
        pairs = diagnostics.pairs
        _histogram(left, pairs["ratio"], 1.0, diagnostics.ratio, f"median {diagnostics.ratio:.2f}")
        left.set(title="How much longer is the way?", ylabel="pairs of points")
        left.set_xlabel(f"{road} \N{DIVISION SIGN} {straight}")
        beyond = f"{percent(diagnostics.asymmetric)} beyond {ASYMMETRY:.0%}"
        _histogram(right, pairs["asymmetry"], 0.0, ASYMMETRY, beyond)
        right.set(title="Is the way back as long?", xlabel="excess of the longer direction")
        right.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return figure


def _histogram(axes: Any, values: pd.Series, start: float, mark: float, label: str) -> None:
    """Shares of `values`; the last bar also holds all that lie beyond it."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        axes.text(0.5, 0.5, "no pairs of points", ha="center", transform=axes.transAxes)
        return
    low, high = min(start, finite.min()), max(start + 0.3, finite.quantile(0.98))
    counts, edges = np.histogram(values.clip(low, high), 36, (low, high))
    axes.stairs(counts / len(values), edges, fill=True, color=colours.ROUTE)
    if np.isfinite(mark):
        axes.axvline(mark, color=colours.INK, linewidth=0.8)
        place = axes.get_xaxis_transform()
        axes.text(mark, 0.99, f"  {label}", transform=place, va="top")
    axes.set(xlim=(low, high), ylim=(0, 1.18 * counts.max() / len(values)))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
