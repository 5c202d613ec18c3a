"""From coordinates to a node of the nearest street, refusing what is off the map."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base import clock
from roadsc.base.errors import InputError
from roadsc.base.geo import EARTH_RADIUS, Projection
from roadsc.base.machine import in_parallel
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import RoadGraph, batches
from roadsc.city.roads import bounds
from roadsc.io.points import as_points

# Metres from the nearest node. Up to NEAR a point is always on the map. Past it, a point is off
# when it is twice as near to a dropped island, or further than OUTSIDE or INSIDE, according to
# which side of the roads' convex hull it lies on.
NEAR = 500.0
OUTSIDE = 1_000.0
INSIDE = 5_000.0
AT_NODE = 0.02  # metres within which a point is at a node: what seven decimals of a degree leave

Describe = Callable[[int], str]


class Snapped(NamedTuple):
    """The node of each point, and how many metres away it is."""

    node: Ints
    distance: Floats


class Snapper:
    """Nearest nodes, searched in space so that the far side of the Earth is far away."""

    def __init__(
        self,
        graph: RoadGraph,
        can_stop: Bools,
        islands: Floats,
        projection: Projection,
        name: str,
        own_nodes: int = 0,
    ) -> None:
        """The first `own_nodes` are the user's: a point at one stays there, even on a motorway."""
        self.graph, self.islands, self.projection, self.name = graph, islands, projection, name
        self.stops = np.flatnonzero(can_stop).astype(np.int32)
        self.own_stops = np.flatnonzero(~can_stop[:own_nodes])

    @cached_property
    def space(self) -> Floats:
        space = np.empty((self.graph.nodes, 3))
        for part in batches(len(space)):
            space[part] = self.projection.to_space(self.graph.lonlat[part])
        return space

    @cached_property
    def tree(self) -> Any:
        with clock.paused():  # once per city, or the first solve would be charged for it
            return _tree(self.space.take(self.stops, axis=0))

    @cached_property
    def _own_tree(self) -> Any:
        with clock.paused():
            return _tree(self.space[self.own_stops])

    @cached_property
    def _nearest_on_street(self) -> Callable[[Floats, float], Ints]:
        with clock.paused():
            from roadsc.city.street_grid import nearest_on_street, street_grid  # compiled code

            return partial(nearest_on_street, street_grid(self.graph, self.space, self.stops))

    def nearest(self, lonlat: Floats) -> Snapped:
        """The node of each point, however far. Off the map, or with no streets, the nearest."""
        points = self.projection.to_space(lonlat)
        node = np.full(len(points), -1, np.int32)
        if self.graph.flags is not None and len(points):
            find = self._nearest_on_street
            parts = in_parallel(lambda a, b: find(points[a:b], INSIDE), len(points), least=2000)
            node = np.concatenate(parts)
        if (far := node < 0).any():
            node[far] = self.stops[self.tree.query(points[far])[1]]
        x, y, z = (points - self.space.take(node, axis=0)).T
        chord = np.sqrt(x * x + y * y + z * z)
        if len(self.own_stops):
            away, row = self._own_tree.query(points, distance_upper_bound=AT_NODE)
            stays = away < chord
            node[stays], chord[stays] = self.own_stops[row[stays]], away[stays]
        return Snapped(node, _arc(chord))

    def snap(self, lonlat: ArrayLike, limit: float | None, describe: Describe | None) -> Snapped:
        """As `nearest`, raising InputError for the first point that is off the map."""
        points, limit = _as_points(lonlat), _chosen_limit(limit)
        describe = describe or (lambda index: f"Point {index}")
        if not (finite := np.isfinite(points)).all():
            raise InputError(f"{describe(int(finite.argmin()) // 2)} has no finite lon and lat.")
        snapped = self.nearest(points)
        off = np.flatnonzero(self._off_map(points, snapped.distance, limit))
        if off.size:
            first = int(off[0])
            cause = self._explain(points[first], float(snapped.distance[first]), limit)
            others = f" In all, {off.size:,} of {len(points):,} points are off the map."
            raise InputError(f"{describe(first)} {cause}{others if off.size > 1 else ''}")
        return snapped

    def off_map(self, lonlat: Floats) -> Bools:
        """Which of these finite points `snap` would refuse."""
        return self._off_map(lonlat, self.nearest(lonlat).distance, _chosen_limit(None))

    def _off_map(self, points: Floats, distance: Floats, limit: float | None) -> Bools:
        if limit is not None:
            return (distance > limit) | ~in_degrees(points)
        off = distance > INSIDE
        if (doubtful := ~off & (distance > NEAR)).any():
            off[doubtful] = self._on_island(points[doubtful], distance[doubtful])
        if (doubtful := ~off & (distance > OUTSIDE)).any():
            import shapely

            off[doubtful] = ~shapely.intersects_xy(
                self._hull, self.projection.forward(points[doubtful])
            )
        return off | ~in_degrees(points)

    @cached_property
    def _hull(self) -> Any:
        import shapely

        return shapely.linestrings(self.space[self.stops, :2]).convex_hull

    def _on_island(self, points: Floats, distance: Floats) -> Bools:
        if not len(self.islands):
            return np.zeros(len(points), bool)
        space = self.projection.to_space
        to_island = _tree(space(self.islands)).query(space(points))[0]
        return to_island < np.minimum(distance / 2, INSIDE)

    def _explain(self, point: Floats, distance: float, limit: float | None) -> str:
        where = f"(lon {point[0]:.7g}, lat {point[1]:.7g})"
        swapped = point[None, ::-1]
        fits = not self._off_map(swapped, self.nearest(swapped).distance, limit)[0]
        swap = "It would fit with lon and lat swapped: exchange the two columns."
        if not in_degrees(point[None])[0]:
            mend = swap if fits else "Convert projected coordinates to WGS84 lon and lat."
            return f"{where} is not in degrees. {mend}"
        gap = f"{distance:,.0f} m" if distance < 2_000 else f"{distance / 1000:,.1f} km"
        fact = f"{where} is off the map of {self.name}, {gap} from its nearest road."
        if fits:
            return f"{fact} {swap}"
        if self._on_island(point[None], np.array([distance]))[0]:
            return (
                f"{fact} It lies by roads that were dropped because they do not connect to the "
                "rest: `roadsc info` lists them, and `roadsc build --component` chooses them."
            )
        west, south, east, north = bounds(self.graph.lonlat)
        return (
            f"{fact} The map spans lon {west:.4f} to {east:.4f} and lat {south:.4f} to "
            f"{north:.4f}. Mend the point, build a larger city, or set ROADSC_SNAP_LIMIT (m)."
        )


def in_degrees(lonlat: Floats) -> Bools:
    """Which rows can be a longitude and a latitude."""
    return (np.abs(lonlat[:, 0]) <= 180) & (np.abs(lonlat[:, 1]) <= 90)


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False, compact_nodes=False)  # halves the time to build


def _arc(chord: Floats) -> Floats:
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def _as_points(lonlat: ArrayLike) -> Floats:
    points = _numbers(lonlat)
    if points is None and (points := _numbers(as_points(lonlat))) is None:
        raise InputError("Points must be rows of two numbers, lon and lat.")
    if points.size and (points.ndim not in (1, 2) or points.shape[-1] != 2):
        raise InputError(f"Points must be rows of lon and lat, not of shape {points.shape}.")
    return points.reshape(-1, 2)


def _numbers(given: Any) -> Floats | None:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return None


def _chosen_limit(limit: float | None) -> float | None:
    chosen = (os.environ.get("ROADSC_SNAP_LIMIT") or None) if limit is None else limit
    if chosen is None:
        return None
    try:
        if (metres := float(chosen)) >= 0:
            return metres
    except ValueError:
        pass
    what = "ROADSC_SNAP_LIMIT" if limit is None else "The snap limit"
    raise InputError(f"{what} must be a number of metres from 0, not {chosen!r}.")
