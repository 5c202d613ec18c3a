"""The roads near a point, as candidates for the matcher."""

from functools import cached_property
from typing import Any

import numpy as np

from roadsc.base.arrays import rows_in, runs
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.buses.line import project
from roadsc.city.graph import SIDE_ROAD, RoadGraph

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

        start, end = self.xy[self.graph.tail], self.xy[self.graph.head]
        counts = np.hypot(*(end - start).T) // SPACING + 1
        counts = np.minimum(counts, _MOST_POINTS_PER_EDGE).astype(int) * self.through
        edge, place = runs(counts)
        share = (place + 0.5) / counts[edge]
        points = start[edge] + share[:, None] * (end - start)[edge]
        return KDTree(points, balanced_tree=False, compact_nodes=False), edge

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
        step = self.xy[head] - self.xy[tail]
        share, distance = project(points[:, None], self.xy[tail], step)
        distance[np.isinf(away)] = np.inf
        cost = PER_METRE_OFF * distance
        if headings is not None:
            along = (step * headings[:, None]).sum(axis=2)
            cost += WRONG_WAY / 2 * (1 - along / np.maximum(np.linalg.norm(step, axis=2), 1e-9))
        if own is not None:
            cost += OFF_ROUTE * ~(np.isin(tail, own) & np.isin(head, own))
        close = distance <= np.minimum(reach, distance.min(axis=1, keepdims=True) + TOLERANCE)
        nodes = np.where(share <= 0.5, tail, head)
        return [_cheapest(*row) for row in zip(nodes, cost, close, strict=True)]

    def are_edges(self, tail: Ints, head: Ints) -> Bools:
        """Which pairs are joined by an edge. A node of -1 is joined to none."""
        keys = tail.astype(np.int64) * self.graph.nodes + head
        return (rows_in(self._edge_keys, keys) >= 0) & (tail >= 0) & (head >= 0)

    @cached_property
    def _edge_keys(self) -> Ints:
        keys = self.graph.tail.astype(np.int64) * self.graph.nodes + self.graph.head
        return np.sort(keys[self.through])


def _cheapest(nodes: Ints, cost: Floats, close: Bools) -> dict[int, float]:
    dearest_first = np.flatnonzero(close)[np.argsort(-cost[close], kind="stable")]
    return dict(zip(nodes[dearest_first].tolist(), cost[dearest_first].tolist(), strict=True))
