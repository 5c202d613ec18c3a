"""Make any node's hub label, from a contraction hierarchy and the labels that are stored."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.types import Floats, Ints
from roadsc.metrics.index.model import RoadIndex, Rows

BLOCK = 8  # a point's label fills whole blocks of this size, for vector code


def write_labels(index: RoadIndex, rows: Ints, out: Rows, longest: int) -> None:
    """Write the label of `rows[k]` into `out`, from `out.first[k]` on."""

    def work(start: int, stop: int) -> None:
        part = Rows(out.first[start:stop], out.hub, out.cost)
        _write_some(index.arcs, index.labels, rows[start:stop], part, *new_buffers(longest))

    in_parallel(work, len(rows), least=400)


def new_buffers(longest: int) -> tuple[Ints, Floats]:
    """Working space for `make_label`, whose result is in row 0 of each."""
    return np.empty((3, longest + 1), np.int32), np.empty((3, longest + 1))


@lean
def _merge_row(rows: Rows, row: int, offset: float, hubs: Ints, costs: Floats, size: int) -> int:
    """Merge a row, made longer by `offset`, into the sorted list of `size` in buffer 0."""
    old, new, end, merged = 0, rows.first[row], rows.first[row + 1], 0
    while old < size and new < end:
        ours, theirs = hubs[0, old], rows.hub[new]
        # With no branch on which list is ahead, which the processor could not predict.
        our_cost = costs[0, old] if ours <= theirs else np.inf
        their_cost = offset + rows.cost[new] if theirs <= ours else np.inf
        hubs[1, merged] = ours if ours < theirs else theirs
        costs[1, merged] = our_cost if our_cost < their_cost else their_cost
        old += ours <= theirs
        new += theirs <= ours
        merged += 1
    for k in range(size - old):
        hubs[1, merged + k], costs[1, merged + k] = hubs[0, old + k], costs[0, old + k]
    merged += size - old
    for k in range(merged):
        hubs[0, k], costs[0, k] = hubs[1, k], costs[1, k]
    for k in range(end - new):
        hubs[0, merged + k], costs[0, merged + k] = rows.hub[new + k], offset + rows.cost[new + k]
    return int(merged + end - new)


@lean
def make_label(arcs: Rows, labels: Rows, stored: int, row: int, hubs: Ints, costs: Floats) -> int:
    """Put a row's label in buffer 0 and return its size. The top `stored` nodes have labels."""
    way = row & 1
    hubs[0, 0], costs[0, 0], size = row >> 1, 0.0, 1
    # Climb, lowest node first, so that a node's distance is final when it is passed.
    # Buffer 2 collects the nodes passed and then the stored nodes met, in falling order.
    passed = 0
    while size > 0 and hubs[0, size - 1] >= stored:
        size -= 1
        node, cost = hubs[0, size], costs[0, size]
        hubs[2, passed], costs[2, passed] = node, cost
        passed += 1
        size = _merge_row(arcs, 2 * node + way, cost, hubs, costs, size)
    met, size = size, 0
    for k in range(met):
        hubs[2, passed + k], costs[2, passed + k] = hubs[0, k], costs[0, k]
    for k in range(passed, passed + met):
        size = _merge_row(labels, 2 * hubs[2, k] + way, costs[2, k], hubs, costs, size)
    for k in range(passed):
        hubs[0, size + k], costs[0, size + k] = hubs[2, passed - 1 - k], costs[2, passed - 1 - k]
    return int(size + passed)


@lean
def copy_label(hubs: Ints, costs: Floats, size: int, hub: Ints, cost: Floats) -> None:
    """Copy the label out of buffer 0, repeating its last entry to the end of a block."""
    for k in range(size + -size % BLOCK):
        hub[k], cost[k] = hubs[0, min(k, size - 1)], costs[0, min(k, size - 1)]


@lean
def _write_some(arcs: Rows, labels: Rows, rows: Ints, out: Rows, hubs: Ints, costs: Floats) -> None:
    for k in range(len(rows)):
        size = make_label(arcs, labels, len(labels.first) // 2, rows[k], hubs, costs)
        copy_label(hubs, costs, size, out.hub[out.first[k] :], out.cost[out.first[k] :])
