"""Contract a graph node by node, adding shortcuts that keep the remaining distances."""

from typing import NamedTuple, cast

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, inner, lean
from roadsc.base.progress import Advance
from roadsc.base.types import Bools, Floats, Ints

OUT, IN = 0, 1
# A witness search gives up after this many nodes. That costs a spare shortcut, never exactness.
_SETTLE_TO_RATE, _SETTLE_TO_CONTRACT = 30, 400
_FOLD_ROUNDS = 40
_BATCH = 20_000
_TRIAL, _FOR_REAL = cast(tuple[bool, bool], (np.False_, np.True_))  # literals would compile twice
_AFRESH = _TRIAL  # as `just_tried`: rely on no earlier trial


class Links(NamedTuple):
    """The shrinking graph. Node `v` has a link per neighbour, from `start[v]` in a shared pool.

    A contracted node keeps its links, which then are its arcs up the hierarchy.
    """

    start: Ints
    degree: Ints
    room: Ints
    neighbour: Ints
    cost: Floats  # (links, 2): OUT to the neighbour and IN from it; inf where there is no arc
    middle: Ints  # (links, 2): the node that a shortcut bridges, or -1
    hops: Ints  # (links, 2): how many arcs of the folded graph a shortcut stands for
    used: Ints  # one cell: the end of the pool's used part


class _Work(NamedTuple):
    order: Ints  # nodes as they were contracted
    level: Ints  # depth of the hierarchy below a node; -1 once it is contracted
    counts: Ints  # [nodes contracted, size of the queue]
    cost: Floats  # of contracting a node, when it was last tried
    stale: Bools  # whether a neighbour has gone since
    rating: Floats  # the queue of nodes, least important first
    queued: Ints
    reached: Floats  # the witness search, inf between searches
    touched: Ints
    wanted: Floats  # of a neighbour that has no witness yet: the cost to match; otherwise -1
    last_arc: Floats  # of a neighbour: the cheapest arc into it
    bypassed: Ints  # of a neighbour: the node just tried, if that needs no shortcut from it
    keys: Floats
    items: Ints


def contract(
    nodes: int, tail: Ints, head: Ints, weight: Floats, advance: Advance
) -> tuple[Links, Ints, int]:
    """Return the links, the order of contraction, and how many nodes were folded away first."""
    links = _empty_links(nodes, tail, head)
    _add_edges(links, tail, head, weight)
    work = _Work(
        order=np.empty(nodes, np.int32),
        level=np.zeros(nodes, np.int32),
        counts=np.zeros(2, np.int64),
        cost=np.empty(nodes),
        stale=np.zeros(nodes, bool),
        rating=np.empty(nodes),
        queued=np.empty(nodes, np.int32),
        reached=np.full(nodes, np.inf),
        touched=np.empty(nodes + 1, np.int32),
        wanted=np.full(nodes, -1.0),
        last_arc=np.zeros(nodes),
        bypassed=np.full(nodes, -1, np.int32),
        keys=np.empty(2**16),
        items=np.empty(2**16, np.int32),
    )
    folded = _fold_chains(links, work)
    advance(folded)
    work.level[work.level > 0] = 0
    links.hops[: links.used[0]] = 1
    _queue_nodes(links, work)
    while (done := work.counts[0]) < nodes:
        if not _contract_some(links, work, min(nodes, done + _BATCH)):
            links = _with_larger_pool(links)
        advance(work.counts[0] - done)
    return links, work.order, folded


def _empty_links(nodes: int, tail: Ints, head: Ints) -> Links:
    room = np.bincount(tail, minlength=nodes) + np.bincount(head, minlength=nodes)
    used = int(room.sum())
    size = used + used // 4 + 1024
    return Links(
        start=np.cumsum(room) - room,
        degree=np.zeros(nodes, np.int64),
        room=room,
        neighbour=np.zeros(size, np.int32),
        cost=np.zeros((size, 2)),
        middle=np.zeros((size, 2), np.int32),
        hops=np.zeros((size, 2), np.int32),
        used=np.array([used]),
    )


def _with_larger_pool(links: Links) -> Links:
    pool = ("neighbour", "cost", "middle", "hops")
    return links._replace(**{name: np.concatenate([getattr(links, name)] * 2) for name in pool})


@lean
def _copy_link(links: Links, source: int, target: int) -> None:
    links.neighbour[target] = links.neighbour[source]
    for way in range(2):
        links.cost[target, way] = links.cost[source, way]
        links.middle[target, way] = links.middle[source, way]
        links.hops[target, way] = links.hops[source, way]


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
def _add_arc(links: Links, a: int, b: int, cost: float, middle: int, hops: int) -> None:
    """Add the arc from `a` to `b`. Of parallel arcs the cheapest stays."""
    for way in range(2):
        at = _link(links, a, b) if way == OUT else _link(links, b, a)
        if cost < links.cost[at, way]:
            links.cost[at, way], links.middle[at, way], links.hops[at, way] = cost, middle, hops


@lean
def _add_edges(links: Links, tail: Ints, head: Ints, weight: Floats) -> None:
    for edge in range(len(tail)):
        if tail[edge] != head[edge]:
            a, b = as_int(tail[edge]), as_int(head[edge])
            _add_arc(links, a, b, weight[edge], as_int(-1), as_int(1))


@lean
def _detach(links: Links, work: _Work, v: int) -> None:
    """Take `v` out of the graph and give it the next place in the order."""
    for at in range(links.start[v], links.start[v] + links.degree[v]):
        other = as_int(links.neighbour[at])
        hole = _link(links, other, v)
        links.degree[other] -= 1
        _copy_link(links, links.start[other] + links.degree[other], hole)
        work.stale[other] = True
        work.level[other] = max(work.level[other], work.level[v] + 1)
    work.level[v] = -1
    work.order[work.counts[0]] = v
    work.counts[0] += 1


@lean
def _fold_chains(links: Links, work: _Work) -> int:
    """Contract shape points and dead ends, which are most of a city and need no witness search.

    A round takes no two neighbours, so a chain halves each time and stays shallow.
    """
    for round_ in range(_FOLD_ROUNDS):
        before = work.counts[0]
        for v in range(len(links.start)):
            if links.degree[v] > 2 or not 0 <= work.level[v] <= round_:
                continue
            _detach(links, work, v)
            first = links.start[v]
            for at in range(first, first + links.degree[v]):
                a, to = as_int(links.neighbour[at]), 2 * first + 1 - at
                work.level[a] = round_ + 1
                if links.degree[v] == 2 and links.cost[at, IN] + links.cost[to, OUT] < np.inf:
                    cost = links.cost[at, IN] + links.cost[to, OUT]
                    _add_arc(links, a, as_int(links.neighbour[to]), cost, v, as_int(1))
        if work.counts[0] == before:
            break
    return int(work.counts[0])


@inner
def _horizon(links: Links, work: _Work, v: int) -> float:
    """The farthest that a node can be and still lead to a wanted neighbour cheaply enough."""
    horizon = -1.0
    for other in links.neighbour[links.start[v] : links.start[v] + links.degree[v]]:
        horizon = max(horizon, work.wanted[other] * (1 + 1e-12) - work.last_arc[other])
    return horizon


@lean
def _search_witnesses(links: Links, work: _Work, v: int, entry: int, patience: int) -> int:
    """Dijkstra from the neighbour at link `entry`, around `v`. Returns how many nodes it touched.

    It stops once every neighbour of `v` is reached as cheaply as through `v`, or cannot be.
    `touched` has a spare cell, so that a node is noted without a branch.
    """
    source = as_int(links.neighbour[entry])
    for at in range(links.start[v], links.start[v] + links.degree[v]):
        if at != entry and links.cost[at, OUT] < np.inf:
            work.wanted[links.neighbour[at]] = links.cost[entry, IN] + links.cost[at, OUT]
    horizon = _horizon(links, work, v)
    work.reached[source], work.touched[0], touched = 0.0, source, 1
    size = push(work.keys, work.items, as_int(0), 0.0, source)
    while size > 0 and work.keys[0] <= horizon and patience > 0:
        so_far, node = work.keys[0], work.items[0]
        size = pop(work.keys, work.items, size)
        if so_far > work.reached[node]:
            continue
        patience -= 1
        for at in range(links.start[node], links.start[node] + links.degree[node]):
            other, cost = as_int(links.neighbour[at]), so_far + links.cost[at, OUT]
            wanted = work.wanted[other]
            if (cost > max(horizon, wanted)) | (cost >= work.reached[other]) | (other == v):
                continue
            work.touched[touched] = other
            touched += work.reached[other] == np.inf
            work.reached[other] = cost
            if cost <= wanted:
                work.wanted[other] = -1.0
                horizon = _horizon(links, work, v)
            if cost <= horizon and size < len(work.keys):
                size = push(work.keys, work.items, size, cost, other)
    for at in range(links.start[v], links.start[v] + links.degree[v]):
        work.wanted[links.neighbour[at]] = -1.0
    return touched


@lean
def _bridge(links: Links, work: _Work, v: int, for_real: bool, just_tried: bool) -> None:
    """Find the shortcuts that contracting `v` needs, add them if `for_real`, and cost it.

    A node is cheap if it adds few and short arcs for those that it removes.
    """
    first, last = links.start[v], links.start[v] + links.degree[v]
    patience = _SETTLE_TO_CONTRACT if for_real else _SETTLE_TO_RATE
    added = added_hops = 0
    removed = removed_hops = 1
    for other in links.neighbour[first:last]:
        least = np.inf
        for at in range(links.start[other], links.start[other] + links.degree[other]):
            least = min(least, links.cost[at, IN])
        work.last_arc[other] = least
    for entry in range(first, last):
        for way in range(2):
            if links.cost[entry, way] < np.inf:
                removed += 1
                removed_hops += links.hops[entry, way]
        a = as_int(links.neighbour[entry])
        if links.cost[entry, IN] == np.inf or (just_tried and work.bypassed[a] == v):
            continue
        touched = _search_witnesses(links, work, v, entry, patience)
        work.bypassed[a] = v
        for at in range(first, last):
            b = as_int(links.neighbour[at])
            cost = links.cost[entry, IN] + links.cost[at, OUT]
            if cost < work.reached[b]:
                hops = as_int(links.hops[entry, IN] + links.hops[at, OUT])
                added, work.bypassed[a] = added + 1, -1
                added_hops += hops
                if for_real:
                    _add_arc(links, a, b, cost, v, hops)
        for k in range(touched):
            work.reached[work.touched[k]] = np.inf
    work.cost[v], work.stale[v] = added / removed + added_hops / removed_hops, False


@lean
def _queue_nodes(links: Links, work: _Work) -> None:
    for v in range(len(links.start)):
        if work.level[v] >= 0:
            _bridge(links, work, v, _TRIAL, _AFRESH)
            work.counts[1] = push(work.rating, work.queued, work.counts[1], work.cost[v], v)


@lean
def _contract_some(links: Links, work: _Work, until: int) -> bool:
    """Contract until so many nodes are done. Returns False when the pool must grow first."""
    while work.counts[0] < until:
        v = as_int(work.queued[0])
        needed = 0
        for at in range(links.start[v], links.start[v] + links.degree[v]):
            needed += 4 * (links.degree[links.neighbour[at]] + links.degree[v] + 2)
        if links.used[0] + needed > len(links.neighbour):
            return False
        size = pop(work.rating, work.queued, work.counts[1])
        # A node goes early if it is cheap and has a shallow hierarchy below it. Both change as
        # neighbours go, so it is rated again when its turn comes.
        tried = work.stale[v]
        if tried:
            _bridge(links, work, v, _TRIAL, _AFRESH)
        rating = work.level[v] + work.cost[v]
        if size > 0 and rating > work.rating[0]:
            size = push(work.rating, work.queued, size, rating, v)
        else:
            _bridge(links, work, v, _FOR_REAL, tried)
            _detach(links, work, v)
        work.counts[1] = size
    return True
