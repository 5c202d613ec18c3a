"""The compiled parts of matching a bus route.

The searches are written out because they are many and tiny, while those of SciPy and igraph take
time in proportion to the whole graph on every call.
"""

import math
from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import SIDE_ROAD, RoadGraph

# A stretch is routed if the roads take at most DETOUR times the straight line plus SPARE metres.
DETOUR = 3.0
SPARE = 2_000.0
# Candidates that cost this many metres more than the best are given up.
BEAM = 600.0


class _Search(NamedTuple):
    """The streets, and the working memory of a search."""

    first_edge: Ints
    head: Ints
    length: Floats
    through: Bools  # per edge: buses keep out of driveways
    xy: Floats
    cost: Floats  # inf between searches
    parent: Ints
    touched: Ints
    keys: Floats  # the queue
    items: Ints
    legs: Ints  # the ways that were found, end to end, each backwards


class Step(NamedTuple):
    cost: float
    backwards: Ints  # the nodes of a way, from its last to its first


class Router:
    """Finds the cheapest ways from some nodes to some others nearby, by A*."""

    def __init__(self, graph: RoadGraph, xy: Floats) -> None:
        nodes, room = graph.nodes, min(graph.nodes + graph.edges, 2**20)
        self._search = _Search(
            graph.first_edge,
            graph.head,
            graph.length,
            graph.edges_without(SIDE_ROAD),
            xy,
            cost=np.full(nodes, np.inf),
            parent=np.empty(nodes, np.int32),
            touched=np.empty(nodes, np.int32),
            keys=np.empty(room),
            items=np.empty(room, np.int32),
            legs=np.empty(2**22, np.int32),
        )

    def ways(self, sources: dict[int, float], targets: dict[int, float]) -> dict[int, Step]:
        """The way to each target in reach. Both its ends add their cost."""
        costs, ends = np.empty(len(targets)), np.zeros(len(targets) + 1, np.int64)
        found = _a_star(self._search, *_arrays(sources), *_arrays(targets), costs, ends)
        legs, at = self._search.legs[: ends[found]].copy(), ends.tolist()
        return {
            legs.item(at[k]): Step(cost, legs[at[k] : at[k + 1]])
            for k, cost in enumerate(costs[:found].tolist())
        }


def _arrays(costs: dict[int, float]) -> tuple[Ints, Floats]:
    return np.fromiter(costs, np.int64, len(costs)), np.fromiter(costs.values(), float, len(costs))


@lean
def _a_star(
    search: _Search,
    sources: Ints,
    before: Floats,
    targets: Ints,
    after: Floats,
    costs: Floats,
    ends: Ints,
) -> int:
    """Returns how many targets were reached. The k-th way is `legs[ends[k]:ends[k + 1]]`."""
    xy, cost, keys, items = search.xy, search.cost, search.keys, search.items
    aim, radius = 0, 0.0
    for k in range(len(targets)):
        aim = k if after[k] < after[aim] else aim
    aim = targets[aim]
    for node in targets:
        radius = max(radius, _apart(xy, node, aim))
    size = touched = found = 0
    for k in range(len(sources)):
        node = sources[k]
        cost[node], search.parent[node], search.touched[k] = before[k], -1, node
        size, touched = push(keys, items, size, before[k] + _apart(xy, node, aim), node), k + 1
    limit = cost[items[0]] + DETOUR * (keys[0] - cost[items[0]]) + SPARE
    while size and found < len(targets) and keys[0] - radius <= limit:
        estimate, node = keys[0], as_int(items[0])
        size = pop(keys, items, size)
        to_aim = _apart(xy, node, aim)
        if estimate > cost[node] + to_aim:
            continue
        for k in range(len(targets) if to_aim <= radius else 0):
            end = _trace(search, node, ends[found]) if targets[k] == node else 0
            if end:
                costs[found], ends[found + 1] = cost[node] + after[k], end
                limit, targets[k], found = min(limit, costs[found] + BEAM), -1, found + 1
        for edge in range(search.first_edge[node], search.first_edge[node + 1]):
            to, further = as_int(search.head[edge]), cost[node] + search.length[edge]
            if search.through[edge] and further < cost[to] and size < len(keys):
                if cost[to] == np.inf:
                    search.touched[touched], touched = to, touched + 1
                cost[to], search.parent[to] = further, node
                size = push(keys, items, size, further + _apart(xy, to, aim), to)
    for k in range(touched):
        cost[search.touched[k]] = np.inf
    return found


@lean
def _apart(xy: Floats, a: int, b: int) -> float:
    return math.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)


@lean
def _trace(search: _Search, node: int, at: int) -> int:
    """Write the way to a node into `legs` from `at` on, and return its end; 0 if it is too long."""
    while node >= 0:
        if at == len(search.legs):
            return 0
        search.legs[at], node, at = node, search.parent[node], at + 1
    return at


def filled(graph: RoadGraph, mapped: int, nodes: Ints, gap: Bools) -> tuple[Ints, Ints]:
    """The nodes with those that the graph has between them, and which of them each follows.

    The graph's first nodes are the `mapped` ones, and the rest were added along its streets.
    Nothing is filled in where there is a `gap`, or beside a node of -1.
    """
    nodes, edge, sizes = nodes.astype(np.int64), np.full(len(nodes), -1), np.ones(len(nodes), int)
    _find_chains(graph.first_edge, graph.head, mapped, nodes, gap, edge, sizes)
    origin = np.repeat(np.arange(len(nodes)), sizes)
    line = nodes[origin]
    _follow_chains(graph.first_edge, graph.head, edge, origin, line)
    return line, origin


@lean
def _find_chains(
    first_edge: Ints, head: Ints, mapped: int, nodes: Ints, gap: Bools, edge: Ints, sizes: Ints
) -> None:
    """For each node, the edge that starts towards the next, and the steps that it takes to it."""
    for k in range(len(nodes) - 1):
        if gap[k] or min(nodes[k], nodes[k + 1]) < 0:
            continue
        for start in range(first_edge[nodes[k]], first_edge[nodes[k] + 1]):
            before, here, steps = nodes[k], as_int(head[start]), 1
            while here >= mapped:
                before, here, steps = here, _onward(first_edge, head, before, here), steps + 1
            if here == nodes[k + 1]:
                edge[k], sizes[k] = start, steps


@lean
def _follow_chains(first_edge: Ints, head: Ints, edge: Ints, origin: Ints, line: Ints) -> None:
    for at in range(1, len(line)):
        if at > 1 and origin[at] == origin[at - 2]:
            line[at] = _onward(first_edge, head, line[at - 2], line[at - 1])
        elif origin[at] == origin[at - 1]:
            line[at] = head[edge[origin[at]]]


@lean
def _onward(first_edge: Ints, head: Ints, before: int, here: int) -> int:
    for edge in range(first_edge[here], first_edge[here + 1]):
        if head[edge] != before:
            return as_int(head[edge])
    return -1
