"""The roads near a point, as candidates for the matcher."""

from functools import cached_property
from itertools import islice

import numpy as np

from roadsc.base.arrays import runs
from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.buses.line import project
from roadsc.city.graph import SIDE_ROAD, RoadGraph, batches, marked
from roadsc.city.street_grid import Cells

SPACING = 25.0  # metres between the points that stand for an edge in the search
TOLERANCE = 40.0  # a road this much further off than the nearest is still a candidate
# Costs, in metres of driving.
PER_METRE_OFF = 3.0
WRONG_WAY = 200.0
OFF_ROUTE = 100.0
_NEIGHBOURS = 48
_MOST_POINTS_PER_EDGE = 400


class Nearby:
    """Finds edges rather than nodes: the nearest node may be on another street."""

    def __init__(self, graph: RoadGraph, xy: Floats) -> None:
        self.graph, self.xy = graph, xy
        self.through = graph.edges_without(SIDE_ROAD)  # buses keep out of driveways

    @cached_property
    def _index(self) -> tuple[Cells, Floats, Ints]:
        parts = zip(*map(self._points, batches(self.graph.edges)), strict=True)
        points, edges = map(np.concatenate, parts)
        return Cells.of(points[:, 0], points[:, 1]), points, edges

    def _points(self, edges: slice) -> tuple[Floats, Ints]:
        """The points that stand for some edges, and the edge of each."""
        start, end = (
            self.xy.take(end[edges], axis=0) for end in (self.graph.tail, self.graph.head)
        )
        counts = np.hypot(*(end - start).T) // SPACING + 1
        counts = np.minimum(counts, _MOST_POINTS_PER_EDGE).astype(int) * self.through[edges]
        edge, place = runs(counts)
        share = (place + 0.5) / counts[edge]
        points = start.take(edge, axis=0) + share[:, None] * (end - start).take(edge, axis=0)
        return points, (edges.start + edge).astype(np.int32)

    def candidates(
        self,
        points: Floats,
        reach: float,
        *,
        headings: Floats | None = None,
        own: Ints | None = None,
    ) -> list[dict[int, float]]:
        """Per point, the nearer end of each edge within `reach` metres, with its cost.

        Edges cost less if they run along the point's heading (a unit vector, or zero where
        unknown), and if both their ends are among the route's `own` nodes.
        """
        if not len(points) or not self.through.any():
            return [{} for _ in points]
        cells, samples, edge_of = self._index
        found = np.full((len(points), _NEIGHBOURS), -1)
        work = np.empty(_NEIGHBOURS)
        _find_nearest(cells, samples, np.ascontiguousarray(points), reach + SPACING, found, work)
        point, edges = np.nonzero(found >= 0)[0], edge_of[found[found >= 0]]
        tail, head = self.graph.tail[edges], self.graph.head[edges]
        start = self.xy.take(tail, axis=0)
        step = self.xy.take(head, axis=0) - start
        share, distance = project(points.take(point, axis=0), start, step)
        cost = PER_METRE_OFF * distance
        if headings is not None:
            along = (step * headings[point]).sum(axis=1)
            cost += WRONG_WAY / 2 * (1 - along / np.maximum(np.linalg.norm(step, axis=1), 1e-9))
        if own is not None:
            is_own = marked(self.graph.nodes, own[own >= 0])
            cost += OFF_ROUTE * ~(is_own[tail] & is_own[head])
        limit = np.full(len(points), reach)
        np.minimum.at(limit, point, distance + TOLERANCE)
        close = distance <= limit[point]
        nodes = np.where(share <= 0.5, tail, head)
        return _cheapest(len(points), point[close], nodes[close], cost[close])

    def are_edges(self, tail: Ints, head: Ints) -> Bools:
        """Which pairs are joined by an edge. A node of -1 is joined to none."""
        joined = np.zeros(len(tail), bool)
        _find_edges(self.graph.first_edge, self.graph.head, self.through, tail, head, joined)
        return joined


@lean
def _find_edges(
    first_edge: Ints, heads: Ints, through: Bools, tail: Ints, head: Ints, joined: Bools
) -> None:
    for k in range(len(tail)):
        if tail[k] >= 0:
            for edge in range(first_edge[tail[k]], first_edge[tail[k] + 1]):
                joined[k] |= through[edge] and heads[edge] == head[k]


@lean
def _find_nearest(
    cells: Cells, samples: Floats, points: Floats, reach: float, found: Ints, away: Floats
) -> None:
    """Fill each point's row of `found` with the nearest samples within reach, in order."""
    span = reach / cells.width
    for k in range(len(points)):
        x, y = points[k, 0], points[k, 1]
        column, row = (x - cells.west) / cells.width, (y - cells.south) / cells.width
        left, right = max(int(column - span), 0), min(int(column + span) + 1, cells.columns)
        if left >= right:
            continue
        away[:] = reach**2
        for r in range(max(int(row - span), 0), min(int(row + span) + 1, cells.rows)):
            first = cells.first[r * cells.columns :]
            for sample in cells.members[first[left] : first[right]]:
                squared = (samples[sample, 0] - x) ** 2 + (samples[sample, 1] - y) ** 2
                at = len(away) - 1
                if squared < away[at]:
                    while at > 0 and squared < away[at - 1]:
                        away[at], found[k, at] = away[at - 1], found[k, at - 1]
                        at -= 1
                    away[at], found[k, at] = squared, sample


def _cheapest(points: int, point: Ints, nodes: Ints, cost: Floats) -> list[dict[int, float]]:
    """For each point, the least cost of each of its nodes."""
    dearest_first = np.lexsort((-cost, point))
    pairs = zip(nodes[dearest_first].tolist(), cost[dearest_first].tolist(), strict=True)
    return [dict(islice(pairs, count)) for count in np.bincount(point, minlength=points).tolist()]
