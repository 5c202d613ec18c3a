"""The labels of a group of points as a table: a line for each hub, and a column for each point."""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.min_plus import GROUP
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs

_FETCHED_STEPS = 4  # about as many as a climb takes to reach a stored label


class Tables(NamedTuple):
    """Group `g` has the lines `first[g]:end[g]`. They count from 1, so that 0 is none."""

    first: Ints
    end: Ints
    cost: Floats  # (lines, GROUP): between the hub and each point; inf if it is not that point's
    hub: Ints  # of each line


class Work(NamedTuple):
    """What one thread needs to make tables."""

    line: Ints  # of each hub, in the table that is being made
    front: Ints  # the nodes that a point's climb has yet to pass, in rising order
    front_cost: Floats


def new_tables(oracle: Oracle, entries: Ints) -> Tables:
    """Room for groups whose labels have so many entries in all.

    Labels share hubs, so most lines stay unwritten and take no memory.
    """
    room = entries + oracle["longest"] + 1  # for the blank lines that `tabulate` keeps ready
    first, lines = 1 + np.cumsum(room) - room, 1 + int(room.sum())
    return Tables(first, first.copy(), aligned(lines), np.empty(lines, np.int32))


def new_work(oracle: Oracle) -> Work:
    most = max(GROUP, oracle["longest"] + 1)
    return Work(np.zeros(oracle["nodes"], np.int32), np.empty(most, np.int64), np.empty(most))


def aligned(rows: int) -> Floats:
    """Empty rows of GROUP cells that start on a cache line, so that no vector straddles two."""
    cells = np.empty(rows * GROUP + 8)
    skipped = -cells.ctypes.data % 64 // 8
    return cells[skipped : skipped + rows * GROUP].reshape(rows, GROUP)


@lean
def tabulate(
    oracle: Oracle, points: Ints, way: int, tables: Tables, start: int, stop: int, work: Work
) -> None:
    """Make the tables `start:stop`, one after another from `first[start]`, of GROUP `points` each.

    A point is one of the space, which holds its label, or `~rank` for a node that has none.
    """
    span, hubs, costs = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    end = blank = tables.first[start]
    for group in range(start, stop):
        tables.first[group], own = end, points[(group - start) * GROUP :]
        if own[0] < 0 and longs(oracle.arc_first)[2 * oracle.nodes] > 0:  # there are arcs
            _fetch_ahead(oracle, own, way, work)
        for column in range(GROUP):
            while blank <= end + oracle.longest:
                for other in range(GROUP):
                    tables.cost[np.uint64(blank), other] = np.inf
                blank += 1
            point = own[column]
            if point < 0:
                end = _climb(oracle, ~point, way, tables, column, end, work)
            else:
                for at in range(span[4 * point + 2 * way], span[4 * point + 2 * way + 1]):
                    end = _enter(tables, column, as_int(hubs[at]), costs[at], end, work)
        tables.end[group] = end
        for line in range(tables.first[group], end):
            work.line[np.uint32(tables.hub[np.uint64(line)])] = 0


@lean
def _fetch_ahead(oracle: Oracle, points: Ints, way: int, work: Work) -> None:
    """Bring the first steps of a group's climbs into the cache, which saves a third of their time.

    One climb waits for memory at every step. Taken side by side, the waits overlap.
    """
    arcs, heads, lengths = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    for column in range(GROUP):
        work.front[column] = max(~points[column], 0)
    for _ in range(_FETCHED_STEPS):
        for column in range(GROUP):
            lowest = max(arcs[2 * work.front[column] + way + 1] - 1, 0)
            work.front[column], work.front_cost[column] = heads[lowest], lengths[lowest]


@lean
def _climb(
    oracle: Oracle, rank: int, way: int, tables: Tables, column: int, end: int, work: Work
) -> int:
    """Enter what `make_label` would find. A table needs no order, so nothing is merged."""
    arcs, heads, lengths = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    first, hubs = longs(oracle.label_first), ints(oracle.label_hub)
    costs = floats(oracle.label_cost)
    work.front[0], work.front_cost[0], size = rank, 0.0, 1
    while size > 0:
        size -= 1
        node, cost = work.front[np.uint64(size)], work.front_cost[np.uint64(size)]
        row = 2 * node + way
        if node < oracle.stored:
            for at in range(first[row], first[row + 1]):
                end = _enter(tables, column, as_int(hubs[at]), cost + costs[at], end, work)
        else:
            end = _enter(tables, column, node, cost, end, work)
            for at in range(arcs[row], arcs[row + 1]):
                size = _reach(work, as_int(heads[at]), cost + lengths[at], size)
    return end


@lean
def _reach(work: Work, node: int, cost: float, size: int) -> int:
    """Put a node in the front, or lower its cost there. Returns the front's size."""
    front, costs, at = work.front, work.front_cost, size
    while at > 0 and front[at - 1] > node:
        at -= 1
    if at > 0 and front[at - 1] == node:
        costs[at - 1] = min(costs[at - 1], cost)
        return size
    for k in range(at, size + 1):
        front[k], node = node, front[k]
        costs[k], cost = cost, costs[k]
    return size + 1


@lean
def _enter(tables: Tables, column: int, hub: int, cost: float, end: int, work: Work) -> int:
    """Note a way between a point and a hub. Returns the end of the lines, which may be one more."""
    # With no branch on whether the hub is new, which the processor could not predict.
    known = as_int(work.line[np.uint64(hub)])
    is_new = known == 0
    line = known + end * is_new
    work.line[np.uint64(hub)], tables.hub[np.uint64(end)] = line, hub
    cell = np.uint64(line), np.uint64(column)
    tables.cost[cell] = cost if cost < tables.cost[cell] else tables.cost[cell]
    return end + is_new
