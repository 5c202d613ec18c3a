"""A comparison's charts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from roadsc.study.diagnostics import ASYMMETRY, Diagnostics
from roadsc.study.report import style
from roadsc.study.results import number


def outcome_chart(table: pd.DataFrame, objective: str, reference: str) -> Figure:
    """A bar per plan: what it delivered, in front of what it promised."""
    group = pd.factorize(table["algorithm"])[0]
    y = np.arange(len(table)) + 0.6 * group
    labels = (table["algorithm"] + " \N{MIDDLE DOT} " if group.max() else "") + table["metric"]
    with style.canvas(9, 0.95 + 0.27 * (y[-1] + 1)) as figure:
        left = min(0.3 + 0.072 * labels.str.len().max(), 4.0)
        axes = figure.subplots(gridspec_kw=style.inches(figure, left, 2.0, 0.5, 0.35))
        axes.barh(y, table["promised"], 0.74, color=style.PROMISED, label="promised")
        delivered = f"delivered under {reference}"
        axes.barh(y, table["delivered"], 0.46, color=style.DELIVERED, label=delivered)
        for place, row in zip(y, table.itertuples(), strict=True):
            text = number(row.delivered) + f" delivered, {row.broken:,} broken" * bool(row.broken)
            axes.annotate(
                text,
                (max(row.promised, row.delivered), place),
                (5, 0),
                textcoords="offset points",
                va="center",
                color=style.BROKEN if row.broken else style.INK,
            )
        axes.set_yticks(y, labels)
        axes.set(ylim=(y[-1] + 0.6, -0.6), xlim=(0, None), xlabel=objective)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=objective == "tasks"))
        axes.tick_params(axis="y", length=0)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0)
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
        beyond = f"{diagnostics.asymmetric:.0%} beyond {ASYMMETRY:.0%}"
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
    axes.stairs(counts / len(values), edges, fill=True, color=style.ROUTE)
    if np.isfinite(mark):
        axes.axvline(mark, color=style.INK, linewidth=0.8)
        place = axes.get_xaxis_transform()
        axes.text(mark, 0.99, f"  {label}", transform=place, va="top")
    axes.set(xlim=(low, high), ylim=(0, 1.18 * counts.max() / len(values)))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
