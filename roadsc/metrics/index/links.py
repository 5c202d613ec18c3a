"""The graph that contraction shrinks, and the first and easy part of that: folding chains."""

from typing import NamedTuple

import numpy as np

from roadsc.base.arrays import runs
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import neighbour_counts
from roadsc.metrics.index.model import IN, OUT

_FOLD_ROUNDS = 40
_GONE = _FOLD_ROUNDS + 1


class Links(NamedTuple):
    """Node `v` has a link for each neighbour, from `start[v]` on in a pool that all share.

    A contracted node keeps its links, which then are its arcs up the hierarchy.
    """

    start: Ints
    degree: Ints
    room: Ints
    neighbour: Ints
    cost: Floats  # (links, 2): OUT to the neighbour and IN from it; inf where there is no arc
    middle: Ints  # (links, 2): the graph's node that a shortcut bridges, or -1
    hops: Ints  # (links, 2): how many arcs between junctions a shortcut stands for
    used: Ints  # one cell: the end of the pool's used part


def links_of(nodes: int, tail: Ints, head: Ints, weight: Floats) -> Links:
    """The links of a graph. Loops are dropped, and of parallel edges the cheapest stays."""
    links = _empty_links(neighbour_counts(nodes, tail, head))
    _add_edges(links, tail, head, weight)
    return links


def fold_chains(links: Links) -> Ints:
    """Contract shape points and dead ends, and return them in that order.

    They are most of a city, and need no search for witnesses.
    """
    order = np.empty(len(links.start), np.int32)
    return order[: _fold(links, np.zeros(len(order), np.int8), order)]


def among(links: Links, nodes: Ints) -> Links:
    """The links of `nodes`, which have no other neighbours, with `nodes[k]` renumbered `k`."""
    number = np.empty(len(links.start), np.int32)
    number[nodes] = np.arange(len(nodes))
    degree = links.degree[nodes]
    fewer = _empty_links(2 * degree)
    fewer.degree[:] = degree
    node, within = runs(degree)
    old, new = links.start[nodes][node] + within, fewer.start[node] + within
    fewer.neighbour[new], fewer.hops[new] = number[links.neighbour[old]], 1
    fewer.cost[new], fewer.middle[new] = links.cost[old], links.middle[old]
    return fewer


def finished(links: Links) -> Links:
    """The links without what only contraction needs, which frees a quarter of their memory."""
    return links._replace(room=np.empty(0, links.room.dtype), hops=np.empty((0, 2), np.int32))


def with_larger_pool(links: Links) -> Links:
    pool = ("neighbour", "cost", "middle", "hops")
    return links._replace(**{name: np.concatenate([getattr(links, name)] * 2) for name in pool})


def _empty_links(room: Ints) -> Links:
    size = int(room.sum())
    return Links(
        start=np.cumsum(room) - room,
        degree=np.zeros(len(room), np.int32),
        room=room.astype(np.int32),
        neighbour=np.zeros(size, np.int32),
        cost=np.zeros((size, 2)),
        middle=np.zeros((size, 2), np.int32),
        hops=np.zeros((size, 2), np.int32),
        used=np.array([size]),
    )


@lean
def links_at(links: Links, v: int) -> range:
    """The positions of a node's links."""
    return range(links.start[v], links.start[v] + links.degree[v])


@lean
def add_arc(links: Links, a: int, b: int, cost: float, middle: int, hops: int) -> None:
    """Add the arc from `a` to `b`, unless there is a cheaper one. The pool must have room."""
    for way in range(2):
        at = _link(links, a, b) if way == OUT else _link(links, b, a)
        if cost < links.cost[at, way]:
            links.cost[at, way], links.middle[at, way], links.hops[at, way] = cost, middle, hops


@lean
def detach(links: Links, v: int) -> None:
    """Take `v` out of the graph: its neighbours forget it."""
    for at in links_at(links, v):
        other = as_int(links.neighbour[at])
        hole = _link(links, other, v)
        links.degree[other] -= 1
        _copy_link(links, links.start[other] + links.degree[other], hole)


@lean
def _link(links: Links, v: int, other: int) -> int:
    """The position of `v`'s link to `other`, which is made if need be."""
    start, degree = links.start[v], links.degree[v]
    for at in range(start, start + degree):
        if links.neighbour[at] == other:
            return at
    if degree == links.room[v]:
        for k in range(degree):
            _copy_link(links, start + k, links.used[0] + k)
        start = links.start[v] = links.used[0]
        links.room[v] = 2 * degree + 2
        links.used[0] += links.room[v]
    at = start + degree
    links.degree[v] += 1
    links.neighbour[at] = other
    links.cost[at, OUT] = links.cost[at, IN] = np.inf
    return at


@lean
def _copy_link(links: Links, source: int, target: int) -> None:
    links.neighbour[target] = links.neighbour[source]
    for way in range(2):
        links.cost[target, way] = links.cost[source, way]
        links.middle[target, way] = links.middle[source, way]
        links.hops[target, way] = links.hops[source, way]


@lean
def _add_edges(links: Links, tail: Ints, head: Ints, weight: Floats) -> None:
    for edge in range(len(tail)):
        if tail[edge] != head[edge]:
            add_arc(links, as_int(tail[edge]), as_int(head[edge]), weight[edge], -1, 1)


@lean
def _fold(links: Links, first_round: Ints, order: Ints) -> int:
    """Returns how many were folded. A neighbour gets at most one link for the one that it loses.

    A round takes no two neighbours, so a chain halves each time and stays shallow.
    """
    count = 0
    for round_ in range(_FOLD_ROUNDS):
        before = count
        for v in range(len(order)):
            if first_round[v] > round_ or links.degree[v] > 2:
                continue
            detach(links, v)
            first_round[v], order[count] = _GONE, v
            count += 1
            for entry in links_at(links, v):
                a = as_int(links.neighbour[entry])
                first_round[a] = round_ + 1
                for exit_ in links_at(links, v):
                    cost = links.cost[entry, IN] + links.cost[exit_, OUT]
                    if exit_ != entry and cost < np.inf:
                        add_arc(links, a, as_int(links.neighbour[exit_]), cost, v, 1)
        if count == before:
            break
    return count
