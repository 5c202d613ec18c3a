"""One worker's most gainful route, relaxed so that it is found quickly and never underrated.

An ng-route (Baldacci, Mingozzi and Roberti, 2011) may visit a task again once it has been to a task
that does not have it among its neighbours. Gains are small whole numbers, so the dynamic programme
goes up through the levels of gain, and keeps for each level and last task the earliest few labels.
Times are whole ticks, rounded in the route's favour.
"""

from typing import NamedTuple

import numpy as np
from numba import int32

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.shared.routing.model import Model

# A key is a time in its high bits and a task in its low bits, so the least key names the earliest.
_TASK_BITS = 11
MOST_TASKS = 1 << _TASK_BITS  # within one worker's reach
_NEVER = (1 << 19) - 1  # ticks; two keys add up within 31 bits
_NO_KEY = 2**31 - 1
_NEIGHBOURS = 16
_VECTOR = 32  # rows are padded to a multiple of this, so that the processor takes them in blocks
_MOST_LABELS, _MOST_STATES = 1_000_000, 500_000
BYTES_PER_PAIR = 12  # of tasks within one worker's reach

# `memory` has a bit for each site that the route may not visit next.
_LABEL = np.dtype([("time", "i4"), ("task", "i4"), ("parent", "i8"), ("memory", "i8")])


class Graph(NamedTuple):
    """The tasks within one worker's reach, numbered from 0. Times are those of starting service."""

    earliest: Ints
    latest: Ints
    bit: Ints  # of the task's site in a label's memory
    legs: np.ndarray  # row j, column i: the key of the service at i and the way from i to j
    kept: Ints  # row j, column i: the bits of the memory that last from i to j


class Labels(NamedTuple):
    """Working memory. A state is a level of gain and a last task."""

    label: np.ndarray
    first: Ints  # state s has the labels `first[s]:first[s + 1]`, earliest first
    key: np.ndarray  # the time of each state's first label, in a key's high bits
    route: Ints

    @classmethod
    def new(cls) -> "Labels":
        """Enough for any one graph at a time."""
        first, route = np.empty(_MOST_STATES + 1, np.int64), np.empty(_MOST_STATES, np.int64)
        return cls(np.empty(_MOST_LABELS, _LABEL), first, np.empty(_MOST_STATES, np.int32), route)


class Pricing:
    """Finds the best ng-route of worker `w` among the `tasks` in its reach, for any gains.

    Tasks at one spot that need no service form a site, which opens with the first of them. A route
    comes there once and does all that are still due, so the graph's task k stands for k and those
    of its site due later.
    """

    def __init__(self, model: Model, space: Space, w: int, tasks: Ints) -> None:
        earliest, latest = (times[0] for times in start_windows(model, space, [w], tasks))
        legs = space.matrix(tasks, tasks, threads=1) / model.speed[w]
        stay = model.service[tasks] + model.worker_service[w]
        instant = stay == 0
        together = (legs + legs.T == 0) & instant & instant[:, None]
        site = (together | np.eye(len(tasks), dtype=bool)).argmax(axis=1)
        np.minimum.at(earliest, site, earliest.copy())
        earliest, order = earliest[site], np.lexsort((-latest, site))
        legs = legs[np.ix_(order, order)]
        _, heads, site = np.unique(site[order], return_index=True, return_inverse=True)
        self.tasks, self._head = tasks[order], heads[site]

        origin = earliest.min()
        tick = max(latest.max() - origin, 1e-9) / (_NEVER - 2)
        ticks = np.minimum((legs.T + stay[order]) / tick, _NEVER).astype(np.int32)
        keys = np.zeros((len(tasks), len(tasks) + -len(tasks) % _VECTOR), np.int32)
        keys[:, : len(tasks)] = ticks << _TASK_BITS | np.arange(len(tasks))
        bit, kept = _memories(legs[np.ix_(heads, heads)])
        self._graph = Graph(
            earliest=((earliest[order] - origin) / tick).astype(np.int64),
            latest=((latest[order] - origin) / tick).astype(np.int64) + 1,
            bit=bit[site],
            legs=keys,
            kept=np.ascontiguousarray(kept[np.ix_(site, site)]),
        )

    def best(self, gains: Ints, width: int, labels: Labels) -> tuple[int, Ints]:
        """What no route gains more than, and the tasks of the ng-route that does, repeats included.

        `gains` has all of the model's tasks. A greater `width` is slower and tighter.
        """
        own = gains[self.tasks]
        total = own.cumsum()
        at_site = (total - (total - own)[self._head]) * (own > 0)
        gain, size = _best_route(self._graph, at_site, int(total[-1]), width, labels)
        if gain >= total[-1]:
            return int(total[-1]), self.tasks[own > 0]
        last = labels.route[:size]
        counts = last + 1 - self._head[last]
        return gain, self.tasks[
            (last + 1 - counts.cumsum()).repeat(counts) + np.arange(counts.sum())
        ]


def start_windows(
    model: Model, space: Space, workers: "Ints | list[int]", tasks: Ints
) -> tuple[Floats, Floats]:
    """By worker and task, the earliest and the latest start of service if it is the only one."""
    w = np.asarray(workers)[:, None]
    out = space.matrix(model.start[workers], tasks, threads=1) / model.speed[w]
    back = space.matrix(tasks, model.end[workers], threads=1).T / model.speed[w]
    leaves = model.worker_closes[w] - back - model.service[tasks] - model.worker_service[w]
    earliest = np.maximum(model.worker_release[w] + out, model.release[tasks])
    return earliest, np.minimum(model.closes[tasks] - model.lead[w], leaves)


def _memories(legs: Floats) -> tuple[Ints, Ints]:
    """A bit for each site, and for each two sites the bits of the neighbours that they share."""
    from scipy import sparse

    sites, width = len(legs), min(_NEIGHBOURS, len(legs))
    apart = legs + legs.T
    np.fill_diagonal(apart, -1)
    near = np.argpartition(apart, width - 1, axis=1)[:, :width]
    near = np.take_along_axis(near, np.take_along_axis(apart, near, 1).argsort(axis=1), 1)
    # Sites 64 apart share a bit. Of two such neighbours only the nearer is remembered.
    rows = np.arange(sites).repeat(width)
    distinct = np.unique(rows * 64 + near.ravel() % 64, return_index=True)[1]
    places, bit = (rows[distinct], near.ravel()[distinct]), 1 << np.arange(sites) % 64
    remembers = sparse.csr_array((np.ones(len(distinct), np.int64), places), (sites, sites))
    return bit, remembers @ (remembers.toarray() * bit).T


@lean
def _best_route(graph: Graph, gain: Ints, most: int, width: int, labels: Labels) -> tuple[int, int]:
    """The greatest gain, and how many tasks of `labels.route` earn it; `most` if out of room."""
    count, stride = graph.legs.shape
    label, first, key = labels.label, labels.first, labels.key
    step = 0
    for j in range(count):
        step = max(step, gain[j])
    size = top = best = level = 0
    while level < top + step:
        level += 1
        if top >= most or (level + 1) * stride > len(key) or size + count * width >= len(label):
            return most, 0
        for j in range(stride):
            state, found = level * stride + j, 0
            if j < count and gain[j] == level:  # the route's first task
                new, found = label[size], 1
                new.time, new.task = graph.earliest[j], j
                new.parent, new.memory = -1, graph.bit[j]
            elif j < count and 0 < gain[j] < level:
                found = _extend(graph, labels, (level - gain[j]) * stride, j, size, width)
            first[state], first[state + 1] = size, size + found
            key[state] = (label[size].time if found else _NEVER) << _TASK_BITS
            if found and (top < level or label[size].time < label[best].time):
                top, best = level, size
            size += found
    size = 0
    while top > 0 and best >= 0:
        labels.route[size], best = label[best].task, label[best].parent
        size += 1
    return top, size


@lean
def _extend(graph: Graph, labels: Labels, source: int, j: int, low: int, width: int) -> int:
    """Make, from `low` on, the labels that follow the level at state `source` with task `j`."""
    label, legs, bit = labels.label, graph.legs[j], graph.bit[j]
    keys = labels.key[source : source + len(legs)]
    found, limit = 0, graph.latest[j] + 1  # no label from `limit` on is of use
    key = _next_key(keys, legs, int32(-1))
    while max(key >> _TASK_BITS, graph.earliest[j]) < limit:
        i = key & (MOST_TASKS - 1)
        leg, kept = legs[i] >> _TASK_BITS, graph.kept[j, i]
        for parent in range(labels.first[source + i], labels.first[source + i + 1]):
            time = max(label[parent].time + leg, graph.earliest[j])
            memory = label[parent].memory & kept
            if time >= limit:
                break
            if not memory & bit:
                found = _admit(label[low:], found, time, j, parent, memory | bit)
                last = label[low + min(found, width) - 1]
                if found >= width:  # the last that has room forgets, and so stands for all later
                    found, last.memory = width, bit
                if last.memory == bit:
                    limit = last.time
        key = _next_key(keys, legs, key)
    return found


@lean
def _next_key(keys: np.ndarray, legs: np.ndarray, after: int) -> int:
    """The least sum of a key and its leg that is greater than `after`."""
    least = int32(_NO_KEY)
    for i in range(len(legs)):
        key = int32(keys[i] + legs[i])
        least = min(least, key if key > after else int32(_NO_KEY))
    return least


@lean
def _admit(label: np.ndarray, count: int, time: int, task: int, parent: int, memory: int) -> int:
    """Add a label to `count` in order of time, unless one is no later and remembers no more."""
    at = 0
    while at < count and label[at].time <= time:
        if not label[at].memory & ~memory:
            return count
        at += 1
    size = at
    for k in range(at, count):  # drop those that it beats in turn
        if memory & ~label[k].memory:
            label[size] = label[k]
            size += 1
    for k in range(size, at, -1):
        label[k] = label[k - 1]
    new = label[at]
    new.time, new.task, new.parent, new.memory = time, task, parent, memory
    return size + 1
