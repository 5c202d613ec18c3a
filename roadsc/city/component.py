"""From roads as they were read to the strong component of them that can be driven legally."""

from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import RoadGraph, RoutingGraph
from roadsc.city.roads import Roads, bounds, component_labels
from roadsc.city.side_roads import without_short_cuts
from roadsc.city.subdivide import subdivided
from roadsc.city.turns import Expanded, expanded

# A dropped component is an island, worth a mention, from this many nodes or this share of the kept.
ISLAND_NODES = 100
ISLAND_SHARE = 0.05
_LISTED = 10


class Component(NamedTuple):
    graph: RoadGraph
    routing: RoutingGraph | None  # None if every turn is allowed
    islands: Floats  # the nodes of the large components that were dropped
    notes: dict[str, Any]


def strong_component(roads: Roads, rank: int = 0) -> Component:
    """Keep the component of the given rank by its number of mapped nodes, in their old order."""
    mapped = len(roads.lonlat)
    roads = roads.with_edges(roads.tail != roads.head)
    if roads.flags is not None:
        roads = subdivided(roads)
    barred = np.isin(roads.tail, roads.barriers) | np.isin(roads.head, roads.barriers)
    roads = without_short_cuts(roads.with_edges(~barred))
    legal = expanded(roads)
    state_label, label = _ranked_labels(legal, len(roads.lonlat), mapped)
    _check_rank(rank, int((np.bincount(label) > 1).sum()))
    graph, routing = _graphs(roads, legal, state_label == rank)

    sizes = np.bincount(label[:mapped], minlength=label.max() + 1)
    is_island = sizes >= max(2, min(ISLAND_NODES, ISLAND_SHARE * sizes[rank]))
    is_island[rank] = False
    listed = {int(k): roads.lonlat[label == k] for k in np.flatnonzero(is_island)[:_LISTED]}
    notes = {
        "kept": int(rank),
        "nodes_dropped": len(label) - graph.nodes,
        "edges_dropped": len(roads.tail) - graph.edges,
        "large_dropped": [
            {"component": k, "nodes": len(lonlat), "bbox": bounds(lonlat)}
            for k, lonlat in listed.items()
        ],
    }
    islands = roads.lonlat[is_island[label]]
    own = {"own_nodes": int((label[: roads.own_nodes] == rank).sum())} if roads.own_nodes else {}
    return Component(graph, routing, islands, roads.notes | {"components": notes} | own)


def _check_rank(rank: int, usable: int) -> None:
    if not usable:
        raise InputError(
            "No two points of these roads can be reached from each other. "
            "Take a larger area, or check the one-way tags."
        )
    if not isinstance(rank, int | np.integer) or not 0 <= rank < usable:
        raise InputError(
            f"There is no component {rank!r}: choose from 0 (the largest) to {usable - 1}."
        )


def _ranked_labels(legal: Expanded, nodes: int, mapped: int) -> tuple[Ints, Ints]:
    """The component of each node of `legal`, and of each plain node: that of its best copy."""
    label = component_labels(len(legal.node), legal.tail, legal.head)
    _, first, sizes = np.unique(label, return_index=True, return_counts=True)
    home = label[:nodes].copy()
    for state in range(nodes, len(label)):
        if sizes[label[state]] > sizes[home[legal.node[state]]]:
            home[legal.node[state]] = label[state]
    is_lone = np.bincount(home, minlength=len(sizes)) < 2
    mapped_nodes = np.bincount(home[:mapped], minlength=len(sizes))
    rank = np.argsort(np.lexsort((first, -sizes, -mapped_nodes, is_lone)))
    return rank[label], rank[home]


def _graphs(roads: Roads, legal: Expanded, kept: Bools) -> tuple[RoadGraph, RoutingGraph | None]:
    # The first kept state of each node takes its number. That is a copy if the node itself can
    # only be reached by a restricted approach.
    states = np.flatnonzero(kept)
    nodes, first = np.unique(legal.node[states], return_index=True)
    states = np.concatenate([states[first], np.delete(states, first)])
    node_number = _numbers(nodes, len(roads.lonlat))
    tail, head = node_number[roads.tail], node_number[roads.head]
    edges = np.flatnonzero((tail >= 0) & (head >= 0))
    edges = edges[np.lexsort((roads.length[edges], head[edges], tail[edges]))]
    graph = RoadGraph(
        lonlat=roads.lonlat[nodes].astype(np.float64),
        osm_id=roads.osm_id[nodes].astype(np.int64),
        first_edge=_first_edge(tail[edges], len(nodes)),
        head=head[edges],
        length=roads.length[edges].astype(np.float64),
        seconds=roads.seconds[edges].astype(np.float64),
        road_class=roads.road_class[edges].astype(np.uint8),
        flags=None if roads.flags is None else roads.flags[edges].astype(np.uint8),
    )
    if not roads.turns:
        return graph, None

    state_number, edge_number = _numbers(states, len(kept)), _numbers(edges, len(tail))
    arcs = np.flatnonzero(kept[legal.tail] & kept[legal.head])
    tail, head = state_number[legal.tail[arcs]], state_number[legal.head[arcs]]
    edge = edge_number[legal.edge[arcs]]
    order = np.lexsort((edge, tail))
    node, first_edge = node_number[legal.node[states]], _first_edge(tail, len(states))
    return graph, RoutingGraph.over(graph, node, edge[order], first_edge, head[order])


def _numbers(chosen: Ints, count: int) -> Ints:
    """The position of each of `count` things among `chosen`, or -1."""
    number = np.full(count, -1, np.int32)
    number[chosen] = np.arange(len(chosen))
    return number


def _first_edge(tail: Ints, nodes: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=nodes))]).astype(np.int32)
