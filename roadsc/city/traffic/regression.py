"""Fit a model of travel time, together with the rhythm of the week, to observed durations.

Every weight has a standard normal prior, so that the same settings serve a hundred trips and a
million: what the trips do not tell stays at zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.base.week import DAY, WORKING, days_and_seconds

SLOTS = 96  # of a day
LEAST_NOISE = 0.02
_PATTERNS = 240  # of the week, that the rhythm is made of

# Maps residuals of log time, and the noise, to the cost of each and its slope.
Loss = Callable[[Floats, float], tuple[Floats, Floats]]


class Model(Protocol):
    """Seconds at the mean pace for each observation, as a function of weights."""

    columns: Ints  # which of all the weights it takes, in rising order and ending with the last

    def seconds(self, weights: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The seconds, and the function that takes a gradient in them to one in the weights."""

    def leverage(self) -> Floats:
        """For each weight, roughly the sum of the squared slopes of the log seconds."""


@dataclass(frozen=True)
class Observed:
    """Durations, each with the slot of the week in which it was half over."""

    seconds: Floats
    slot: Ints

    @classmethod
    def of(cls, starts: ArrayLike, seconds: Floats) -> "Observed":
        """From local starts, which may be NaT."""
        starts = np.asarray(starts, "datetime64[ms]")
        day, second = days_and_seconds(starts + (500 * seconds).astype("timedelta64[ms]"))
        day[days_and_seconds(starts)[0] == WORKING] = WORKING
        slot = day * SLOTS + (second * SLOTS // DAY).astype(np.int64)
        return cls(seconds, np.where(day < 0, (WORKING + 1) * SLOTS, slot))

    @classmethod
    def untimed(cls, seconds: Floats) -> "Observed":
        """Durations at the mean pace."""
        return cls.of(np.full(len(seconds), np.datetime64("NaT", "ms")), seconds)

    def __getitem__(self, which: np.ndarray) -> "Observed":
        return Observed(self.seconds[which], self.slot[which])


class Fit(NamedTuple):
    """The weights of a model and of the rhythm, and the spread of what they leave unexplained."""

    weights: Floats
    hours: Floats
    noise: float

    def log_factors(self) -> Floats:
        """As `Rhythm.factors`, in logarithms."""
        return (_week_patterns() @ self.hours)[:-1].reshape(WORKING + 1, SLOTS)

    def residuals(self, seconds: Floats, observed: Observed) -> Floats:
        """The log of each observed duration over that which `seconds` at the mean pace become."""
        return np.log(observed.seconds / seconds) - (_week_patterns() @ self.hours)[observed.slot]


def typical(residual: Floats, noise: float) -> tuple[Floats, Floats]:
    """Student's t with four degrees of freedom: the usual trip counts, and a stray one hardly."""
    width = 4 * (0.9 * noise) ** 2
    return 2.5 * np.log1p(residual**2 / width), 5 * residual / (width + residual**2)


def additive(residual: Floats, noise: float) -> tuple[Floats, Floats]:
    """The gamma likelihood, which fits means: a wait at a light counts in full, up to a point."""
    capped = np.minimum(residual, 1.8)
    slope = np.exp(capped) - 1
    return (slope - capped + slope * (residual - capped)) / noise**2, slope / noise**2


def spread(residual: Floats) -> float:
    """The standard deviation of a normal distribution with the same median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(residual - np.median(residual))))


def regress(
    model: Model,
    observed: Observed,
    start: Fit | None = None,
    *,
    loss: Loss = typical,
    noise: float | None = None,
    steps: int = 60,
) -> Fit:
    """The likeliest weights, by L-BFGS. The `noise` to assume is by default that of `start`."""
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    patterns, columns = _week_patterns(), model.columns
    start = start or Fit(np.zeros(columns[-1] + 1), np.zeros(_PATTERNS), 0.3)
    assumed = noise or start.noise
    # Steps are scaled to the curvature, or the weights that all trips share would set their size.
    per_slot = np.bincount(observed.slot, minlength=len(patterns))
    scale = 1 / np.sqrt(1 + np.append(model.leverage(), per_slot @ patterns**2) / assumed**2)

    def objective(scaled: Floats) -> tuple[float, Floats]:
        every = scaled * scale
        weights, hours = np.split(every, [len(columns)])
        seconds, pull_back = model.seconds(weights)
        cost, slope = loss(Fit(weights, hours, 0).residuals(seconds, observed), assumed)
        by_hour = np.bincount(observed.slot, slope, len(patterns)) @ patterns
        gradient = every - np.append(pull_back(slope / seconds), by_hour)
        return cost.sum() + every @ every / 2, gradient * scale

    with step("Fitting", steps) as advance, threadpool_limits(1):
        found = minimize(
            objective,
            np.concatenate([start.weights[columns], start.hours]) / scale,
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: advance(1),
            options={"maxiter": steps, "maxcor": 8},
        )
    weights = np.zeros(len(start.weights))
    weights[columns], hours = np.split(found.x * scale, [len(columns)])
    left = Fit(weights, hours, 0).residuals(model.seconds(weights[columns])[0], observed)
    return Fit(weights, hours, max(spread(left), LEAST_NOISE))


@cache
def _week_patterns() -> Floats:
    """Columns that span the likely rhythms, with a row for each slot, and one for no time at all.

    They are the main eigenvectors of a prior in which all days are alike at the same hour, more so
    within the working week and the weekend, and near hours are alike.
    """
    hour = (np.arange(WORKING * SLOTS) + 0.5) * 24 / SLOTS
    in_week = np.abs(hour[:, None] - hour)
    in_week, in_day = (np.minimum(in_week % span, -in_week % span) for span in (168, 24))
    weekend = hour >= 5 * 24

    def near(hours: Floats, reach: float) -> Floats:
        return np.exp(-0.5 * (hours / reach) ** 2)

    daily = 0.2**2 * near(in_day, 3) + 0.05**2 * np.exp(-in_day)
    by_kind = (0.1**2 * near(in_day, 2) + 0.04**2 * np.exp(-in_day)) * (weekend[:, None] == weekend)
    values, vectors = np.linalg.eigh(daily + by_kind + 0.035**2 * near(in_week, 4))
    week = (vectors * np.sqrt(np.maximum(values, 0)))[:, -_PATTERNS:]
    working = week[: 5 * SLOTS].reshape(5, SLOTS, -1).mean(axis=0)
    return np.vstack([week, working, np.zeros(_PATTERNS)])
