"""A verdict on a paper's claim. Its test names a measure and compares lines of one figure:

    seconds: gals < dfs, dfs-w      over all of the x axis; `=` is "about as much"
    seconds: meg > meg-gt by 100    with the factor that the paper reports
    delivered: tamp@0.007 > tamp@first, tamp@last       at values of the x axis
    delivered: fast, delay rise     from its first value to its last; or `fall`, or `stay`
    delivered: br/gta rise          the lead of one over the other

`all` stands for every line, and `others` for those that are not on the left. A claim about
several lines gets the worst of their verdicts.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.formatting import label
from roadsc.base.intervals import mean_and_half_width

VERDICTS = ("fails", "unclear", "weaker", "holds")  # the worst first
LEVEL, LEVEL_IN_TIME = 5.0, 25.0  # percent within which two figures count as about the same

_SIGNS = {">": 1, "<": -1, "=": 0, "rise": 1, "fall": -1, "stay": 0}
_TEST = re.compile(r"(\w+): (.+?) ([<>=]|rise|fall|stay)(?: (.+?))??(?: by ([\d.]+))?")
Terms = list[tuple[int, str]]  # a sign, and a line with its value of x after any @


class Finding(NamedTuple):
    """The verdict, and the percent `change` with its 95% interval for the lines `compared`."""

    verdict: str
    change: float
    low: float
    high: float
    measure: str
    compared: str


def judge(test: str, runs: pd.DataFrame, x: str, series: str) -> Finding:
    """Test a claim on the runs of one experiment, made and driven in one way."""
    parts = _TEST.fullmatch(test)
    assert parts is not None, test
    measure, left, relation, right, factor = parts.groups()
    runs = runs.assign(line=runs[series].map(label)).reindex(
        columns=["seed", x, "line", measure, "optimal", "promised", "bound"]
    )
    level = LEVEL_IN_TIME if measure.endswith("seconds") else LEVEL
    findings = []
    for compared, terms in _comparisons(left, right, list(runs["line"].unique())):
        involved = [_runs_of(term, runs, x) for _, term in terms]
        change, low, high = _effect([sign for sign, _ in terms], involved, measure, x)
        verdict = _verdict(_SIGNS[relation], change, low, high, level, float(factor or 1))
        if verdict == "fails" and abs(change) < max(_doubt(rows, measure) for rows in involved):
            verdict = "unclear"
        findings.append(Finding(verdict, change, low, high, measure, compared))
    sign = _SIGNS[relation]
    # Among equal verdicts, the comparison that is least in the claim's favour.
    return min(
        findings,
        key=lambda f: (VERDICTS.index(f.verdict), sign * f.change if sign else -abs(f.change)),
    )


def _comparisons(left: str, right: str | None, lines: list[str]) -> Iterator[tuple[str, Terms]]:
    ours = lines if left == "all" else left.split(", ")
    for name in ours:
        if right is None:
            lead = list(zip((1, -1), name.split("/"), strict=False))
            ends = [(sign, f"{line}@last") for sign, line in lead]
            yield name, ends + [(-sign, f"{line}@first") for sign, line in lead]
            continue
        theirs = [n for n in lines if n not in ours] if right == "others" else right.split(", ")
        for other in theirs:
            yield f"{name} against {other}", [(1, name), (-1, other)]


def _runs_of(term: str, runs: pd.DataFrame, x: str) -> pd.DataFrame:
    line, _, at = term.partition("@")
    rows = runs[runs["line"] == line]
    if not at:
        return rows
    value = {"first": runs[x].min(), "last": runs[x].max()}.get(at)
    return rows[rows[x] == (float(at) if value is None else value)].assign(**{x: 0})


def _effect(
    signs: list[int], involved: list[pd.DataFrame], measure: str, x: str
) -> tuple[float, float, float]:
    """The percent change and its interval, from the seeds and values that every term has.

    It is the geometric mean of the seeds' ratios, as times differ by factors. Where a figure is
    zero there is no ratio, and it is the mean difference over the second term's mean.
    """
    terms = [rows.set_index(["seed", x])[measure].astype(float) for rows in involved]
    totals = pd.concat(terms, axis=1).dropna().groupby("seed").sum().to_numpy()
    if (totals > 0).all():
        mean, half = mean_and_half_width(np.log(totals) @ signs)
        ends = np.expm1([mean, mean - half, mean + half])
    else:
        mean, half = mean_and_half_width(totals @ signs)
        base = totals[:, 1].mean() or totals.mean() or 1.0
        ends = np.array([mean, mean - half, mean + half]) / base
    change, low, high = (100 * ends).round(6).tolist()
    return change, low, high


def _doubt(runs: pd.DataFrame, measure: str) -> float:
    """By how many percent a figure might differ, had no exact search stopped at its limit."""
    stopped = runs[runs["optimal"].isin([False])].astype({"bound": float})
    if stopped.empty:
        return 0.0
    if measure != "delivered" or stopped["bound"].isna().any():
        return math.inf
    return float(
        100 * (stopped["bound"] - stopped["promised"]).sum() / (runs["promised"].sum() or 1)
    )


def _verdict(sign: int, change: float, low: float, high: float, level: float, factor: float) -> str:
    if math.isnan(low):  # fewer than two seeds
        return "unclear"
    if not sign:
        if -level <= low and high <= level:
            return "holds"
        return "fails" if low > level or high < -level else "unclear"
    least, most = sorted((sign * low, sign * high))
    if least <= 0:
        return "fails" if most <= 0 else "unclear"
    # Under half of the paper's effect, as factors count: 10 where it has 100.
    found = abs(math.log(max(1 + change / 100, 1e-12)))
    return "weaker" if found < abs(math.log(factor)) / 2 else "holds"
