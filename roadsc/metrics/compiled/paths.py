"""Shortest road paths, node by node, from the contraction hierarchy."""

import numpy as np
from numba import carray

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, kernel, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs
from roadsc.metrics.index.model import RoadIndex


def new_workspace(index: RoadIndex, longest: int) -> tuple[Ints, Floats]:
    """An oracle's `work_ints` and `work_floats`: a label's buffers, then `road_path`'s arrays."""
    rows, labels = len(index.label_size), 3 * (longest + 1)
    queue = len(index.middle) + 2
    work_floats = np.empty(labels + rows + queue)
    work_floats[labels : labels + rows] = np.inf
    return np.empty(labels + 2 * rows + queue, np.int32), work_floats


@kernel
def road_path(oracle: Oracle, source: int, target: int, start: float, most: int) -> Floats:
    """Between two ranks: row 0 is the distance along the path, row 1 the rank of each node.

    It has at most `most` nodes, beginning with the source or else the last that is before `start`.
    """
    rows, labels = 2 * oracle.nodes, 3 * (oracle.longest + 1)
    queue = longs(oracle.arc_first)[rows] + 2
    whole = carray(ints(oracle.work_ints), labels + 2 * rows + queue)[labels:]
    reals = carray(floats(oracle.work_floats), labels + rows + queue)[labels:]
    came_from, stack, items = whole[:rows], whole[rows : 2 * rows], whole[2 * rows :]
    reached, keys = reals[:rows], reals[rows:]
    top = _climb(oracle, source, target, reached, came_from, stack, keys, items)

    # Stack the hierarchy's nodes so that the one after the source comes off first.
    size, row = 0, 2 * top + 1
    while row != 2 * target + 1:
        row = as_int(came_from[row])
        stack[size] = row >> 1
        size += 1
    for k in range(size // 2):
        stack[k], stack[size - 1 - k] = stack[size - 1 - k], stack[k]
    row = 2 * top
    while row != 2 * source:
        stack[size] = row >> 1
        size += 1
        row = as_int(came_from[row])

    count = _unpack(oracle, source, stack, size, start, most, keys, items)
    way = np.empty((2, count))
    for k in range(count):
        way[0, k], way[1, k] = keys[k], items[k]
    return way


@lean
def _climb(
    oracle: Oracle,
    source: int,
    target: int,
    reached: Floats,
    came_from: Ints,
    touched: Ints,
    keys: Floats,
    items: Ints,
) -> int:
    """Fill `came_from` upward from both ends, and return the node where the two ways meet.

    A search, in one queue of rows, goes as far as the nodes with stored labels. Those lead on.
    """
    first, hub, cost = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    size, count = as_int(0), 0
    for row in (2 * source, 2 * target + 1):
        reached[row], touched[count] = 0.0, row
        count += 1
        size = push(keys, items, size, 0.0, row)
    best, top = np.inf, source
    while size > 0 and keys[0] < best:
        so_far, row = keys[0], as_int(items[0])
        size = pop(keys, items, size)
        if so_far > reached[row]:
            continue
        if so_far + reached[row ^ 1] < best:
            best, top = so_far + reached[row ^ 1], row >> 1
        if row >> 1 < oracle.stored:
            continue
        for at in range(first[row], first[row + 1]):
            above = 2 * hub[at] + (row & 1)
            if so_far + cost[at] < reached[above]:
                if reached[above] == np.inf:
                    touched[count] = above
                    count += 1
                reached[above], came_from[above] = so_far + cost[at], row
                size = push(keys, items, size, reached[above], above)
    shorter, hub_top, out, back = _join_labels(oracle, touched[:count], reached, best)
    if shorter < best:
        top = hub_top
        _ascend(oracle, out, top, came_from)
        _ascend(oracle, back, top, came_from)
    for k in range(count):
        reached[touched[k]] = np.inf
    return top


@lean
def _join_labels(
    oracle: Oracle, rows: Ints, reached: Floats, best: float
) -> tuple[float, int, int, int]:
    """A way shorter than `best`, if stored labels of `rows` give one: length, hub and two rows."""
    top = out = back = as_int(0)
    for a in rows:
        if a & 1 or a >> 1 >= oracle.stored:
            continue
        for b in rows:
            if not (b & 1 and b >> 1 < oracle.stored and reached[a] + reached[b] < best):
                continue
            between, common = _best_hub(oracle, as_int(a), as_int(b))
            length = reached[a] + between + reached[b]
            if length < best:
                best, top, out, back = length, common, as_int(a), as_int(b)
    return best, top, out, back


@lean
def _best_hub(oracle: Oracle, out: int, back: int) -> tuple[float, int]:
    """The shortest way through a hub common to two stored labels, and that hub."""
    first, hub, cost = longs(oracle.label_first), ints(oracle.label_hub), floats(oracle.label_cost)
    a, b, best, top = first[out], first[back], np.inf, as_int(0)
    while a < first[out + 1] and b < first[back + 1]:
        ours, theirs = hub[a], hub[b]
        if (ours == theirs) & (cost[a] + cost[b] < best):
            best, top = cost[a] + cost[b], as_int(ours)
        a += ours <= theirs
        b += theirs <= ours
    return best, top


@lean
def _ascend(oracle: Oracle, row: int, top: int, came_from: Ints) -> None:
    """Follow arcs up from a stored label's node to one of its hubs.

    A label is merged from those of the nodes above, so one of them gives the hub's very cost.
    """
    first, hub, cost = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    left = _cost_to(oracle, row, top)
    while row >> 1 != top:
        for at in range(first[row], first[row + 1]):
            if hub[at] >= top and cost[at] <= left:
                above = 2 * hub[at] + (row & 1)
                rest = _cost_to(oracle, above, top)
                if cost[at] + rest <= left:
                    break
        came_from[above], row, left = row, above, rest


@lean
def _cost_to(oracle: Oracle, row: int, top: int) -> float:
    """What a stored label holds for a hub, or infinity. High hubs come first, so this is quick."""
    first, hub = longs(oracle.label_first), ints(oracle.label_hub)
    if row >> 1 == top:
        return 0.0
    at = first[row]
    while hub[at] < top:  # the label's own node, which is below `top`, ends it
        at += 1
    return float(floats(oracle.label_cost)[at]) if hub[at] == top else np.inf


@lean
def _unpack(
    oracle: Oracle,
    here: int,
    stack: Ints,
    size: int,
    start: float,
    most: int,
    along: Floats,
    nodes: Ints,
) -> int:
    """Walk to each stacked node in turn, opening shortcuts. Returns how many nodes were passed."""
    first, hub, cost = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    along[0], nodes[0], count = 0.0, here, 1
    while size > 0 and count < most:
        there = as_int(stack[size - 1])
        # An arc is stored at its lower end, which has the greater number.
        at = first[2 * here] if here > there else first[2 * there + 1]
        while hub[at] != min(here, there):
            at += 1
        if count == 1 and along[0] + cost[at] < start:  # not asked for, so left unopened
            size, here = size - 1, there
            along[0], nodes[0] = along[0] + cost[at], here
            continue
        middle = ints(oracle.arc_middle)[at]
        if middle >= 0:
            stack[size] = middle
            size += 1
            continue
        size -= 1
        here = there
        if here == nodes[max(count - 2, 0)]:  # out and back along an edge of length zero
            count = max(count - 1, 1)
        else:
            along[count], nodes[count] = along[count - 1] + cost[at], here
            count += 1
    return count
