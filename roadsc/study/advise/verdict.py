"""The gain of one metric over another, and the advice in three sentences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.formatting import number
from roadsc.base.intervals import mean_and_half_width
from roadsc.study.advise.legs import Legs
from roadsc.study.advise.trials import Recipe

_NEARLY_ALL = 0.97  # of the tasks
_AS_GOOD = 0.03  # the difference between two errors of a leg that does not count
_LARGE = 10  # percent
_ROUNDING = 0.05  # percent: an interval that ends nearer to 0 is said to hold it


class Gain(NamedTuple):
    """In percent, with its 95% interval. It is infinite over a metric that delivers nothing."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, ours: ArrayLike, theirs: ArrayLike) -> "Gain":
        """From what two metrics deliver on the same draws: the ratio of their sums."""
        ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
        if theirs.sum() <= 0:
            return cls(*[np.inf if ours.sum() > 0 else 0.0] * 3)
        ratio = ours.sum() / theirs.sum()
        half = mean_and_half_width(ours - ratio * theirs)[1] / theirs.mean()
        return cls(*(float(100 * (ratio - 1 + step)) for step in (0, -half, half)))

    @property
    def sign(self) -> int:
        """1 for a measurable gain, -1 for such a loss, and otherwise 0."""
        return int(self.low > _ROUNDING) - int(self.high < -_ROUNDING)


def what_to_use(metric: str, recipe: Recipe, gain: Gain) -> str:
    """The first sentence."""
    parts = [f"a margin of {recipe.margin:g}" if recipe.margin else "no margin"]
    parts += [f"--{name.replace('_', '-')} {value:g}" for name, value in recipe.options.items()]
    if recipe.factors:
        scaled = [f"{name} times {factor:g}" for name, factor in recipe.factors.items()]
        parts.append(f"the workers' {' and '.join(scaled)}")
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
    opening = {
        1: "Plan on roads: use",
        0: "No measurable difference, so straight lines will do: use",
        -1: "Plan in straight lines: use",
    }[gain.sign]
    return f"{opening} the metric {metric}, with {listed}."


def how_much(roads: str, line: str, gain: Gain, objective: str) -> str:
    """The second."""
    rival = f"the best straight line, {line}"
    if gain.mean == np.inf:
        return f"Plans made with {roads} deliver something, where {rival}, delivers nothing."
    low, high = (f"{_percent(end, '+')}" for end in (gain.low, gain.high))
    way = "more" if gain.mean >= 0 else "fewer" if objective == "tasks" else "less"
    amount = f"{_percent(abs(gain.mean))} {way} {objective}"
    return f"Plans made with {roads} deliver {amount} than {rival} (95% interval {low} to {high})."


def why(legs: Legs | None, gain: Gain, done: float) -> str:
    """The third. `done` is the share of the tasks that the straight line gets done."""
    if legs is None:
        return "No plan has a leg between two places, so there is nothing for a metric to misjudge."
    facts = (
        f"Half of the legs are under {number(float(f'{legs.metres:.2g}'))} m, the line misjudges a "
        f"typical one by {legs.line_error:.0%} and the roads by {legs.roads_error:.0%}, and travel "
        f"takes {legs.driving:.0%} of the working time"
    )
    if done >= _NEARLY_ALL and gain.mean < 100 * (1 - _NEARLY_ALL):
        return f"{facts}, but there is time for nearly every task under either."
    if legs.line_error - legs.roads_error < _AS_GOOD:
        if gain.sign > 0:
            return f"{facts}, so the gain comes from the few legs that the line gets badly wrong."
        return f"{facts}, so the roads have little to add."
    if legs.driving < 0.5 and gain.sign > 0 and gain.mean >= _LARGE:
        return f"{facts}, but the limits on it are tight, so the line's mistakes cost tasks."
    if legs.driving < 0.5:
        return f"{facts}, so most of the day is work, which no metric changes."
    if gain.sign > 0:
        return f"{facts}, so the line's mistakes cost tasks."
    return f"{facts}, yet the line's mistakes cost no more than a leg's own luck does."


def _percent(value: float, sign: str = "") -> str:
    digits = 0 if abs(value) >= 9.95 else 1
    return f"{value:{sign}.{digits}f}%" if round(value, digits) else "0%"
