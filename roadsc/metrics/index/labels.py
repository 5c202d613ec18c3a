"""Hub labels from a contraction hierarchy."""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.machine import in_parallel
from roadsc.base.progress import Advance
from roadsc.base.types import Floats, Ints
from roadsc.metrics.index.model import RoadIndex, Rows

# Stored labels stop at this many entries (12 bytes each); lower nodes then climb a little further.
MOST_ENTRIES = 40_000_000
BLOCK = 8  # a point's label fills whole blocks of this size, for vector code
_BATCH = 20_000


def store_labels(arcs: Rows, wanted: int, advance: Advance) -> Rows:
    """The pruned labels of the top `wanted` nodes, or of as many as MOST_ENTRIES allows."""
    size = min(MOST_ENTRIES, 64 * wanted) + 4 * wanted + 4
    labels = Rows(np.zeros(2 * wanted + 1, np.int64), np.empty(size, np.int32), np.empty(size))
    hubs, costs = new_buffers(wanted)
    known = np.full(wanted, np.inf)
    done = 0
    while done < wanted and labels.first[2 * done] < MOST_ENTRIES:
        until = min(wanted, done + _BATCH)
        reached = _store_some(arcs, labels, done, until, hubs, costs, known)
        if reached < until:
            size += size // 2
            labels = Rows(labels.first, np.resize(labels.hub, size), np.resize(labels.cost, size))
        advance(reached - done)
        done = reached
    end = labels.first[2 * done]
    return Rows(labels.first[: 2 * done + 1], labels.hub[:end], labels.cost[:end])


def label_sizes(arcs: Rows, labels: Rows) -> Ints:
    """The size of every row's label, so that labels can later be written straight into place."""
    rows = np.arange(len(arcs.first) - 1)
    nowhere = Rows(np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0))
    return _make_all(arcs, labels, rows, nowhere, len(rows) // 2)


def write_labels(index: RoadIndex, rows: Ints, out: Rows, longest: int) -> None:
    """Write the label of `rows[k]` into `out`, from `out.first[k]` on."""
    _make_all(index.arcs, index.labels, rows, out, longest)


def new_buffers(longest: int) -> tuple[Ints, Floats]:
    """Working space for `make_label`, whose result is in row 0 of each."""
    return np.empty((3, longest + 1), np.int32), np.empty((3, longest + 1))


def _make_all(arcs: Rows, labels: Rows, rows: Ints, out: Rows, longest: int) -> Ints:
    sizes = np.empty(len(rows), np.int32)

    def work(start: int, stop: int) -> None:
        part = Rows(out.first[start:stop], out.hub, out.cost)
        _make_some(arcs, labels, rows[start:stop], part, sizes[start:stop], *new_buffers(longest))

    in_parallel(work, len(rows), least=2048)
    return sizes


@lean
def _merge_row(rows: Rows, row: int, offset: float, hubs: Ints, costs: Floats, size: int) -> int:
    """Merge a row, made longer by `offset`, into the sorted list of `size` in buffer 0."""
    old, new, end, merged = 0, rows.first[row], rows.first[row + 1], 0
    while old < size or new < end:
        ours = hubs[0, old] if old < size else 2**31
        theirs = rows.hub[new] if new < end else 2**31
        cost = np.inf
        if ours <= theirs:
            cost = costs[0, old]
            old += 1
        if theirs <= ours:
            cost = min(cost, offset + rows.cost[new])
            new += 1
        hubs[1, merged], costs[1, merged] = min(ours, theirs), cost
        merged += 1
    for k in range(merged):
        hubs[0, k], costs[0, k] = hubs[1, k], costs[1, k]
    return merged


@lean
def make_label(arcs: Rows, labels: Rows, stored: int, row: int, hubs: Ints, costs: Floats) -> int:
    """Put a row's label in buffer 0 and return its size. The top `stored` nodes have labels."""
    way = row & 1
    hubs[0, 0], costs[0, 0], size = row >> 1, 0.0, as_int(1)
    # Climb, lowest node first, so that a node's distance is final when it is passed.
    # Buffer 2 collects the nodes passed and then the stored nodes met, in falling order.
    passed = 0
    while size > 0 and hubs[0, size - 1] >= stored:
        size -= 1
        node, cost = hubs[0, size], costs[0, size]
        hubs[2, passed], costs[2, passed] = node, cost
        passed += 1
        size = _merge_row(arcs, 2 * node + way, cost, hubs, costs, size)
    met, size = size, as_int(0)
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
def _make_some(
    arcs: Rows, labels: Rows, rows: Ints, out: Rows, sizes: Ints, hubs: Ints, costs: Floats
) -> None:
    stored = len(labels.first) // 2
    for k in range(len(rows)):
        sizes[k] = make_label(arcs, labels, stored, rows[k], hubs, costs)
        if len(out.first) > 0:
            start = out.first[k]
            copy_label(hubs, costs, as_int(sizes[k]), out.hub[start:], out.cost[start:])


@lean
def _store_some(
    arcs: Rows, labels: Rows, start: int, stop: int, hubs: Ints, costs: Floats, known: Floats
) -> int:
    """Store the labels of nodes `start:stop`, top down. Returns the first node that had no room."""
    for row in range(2 * start, 2 * stop):
        node, end = row >> 1, labels.first[row]
        if end + node + 1 > len(labels.hub):
            return int(node)
        size = make_label(arcs, labels, node, row, hubs, costs)
        for k in range(size):
            hub, cost = hubs[0, k], costs[0, k]
            # A hub is of no use if a higher one, already kept, lies on a path to it as short.
            useful = True
            if hub != node:
                back = 2 * hub + 1 - (row & 1)
                for at in range(labels.first[back + 1] - 2, labels.first[back] - 1, -1):
                    if known[labels.hub[at]] + labels.cost[at] <= cost:
                        useful = False
                        break
            if useful:
                labels.hub[end], labels.cost[end], known[hub] = hub, cost, cost
                end += 1
        labels.first[row + 1] = end
        for k in range(size):
            known[hubs[0, k]] = np.inf
    return stop
