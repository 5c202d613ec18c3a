"""Arcs by their tails, their components, and the shortest ways along them.

SciPy has all this, but takes longer to import than a city takes to search, and copies each graph
at twice its size.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints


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


def shortest_tree(nodes: int, tail: Ints, head: Ints, cost: Floats, roots: Ints) -> Ints:
    """For each node, the last edge of the cheapest way to it from any root; -1 if there is none."""
    reached, last = np.full(nodes, np.inf), np.full(nodes, -1, np.int32)
    keys, items = np.zeros(len(roots) + len(tail)), np.empty(len(roots) + len(tail), np.int32)
    reached[roots], items[: len(roots)] = 0, roots
    _grow_tree(Arcs.of(nodes, tail, head), cost, keys, items, len(roots), reached, last)
    return last


@lean
def _grow_tree(
    arcs: Arcs, cost: Floats, keys: Floats, items: Ints, size: int, reached: Floats, last: Ints
) -> None:
    while size:
        so_far, node = keys[0], items[0]
        size = pop(keys, items, size)
        if so_far > reached[node]:
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            to, further = as_int(arcs.head[arc]), so_far + cost[arcs.edge[arc]]
            if further < reached[to]:
                reached[to], last[to] = further, arcs.edge[arc]
                size = push(keys, items, size, further, to)
