"""Which shortcuts a node's contraction needs: those for which no way round it is a witness."""

from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics.index.links import Links, links_at
from roadsc.metrics.index.model import IN, OUT

_PATIENCE = 400  # nodes that a search settles. Giving up costs a spare shortcut, never exactness.
_HAIR = 1e-9  # as a share of a cost: little, but far more than rounding


class Search(NamedTuple):
    """One thread's working memory."""

    reached: Floats  # the cost from the source; inf between searches
    touched: Ints  # the nodes reached, and a spare cell, so that noting one needs no branch
    wanted: Floats  # of a neighbour that has no witness yet: the cost to match; otherwise -1
    last_arc: Floats  # of a neighbour: the cheapest arc into it
    keys: Floats  # the queue
    items: Ints


def new_search(nodes: int) -> Search:
    return Search(
        reached=np.full(nodes, np.inf),
        touched=np.empty(nodes + 1, np.int32),
        wanted=np.full(nodes, -1.0),
        last_arc=np.zeros(nodes),
        keys=np.empty(2**16),
        items=np.empty(2**16, np.int32),
    )


@lean
def find_shortcuts(links: Links, v: int, turn: Ints, search: Search, needed: Bools) -> None:
    """Set `needed[i * degree + j]` for the way from `v`'s i-th neighbour through it to its j-th.

    Nodes of a lower `turn` may be contracted before `v`, with shortcuts that were found at the
    same time and may rely on `v`. A way through one of them is a witness only if it is strictly
    shorter, as no shortest path then takes the way through `v`.
    """
    for at in links_at(links, v):
        other, cheapest = as_int(links.neighbour[at]), np.inf
        for arc in links_at(links, other):
            cheapest = min(cheapest, links.cost[arc, IN])
        search.last_arc[other] = cheapest
    pair = 0
    for entry in links_at(links, v):
        touched = 0
        if links.cost[entry, IN] < np.inf:
            touched = _search_without(links, v, entry, turn, search)
        for exit_ in links_at(links, v):
            through = links.cost[entry, IN] + links.cost[exit_, OUT]
            needed[pair] = through < search.reached[links.neighbour[exit_]]
            pair += 1
        for k in range(touched):
            search.reached[search.touched[k]] = np.inf


@lean
def _search_without(links: Links, v: int, entry: int, turn: Ints, search: Search) -> int:
    """Dijkstra from the neighbour at link `entry`, avoiding `v`. Returns how many nodes it touched.

    It stops once every neighbour of `v` is reached as cheaply as through `v`, or cannot be.
    """
    reached, wanted, keys, items = search.reached, search.wanted, search.keys, search.items
    hair = _HAIR
    for at in links_at(links, v):
        if at != entry and links.cost[at, OUT] < np.inf:
            wanted[links.neighbour[at]] = links.cost[entry, IN] + links.cost[at, OUT]
            hair = max(hair, _HAIR * wanted[links.neighbour[at]])
    source, horizon = as_int(links.neighbour[entry]), _horizon(links, v, search)
    reached[source], search.touched[0] = 0.0, source
    touched, settled, size = 1, 0, push(keys, items, 0, 0.0, source)
    while size > 0 and keys[0] <= horizon and settled < _PATIENCE:
        so_far, node = keys[0], np.uint32(items[0])
        size = pop(keys, items, size)
        if so_far > reached[node]:
            continue
        settled += 1
        if turn[node] < turn[v]:
            so_far += hair
        first = np.uint64(links.start[node])  # unsigned, so that no index is checked for its sign
        for arc in range(first, first + np.uint64(links.degree[node])):
            other, cost = np.uint32(links.neighbour[arc]), so_far + links.cost[arc, OUT]
            if (cost > max(horizon, wanted[other])) | (cost >= reached[other]) | (other == v):
                continue
            search.touched[touched] = other
            touched += reached[other] == np.inf
            reached[other] = cost
            if cost <= wanted[other]:
                wanted[other] = -1.0
                horizon = _horizon(links, v, search)
            if cost <= horizon and size < len(keys):
                size = push(keys, items, size, cost, as_int(other))
    for at in links_at(links, v):
        wanted[links.neighbour[at]] = -1.0
    return touched


@lean
def _horizon(links: Links, v: int, search: Search) -> float:
    """The farthest that a node can be and still lead to a wanted neighbour cheaply enough."""
    horizon = -1.0
    for at in links_at(links, v):
        other = links.neighbour[at]
        horizon = max(horizon, search.wanted[other] * (1 + 1e-12) - search.last_arc[other])
    return horizon
