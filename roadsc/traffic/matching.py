"""Match GPS points to the roads, with a hidden Markov model over the nodes near each point."""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.progress import step
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city import City
from roadsc.city.traffic.sections import Sections
from roadsc.io.trips.model import Fixes
from roadsc.metrics.index.store import city_index
from roadsc.metrics.oracle import Oracle, distance
from roadsc.metrics.roads import RoadSpace

_SPACING = 120.0  # metres between the points that are matched: nearer ones mostly show jitter
_REACH = 80.0  # metres from a point to a node that it may be at
_NEAREST, _CANDIDATES = 20, 6
_GPS_ERROR = 20.0  # metres, with the gaps between nodes
_DETOUR = 30.0  # metres by which a way typically exceeds the line between two points
_BREAK = 12.0  # the cost of starting afresh, where the map lacks the road that was taken
_BATCH = 50_000


class Legs(NamedTuple):
    """Short stretches of trips, each driven along the shortest way between its two nodes."""

    trip: Ints
    source: Ints
    target: Ints
    leaves: Floats  # seconds since the trip's start
    seconds: Floats


def match(city: City, sections: Sections, fixes: Fixes) -> Legs:
    """The legs between matched points. Where no road explains a stretch, it is left out."""
    xy = city.projection.forward(fixes.lonlat)
    kept = np.zeros(len(xy), bool)
    _thin(fixes.trip, xy, kept)
    fixes, xy = fixes.take(kept), xy[kept]
    node, joined = np.zeros(len(xy), np.int64), np.zeros(len(xy), bool)
    nearby = _Nearby(city, sections)
    with step("Matching GPS points to the roads", len(xy)) as advance:
        for start in range(0, len(xy), _BATCH):
            part = slice(start, start + _BATCH)
            nodes, gaps = nearby.candidates(xy[part])
            space = RoadSpace(city, city_index(city, "length"))
            points = space.add_nodes(nodes).reshape(nodes.shape)
            choice, joined[part] = _viterbi(space.oracle, fixes.trip[part], xy[part], points, gaps)
            node[part] = nodes[np.arange(len(nodes)), choice]
            advance(len(nodes))
    to = np.flatnonzero(joined)
    to = to[node[to] != node[to - 1]]
    leaves = fixes.seconds[to - 1]
    return Legs(fixes.trip[to], node[to - 1], node[to], leaves, fixes.seconds[to] - leaves)


class _Nearby:
    """Finds the nodes that a point may be at: on any road, since vehicles do not stop there."""

    def __init__(self, city: City, sections: Sections) -> None:
        from scipy.spatial import KDTree

        self._tree = KDTree(city.xy, balanced_tree=False, compact_nodes=False)
        self._street = np.zeros(city.graph.nodes, np.int64)
        self._street[city.graph.head] = sections.street[sections.of_edge]

    def candidates(self, xy: Floats) -> tuple[Ints, Floats]:
        """The nearest node of each street first, then others; and how far each is, or inf."""
        gaps, nodes = self._tree.query(xy, _NEAREST, distance_upper_bound=_REACH)
        nodes[np.isinf(gaps)] = 0
        street = self._street[nodes]
        earlier = np.tril(street[:, :, None] == street[:, None, :], -1).any(axis=2)
        order = np.argsort(gaps + _REACH * earlier, axis=1)[:, :_CANDIDATES]
        return np.take_along_axis(nodes, order, 1), np.take_along_axis(gaps, order, 1)


@lean
def _thin(trip: Ints, xy: Floats, kept: Bools) -> None:
    last = 0
    for k in range(len(trip)):
        moved = np.hypot(xy[k, 0] - xy[last, 0], xy[k, 1] - xy[last, 1])
        if k == 0 or trip[k] != trip[last] or moved >= _SPACING:
            kept[k], last = True, k


@kernel
def _viterbi(
    oracle: Oracle, trip: Ints, xy: Floats, points: Ints, gaps: Floats
) -> tuple[Ints, Bools]:
    """The likeliest candidate for each point, and whether a road joins it to the one before."""
    count, width = points.shape
    cost, before = np.empty((count, width)), np.full((count, width), -1)
    best = np.zeros(count, np.int64)
    for k in range(count):
        follows = k > 0 and trip[k] == trip[k - 1] and gaps[k - 1, 0] < np.inf
        line = np.hypot(xy[k, 0] - xy[k - 1, 0], xy[k, 1] - xy[k - 1, 1])
        for c in range(width):
            least = cost[k - 1, best[k - 1]] + _BREAK if follows else 0.0
            for p in range(width if follows and gaps[k, c] < np.inf else 0):
                if cost[k - 1, p] < least:
                    way = distance(oracle, points[k - 1, p], points[k, c])
                    through = cost[k - 1, p] + abs(way - line) / (_DETOUR + 0.05 * line)
                    if through < least:
                        least, before[k, c] = through, p
            cost[k, c] = least + 0.5 * (gaps[k, c] / _GPS_ERROR) ** 2
            if cost[k, c] < cost[k, best[k]]:
                best[k] = c
    joined = np.zeros(count, np.bool_)
    for k in range(count - 1, 0, -1):
        if before[k, best[k]] >= 0:
            joined[k], best[k - 1] = True, before[k, best[k]]
    return best, joined
