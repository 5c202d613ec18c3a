"""The nodes that a bus passes, if its route's ways are listed in no useful order."""

import math
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, kernel, lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import Arcs
from roadsc.city.buses.chain import Chain
from roadsc.city.buses.line import length_of
from roadsc.city.buses.members import Ways
from roadsc.city.graph import neighbour_counts

_STARTS = 4


class _Walk(NamedTuple):
    onward: Arcs  # each segment once, in each direction that a bus may take
    behind: Arcs  # the same by their heads
    xy: Floats
    unused: Bools  # per edge of those arcs
    came_from: Ints  # per node; -1 between searches
    queue: Ints


def chain_by_walking(ways: Ways, first_stop: Floats) -> Chain:
    """Cover the ways by the shortest of a few greedy walks."""
    xy, count = ways.xy, len(ways.xy)
    a, b, direction = ways.segments
    usable = (a != b) & ~np.isnan(xy[a, 0] + xy[b, 0])
    a, b, direction = a[usable], b[usable], direction[usable]
    tail, head = np.column_stack([a, b]).ravel(), np.column_stack([b, a]).ravel()
    met = np.zeros(count, np.int64)  # ties go by the order in which the ways list the nodes
    met[tail[::-1]] = np.arange(len(tail))[::-1]
    arcs = np.flatnonzero(np.column_stack([direction >= 0, direction <= 0]))
    arcs = arcs[np.sort(np.unique(tail[arcs] * count + head[arcs], return_index=True)[1])]
    arcs = arcs[np.argsort(-met[tail[arcs]], kind="stable")]
    tail, head = tail[arcs], head[arcs]

    by_distance = tail[::-1][np.argsort(np.hypot(*(xy[tail[::-1]] - first_stop).T), kind="stable")]
    dead_ends = by_distance[neighbour_counts(count, a, b)[by_distance] == 1]
    links = Arcs.of(count, tail, head), Arcs.of(count, head, tail)
    best, least = Chain.of([]), np.inf
    for start in dict.fromkeys([*dead_ends[:_STARTS], *by_distance[:1]]):
        unused, search = np.ones(len(tail), bool), (np.full(count, -1), np.empty(count, np.int64))
        nodes, jumps = _walk(_Walk(*links, xy, unused, *search), start)
        metres = round(length_of(xy.take(nodes, axis=0)))
        if metres < least:
            best, least = Chain(nodes, jumps[1:]), metres
    return best


@kernel
def _walk(walk: _Walk, start: int) -> tuple[Ints, Bools]:
    """Go as straight as unused segments allow; when stuck, drive or else jump to the nearest.

    Returns the nodes, and which of them were jumped to.
    """
    nodes, jumps = [start], [True]
    while True:
        at = nodes[-1]
        to = _straightest(walk, at if jumps[-1] else nodes[-2], at)
        if to >= 0:
            _use(walk, at, to)
            _use(walk, to, at)
            nodes.append(to)
            jumps.append(False)
            continue
        steps = _way_to_unused(walk, at)
        for k in range(steps - 1, -1, -1):
            nodes.append(walk.queue[k])
            jumps.append(False)
        if not steps:
            nearest = _nearest_unused(walk, at)
            if nearest < 0:
                return np.array(nodes), np.array(jumps)
            nodes.append(_upstream(walk, nearest))
            jumps.append(True)


@lean
def _straightest(walk: _Walk, last: int, at: int) -> int:
    """Where the unused segment leads that turns least after coming from `last`; -1 if none does."""
    xy, best, most = walk.xy, -1, -np.inf
    for arc in range(walk.onward.first[at], walk.onward.first[at + 1]):
        if walk.unused[walk.onward.edge[arc]]:
            to = as_int(walk.onward.head[arc])
            x, y = xy[to, 0] - xy[at, 0], xy[to, 1] - xy[at, 1]
            along = (xy[at, 0] - xy[last, 0]) * x + (xy[at, 1] - xy[last, 1]) * y
            along /= max(math.sqrt(x * x + y * y), 1e-12)
            if along > most or (along == most and to < best):
                best, most = to, along
    return best


@lean
def _unused_edge(walk: _Walk, a: int, b: int) -> int:
    """The segment from `a` to `b` if it is unused; else -1."""
    for arc in range(walk.onward.first[a], walk.onward.first[a + 1]):
        if walk.onward.head[arc] == b and walk.unused[walk.onward.edge[arc]]:
            return as_int(walk.onward.edge[arc])
    return -1


@lean
def _use(walk: _Walk, a: int, b: int) -> None:
    edge = _unused_edge(walk, a, b)
    if edge >= 0:
        walk.unused[edge] = False


@lean
def _way_to_unused(walk: _Walk, start: int) -> int:
    """Count the fewest steps to an unused segment, and leave their nodes in `queue`, backwards."""
    queue, came_from = walk.queue, walk.came_from
    queue[0], came_from[start] = start, start
    done, size, steps = 0, 1, 0
    while done < size and _straightest(walk, queue[done], queue[done]) < 0:
        for arc in range(walk.onward.first[queue[done]], walk.onward.first[queue[done] + 1]):
            to = walk.onward.head[arc]
            if came_from[to] < 0:
                came_from[to], queue[size], size = queue[done], to, size + 1
        done += 1
    node = queue[done] if done < size else start
    while node != start:
        queue[steps], node, steps = node, came_from[node], steps + 1
    came_from[:] = -1
    return steps


@lean
def _nearest_unused(walk: _Walk, at: int) -> int:
    """The nearest node from which an unused segment leads; -1 if all are used."""
    xy, best, least = walk.xy, -1, np.inf
    for node in range(len(xy)):
        squared = (xy[node, 0] - xy[at, 0]) ** 2 + (xy[node, 1] - xy[at, 1]) ** 2
        if squared < least and _straightest(walk, node, node) >= 0:
            best, least = node, squared
    return best


@lean
def _upstream(walk: _Walk, node: int) -> int:
    """Where the unused one-way segments that lead to `node` begin."""
    while walk.came_from[node] < 0:
        walk.came_from[node] = node
        for arc in range(walk.behind.first[node], walk.behind.first[node + 1]):
            tail = as_int(walk.behind.head[arc])
            if walk.unused[walk.behind.edge[arc]] and _unused_edge(walk, node, tail) < 0:
                node = tail
                break
    walk.came_from[:] = -1
    return node
