"""What an advice rests on: the city as planners know it, and the world that judges them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Ints
from roadsc.city import City
from roadsc.city.traffic.model import is_calibrated
from roadsc.io.trips import Trips
from roadsc.metrics.measured_world import MeasuredWorld, as_measured_world, is_measured_world
from roadsc.traffic.calibrate import LEAST_TRIPS, calibrate
from roadsc.traffic.placed import place, was_fitted
from roadsc.traffic.slopes import day_numbers, day_weights, measure_world

# Past these numbers of trips, more cost time and add little.
_MOST_LEARNED, _MOST_MEASURED, _MOST_DEMAND = 8_000, 120_000, 8_000
_LEAST_HALF = 0.25  # of the trips
_TRAVELLERS = {"walk": "walkers", "bike": "cyclists"}


@dataclass(frozen=True)
class Evidence:
    """A city and its world, and in `basis` a sentence on where that world comes from.

    Attributes
    ----------
    learned
        Whether the city's times were learned here, so that the user does not have them yet.
    slopes, demand
        With trips: the world as `validate` gives it, and trips that no planner was fitted to.
    """

    city: City
    world: MeasuredWorld
    basis: str
    learned: bool = False
    slopes: pd.DataFrame | None = None
    demand: Trips | None = None
    notes: list[str] = field(default_factory=list)


def without_trips(city: City, given: Any) -> Evidence:
    """The world that was given, or else the default one."""
    if given is not None and not is_measured_world(given):
        raise InputError(
            f"Advice is judged in a measured world, and {given!s} is none. Give the world.json "
            "that `roadsc validate` writes, or give --trips."
        )
    world = MeasuredWorld() if given is None else as_measured_world(given)
    return Evidence(city, world, basis_of(world, city))


def basis_of(world: MeasuredWorld, city: City) -> str:
    """Where a world comes from that was not measured here."""
    if world != MeasuredWorld():
        return "The plans were judged in the world that was given."
    text = (
        "No trips were given, so the world that judged the plans borrows its figures from taxi "
        "trips in Manhattan"
    )
    if city.mode in _TRAVELLERS:
        text += f", which {_TRAVELLERS[city.mode]} may not bear out"
    if is_calibrated(city):
        return f"{text}. Give --trips to measure your own."
    return f"{text}, and the margin allows for no traffic. Give --trips to measure your own."


def from_trips(city: City, trips: Trips, seed: int = 0) -> Evidence:
    """Learn the city's times from some days, and measure its world on the others.

    A city that has learned its times keeps them, unless it has seen nearly all of the trips.
    """
    rng = np.random.default_rng(seed)
    trips = place(trips, city, int(LEAST_TRIPS / _LEAST_HALF)).trips
    notes, new = list(trips.notes), ~was_fitted(trips, city)
    if learned := not is_calibrated(city) or new.mean() < _LEAST_HALF:
        known, unit = halves(trips.table["start"], rng)
        new = ~known
        city = calibrate(evened(trips[known], _MOST_LEARNED, rng), city, seed=seed)
        notes += city.notes["traffic"]["notes"]
        whose = f"of other {unit} than" if unit else "other than"
        whose += f" the {city.notes['traffic']['trips']:,} that the times were learned from"
    else:
        whose = f"that {city.name} was not fitted to"
    unseen = evened(trips[new], _MOST_MEASURED, rng)
    slopes, world, said = measure_world(unseen, city)
    if world is None:
        raise InputError(f"{said[0]} Give more trips, or none to borrow a world.")
    basis = f"The world that judged the plans was measured on {len(unseen):,} trips {whose}."
    demand = evened(unseen, _MOST_DEMAND, rng)
    return Evidence(city, world, basis, learned, slopes, demand, [*notes, *said])


def halves(starts: pd.Series, rng: np.random.Generator) -> tuple[Bools, str]:
    """A mask of half the trips, and what was kept whole: "days", failing that "hours", or ""."""
    days = day_numbers(starts)
    hours = pd.factorize(starts.dt.floor("h"), sort=True, use_na_sentinel=False)[0]
    weight = day_weights(days)
    for unit, group in (("days", days), ("hours", hours)):
        first = _dealt(np.bincount(group, weight))[group]
        if _LEAST_HALF <= np.average(first, weights=weight) <= 1 - _LEAST_HALF:
            return first, unit
    return rng.permutation(len(starts)) % 2 == 0, ""


def _dealt(sizes: Ints) -> Bools:
    """Each group in turn goes to the half that has less, so even days simply alternate."""
    first, lead = np.zeros(len(sizes), bool), 0
    for group, size in enumerate(sizes):
        first[group] = lead <= 0
        lead += size if first[group] else -size
    return first


def evened(trips: Trips, most: int, rng: np.random.Generator) -> Trips:
    """At most so many of the trips. Those that are left out are of the fullest days."""
    if len(trips) <= most:
        return trips
    order = rng.permutation(len(trips))
    days = pd.Series(day_numbers(trips.table["start"])[order])
    return trips[order[np.argsort(days.groupby(days).cumcount().to_numpy(), kind="stable")[:most]]]
