"""Figures as people read them."""

import math
from typing import Any

import numpy as np

from roadsc.base.deferred import pd


def number(value: Any) -> str:
    """A figure for people to read: whole, or to about four digits; a dash if unknown."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    if abs(value) >= 1000 or float(value).is_integer():
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    """Such as "1 task" or "1,200 tasks"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def length(value: float, unit: str) -> str:
    """Such as "1,250 m". Without a unit, as in the plane, it keeps its decimals."""
    return f"{value:,.0f} {unit}" if unit and math.isfinite(value) else number(value)


def percent(share: float) -> str:
    """A share in whole percent, with more digits where it would pass for 0%, 95% or 100%."""
    if not math.isfinite(share):
        return number(None)
    for digits in range(4):
        shown = round(100 * share, digits)
        if shown not in (0, 95, 100) or math.isclose(shown, 100 * share, abs_tol=1e-9):
            break
    return f"{shown:.{digits}f}%"


def with_interval(mean: float, half: float) -> str:
    """A mean and half its interval, both to the digit that the interval allows."""
    if not 1e-9 * abs(mean) < half < math.inf:
        return number(mean)
    digits = max(0, 1 - math.floor(math.log10(half)))
    return f"{mean:,.{digits}f} \N{PLUS-MINUS SIGN} {half:,.{digits}f}"


def label(value: Any) -> str:
    """A parameter's value for people to read."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else "default"
    return "inf" if value == np.inf else number(value)
