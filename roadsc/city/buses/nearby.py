"""The roads near a point, as candidates for the matcher."""

from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in, runs
from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.buses.line import project
from roadsc.city.graph import SIDE_ROAD, RoadGraph, batches

SPACING = 25.0  # metres between the points that stand for an edge in the search tree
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
    def _index(self) -> tuple[Any, Ints]:
        from scipy.spatial import KDTree

        points, edges = zip(*map(self._points, batches(self.graph.edges)), strict=True)
        tree = KDTree(np.vstack(points), balanced_tree=False, compact_nodes=False)
        return tree, np.concatenate(edges)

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
        tree, edge_of = self._index
        away, found = tree.query(points, _NEIGHBOURS, distance_upper_bound=reach + SPACING)
        edges = edge_of[np.minimum(found, len(edge_of) - 1)]
        tail, head = self.graph.tail[edges], self.graph.head[edges]
        start = self.xy.take(tail, axis=0)
        step = self.xy.take(head, axis=0) - start
        share, distance = project(points[:, None], start, step)
        distance[np.isinf(away)] = np.inf
        cost = PER_METRE_OFF * distance
        if headings is not None:
            along = (step * headings[:, None]).sum(axis=2)
            cost += WRONG_WAY / 2 * (1 - along / np.maximum(np.linalg.norm(step, axis=2), 1e-9))
        if own is not None:
            cost += OFF_ROUTE * ~(rows_in(np.sort(own), np.array([tail, head])) >= 0).all(axis=0)
        close = distance <= np.minimum(reach, distance.min(axis=1, keepdims=True) + TOLERANCE)
        nodes = np.where(share <= 0.5, tail, head)
        return _cheapest(nodes, cost, close)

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


def _cheapest(nodes: Ints, cost: Floats, close: Bools) -> list[dict[int, float]]:
    """For each row, the least cost of each node that is close."""
    dearest_first = np.lexsort((-cost[close], close.nonzero()[0]))
    pairs = zip(
        nodes[close][dearest_first].tolist(), cost[close][dearest_first].tolist(), strict=True
    )
    return [dict(islice(pairs, count)) for count in close.sum(axis=1).tolist()]
