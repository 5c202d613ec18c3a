"""Trips on a city's map: those that say something about travel time, with their end nodes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Ints
from roadsc.base.week import days_and_seconds
from roadsc.city import City
from roadsc.city.traffic.model import Calibration, is_calibrated, timezone_of
from roadsc.io.trips import Trips, TripsLike, read_trips

REACH = 300.0  # metres from an end to the nearest road
_SHORTEST = 100.0  # metres between the ends
_MOST_DETOUR = 3.0  # times the straight line
_SLOWEST = 0.25  # metres per second along the straight line


@dataclass(frozen=True)
class Placed:
    """Trips from one place to another, with the nodes at which each starts and ends."""

    trips: Trips
    source: Ints
    target: Ints

    def __len__(self) -> int:
        return len(self.source)


def read_for(city: City, trips: TripsLike, timezone: str | None, encoding: str | None) -> Trips:
    """Read trips, by default in the time zone with which the city was calibrated."""
    return read_trips(trips, timezone or timezone_of(city), encoding=encoding)


def place(trips: Trips, city: City, least: int) -> Placed:
    """Drop and count the trips that are off the map or went round about; refuse if few are left."""
    trips = read_trips(trips, timed=True)
    ends = np.concatenate([trips.origins, trips.destinations])
    node, gap = (part.reshape(2, -1) for part in city.snapper.nearest(ends))
    table, straight = trips.table, great_circle(trips.origins, trips.destinations)
    faults = {
        "off the map": (gap > REACH).any(axis=0),
        "ending where they began": (straight < _SHORTEST) | (node[0] == node[1]),
        "with a detour of over 3 times the line": table["metres"] > _MOST_DETOUR * straight,
        "slower than 1 km/h": table["seconds"] * _SLOWEST > straight,
    }
    kept = np.ones(len(table), bool)
    for reason, faulty in faults.items():
        trips = trips.drop(np.asarray(faulty)[kept], reason)
        kept &= ~np.asarray(faulty)
    advice = ""
    if kept.sum() < least and faults["off the map"].any():
        swapped = (city.snapper.nearest(ends[:, ::-1]).distance <= REACH).mean() > 0.5
        advice = (
            "They would fit with lon and lat swapped: exchange the columns."
            if swapped
            else f"Is {city.name} the city that they were driven in?"
        )
    return Placed(trips.require(least, advice), *node[:, kept].astype(np.int64))


def was_fitted(trips: Trips, city: City) -> Bools:
    """Which of the usable trips a city was calibrated on."""
    known = Calibration.of(city).fitted_trips if is_calibrated(city) else np.zeros(0, np.uint64)
    return np.isin(fingerprints(trips), known)


def fingerprints(trips: Trips) -> np.ndarray:
    """A hash of each usable trip that outlasts another id, file format or time zone."""
    places = np.round(np.hstack([trips.origins, trips.destinations]) * 1e4 + 0.123)
    start = days_and_seconds(trips.table["start"])[1] % 900  # zones differ by quarters of an hour
    facts = np.column_stack([places, start, np.round(trips.table["seconds"])]).astype(np.int64)
    return pd.util.hash_pandas_object(pd.DataFrame(facts), index=False).to_numpy()
