"""Arcs by their tails, their components, and the shortest ways along them.

SciPy has all this, but takes longer to import than a city takes to search, and each of its searches
takes time in proportion to the whole graph.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Bools, Floats, Ints


class Arcs(NamedTuple):
    """Some arcs by their tails, each with the edge of the roads that it stands for."""

    first: Ints
    head: Ints
    edge: Ints

    @classmethod
    def of(cls, nodes: int, tail: Ints, head: Ints, edge: Ints | None = None) -> "Arcs":
        """By default the edges are numbered as the arcs are given."""
        order, first = grouped(nodes, tail)
        return cls(first, _int32(head[order]), order if edge is None else _int32(edge[order]))


def _int32(numbers: Ints) -> Ints:
    return np.ascontiguousarray(numbers, np.int32)


def grouped(count: int, group: Ints) -> tuple[Ints, Ints]:
    """Things in the order of their groups, otherwise as they were, and where each group starts."""
    order, first = np.empty(len(group), np.int32), np.zeros(count + 2, np.int32)
    _sort_by_counting(_int32(group), order, first)
    return order, first[:-1]


@lean
def _sort_by_counting(group: Ints, order: Ints, first: Ints) -> None:
    for k in group:
        first[k + 2] += 1
    for k in range(2, len(first)):
        first[k] += first[k - 1]
    for thing in range(len(group)):  # which moves each group's start on to that of the next
        order[first[group[thing] + 1]] = thing
        first[group[thing] + 1] += 1


def component_labels(nodes: int, tail: Ints, head: Ints) -> Ints:
    """A number for each node that it shares with the rest of its strong component."""
    label, work = np.full(nodes, -1, np.int32), np.zeros((5, nodes), np.int32)
    _tarjan(Arcs.of(nodes, tail, head), label, *work)
    return label


@lean
def _tarjan(
    arcs: Arcs, label: Ints, visit: Ints, low: Ints, cursor: Ints, path: Ints, waiting: Ints
) -> None:
    """Search depth first along `path`. Visits are counted from 1, and nodes wait for a label."""
    visits = waits = labels = 0
    for root in range(len(label)):
        path[0], depth = root, -1 if visit[root] else 0
        while depth >= 0:
            node = path[depth]
            if not visit[node]:
                visits += 1
                visit[node] = low[node] = visits
                cursor[node], waiting[waits], waits = arcs.first[node], node, waits + 1
            if cursor[node] == arcs.first[node + 1]:
                depth -= 1
                if low[node] == visit[node]:
                    while label[node] < 0:
                        waits -= 1
                        label[waiting[waits]] = labels
                    labels += 1
                continue
            to = arcs.head[cursor[node]]
            if visit[to]:
                if label[to] < 0:
                    low[node] = min(low[node], low[to])
                cursor[node] += 1
            else:  # this arc is looked at again on the way back
                depth += 1
                path[depth] = to


class Search(NamedTuple):
    """The working memory of `dijkstra`."""

    cost: Floats  # inf between searches
    last: Ints  # the edge by which a node was reached
    wanted: Bools
    touched: Ints
    keys: Floats  # the queue
    items: Ints

    @classmethod
    def of(cls, nodes: int, queue: int) -> "Search":
        last, touched, items = (np.empty(size, np.int32) for size in (nodes, nodes, queue))
        cost, wanted = np.full(nodes, np.inf), np.zeros(nodes, bool)
        return cls(cost, last, wanted, touched, np.empty(queue), items)


def shortest_tree(nodes: int, tail: Ints, head: Ints, cost: Floats, roots: Ints) -> Ints:
    """For each node, the last edge of the cheapest way to it from any root; -1 if there is none."""
    # One more node leads to all the roots for nothing.
    arcs = Arcs.of(nodes + 1, np.r_[tail, np.full(len(roots), nodes)], np.r_[head, roots])
    search = Search.of(nodes + 1, len(arcs.head) + 1)
    search.last[:] = -1
    dijkstra(arcs, np.r_[cost, np.zeros(len(roots))], nodes, np.inf, nodes, search)
    search.last[roots] = -1
    return search.last[:nodes]


@lean
def dijkstra(
    arcs: Arcs, weight: Floats, source: int, limit: float, left: int, search: Search
) -> int:
    """Go on up to `limit`, or until `left` wanted nodes are reached. Counts the nodes touched."""
    cost, keys, items = search.cost, search.keys, search.items
    cost[source], search.touched[0] = 0.0, source
    touched, size = 1, push(keys, items, 0, 0.0, source)
    while size and left:
        so_far, node = keys[0], as_int(items[0])
        size = pop(keys, items, size)
        if so_far > cost[node]:
            continue
        left -= search.wanted[node]
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            to, further = as_int(arcs.head[arc]), so_far + weight[arcs.edge[arc]]
            if further < min(cost[to], limit) and size < len(keys):
                if cost[to] == np.inf:
                    search.touched[touched], touched = to, touched + 1
                cost[to], search.last[to] = further, arcs.edge[arc]
                size = push(keys, items, size, further, to)
    return touched
