"""A difference between two sets of runs, with its interval, as the studies' tables give it."""

import sys
from pathlib import Path

import pandas as pd

from roadsc.base.intervals import half_width

sys.path.append(str(Path(__file__).parent.with_name("benchmarks")))
from benchlib import parser, print_table

__all__ = ["change", "parser", "print_table", "shown"]


def change(this: pd.DataFrame, that: pd.DataFrame, measure: str) -> tuple[float, float]:
    """The difference, paired by seed, and half its 95% interval, in percent of `that`."""
    mine, theirs = (rows.groupby("seed")[measure].mean() for rows in (this, that))
    gain = (mine - theirs) * 100 / theirs.mean()
    return gain.mean(), half_width(gain.std(), gain.count())


def shown(mean: float, half: float) -> str:
    if abs(mean) >= 1000:  # from a base near zero
        return f"{1 + mean / 100:.0f}-fold"
    digits = 0 if abs(mean) >= 10 else 1
    return f"{mean:+.{digits}f} ± {half:.{digits}f}" if mean or half else "0"
