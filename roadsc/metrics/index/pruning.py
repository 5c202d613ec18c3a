"""The labels that an index stores: those of the junctions, without the hubs that are of no use."""

import mmap
from itertools import accumulate, pairwise

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import Threads, per_thread
from roadsc.base.progress import Advance
from roadsc.base.types import Floats, Ints
from roadsc.metrics.index.labels import make_label, new_buffers
from roadsc.metrics.index.model import Rows

# Stored labels stop at this many entries (12 bytes each); lower nodes then climb a little further.
MOST_ENTRIES = 40_000_000
_USUAL_ENTRIES = 200  # for a node's two labels: enough for most cities, and free while unused
_BATCH = 500  # nodes at a time


def store_labels(arcs: Rows, tiers: list[int], threads: Threads, advance: Advance) -> Rows:
    """The labels of the top nodes, or of as many as MOST_ENTRIES allows.

    `tiers` counts them from the top, in runs within which no arc leads from one to another. So
    a tier's labels depend only on those above, and threads can make them side by side.
    """
    nodes = sum(tiers)
    room = min(_USUAL_ENTRIES * nodes, MOST_ENTRIES)
    labels = Rows(np.zeros(2 * nodes + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    scratch = per_thread(lambda: (*new_buffers(nodes), np.full(nodes, np.inf)))

    def pruned(top: int, bottom: int) -> tuple[Rows, Ints]:
        first, sizes = np.zeros(2 * (bottom - top) + 1, np.int64), np.empty(2 * (bottom - top), int)
        _make_room(arcs, labels, top, first)
        made = Rows(first, np.empty(first[-1], np.int32), np.empty(first[-1]))

        def work(start: int, stop: int) -> None:
            _prune(arcs, labels, top, start, stop, made, sizes, *scratch())

        threads.share(work, len(sizes), least=16)
        return made, sizes

    stored = 0
    for top, bottom in pairwise(sorted({*accumulate(tiers), *range(0, nodes, _BATCH)})):
        made, sizes = pruned(top, bottom)
        if (end := labels.first[2 * top] + sizes.sum()) > MOST_ENTRIES:
            break
        if end > len(labels.hub):
            _resize(labels, min(end + end // 4, MOST_ENTRIES))
        _append(made, sizes, labels, 2 * top)
        stored = bottom
        advance(bottom - top)
    _resize(labels, labels.first[2 * stored])
    return labels._replace(first=labels.first[: 2 * stored + 1])


def _resize(labels: Rows, entries: int) -> None:
    """In place, as a copy would double the memory."""
    labels.hub.resize(entries, refcheck=False)
    labels.cost.resize(entries, refcheck=False)


def label_sizes(arcs: Rows, labels: Rows, threads: Threads) -> Ints:
    """The size of every row's label, so that labels can later be written straight into place."""
    sizes = np.zeros(len(arcs.first) - 1, np.int32)
    buffers = per_thread(lambda: _vast_buffers(len(sizes) // 2))

    def work(start: int, stop: int) -> None:
        _measure(arcs, labels, start, stop, sizes, *buffers())

    threads.share(work, len(sizes), least=2000)
    _count_on(arcs, sizes)
    return sizes


def _vast_buffers(longest: int) -> tuple[Ints, Floats]:
    """As `new_buffers`, where little of them is used: NumPy would fill a huge page for each row."""
    hubs, costs = (mmap.mmap(-1, 3 * (longest + 1) * size) for size in (4, 8))
    return np.frombuffer(hubs, np.int32).reshape(3, -1), np.frombuffer(costs).reshape(3, -1)


@lean
def _make_room(arcs: Rows, labels: Rows, top: int, first: Ints) -> None:
    """Leave each row from node `top` on the room for itself and all the labels just above it."""
    for k in range(len(first) - 1):
        row, room = 2 * top + k, 1
        for at in range(arcs.first[row], arcs.first[row + 1]):
            above = 2 * arcs.hub[at] + (row & 1)
            room += labels.first[above + 1] - labels.first[above]
        first[k + 1] = first[k] + min(room, top + 1)


@lean
def _prune(
    arcs: Rows,
    labels: Rows,
    top: int,
    start: int,
    stop: int,
    made: Rows,
    sizes: Ints,
    hubs: Ints,
    costs: Floats,
    kept: Floats,
) -> None:
    """Make the labels `start:stop` of the rows from node `top` on. `kept` is inf between labels."""
    for k in range(start, stop):
        row, end = 2 * top + k, made.first[k]
        size = make_label(arcs, labels, top, row, hubs, costs)
        for entry in range(size):
            hub, cost = hubs[0, entry], costs[0, entry]
            if hub == row >> 1 or not _covered(labels, 2 * hub + 1 - (row & 1), cost, kept):
                made.hub[end], made.cost[end], kept[hub] = hub, cost, cost
                end += 1
        sizes[k] = end - made.first[k]
        for hub in made.hub[made.first[k] : end]:
            kept[hub] = np.inf


@lean
def _covered(labels: Rows, opposite: int, cost: float, kept: Floats) -> bool:
    """Whether a higher hub, already kept, lies on a path to this one that is as short.

    `opposite` is this hub's own label for the other way. Its last entries are the likeliest.
    """
    for at in range(labels.first[opposite + 1] - 2, labels.first[opposite] - 1, -1):
        if kept[np.uint32(labels.hub[np.uint64(at)])] + labels.cost[np.uint64(at)] <= cost:
            return True
    return False


@lean
def _append(made: Rows, sizes: Ints, labels: Rows, row: int) -> None:
    for k in range(len(sizes)):
        source, target = made.first[k], labels.first[row + k]
        for entry in range(sizes[k]):
            labels.hub[target + entry] = made.hub[source + entry]
            labels.cost[target + entry] = made.cost[source + entry]
        labels.first[row + k + 1] = target + sizes[k]


@lean
def _measure(
    arcs: Rows, labels: Rows, start: int, stop: int, sizes: Ints, hubs: Ints, costs: Floats
) -> None:
    """Set the sizes of the rows `start:stop`, but for those that `_count_on` can tell."""
    stored = len(labels.first) // 2
    for row in range(start, stop):
        if row >> 1 < stored:
            sizes[row] = labels.first[row + 1] - labels.first[row]
        elif not _adds_only_itself(arcs, stored, row):
            sizes[row] = make_label(arcs, labels, stored, row, hubs, costs)


@lean
def _adds_only_itself(arcs: Rows, stored: int, row: int) -> bool:
    """Whether a row's hubs are its node and those of its lowest arc's end, as along a chain."""
    first, count = arcs.first[row], arcs.first[row + 1] - arcs.first[row]
    if count != 2:
        return bool(count == 1)
    higher, lower = arcs.hub[first], arcs.hub[first + 1]
    onward = 2 * lower + (row & 1)
    leads_on = False
    for at in range(arcs.first[onward], arcs.first[onward + 1]):
        leads_on |= arcs.hub[at] == higher
    return bool(leads_on and lower >= stored)  # a stored label may have dropped hubs


@lean
def _count_on(arcs: Rows, sizes: Ints) -> None:
    for row in range(len(sizes)):
        if sizes[row] == 0:
            sizes[row] = sizes[2 * arcs.hub[arcs.first[row + 1] - 1] + (row & 1)] + 1
