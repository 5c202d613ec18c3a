"""What comparisons and sweeps both write: rows of results, numbers as text, and file names."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from roadsc.problems.plan import Plan
from roadsc.problems.replay import PARTS, Replay
from roadsc.study.choices import distinct


def result_row(plan: Plan, replayed: Replay) -> dict[str, Any]:
    """The figures of one plan, driven under the replay metric."""
    row = {name: getattr(replayed, name) for name in ("promised", "delivered", "broken")}
    row["seconds"] = round(plan.seconds, 6)
    measures = {name: value for name, value in replayed.measures.items() if name not in row}
    parts = {name: getattr(replayed, name) for name in PARTS if name not in measures}
    return {**row, **measures, "bound": plan.bound, "optimal": plan.optimal, **parts}


def number(value: Any) -> str:
    """A figure for people to read: whole, or to about four digits; a dash if unknown."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    if abs(value) >= 1000 or float(value).is_integer():
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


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


def file_names(names: Iterable[str]) -> list[str]:
    """Users' names as distinct file names that are safe on any system."""
    safe = (re.sub(r"[^\w=+-]+", "_", name).strip("_")[:80] or "unnamed" for name in names)
    return distinct(safe, str.lower)
