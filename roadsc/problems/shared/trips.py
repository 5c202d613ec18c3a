"""Workers' trips on a city: where each starts and where it is going."""

from typing import Literal

import numpy as np

from roadsc.base.types import Ints
from roadsc.city import City
from roadsc.problems.shared.sampling import street_nodes

_TRIES = 8  # candidates per trip, of which the one nearest the wanted length is kept
_MOST_ENDS = 200_000


def city_span(city: City) -> float:
    """Metres across a city: the diagonal of the box around all but its outermost nodes."""
    low, high = np.percentile(city.xy, [1, 99], axis=0)
    return float(np.hypot(*(high - low)))


def draw_trips(
    city: City,
    count: int,
    length: float,
    rng: np.random.Generator,
    *,
    source: Literal["random", "bus"] = "random",
    inset: float = 0.0,
) -> tuple[Ints, Ints, list[str]]:
    """The first and last nodes of trips about `length` metres apart, and notes for the user.

    A `random` trip joins two junctions; a `bus` trip joins a stop and a later one of its route.
    Random trips keep `inset` metres from the city's edge.
    """
    if source == "bus" and city.bus_routes:
        return *_bus_trips(city, count, length, rng), []
    notes = [f"{city.name} has no bus routes: the trips are random."] if source == "bus" else []
    return *_random_trips(city, count, length, rng, inset), notes


def _random_trips(
    city: City, count: int, length: float, rng: np.random.Generator, inset: float
) -> tuple[Ints, Ints]:
    from scipy.spatial import KDTree

    origins = street_nodes(city, count, rng, inset)
    ends = np.unique(street_nodes(city, min(city.graph.nodes, _MOST_ENDS), rng, inset))
    angle = rng.uniform(0, 2 * np.pi, (count, _TRIES))
    aims = city.xy[origins, None] + length * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    tries = ends[KDTree(city.xy[ends]).query(aims)[1]]
    return origins, tries[np.arange(count), _closest(city, origins[:, None], tries, length)]


def _bus_trips(
    city: City, count: int, length: float, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    legs = []
    for route in city.bus_routes:
        for at, stop in enumerate(route.stops[:-1]):
            later = route.stops[at + 1 :]
            legs.append((stop, later[_closest(city, stop, later, length)]))
    origins, ends = np.array(legs, np.int64).T
    miss = abs(np.linalg.norm(city.xy[origins] - city.xy[ends], axis=1) - length)
    # Near the end of a line no trip is long enough.
    fitting = np.flatnonzero(miss <= max(length / 4, np.quantile(miss, 1 / _TRIES)))
    chosen = rng.choice(fitting, count, replace=count > len(fitting))
    return origins[chosen], ends[chosen]


def _closest(city: City, origins: Ints, ends: Ints, length: float) -> Ints:
    """Along the last axis, the end whose straight line from the origin is nearest `length`."""
    apart = np.linalg.norm(city.xy[origins] - city.xy[ends], axis=-1)
    return np.asarray(np.where(apart > 0, abs(apart - length), np.inf).argmin(axis=-1))
