"""The picture of an advice."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from roadsc.city.plotting import colours, style


def advice_chart(table: pd.DataFrame, tuning: pd.DataFrame, line: str, objective: str) -> Figure:
    """On the left the judged gains; on the right the best that each margin did in the tuning."""
    with style.canvas(9, 3.1, layout="constrained") as figure:
        gains, margins = figure.subplots(1, 2)
        for y, (row, colour) in enumerate(zip(table.itertuples(), colours.SERIES, strict=False)):
            if np.isfinite(row.gain):
                gains.hlines(y, row.gain_low, row.gain_high, color=colour, linewidth=2)
                gains.plot(row.gain, y, "o", color=colour)
            else:
                gains.text(0, y, f"  {line} delivers nothing", color=colour, va="center")
            own = tuning[tuning["metric"] == row.metric]
            best, use = own.groupby("margin")["delivered"].max(), own[own["use"]]
            margins.plot(best.index, best, "o-", ms=4, color=colour, label=row.metric)
            margins.plot(use["margin"], use["delivered"], "o", ms=11, mfc="none", color=colour)
        gains.axvline(0, color=colours.MUTED, linewidth=0.7, zorder=0)
        gains.set_yticks(range(len(table)), table["metric"])
        low, high = gains.get_xlim()
        gains.set(xlim=(min(low, -1), max(high, 1)), ylim=(len(table) - 0.5, -0.5))
        gains.set_title(f"Gain over the best straight line, {line}")
        gains.set_xlabel("on the judged days, with 95% intervals")
        gains.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        gains.xaxis.set_major_formatter(PercentFormatter(100, 0))
        margins.set_title(f"{objective.capitalize()} delivered on the tuning days")
        margins.set_xlabel("margin (below 0: workers taken to be quicker)")
        margins.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
