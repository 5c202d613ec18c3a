"""Measure a world: how far trips side with the roads where roads and the straight line differ.

In each band of length, log(observed / line) is regressed on log(roads / line). The fit is all but a
median regression, since a world's noise has median 1 and stray trips must not count.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.geo import great_circle
from roadsc.base.intervals import half_width
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.io.trips import Trips
from roadsc.metrics.measured_world import BANDS, MeasuredWorld, band_of
from roadsc.metrics.street_world import Street
from roadsc.traffic.estimate import time_trips

LEAST_TRIPS = 30  # in a band, to measure anything there
WIDEST = 0.3  # a slope whose interval reaches further to either side is not used
LENGTHS = [f"{a / 1000:g}-{b / 1000:g}".replace("-inf", "+") for a, b in pairwise([*BANDS, np.inf])]

_FIGURES = ["slope", "slope_low", "slope_high", "spread", "spread_low", "spread_high", "factor"]
_HEAVIEST_DAY = 2.0  # times the mean day
_LEAST_GROUPS = 5
_LEAST_CONTRAST = 0.005  # between roads and line, below which they are one and the same
_CORE = 0.5  # spreads, within which a residual counts by its square
_MAD = 1.4826  # standard deviations for each median absolute deviation


class Measured(NamedTuple):
    """A row per band; the world, unless no band has enough trips; and what a user should know."""

    slopes: pd.DataFrame
    world: MeasuredWorld | None
    notes: list[str]


def measure_world(trips: Trips, city: City) -> Measured:
    """Measure on trips that are on the city's map, and that it was not fitted to."""
    street, table = Street(MeasuredWorld(), city), trips.table
    given = city, trips.origins, trips.destinations, table["start"].to_numpy()
    line, roads = (time_trips(metric, *given)[1] for metric in (street.line, street.roads))
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = np.log(roads / line), np.log(table["seconds"].to_numpy() / line)
    fine = np.isfinite(x) & np.isfinite(y)
    straight = great_circle(trips.origins, trips.destinations)
    slopes, notes = by_band(x[fine], y[fine], straight[fine], table["start"][fine])
    if slopes["spread"].isna().all():
        few = f"{LEAST_TRIPS} trips of one length that the city was not fitted to"
        return Measured(slopes, None, [f"No world was measured: that takes {few}."])
    return Measured(slopes, _world(slopes, street.roads.name), [*_borrowings(slopes), *notes])


def by_band(
    x: Floats, y: Floats, straight: Floats, starts: pd.Series
) -> tuple[pd.DataFrame, list[str]]:
    """The regression of `y` on `x` in each band of `straight` metres, and doubts about it."""
    band, day = band_of(straight), day_numbers(starts)
    weight = day_weights(day)
    group, notes = _groups(starts, weight)
    rows = []
    for number, length in enumerate(LENGTHS):
        own = band == number
        row = {"km": length, "trips": int(own.sum()), "days": len(np.unique(day[own]))}
        if own.sum() >= LEAST_TRIPS:
            row |= _measure(x[own], y[own], weight[own], group[own])
        rows.append(row)
    table = pd.DataFrame(rows, columns=["km", "trips", "days", *_FIGURES])
    table[_FIGURES] = table[_FIGURES].astype(float).round(3)
    unsure = ~(table["slope_high"] - table["slope"] <= WIDEST)
    table["borrowed"] = np.select([table["spread"].isna(), unsure], ["all", "slope"], "")
    return table, notes


def _world(table: pd.DataFrame, roads: str) -> MeasuredWorld:
    """With the default world's figures where they are `borrowed`."""
    default = MeasuredWorld()
    return MeasuredWorld(
        slope=np.where(table["borrowed"] == "", table["slope"].clip(-1, 3), default.slope),
        spread=np.where(table["borrowed"] == "all", default.spread, table["spread"].clip(0, 3)),
        factor=table["factor"].bfill().ffill().clip(0.01, 100).to_numpy(),
        roads=roads,
    )


def _borrowings(table: pd.DataFrame) -> list[str]:
    return [
        f"For legs of {' and '.join(lengths)} km the trips are too few to show the {what}, so the "
        "world borrows from Manhattan's taxis."
        for kind, what in (("all", "slope and the spread"), ("slope", "slope"))
        if len(lengths := table["km"][table["borrowed"] == kind])
    ]


def day_numbers(starts: pd.Series) -> Ints:
    """Each trip's day, counted in order among the days that have trips."""
    return _numbered(starts.dt.normalize())


def day_weights(day: Ints) -> Floats:
    """How much each trip counts, so that a day with very many does not speak for all days."""
    counts = np.bincount(day)
    most = _HEAVIEST_DAY * len(day) / max(len(counts), 1)
    return np.minimum(1.0, most / counts[day])


def _numbered(keys: pd.Series) -> Ints:
    return pd.factorize(keys, sort=True, use_na_sentinel=False)[0]


def _groups(starts: pd.Series, weight: Floats) -> tuple[Ints, list[str]]:
    """Trips that share their luck: those of one day or, if the days are few, of one hour."""
    day, hour = day_numbers(starts), _numbered(starts.dt.floor("h"))
    if not len(starts) or _effective(day, weight) >= _LEAST_GROUPS:
        return day, []
    by_hour = _effective(hour, weight) >= _LEAST_GROUPS
    note = (
        f"The trips are of too few days, so the slopes' intervals take each "
        f"{'hour' if by_hour else 'trip'} as independent. Other days may differ by more."
    )
    return (hour if by_hour else np.arange(len(starts))), [note]


def _effective(group: Ints, weight: Floats) -> float:
    """How many groups of one size would say as much as these."""
    sizes = np.bincount(group, weight)
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _measure(x: Floats, y: Floats, weight: Floats, group: Ints) -> dict[str, Any]:
    group = np.unique(group, return_inverse=True)[1]
    varies = x.std() >= _LEAST_CONTRAST
    terms = np.column_stack([np.ones(len(x)), x] if varies else [np.ones(len(x))])
    y = y if varies else y - x
    fit, core = _regress(terms, y, weight)
    residual = y - terms @ fit

    # An interval for the share of trips beyond the median deviation gives one for that median.
    size = np.abs(residual)
    beyond = (size > _quantile(size, weight, 0.5)) - 0.5
    half = _jackknife(np.ones((len(x), 1)), beyond, weight, weight, group)[0]
    shares = np.clip(0.5 + np.array([0, -1, 1]) * np.nan_to_num(half, nan=0.5), 0, 1)
    spreads = _MAD * _quantile(size, weight, shares)
    figures = dict(zip(_FIGURES[3:], [*spreads, np.exp(fit[0])], strict=True))
    if varies:
        pull = np.clip(residual, -core, core)
        half = _jackknife(terms, pull, weight, weight * (size <= core), group)[1]
        figures |= {"slope": fit[1], "slope_low": fit[1] - half, "slope_high": fit[1] + half}
    return figures


def _regress(terms: Floats, y: Floats, weight: Floats) -> tuple[Floats, float]:
    """Huber's fit by reweighted least squares, and the size of residual at which it bends."""
    trust, core = weight, 0.0
    for _ in range(25):
        fit = np.linalg.lstsq((terms.T * trust) @ terms, (terms.T * trust) @ y)[0]
        size = np.abs(y - terms @ fit)
        core = max(_CORE * _MAD * float(np.median(size)), 1e-4)
        trust = weight * core / np.maximum(size, core)
    return np.asarray(fit, float), core


def _jackknife(terms: Floats, pull: Floats, weight: Floats, stiff: Floats, group: Ints) -> Floats:
    """Half the interval of each coefficient, from how it moves when each group is left out.

    Unlike the usual formula for groups, this holds when some of them are far larger than the rest.
    """
    count, width = group.max() + 1, terms.shape[1]
    if (effective := _effective(group, weight)) < 2:
        return np.full(width, np.nan)
    pulls, curvatures = np.zeros((count, width, 1)), np.zeros((count, width, width))
    np.add.at(pulls, group, (terms.T * weight * pull).T[:, :, None])
    np.add.at(curvatures, group, terms[:, :, None] * terms[:, None, :] * stiff[:, None, None])
    moves = np.linalg.pinv(curvatures.sum(axis=0) - curvatures) @ pulls
    error = np.sqrt((count - 1) / count * (moves[:, :, 0] ** 2).sum(axis=0))
    return np.asarray(half_width(error * np.sqrt(effective), effective))


def _quantile(values: Floats, weight: Floats, shares: Any) -> Any:
    order = np.argsort(values)
    below = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    return np.interp(shares, below, values[order])
