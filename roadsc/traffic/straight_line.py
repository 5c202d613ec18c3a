"""Fit the straight line that rivals the learned road times, and give it every chance."""

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city import City
from roadsc.city.traffic.line import fit_line
from roadsc.city.traffic.model import LineTimes, RoadTimes
from roadsc.metrics.ways import Router
from roadsc.traffic.placed import Placed

_MOST_TRIPS = 60_000
_MOST_LEGS = 10_000  # that are simulated
_SHORTEST = 100.0  # metres
_ENOUGH = 30  # observed distances, to take the detour from


def line_of_trips(
    placed: Placed, shown: Bools, roads: RoadTimes, router: Router, seed: int
) -> LineTimes:
    """The line for the trips shown, and for legs near them as `roads` and its `router` time them.

    Nobody takes a taxi round the corner, and plans are full of such legs. Fitted to trips alone,
    the line would be far too quick on them.
    """
    city, table, rng = router.city, placed.trips.table, np.random.default_rng(seed)
    rows = rng.permutation(np.flatnonzero(shown))[:_MOST_TRIPS]
    starts, seconds, metres = (
        table[key].to_numpy()[rows] for key in ("start", "seconds", "metres")
    )
    ends = np.array([placed.source[rows], placed.target[rows]])
    straight = great_circle(*city.graph.lonlat[ends])

    count = min(max(len(rows) // 2, 300), _MOST_LEGS)
    legs = _legs(city, rng.choice(ends.ravel(), count), np.quantile(straight, 0.95), rng)
    factors = roads.rhythm.durations(starts, seconds) / seconds
    times = np.concatenate(
        [seconds / factors, router.sums(legs[0], legs[1], roads.seconds) + roads.stop]
    )
    if np.isfinite(metres).sum() >= _ENOUGH:
        detour = float(np.nanmedian(metres / straight))
    else:
        detour = _detour(router, ends)
    origins, destinations = city.xy[np.hstack([ends, legs])]
    return fit_line(origins, destinations, times, city.xy, detour)


def line_of_roads(city: City, roads: RoadTimes, seed: int) -> LineTimes:
    """With no trips, the line is fitted to fastest paths between random places."""
    rng, router = np.random.default_rng(seed), Router.by(city, roads.seconds)
    places = np.flatnonzero(city.can_stop)
    across = float(np.hypot(*np.ptp(city.xy, axis=0)))
    legs = _legs(city, rng.choice(places, min(_MOST_LEGS, 20 * len(places))), across / 2, rng)
    seconds = np.maximum(router.sums(legs[0], legs[1], roads.seconds), 1e-3)
    return fit_line(city.xy[legs[0]], city.xy[legs[1]], seconds, city.xy, _detour(router, legs))


def _legs(city: City, sources: Ints, longest: float, rng: np.random.Generator) -> Ints:
    """Two rows of nodes: from each source, some way in any direction. Short legs are commoner."""
    low, high = np.sqrt([min(_SHORTEST, longest / 2), longest])
    metres, angle = (
        rng.uniform(low, high, len(sources)) ** 2,
        rng.uniform(0, 2 * np.pi, len(sources)),
    )
    aims: Floats = city.xy[sources] + (metres * [np.cos(angle), np.sin(angle)]).T
    targets, gap = city.snapper.nearest(city.projection.inverse(aims))
    apart = (city.xy[sources] != city.xy[targets]).any(axis=1)
    if not apart.any():  # a map of very few nodes
        return np.array([city.graph.tail, city.graph.head], np.int64)
    return np.array([sources, targets])[:, apart & (gap <= max(np.median(gap[apart]), 150))]


def _detour(router: Router, ends: Ints) -> float:
    """The metres of a fastest path for each metre of its straight line."""
    some, graph = ends[:, :2000], router.city.graph
    straight = np.maximum(great_circle(*graph.lonlat[some]), 1)
    return float(np.median(router.sums(some[0], some[1], graph.length) / straight))
