"""Build a road index from a graph."""

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.jit import lean
from roadsc.base.machine import require_memory
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import RoadGraph
from roadsc.metrics.index.contract import Links, contract
from roadsc.metrics.index.labels import label_sizes, store_labels
from roadsc.metrics.index.model import RoadIndex, Rows

_BYTES_PER_EDGE = 400


def build_index(graph: RoadGraph, weight: Floats) -> RoadIndex:
    """Index the shortest paths of `graph` under a finite, non-negative `weight` per edge."""
    require_memory(
        _BYTES_PER_EDGE * graph.edges,
        f"Indexing {graph.edges:,} edges",
        "Build a smaller city, with --bbox.",
    )
    with step("Indexing the roads", graph.nodes) as advance:
        links, order, folded = contract(graph.nodes, graph.tail, graph.head, weight, advance)
    node = order[::-1].copy()
    rank = np.empty_like(node)
    rank[node] = np.arange(graph.nodes)
    arcs, middle = _upward_arcs(links, rank, node)
    del links
    with step("Labelling the junctions", graph.nodes - folded) as advance:
        labels = store_labels(arcs, graph.nodes - folded, advance)
        sizes = label_sizes(arcs, labels)
    return RoadIndex(rank, node, arcs, middle, labels, sizes, _floor(graph, weight))


def _upward_arcs(links: Links, rank: Ints, node: Ints) -> tuple[Rows, Ints]:
    most = 2 * int(links.degree.sum())
    arcs = Rows(np.zeros(2 * len(rank) + 1, np.int64), np.empty(most, np.int32), np.empty(most))
    middle = np.empty(most, np.int32)
    _fill_arcs(links, rank, node, arcs, middle)
    end = arcs.first[-1]
    return Rows(arcs.first, arcs.hub[:end], arcs.cost[:end]), middle[:end]


@lean
def _fill_arcs(links: Links, rank: Ints, node: Ints, arcs: Rows, middle: Ints) -> None:
    """Write each node's links as two rows, renumbered by rank and sorted by insertion."""
    end = 0
    for row in range(2 * len(node)):
        v, way = node[row >> 1], row & 1
        for link in range(links.start[v], links.start[v] + links.degree[v]):
            if links.cost[link, way] == np.inf:
                continue
            hub, bridged, at = rank[links.neighbour[link]], links.middle[link, way], end
            while at > arcs.first[row] and arcs.hub[at - 1] > hub:
                arcs.hub[at], arcs.cost[at] = arcs.hub[at - 1], arcs.cost[at - 1]
                middle[at], at = middle[at - 1], at - 1
            arcs.hub[at], arcs.cost[at] = hub, links.cost[link, way]
            middle[at] = rank[bridged] if bridged >= 0 else -1
            end += 1
        arcs.first[row + 1] = end


def _floor(graph: RoadGraph, weight: Floats) -> float:
    straight = great_circle(graph.lonlat[graph.tail], graph.lonlat[graph.head])
    apart = straight > 0
    return float((weight[apart] / straight[apart]).min()) if apart.any() else 0.0
