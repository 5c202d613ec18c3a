"""From roads as they were read to the strong component of them that can be driven legally."""

from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.machine import hand_back_memory
from roadsc.base.progress import step
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import component_labels, grouped
from roadsc.city.graph import SIDE_ROAD, RoadGraph, RoutingGraph, marked
from roadsc.city.roads import Roads, bounds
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
    with step("Building the road graph", 4) as advance:
        roads = roads.with_edges(roads.tail != roads.head)
        if roads.flags is not None:
            roads = subdivided(roads)
        advance(1)
        roads = roads.with_edges(~roads.edges_at(roads.barriers))
        if roads.flags is not None and (roads.flags & SIDE_ROAD).any():
            roads = without_short_cuts(roads)
        advance(1)
        hand_back_memory()
        legal = expanded(roads)
        state_label, label = _ranked_labels(legal, len(roads.lonlat), mapped)
        _check_rank(rank, int((np.bincount(label) > 1).sum()))
        advance(1)
        graph, turns = _graphs(roads, legal, state_label == rank)

    sizes = np.bincount(label[:mapped], minlength=label.max() + 1)
    is_island = sizes >= max(2, min(ISLAND_NODES, ISLAND_SHARE * sizes[rank]))
    is_island[rank] = False
    listed = {int(k): roads.lonlat[label == k] for k in np.flatnonzero(is_island)[:_LISTED]}
    notes: dict[str, Any] = {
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
    notes = roads.notes | {"components": notes} | own
    return Component(graph, RoutingGraph(graph, *turns) if turns else None, islands, notes)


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
    members, starts = grouped(label.max() + 1, label)
    first, sizes = members[starts[:-1]], np.diff(starts)
    home = label[:nodes].copy()
    for state in range(nodes, len(label)):
        if sizes[label[state]] > sizes[home[legal.node[state]]]:
            home[legal.node[state]] = label[state]
    is_lone = np.bincount(home, minlength=len(sizes)) < 2
    mapped_nodes = np.bincount(home[:mapped], minlength=len(sizes))
    rank = np.argsort(np.lexsort((first, -sizes, -mapped_nodes, is_lone)))
    rank = rank.astype(np.int32)
    return rank[label], rank[home]


def _graphs(roads: Roads, legal: Expanded, kept: Bools) -> tuple[RoadGraph, tuple[Ints, ...]]:
    """The graph, and the arrays of its routing graph if it needs one."""
    count = len(roads.lonlat)
    nodes = np.flatnonzero(marked(count, legal.node[kept]))
    node_number = _numbers(nodes, count)
    edges, first_edge = _sorted_edges(roads, node_number, len(nodes))
    graph = RoadGraph(
        lonlat=roads.lonlat.take(nodes, axis=0).astype(np.float64, copy=False),
        osm_id=roads.osm_id[nodes].astype(np.int64, copy=False),
        first_edge=first_edge,
        head=node_number[roads.head[edges]],
        length=roads.length[edges].astype(np.float64, copy=False),
        seconds=roads.seconds[edges].astype(np.float64, copy=False),
        road_class=roads.road_class[edges].astype(np.uint8, copy=False),
        flags=None if roads.flags is None else roads.flags[edges].astype(np.uint8, copy=False),
    )
    if not roads.turns:
        return graph, ()

    states = _states(legal, kept, nodes, count)
    arcs = _arcs(legal, _numbers(states, len(kept)), _numbers(edges, len(roads.tail)), len(states))
    return graph, (node_number[legal.node[states]], *arcs)


def _sorted_edges(roads: Roads, number: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The edges between numbered nodes, by tail, head and length, and where each tail's start."""
    edges = np.flatnonzero((number[roads.tail] >= 0) & (number[roads.head] >= 0)).astype(np.int32)
    for end in (roads.head, roads.tail):
        order, first_edge = grouped(nodes, number[end[edges]])
        edges = edges[order]
    tail, head = roads.tail[edges], roads.head[edges]
    again = np.flatnonzero((tail[1:] == tail[:-1]) & (head[1:] == head[:-1]))
    twins = np.union1d(again, again + 1)
    edges[twins] = edges[twins][np.lexsort((roads.length[edges[twins]], head[twins], tail[twins]))]
    return edges, first_edge


def _states(legal: Expanded, kept: Bools, nodes: Ints, count: int) -> Ints:
    """The kept states in their new order, in which the first of each node takes its number.

    That is a copy if the node itself can only be reached by a restricted approach.
    """
    copies = count + np.flatnonzero(kept[count:])
    copied, first = np.unique(legal.node[copies], return_index=True)
    lost = ~kept[copied]
    states = nodes.copy()
    states[np.searchsorted(nodes, copied[lost])] = copies[first[lost]]
    return np.concatenate([states, np.delete(copies, first[lost])])


def _arcs(legal: Expanded, state: Ints, edge: Ints, states: int) -> tuple[Ints, Ints, Ints]:
    """The `edge`, `first_edge` and `head` of the routing graph, given the new numbers."""
    arcs = np.flatnonzero((state[legal.tail] >= 0) & (state[legal.head] >= 0)).astype(np.int32)
    arcs = arcs[grouped(len(edge), edge[legal.edge[arcs]])[0]]
    order, first_edge = grouped(states, state[legal.tail[arcs]])
    arcs = arcs[order]
    return edge[legal.edge[arcs]], first_edge, state[legal.head[arcs]]


def _numbers(chosen: Ints, count: int) -> Ints:
    """The position of each of `count` things among `chosen`, or -1."""
    number = np.full(count, -1, np.int32)
    number[chosen] = np.arange(len(chosen))
    return number
