"""The directed road graph, as plain arrays, and the routing graph that adds its turn rules."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Floats, Ints

SPACING = 20.0  # the most metres between two nodes of a street on which one can stop

# The bits of `RoadGraph.flags`.
NO_STOPPING = 1  # a tunnel, motorway or ferry
SIDE_ROAD = 2  # a service road or driveway, which leads to doors and makes no short cut

_BATCH = 2**15


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """A strongly connected graph in which every shape point of a road is a node.

    The edges out of node `v` are `first_edge[v]:first_edge[v + 1]`. Parallel edges and edges of
    length zero may occur; loops do not.
    """

    lonlat: Floats  # (nodes, 2)
    osm_id: Ints  # int64, per node
    first_edge: Ints  # int32, nodes + 1
    head: Ints  # int32, per edge
    length: Floats  # metres
    seconds: Floats  # travel time
    road_class: Ints  # uint8, per edge
    flags: Ints | None = None  # uint8, per edge; None for a bare graph, whose edges are no streets

    @property
    def nodes(self) -> int:
        return len(self.first_edge) - 1

    @property
    def edges(self) -> int:
        return len(self.head)

    @cached_property
    def tail(self) -> Ints:
        """The node that each edge leaves."""
        return np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.first_edge))

    @cached_property
    def stopping_edges(self) -> Bools:
        """Per edge, whether one can stop on it. On a map of nothing but motorway one must."""
        edges = self.edges_without(NO_STOPPING)
        return edges if edges.any() else ~edges

    def edges_without(self, flags: int) -> Bools:
        """Per edge, whether it has none of these flags."""
        return np.ones(self.edges, bool) if self.flags is None else (self.flags & flags) == 0

    def ends_of(self, edges: Bools) -> Bools:
        """Per node, whether one of the chosen edges starts or ends there."""
        return marked(self.nodes, self.tail[edges], self.head[edges])

    def fingerprint(self, weight: Floats) -> str:
        """A hash of all that shortest paths under `weight` depend on."""
        digest = hashlib.sha256()
        for array in (self.lonlat, self.first_edge, self.head, weight):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:24]


class RoutingGraph(RoadGraph):
    """A road graph whose every path is legal.

    Its first nodes are those of the plain graph. The rest are copies, each of which stands for a
    node as it is reached along one approach, and lacks the edges forbidden from there.
    Positions and weights are taken from the plain graph when they are first needed.
    """

    plain: RoadGraph
    node: Ints  # the plain graph's node that each node stands for
    edge: Ints  # likewise for each edge

    def __init__(
        self, plain: RoadGraph, node: Ints, edge: Ints, first_edge: Ints, head: Ints
    ) -> None:
        vars(self).update(plain=plain, node=node, edge=edge, first_edge=first_edge, head=head)

    @classmethod
    def unrestricted(cls, graph: RoadGraph) -> "RoutingGraph":
        """`graph` itself, for a city in which every turn is allowed."""
        node, edge = np.arange(graph.nodes, dtype=np.int32), np.arange(graph.edges, dtype=np.int32)
        routing = cls(graph, node, edge, graph.first_edge, graph.head)
        vars(routing).update(vars(graph))
        return routing

    @cached_property
    def lonlat(self) -> Floats:
        return self.plain.lonlat.take(self.node, axis=0)

    @cached_property
    def osm_id(self) -> Ints:
        return self.plain.osm_id[self.node]

    @cached_property
    def length(self) -> Floats:
        return self.plain.length[self.edge]

    @cached_property
    def seconds(self) -> Floats:
        return self.plain.seconds[self.edge]

    @cached_property
    def road_class(self) -> Ints:
        return self.plain.road_class[self.edge]

    @cached_property
    def flags(self) -> Ints | None:
        return None if self.plain.flags is None else self.plain.flags[self.edge]


def marked(count: int, *chosen: Ints) -> Bools:
    """For each of `count` things, whether it is among the chosen."""
    marks = np.zeros(count, bool)
    for some in chosen:
        marks[some] = True
    return marks


def lengths(lonlat: Floats, tail: Ints, head: Ints) -> Floats:
    """The great circle of each edge."""
    metres = np.empty(len(tail))
    for part in batches(len(tail)):
        metres[part] = great_circle(
            lonlat.take(tail[part], axis=0), lonlat.take(head[part], axis=0)
        )
    return metres


def batches(count: int) -> list[slice]:
    """Slices for work whose steps would take several times the memory of its result."""
    return [slice(start, start + _BATCH) for start in range(0, count, _BATCH)]


def segments_of(nodes: int, tail: Ints, head: Ints) -> Ints:
    """For each edge, `low * nodes + high` of its two ends: the same in both directions."""
    return np.minimum(tail, head).astype(np.int64) * nodes + np.maximum(tail, head)


def neighbour_counts(nodes: int, tail: Ints, head: Ints) -> Ints:
    """Per node, how many others these edges join it to, in either direction."""
    links = segments_of(nodes, tail, head)
    links.sort()
    low, high = np.divmod(links[np.diff(links, prepend=-1) > 0], nodes)
    return np.bincount(low, minlength=nodes) + np.bincount(high, minlength=nodes)
