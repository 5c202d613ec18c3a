"""Matching with capacities on both sides: the maximum flow, and the cheapest among those."""

import numpy as np
from numba import int64
from numpy.typing import ArrayLike

from roadsc.base import clock
from roadsc.base.heap import pop, push
from roadsc.base.jit import kernel, lean
from roadsc.base.types import Floats, Ints

_SLICE = 256  # nodes per call of the kernel, so that Ctrl-C is heard


def assign(
    left: ArrayLike,
    right: ArrayLike,
    left_capacity: ArrayLike,
    right_capacity: ArrayLike,
    *,
    gain: ArrayLike | None = None,
    cost: ArrayLike | None = None,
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
        return _heaviest(b, a, room_b, room_a, weight)
    return _heaviest(a, b, room_a, room_b, weight)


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


def _heaviest(a: Ints, b: Ints, room_a: Ints, room_b: Ints, weight: Floats) -> Ints:
    """The Hungarian method on a sparse graph. SciPy's takes no capacities."""
    order, lefts = np.argsort(a, kind="stable"), len(room_a)
    # One numbering for both sides. A left node's range lists its edges; a right node's, its seats.
    first = np.concatenate([[0], np.cumsum(np.bincount(a, minlength=lefts))])
    seats = np.concatenate([np.zeros(lefts + 1, np.int64), np.cumsum(room_b)])
    graph = first, seats, a[order], lefts + b[order], weight[order]
    seat_of, seated = np.full(len(a), -1), np.full(seats[-1], -1)
    dual = np.zeros(lefts + len(room_b))
    for start in range(0, lefts, _SLICE):
        _fill(start, min(start + _SLICE, lefts), room_a, *graph, seat_of, seated, dual)
    return np.sort(order[seat_of >= 0])


@kernel
def _fill(
    start: int,
    stop: int,
    room: Ints,
    first: Ints,
    seats: Ints,
    tail: Ints,
    head: Ints,
    weight: Floats,
    seat_of: Ints,
    seated: Ints,
    dual: Floats,
) -> None:
    """Give each left node its edges, one shortest augmenting path at a time."""
    lefts, nodes = len(room), len(dual)
    reached, via, done = np.full(nodes, np.inf), np.full(nodes, -1), np.full(nodes, 0)
    keys, heap, seen = np.full(len(head) + 1, 0.0), np.full(len(head) + 1, 0), np.full(nodes, 0)
    for source in range(start, stop):
        for edge in range(first[source], first[source + 1]):
            dual[source] = max(dual[source], weight[edge] - dual[head[edge]])
        for _ in range(room[source]):
            # A path ends at a right node with a free seat, or at a left node that gives one up.
            reached[source], seen[0], keys[0], heap[0] = 0.0, source, 0.0, source
            size = count = int64(1)
            end, length = source, dual[source]
            while size and keys[0] < length:
                node = heap[0]
                size = pop(keys, heap, size)
                if done[node]:
                    continue
                done[node], is_left = 1, node < lefts
                spans = first if is_left else seats
                for at in range(spans[node], spans[node + 1]):
                    edge = at if is_left else seated[at]
                    other = head[edge] if is_left else tail[edge]
                    if done[other] or (is_left and seat_of[edge] >= 0):
                        continue
                    slack = dual[node] + dual[other] - weight[edge]
                    through = reached[node] + max(0.0, slack if is_left else -slack)
                    if through >= min(reached[other], length):
                        continue
                    if reached[other] == np.inf:
                        seen[count] = other
                        count += 1
                    reached[other], via[other] = through, edge
                    size = push(keys, heap, size, through, other)
                    if not is_left and through + dual[other] < length:
                        end, length = other, through + dual[other]
                    elif is_left and _free_seat(other, seats, seated) >= 0:
                        end, length = other, through
            for node in seen[:count]:
                shift = max(0.0, length - reached[node])
                dual[node] += -shift if node < lefts else shift
                reached[node], done[node] = np.inf, 0
            if end == source:
                break
            seat = -1 if end < lefts else _free_seat(end, seats, seated)
            while end != source:
                edge = via[end]
                if end < lefts:
                    seat, seat_of[edge], end = seat_of[edge], -1, head[edge]
                else:
                    seat_of[edge], seated[seat], end = seat, edge, tail[edge]


@lean
def _free_seat(node: int, seats: Ints, seated: Ints) -> int:
    """Seats fill from the first, and one that is taken is never free again."""
    seat = seats[node + 1]
    while seat > seats[node] and seated[seat - 1] < 0:
        seat -= 1
    return seat if seat < seats[node + 1] else -1
