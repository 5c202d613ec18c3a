"""From coordinates to a node of the nearest street, refusing what is off the map."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base import clock
from roadsc.base.errors import InputError
from roadsc.base.geo import EARTH_RADIUS, Projection
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import SPACING, RoadGraph, runs
from roadsc.city.roads import bounds

# Metres from the nearest node. Up to NEAR a point is always on the map. Past it, a point is off
# when it is twice as near to a dropped island, or further than OUTSIDE or INSIDE, according to
# which side of the roads' convex hull it lies on.
NEAR = 500.0
OUTSIDE = 1_000.0
INSIDE = 5_000.0
_NEIGHBOURS = (6, 24, 192)  # how many nodes are looked at, each time for the points still in doubt
_BATCH = 20_000

Describe = Callable[[int], str]


class Snapped(NamedTuple):
    """The node of each point, and how many metres away it is."""

    node: Ints
    distance: Floats


class Snapper:
    """Nearest nodes, searched in space so that the far side of the Earth is far away."""

    def __init__(
        self, graph: RoadGraph, can_stop: Bools, islands: Floats, projection: Projection, name: str
    ) -> None:
        self.graph, self.islands, self.projection, self.name = graph, islands, projection, name
        self.stops = np.flatnonzero(can_stop).astype(np.int32)

    @cached_property
    def space(self) -> Floats:
        return self.projection.to_space(self.graph.lonlat)

    @cached_property
    def tree(self) -> Any:
        with clock.paused():  # once per city, or the first solve would be charged for it
            return _tree(self.space.take(self.stops, axis=0))

    def nearest(self, lonlat: Floats) -> Snapped:
        """The node of each point, however far."""
        points = self.projection.to_space(lonlat)
        chord, found = self.tree.query(points)
        node = self.stops[found]
        if self.graph.flags is not None:
            # The nearest node may be on the other carriageway, or in the next street.
            off_node = np.flatnonzero(chord > 0)
            for start in range(0, len(off_node), _BATCH):
                rows = off_node[start : start + _BATCH]
                node[rows] = self._on_nearest_edge(points[rows], chord[rows], node[rows])
            chord = np.linalg.norm(points - self.space[node], axis=1)
        return Snapped(node, _arc(chord))

    def _on_nearest_edge(self, points: Floats, chord: Floats, node: Ints) -> Ints:
        """The nearer end of the nearest edge, given how far the nearest `node` is."""
        reach = np.hypot(chord, SPACING)  # both ends of a nearer edge are within this
        rows = np.arange(len(points))
        for count in _NEIGHBOURS:
            away, found = self.tree.query(points[rows], count)
            near = away <= reach[rows, None]
            done = ~near[:, -1] | (count == _NEIGHBOURS[-1])
            row, column = np.nonzero(near & done[:, None])
            self._choose(points, rows[row], self.stops[found[row, column]], node)
            if not len(rows := rows[~done]):
                break
        return node

    def _choose(self, points: Floats, row: Ints, tail: Ints, node: Ints) -> None:
        """Set `node` for each point in `row`, from the edges that leave its nodes in `tail`."""
        graph = self.graph
        of, k = runs(graph.first_edge[tail + 1] - graph.first_edge[tail])
        edge = graph.first_edge[tail[of]] + k
        usable = graph.stopping_edges[edge]
        row, tail, head = row[of[usable]], tail[of[usable]], graph.head[edge[usable]]
        start = self.space[tail]
        step, offset = self.space[head] - start, points[row] - start
        share = np.einsum("ij,ij->i", offset, step) / (np.einsum("ij,ij->i", step, step) + 1e-12)
        offset -= share.clip(0, 1)[:, None] * step
        squared = np.einsum("ij,ij->i", offset, offset)
        # The end of a one-way street at a tunnel's mouth has no edge here, and may stay the best.
        least = ((points - self.space[node]) ** 2).sum(axis=1)
        np.minimum.at(least, row, squared)
        best = squared == least[row]
        node[row[best]] = np.where(share <= 0.5, tail, head)[best]

    def snap(self, lonlat: ArrayLike, limit: float | None, describe: Describe | None) -> Snapped:
        """As `nearest`, raising InputError for the first point that is off the map."""
        points, limit = _as_points(lonlat), _chosen_limit(limit)
        describe = describe or (lambda index: f"Point {index}")
        if (missing := ~np.isfinite(points).all(axis=1)).any():
            raise InputError(f"{describe(int(missing.argmax()))} has no finite lon and lat.")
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

        return shapely.linestrings(self.tree.data[:, :2]).convex_hull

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
    try:
        points = np.asarray(lonlat, dtype=float)
    except (TypeError, ValueError):
        raise InputError("Points must be rows of two numbers, lon and lat.") from None
    if points.size and (points.ndim not in (1, 2) or points.shape[-1] != 2):
        raise InputError(f"Points must be rows of lon and lat, not of shape {points.shape}.")
    return points.reshape(-1, 2)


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
