"""Build a road index from a graph."""

import numpy as np

from roadsc.base.geo import great_circle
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
    arcs, middle = _upward_arcs(links, rank)
    del links
    with step("Labelling the junctions", graph.nodes - folded) as advance:
        labels = store_labels(arcs, graph.nodes - folded, advance)
        sizes = label_sizes(arcs, labels)
    return RoadIndex(rank, node, arcs, middle, labels, sizes, _floor(graph, weight))


def _upward_arcs(links: Links, rank: Ints) -> tuple[Rows, Ints]:
    before = np.cumsum(links.degree) - links.degree
    at = np.repeat(links.start - before, links.degree) + np.arange(links.degree.sum())
    link, way = np.nonzero(links.cost[at] < np.inf)
    row = 2 * np.repeat(rank, links.degree)[link].astype(np.int64) + way
    at = at[link]
    hub = rank[links.neighbour[at]]
    order = np.argsort(row * len(rank) + hub)
    at, way = at[order], way[order]
    first = np.concatenate([[0], np.cumsum(np.bincount(row, minlength=2 * len(rank)))])
    middle = links.middle[at, way]
    return Rows(first, hub[order], links.cost[at, way]), np.where(middle < 0, middle, rank[middle])


def _floor(graph: RoadGraph, weight: Floats) -> float:
    straight = great_circle(graph.lonlat[graph.tail], graph.lonlat[graph.head])
    apart = straight > 0
    return float((weight[apart] / straight[apart]).min()) if apart.any() else 0.0
