"""Matching with capacities on both sides: the maximum flow, and the cheapest among those."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base import clock
from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.slices import in_slices
from roadsc.base.types import Bools, Floats, Ints

_SLICE = 32  # most nodes per call of the kernel: the last ones take far longer than the first
_NONE = -1


@dataclass(frozen=True, eq=False)
class _Graph(Bundle):
    """Nodes are numbered from the left side on. A right node has a slot per unit of capacity."""

    capacity: Ints  # of the left nodes
    first_edge: Ints  # a left node's edges start here
    first_slot: Ints  # and a right node's slots here
    tail: Ints
    head: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class _Matching(Bundle):
    slot: Ints  # of each edge that is chosen
    edge: Ints  # in each slot that is taken
    dual: Floats  # per node


@dataclass(frozen=True, eq=False)
class _Search(Bundle):
    """Working space for one shortest path."""

    distance: Floats
    via: Ints  # the edge by which a node was reached
    settled: Bools
    visited: Ints
    keys: Floats
    heap: Ints


def assign(
    left: ArrayLike,
    right: ArrayLike,
    left_capacity: ArrayLike,
    right_capacity: ArrayLike,
    *,
    gain: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    time_left: Callable[[], float] = lambda: math.inf,
) -> Ints:
    """Choose edges of a bipartite graph, each at most once, within the capacity of every node.

    Parameters
    ----------
    left, right
        The two ends of each edge. No pair may be listed twice.
    left_capacity, right_capacity
        Per node, the most edges that it may have; `inf` is no limit.
    gain
        Per edge, a whole number from 1 (the default). The total is the greatest possible.
    cost
        Per edge, a finite number. Among choices of the greatest gain, the total is the least.
    time_left
        With `gain` or `cost`, it stops when this is 0. The choice is then valid, but not the best.

    Returns
    -------
    The positions of the chosen edges, in rising order.
    """
    a, b = np.array(left, np.int64), np.array(right, np.int64)
    if not len(a):
        return a
    room_a, room_b = _usable(a, left_capacity), _usable(b, right_capacity)
    if gain is None and cost is None:
        return _most_edges(a, b, room_a, room_b)
    weight = np.ones(len(a)) if gain is None else np.array(gain, float)
    if cost is not None:  # all costs together must weigh less than one unit of gain
        price = np.asarray(cost, float)
        weight = weight * (2 * min(room_a.sum(), room_b.sum()) * abs(price).max() + 1) - price
    if room_a.sum() > room_b.sum():  # searches that fail are the long ones: start where few do
        return _heaviest(b, a, room_b, room_a, weight, time_left)
    return _heaviest(a, b, room_a, room_b, weight, time_left)


def _usable(ends: Ints, capacity: ArrayLike) -> Ints:
    limit = np.asarray(capacity, float)
    return np.minimum(limit, np.bincount(ends, minlength=len(limit))).astype(np.int64)


def _most_edges(a: Ints, b: Ints, room_a: Ints, room_b: Ints) -> Ints:
    with clock.paused():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_flow

    lefts, source = len(room_a), len(room_a) + len(room_b)
    tail = np.concatenate([a, np.full(lefts, source), np.arange(lefts, source)])
    head = np.concatenate([lefts + b, np.arange(lefts), np.full(len(room_b), source + 1)])
    room = np.concatenate([np.ones(len(a)), room_a, room_b]).astype(np.int32)
    graph = csr_array((room, (tail.astype(np.int32), head.astype(np.int32))), (source + 2,) * 2)
    flow = maximum_flow(graph, source, source + 1).flow
    return np.flatnonzero(np.asarray(flow[a, lefts + b]).ravel() > 0)


def _heaviest(
    a: Ints, b: Ints, room_a: Ints, room_b: Ints, weight: Floats, time_left: Callable[[], float]
) -> Ints:
    """The Hungarian method on a sparse graph. SciPy's takes no capacities."""
    order, lefts, nodes = np.argsort(a, kind="stable"), len(room_a), len(room_a) + len(room_b)
    first_edge = np.concatenate([[0], np.cumsum(np.bincount(a, minlength=lefts))])
    first_slot = np.concatenate([np.zeros(lefts + 1, np.int64), np.cumsum(room_b)])
    graph = _Graph(room_a, first_edge, first_slot, a[order], lefts + b[order], weight[order])
    matching = _Matching(
        slot=np.full(len(a), _NONE), edge=np.full(first_slot[-1], _NONE), dual=np.zeros(nodes)
    )
    search = _Search(
        distance=np.full(nodes, np.inf),
        via=np.full(nodes, _NONE),
        settled=np.zeros(nodes, bool),
        visited=np.zeros(nodes, np.int64),
        keys=np.zeros(len(a) + 1),
        heap=np.zeros(len(a) + 1, np.int64),
    )
    in_slices(partial(_match, graph, matching, search), lefts, time_left, most=_SLICE)
    return np.sort(order[matching.slot != _NONE])


@lean
def _match(graph: _Graph, matching: _Matching, search: _Search, start: int, stop: int) -> None:
    """Give each of these left nodes its edges, one shortest augmenting path at a time."""
    dual = matching.dual
    for source in range(start, stop):
        for edge in range(graph.first_edge[source], graph.first_edge[source + 1]):
            dual[source] = max(dual[source], graph.weight[edge] - dual[graph.head[edge]])
        for _ in range(graph.capacity[source]):
            end, length, visited = _shortest_path(graph, matching, search, source)
            for node in search.visited[:visited]:
                shift = max(0.0, length - search.distance[node])
                dual[node] += -shift if node < len(graph.capacity) else shift
                search.distance[node] = np.inf
                search.settled[node] = False
            if end == source:  # no further edge would add weight
                break
            _augment(graph, matching, search.via, source, end)


@lean
def _shortest_path(
    graph: _Graph, matching: _Matching, search: _Search, source: int
) -> tuple[int, float, int]:
    """Dijkstra on reduced costs, over free edges to the right and matched edges back.

    A path ends at a right node with a free slot, or at a left node that gives up an edge, which
    costs its dual. Returns that end, the path's length and the number of nodes visited.
    """
    dual, distance = matching.dual, search.distance
    end, length = source, dual[source]
    distance[source] = 0.0
    search.visited[0] = source
    visited = 1
    queued = push(search.keys, search.heap, 0, 0.0, source)
    while queued and search.keys[0] < length:
        node = search.heap[0]
        queued = pop(search.keys, search.heap, queued)
        if search.settled[node]:
            continue
        search.settled[node] = True
        rightward = node < len(graph.capacity)
        first = graph.first_edge if rightward else graph.first_slot
        for at in range(first[node], first[node + 1]):
            edge = at if rightward else matching.edge[at]
            other = graph.head[edge] if rightward else graph.tail[edge]
            if search.settled[other] or (rightward and matching.slot[edge] != _NONE):
                continue
            slack = dual[node] + dual[other] - graph.weight[edge]
            through = distance[node] + max(0.0, slack if rightward else -slack)
            if through >= min(distance[other], length):
                continue
            if distance[other] == np.inf:
                search.visited[visited] = other
                visited += 1
            distance[other] = through
            search.via[other] = edge
            queued = push(search.keys, search.heap, queued, through, other)
            ending = through + _cost_of_ending(graph, matching, other)
            if ending < length:
                end, length = other, ending
    return end, length, visited


@lean
def _cost_of_ending(graph: _Graph, matching: _Matching, node: int) -> float:
    if node < len(graph.capacity):
        return float(matching.dual[node])
    return np.inf if _free_slot(graph, matching, node) == _NONE else 0.0


@lean
def _augment(graph: _Graph, matching: _Matching, via: Ints, source: int, end: int) -> None:
    """Walk back from `end`: each matched edge hands its slot to the free edge before it."""
    node, lefts = end, len(graph.capacity)
    slot = _NONE if node < lefts else _free_slot(graph, matching, node)
    while node != source:
        edge = via[node]
        if node < lefts:
            slot = matching.slot[edge]
            matching.slot[edge] = _NONE
            node = graph.head[edge]
        else:
            matching.slot[edge] = slot
            matching.edge[slot] = edge
            node = graph.tail[edge]


@lean
def _free_slot(graph: _Graph, matching: _Matching, node: int) -> int:
    """Slots fill from the first, and one that is taken is never free again."""
    slot = graph.first_slot[node + 1]
    while slot > graph.first_slot[node] and matching.edge[slot - 1] == _NONE:
        slot -= 1
    return slot if slot < graph.first_slot[node + 1] else _NONE
