"""One worker's most gainful route, relaxed so that it is found quickly and never underrated.

An ng-route (Baldacci, Mingozzi and Roberti, 2011) remembers a visit only while it stays among
sites that have it as a neighbour, and may then return. Labels, which are partial routes, are
extended in order of time. A label is dropped if one that was at its site no later has gained as
much even without the sites that it alone remembers: whatever the dropped one would go on to do,
the other can do too, passing those by. That needs the triangle inequality.

Gains are whole numbers. Times are whole ticks, rounded in the route's favour.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.tours.model import Model

MOST_TASKS = 2048  # within one worker's reach
MOST_LABELS = 2_000_000
MOST_NEIGHBOURS = 15  # with the site itself, they are the 16 bits of a memory
_CANDIDATES = 48  # for a site's neighbours, which are the nearest of them that have a gain
_TICKS = (1 << 14) - 1  # in a worker's day; two times add up within 15 bits
_MOST_GAIN = 1 << 13  # of a route
_RIVALS = 64  # labels that a site keeps, to compare later ones with
_SITES_PER_SPOT = 4
_CROWD, _SHORT_CYCLE = 16, 1 / 15  # so many tasks, within this share of a typical window
_NONE = 0  # label 0 is the empty route

# A site has the tasks `first:stop`, of which the first is due last.
_SITE = np.dtype([(name, "i8") for name in ("opens", "closes", "first", "stop")])
# Bit k of `memory` stands for the site's neighbour k. `next` is in the queue of the same tick.
_LABEL = np.dtype([(name, "i4") for name in ("site", "gain", "memory", "parent", "next")])
_RIVAL = np.dtype([("gain", "i4"), ("memory", "i4")])


@dataclass(frozen=True, eq=False)
class Graph(Bundle):
    """What is within one worker's reach. Times are those of starting service. It never changes."""

    sites: np.ndarray  # in order of closing
    legs: np.ndarray  # row i, column j: the service at i and the way from i to j
    near: np.ndarray  # for each site, those that a route could leave for it and return to; then -1
    due: Ints  # by task


@dataclass(frozen=True, eq=False)
class Labels(Bundle):
    """Working memory, for one graph at a time."""

    gain: Ints  # by task
    site_gain: Ints
    label: np.ndarray
    queue: np.ndarray  # by tick, a label that is yet to be extended
    rivals: np.ndarray  # by site, labels that were there earlier
    rival_count: Ints
    too_late: np.ndarray  # row g, column j: from when it is no use to reach j with a gain of g
    neighbour: np.ndarray  # by site and bit; bit 0 is the site itself
    bit: np.ndarray  # row i, column j: the bit that stands for i at j, or 0
    worth: np.ndarray  # by site, the gain of the neighbours in each low and each high byte
    remembered: Ints  # the sites in the memory of the label that is being extended
    bought: Ints  # by task, how often the best route does it

    @classmethod
    def new(cls, tasks: int) -> "Labels":
        """Enough for a worker who reaches this many tasks."""
        return cls(
            gain=np.zeros(tasks, np.int64),
            site_gain=np.zeros(tasks, np.int64),
            label=np.zeros(MOST_LABELS, _LABEL),
            queue=np.zeros(_TICKS + 1, np.int32),
            rivals=np.zeros((tasks, _RIVALS), _RIVAL),
            rival_count=np.zeros(tasks, np.int64),
            too_late=np.zeros((_MOST_GAIN, tasks), np.int16),
            neighbour=np.zeros((tasks, 1 + MOST_NEIGHBOURS), np.int16),
            bit=np.zeros((tasks, tasks), np.uint16),
            worth=np.zeros((tasks, 512), np.int32),
            remembered=np.zeros(2 + MOST_NEIGHBOURS, np.int64),
            bought=np.zeros(tasks, np.int64),
        )


class Bid(NamedTuple):
    """A worker's best route. If it was not `found`, the worker is taken to do all in its reach."""

    gain: int
    bought: Ints  # how often it does each of the worker's tasks
    found: bool
    labels: int  # how many were made


class Pricing:
    """Finds the best ng-route of worker `w` among the `tasks` in its reach, for any gains.

    Tasks that open at about the same time form a site if there is no time between them, or little
    and they are a crowd. It opens with the first, and a route does there all that are still due.
    """

    def __init__(self, model: Model, space: Space, w: int, tasks: Ints) -> None:
        earliest, latest = (times[0] for times in start_windows(model, space, [w], tasks))
        stay = model.service[tasks] + model.worker_service[w]
        legs = space.matrix(tasks, tasks, threads=1) / model.speed[w] + stay[:, None]
        origin, latest = earliest.min(), np.maximum(earliest, latest)
        tick = max((latest.max() - origin) / (_TICKS - 3), TOLERANCE)
        opens = ((earliest - origin) / tick).astype(np.int64)
        due = ((latest - origin) / tick).astype(np.int64) + 1
        legs = np.minimum(legs / tick, _TICKS).astype(np.int16)
        site = _sites(legs, opens, due)
        order = np.lexsort((-due, site, _greatest(due, site)))
        edges = np.flatnonzero(np.diff(site[order], prepend=-1, append=-1))
        heads = order[edges[:-1]]
        sites = np.zeros(len(heads), _SITE)
        sites["opens"], sites["closes"] = -_greatest(-opens, site)[heads], due[heads]
        sites["first"], sites["stop"] = edges[:-1], edges[1:]
        for _ in range(2):  # the least from any task of one site, and then to any of the other
            legs = np.ascontiguousarray(np.minimum.reduceat(legs[order], edges[:-1]).T)
        self.tasks = tasks[order]
        self._graph = Graph(sites, legs, _near(sites, legs), due[order])

    def best(
        self, gains: Ints, labels: Labels, neighbours: int, heeded: int, room: int = MOST_LABELS
    ) -> Bid:
        """The best route that is found with `room` for labels. `gains` has all the model's tasks.

        Labels are compared by what they remember of the `heeded` nearest of the `neighbours`. If
        that is all of them, no route gains more. Fewer are faster, and may miss the best route.
        """
        graph, own = self._graph, gains[self.tasks]
        total, best, made = int(own.sum()), _NONE, 0
        if total and room > len(own):
            labels.gain[: len(own)] = np.minimum(own, _MOST_GAIN)
            _choose_neighbours(graph, labels, neighbours)
            best, made = _best_label(graph, labels, (2 << heeded) - 1, min(total, _MOST_GAIN), room)
        if best == _NONE:
            return Bid(total, np.sign(own), False, made)
        gain = _trace(graph, labels, best)
        return Bid(gain, labels.bought[: len(own)].copy(), True, made)


def start_windows(
    model: Model, space: Space, workers: "Ints | list[int]", tasks: Ints
) -> tuple[Floats, Floats]:
    """By worker and task, the earliest and the latest start of service if it is the only one."""
    w = np.asarray(workers)[:, None]
    out = space.matrix(model.start[workers], tasks, threads=1) / model.speed[w]
    back = space.matrix(tasks, model.end[workers], threads=1).T / model.speed[w]
    back[model.open_ended[workers]] = 0.0
    leaves = model.worker_closes[w] - back - model.service[tasks] - model.worker_service[w]
    earliest = np.maximum(model.worker_release[w] + out, model.release[tasks])
    return earliest, np.minimum(model.closes[tasks] - model.lead[w], leaves)


def _sites(legs: np.ndarray, opens: Ints, due: Ints) -> Ints:
    """A number for each task's site. Any numbers would keep the bound true."""
    cycle = legs + legs.T
    np.fill_diagonal(cycle, 0)
    close = cycle <= int(np.median(due - opens) * _SHORT_CYCLE)
    # In a crowd that no memory could hold, a route would circle for next to nothing.
    crowded = close.sum(axis=1) >= _CROWD
    spot = (cycle == 0).argmax(axis=1)
    spot[crowded] = (close[crowded] & crowded).argmax(axis=1)
    wait = opens + _greatest(-opens, spot)
    part = np.ceil((_SITES_PER_SPOT - 1) * wait / np.maximum(_greatest(wait, spot), 1))
    return np.asarray(spot * _SITES_PER_SPOT + part, np.int64)


def _greatest(values: Ints, group: Ints) -> Ints:
    """For each value, the greatest in its group."""
    greatest = np.full(group.max() + 1, values.min())
    np.maximum.at(greatest, group, values)
    return greatest[group]


def _near(sites: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """For each site j, the sites i for which the cycle i, j, i is in time, shortest first."""
    opens, closes = sites["opens"].astype(np.int16), sites["closes"].astype(np.int16)
    inward = np.ascontiguousarray(legs.T)
    at = np.maximum(opens + inward, opens[:, None])
    in_time = (at <= closes[:, None]) & (legs <= closes - at)
    np.fill_diagonal(in_time, False)
    never, count = 2 * _TICKS * MOST_TASKS, min(_CANDIDATES, len(sites))
    keys = (legs + inward).astype(np.int32) * MOST_TASKS + np.arange(len(sites), dtype=np.int32)
    keys = np.sort(np.partition(np.where(in_time, keys, never), count - 1)[:, :count])
    return np.where(keys < never, keys % MOST_TASKS, -1).astype(np.int16)


@lean
def _choose_neighbours(graph: Graph, labels: Labels, most: int) -> None:
    """Give each site its gain, and as neighbours the nearest of those that have any."""
    for i in range(len(graph.sites)):
        labels.site_gain[i], labels.rival_count[i] = _gain_at(graph, labels, i, 0), 0
        for j in range(len(graph.sites)):
            labels.bit[i, j] = i == j
    for j in range(len(graph.sites)):
        labels.neighbour[j, 0], count = j, 0
        for i in graph.near[j]:
            if i < 0 or count == most or labels.site_gain[j] == 0:
                break
            if labels.site_gain[i] > 0:
                count += 1
                labels.neighbour[j, count], labels.bit[i, j] = i, 1 << count
                byte, bit = count // 8 * 256, 1 << count % 8
                for without in range(byte, byte + bit):
                    labels.worth[j, without + bit] = labels.worth[j, without] + labels.site_gain[i]


@lean
def _best_label(graph: Graph, labels: Labels, heeded: int, most: int, room: int) -> tuple[int, int]:
    """The label of greatest gain, and how many were made. None if one gains `most`, or for room.

    Labels are compared by the `heeded` bits of their memories.
    """
    sites, queue = graph.sites, labels.queue
    for time in range(len(queue)):
        queue[time] = _NONE
    size, best, levels, still_open = 1, _NONE, 0, 0
    for j in range(len(sites)):
        if labels.site_gain[j] > 0:
            _add(labels, size, _NONE, j, sites[j].opens, labels.site_gain[j], 1)
            size += 1
    for time in range(len(queue)):
        while queue[time] != _NONE:
            number = as_int(queue[time])
            label = labels.label[number]
            queue[time] = label.next
            if not _holds_out(labels, label, heeded):
                continue
            if label.gain >= most or size + len(sites) > room:
                return _NONE, size
            while levels <= label.gain:  # the greatest gain yet
                for j in range(len(sites)):
                    labels.too_late[levels, j] = (sites[j].closes + 1) * (labels.site_gain[j] > 0)
                best, levels = number, levels + 1
            while sites[still_open].closes < time:
                still_open += 1
            size = _extend(graph, labels, number, time, still_open, heeded, size)
    return best, size


@lean
def _holds_out(labels: Labels, label: Any, heeded: int) -> bool:
    """Whether no earlier label at the site beats this one. If so, it becomes their rival."""
    j, memory = as_int(label.site), label.memory & heeded
    count = labels.rival_count[j]
    for k in range(count - 1, -1, -1):
        rival = labels.rivals[j, k]
        if rival.gain - _worth(labels, j, rival.memory & ~memory) >= label.gain:
            return False
    kept = 0
    for k in range(count // _RIVALS, count):  # if all places are taken, the oldest goes
        rival = labels.rivals[j, k]
        if label.gain - _worth(labels, j, memory & ~rival.memory) < rival.gain:
            labels.rivals[j, kept] = rival
            kept += 1
    rival = labels.rivals[j, kept]
    rival.gain, rival.memory, labels.rival_count[j] = label.gain, memory, kept + 1
    return True


@lean
def _extend(
    graph: Graph, labels: Labels, parent: int, time: int, first: int, heeded: int, size: int
) -> int:
    """Follow a label with each site from `first` on where that may be of use. Returns the size."""
    label, count = labels.label[parent], 0
    for k in range(1 + MOST_NEIGHBOURS):
        labels.remembered[count] = labels.neighbour[label.site, k]
        count += label.memory >> k & 1
    legs, too_late = graph.legs[label.site], labels.too_late[label.gain]
    for column in range(np.uint64(first), np.uint64(len(legs))):  # unsigned: no check for negatives
        arrival = time + legs[column]
        if arrival >= too_late[column]:
            continue
        j, memory = as_int(column), 0
        for k in range(count):
            memory |= labels.bit[labels.remembered[k], j]
        gain, opens = _gain_at(graph, labels, j, arrival), graph.sites[j].opens
        if memory & 1 or gain == 0:
            continue
        waits = arrival <= opens
        _add(labels, size, parent, j, opens if waits else arrival, gain, memory | 1)
        size += 1
        # It beats all that come later with no more than it has gained outside its memory.
        level, later = label.gain - _worth(labels, j, memory & heeded), 0 if waits else arrival
        while level >= 0 and labels.too_late[level, j] > later:
            labels.too_late[level, j] = later
            level -= 1
    return size


@lean
def _add(labels: Labels, at: int, parent: int, j: int, time: int, gain: int, memory: int) -> None:
    new = labels.label[at]
    new.site, new.gain, new.memory, new.parent = j, labels.label[parent].gain + gain, memory, parent
    new.next, labels.queue[time] = labels.queue[time], at


@lean
def _gain_at(graph: Graph, labels: Labels, j: int, time: int) -> int:
    """The gain of a site's tasks that are still due."""
    gain, task = 0, graph.sites[j].first
    while task < graph.sites[j].stop and graph.due[task] >= time:
        gain += labels.gain[task]
        task += 1
    return gain


@lean
def _worth(labels: Labels, j: int, memory: int) -> int:
    """The gain of these neighbours of site `j`."""
    return as_int(labels.worth[j, memory & 255] + labels.worth[j, 256 + (memory >> 8)])


@lean
def _trace(graph: Graph, labels: Labels, last: int) -> int:
    """Count the tasks of a label's route into `labels.bought`, and return its gain."""
    for task in range(len(graph.due)):
        labels.bought[task] = 0
    label = labels.label[last]
    while label.gain > 0:
        before, task = labels.label[label.parent], graph.sites[label.site].first
        gained = label.gain - before.gain
        while gained > 0:
            labels.bought[task] += labels.gain[task] > 0
            gained, task = gained - labels.gain[task], task + 1
        label = before
    return as_int(labels.label[last].gain)
