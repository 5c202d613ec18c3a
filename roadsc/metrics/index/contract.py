"""Contract the junctions, least important first, adding shortcuts that keep the distances.

A round picks unimportant nodes of which no two are neighbours. Threads find their shortcuts, only
reading the graph, and one thread then adds them. So the result is the same on any number.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.machine import Threads, per_thread
from roadsc.base.progress import Advance
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics.index.links import Links, add_arc, detach, links_at, with_larger_pool
from roadsc.metrics.index.model import IN, OUT
from roadsc.metrics.index.witness import Search, find_shortcuts, new_search

_SHARE = 0.2  # of the remaining nodes, which a round considers
# Whenever the nodes have dwindled to this share, all are tried again. That cuts labels by a fifth.
_REFRESH = 0.5
_LEAST_PAIRS = 400  # of neighbours: less work than this is not worth a thread
_NO_TURN, _GONE = 2**31 - 1, -1


class _Nodes(NamedTuple):
    """A node is the less important, the lower the sum of its `level` and `growth`."""

    name: Ints  # in the whole graph
    level: Ints  # the depth of the hierarchy below it, or _GONE
    growth: Floats  # what its contraction would add for what it removes, when last tried
    stale: Bools  # whether a neighbour has gone since
    turn: Ints  # its place in this round, or _NO_TURN


class _Round(NamedTuple):
    nodes: Ints
    first: Ints  # where each node's part of `needed` starts
    needed: Bools  # for each pair of a node's neighbours: whether it needs a shortcut


def contract(
    links: Links, name: Ints, threads: Threads, advance: Advance
) -> tuple[Links, list[Ints]]:
    """Return the links, and the nodes that each round contracted."""
    count = len(name)
    nodes = _Nodes(
        name=name,
        level=np.zeros(count, np.int32),
        growth=np.empty(count),
        stale=np.ones(count, bool),
        turn=np.full(count, _NO_TURN, np.int32),
    )
    search = per_thread(lambda: new_search(count))

    def tried(chosen: Ints) -> _Round:
        pairs = links.degree[chosen].astype(np.int64) ** 2
        round_ = _Round(chosen, np.cumsum(pairs) - pairs, np.empty(pairs.sum(), bool))
        least = 1 + _LEAST_PAIRS * len(chosen) // (len(round_.needed) + 1)

        def work(start: int, stop: int) -> None:
            _try(links, nodes, round_, start, stop, search())

        threads.share(work, len(chosen), least)
        return round_

    rounds: list[Ints] = []
    left, refresh_at = np.arange(count), float(count)
    while len(left):
        if len(left) <= refresh_at:
            tried(left[nodes.stale[left]])
            nodes.stale[left] = False
            refresh_at = _REFRESH * len(left)
        candidates, limit = _least_important(left, nodes.level[left] + nodes.growth[left])
        round_ = tried(candidates[: _keep_apart(links, nodes, candidates)])
        done = 0
        while (done := _apply(links, nodes, round_, limit, done)) < len(round_.nodes):
            links = with_larger_pool(links)
        rounds.append(round_.nodes[nodes.level[round_.nodes] == _GONE])
        left = left[nodes.level[left] != _GONE]
        advance(len(rounds[-1]))
    return links, rounds


def _least_important(left: Ints, importance: Floats) -> tuple[Ints, float]:
    """A share of the nodes, in order, and the importance up to which they may be contracted."""
    share = int(_SHARE * len(left))
    limit = float(np.partition(importance, share)[share])
    low = np.flatnonzero(importance <= limit)
    return left[low[np.argsort(importance[low], kind="stable")]], limit


@lean
def _keep_apart(links: Links, nodes: _Nodes, candidates: Ints) -> int:
    """Give a turn to each that has no neighbour with one, move those to the front, count them."""
    count = 0
    for v in candidates:
        apart = True
        for at in links_at(links, v):
            apart &= nodes.turn[links.neighbour[at]] == _NO_TURN
        if apart:
            nodes.turn[v], candidates[count] = count, v
            count += 1
    return count


@lean
def _try(
    links: Links, nodes: _Nodes, round_: _Round, start: int, stop: int, search: Search
) -> None:
    """Find the shortcuts of some of a round's nodes, and so their growth, in arcs and in hops."""
    for k in range(start, stop):
        v, needed = round_.nodes[k], round_.needed[round_.first[k] :]
        find_shortcuts(links, v, nodes.turn, search, needed)
        added = added_hops = pair = 0
        removed = removed_hops = 1
        for entry in links_at(links, v):
            for way in range(2):
                if links.cost[entry, way] < np.inf:
                    removed += 1
                    removed_hops += links.hops[entry, way]
            for exit_ in links_at(links, v):
                if needed[pair]:
                    added += 1
                    added_hops += links.hops[entry, IN] + links.hops[exit_, OUT]
                pair += 1
        nodes.growth[v] = added / removed + added_hops / removed_hops


@lean
def _apply(links: Links, nodes: _Nodes, round_: _Round, limit: float, start: int) -> int:
    """Contract a round's nodes from `start` on. Returns the first for which the pool must grow."""
    for k in range(start, len(round_.nodes)):
        v, room = round_.nodes[k], 0
        for at in links_at(links, v):
            room += 4 * (links.degree[links.neighbour[at]] + links.degree[v] + 2)
        if links.used[0] + room > len(links.neighbour):
            return k
        # A node that was picked for an outdated growth waits, if it has turned out important.
        if not nodes.stale[v] or nodes.level[v] + nodes.growth[v] <= limit:
            _contract_node(links, nodes, v, round_.needed[round_.first[k] :])
        nodes.stale[v], nodes.turn[v] = False, _NO_TURN
    return len(round_.nodes)


@lean
def _contract_node(links: Links, nodes: _Nodes, v: int, needed: Bools) -> None:
    detach(links, v)
    pair = 0
    for entry in links_at(links, v):
        a = as_int(links.neighbour[entry])
        nodes.stale[a], nodes.level[a] = True, max(nodes.level[a], nodes.level[v] + 1)
        for exit_ in links_at(links, v):
            if needed[pair]:
                cost = links.cost[entry, IN] + links.cost[exit_, OUT]
                hops = as_int(links.hops[entry, IN] + links.hops[exit_, OUT])
                add_arc(links, a, as_int(links.neighbour[exit_]), cost, nodes.name[v], hops)
            pair += 1
    nodes.level[v] = _GONE
