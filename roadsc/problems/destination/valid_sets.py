"""Algorithm 1 and Equation 3: the dynamic programme over one worker's valid task sets.

A label is a way to do a set of tasks and end at one of them. Of the labels with the same set and
the same last task only the earliest is kept and, if `cheapest`, also any that is shorter.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import boolean, int64

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, lower_bound, pin, pinned, unpin
from roadsc.problems.destination.reach import Reach
from roadsc.tours.model import Model

# `key` names the set: the exclusive or of a random 62-bit number for each task. `last` is a place
# in `Workspace.open`, and `time` is when the worker is free again.
LABEL = np.dtype(
    [("key", "i8"), ("last", "i4"), ("parent", "i4"), ("time", "f8"), ("way", "f8"), ("gain", "f8")]
)
BYTES_PER_LABEL = LABEL.itemsize + 32
# A task that the worker may take: its entry in `Reach`, when it must start at the latest, and
# where in `Workspace.follower` the tasks that can come after it are (-1 until they are needed).
OPEN = np.dtype(
    [(name, "i8") for name in ("entry", "task", "key", "low", "high", "mark")] + [("latest", "f8")]
)
STATE = np.dtype(
    [
        ("most", "i8"),  # labels that may be made
        ("empty_below", "i8"),  # entries of `Workspace.slot` under this count as empty
        ("followers", "i8"),  # how much of `follower` and `leg` is in use
        ("triangle", "?"),
        ("cheapest", "?"),
    ]
)
_LEGS = 2**20
_STEPS = 3_000_000


@dataclass(frozen=True, eq=False)
class Workspace(Bundle):
    """Working memory for one worker at a time."""

    label: np.ndarray
    open: np.ndarray
    follower: Ints
    leg: Floats
    slot: Ints  # a hash table of labels
    keys: Floats
    spare: Ints
    scratch: Floats
    state: Any  # a STATE record


def new_workspace(
    space: Space, reach: Reach, labels: int, width: int, cheapest: bool = False
) -> Workspace:
    """Room for so many `labels`, and for a beam of `width`."""
    most = int(np.diff(reach.first).max(initial=0))
    tasks, legs = np.zeros(most, OPEN), most + min(most * most, _LEGS)
    tasks["key"] = np.random.default_rng(0).integers(2**62, size=most)
    return Workspace(
        label=np.empty(labels + 1, LABEL),
        open=tasks,
        follower=np.empty(legs, np.int64),
        leg=np.empty(legs),
        slot=np.zeros(2 << (labels + 1).bit_length(), np.int64),
        keys=np.empty(width + 1),
        spare=np.empty(width + 1, np.int64),
        scratch=np.full(space.oracle["nodes"], np.inf),
        state=np.array([(labels + 1, 1, 0, space.triangle, cheapest)], STATE)[0],
    )


@lean
def open_tasks(model: Model, reach: Reach, w: int, room: Ints, work: Workspace) -> int:
    """Offer the worker those of its reachable tasks that have room, and count them."""
    count = 0
    for entry in range(reach.first[w], reach.first[w + 1]):
        t = reach.task[entry]
        if room[t] > 0:
            task, count = work.open[count], count + 1
            task.entry, task.task, task.low, task.mark = entry, t, -1, -1
            home = model.worker_closes[w] - reach.rest[entry] / model.speed[w] - model.service[t]
            task.latest = min(model.closes[t], home)
    return count


@lean
def grow(
    oracle: Oracle, model: Model, reach: Reach, w: int, count: int, width: int, work: Workspace
) -> tuple[int, bool]:
    """Make the labels of `count` open tasks, keeping at most `width` of each size of set.

    Returns how many there are, and whether they are all. Label 0 is the empty set.
    """
    label, tasks, pace = work.label, work.open, 1 / model.speed[w]
    label[0].key, label[0].last, label[0].parent = 0, -1, -1
    label[0].time, label[0].way, label[0].gain = model.worker_release[w], 0.0, 0.0
    for k in range(count):
        work.follower[k], work.leg[k] = k, reach.out[tasks[k].entry]
    work.state.followers = count
    level, size, complete = int64(0), int64(1), True
    steps = _STEPS + 50 * work.state.most  # after which one label is followed to its end
    while level < size:  # the labels from `level` to `end` hold sets of one size
        end = size
        mask = clear_slots(work, (end - level) * count)
        limit = min(work.state.most, end + mask * 3 // 4)
        for at in range(level, end):
            old, low, high = label[at], 0, count
            if at > 0:
                if tasks[old.last].low < 0:
                    _find_followers(oracle, model, reach, w, count, int64(old.last), work)
                low, high = tasks[old.last].low, tasks[old.last].high
            member = at
            while member > 0:  # mark the set's own tasks
                tasks[label[member].last].mark, member = at, label[member].parent
            steps -= high - low
            for f in range(low, high):
                k, arrival = work.follower[f], old.time + work.leg[f] * pace
                if arrival > tasks[k].latest or tasks[k].mark == at:  # Equation 3's delta is 0
                    continue
                if size >= limit:
                    return size, False
                new, t = label[size], tasks[k].task
                new.key, new.last, new.parent = old.key ^ tasks[k].key, k, at
                new.time = max(arrival, model.release[t]) + model.service[t]
                new.way, new.gain = old.way + work.leg[f], old.gain + model.reward[t]
                size += _admit(work, size, mask)
        width = width if steps > 0 else 1
        if size - end > width:
            size, complete = _narrow(model, reach, w, end, size, width, work), False
        level = end
    return size, complete


@lean
def route_length(model: Model, reach: Reach, w: int, at: int, work: Workspace) -> float:
    """The length of a label's whole route, or inf if the worker would be late."""
    back = reach.back[work.open[work.label[at].last].entry]
    in_time = work.label[at].time + back / model.speed[w] <= model.worker_closes[w]
    return float(work.label[at].way + back if in_time else np.inf)


@lean
def trace_route(at: int, work: Workspace, out: Ints) -> int:
    """Write a label's tasks in order, and count them."""
    size = 0
    while at > 0:
        out[size], at = work.open[work.label[at].last].task, work.label[at].parent
        size += 1
    for k in range(size // 2):
        out[k], out[size - 1 - k] = out[size - 1 - k], out[k]
    return size


@lean
def clear_slots(work: Workspace, entries: int) -> int:
    """Empty the hash table, and return the mask of a part that is just large enough."""
    work.state.empty_below += len(work.label)
    size = 4
    while size < len(work.slot) and size <= 2 * entries + 2:
        size *= 2
    return size - 1


@lean
def _admit(work: Workspace, at: int, mask: int) -> bool:
    """Whether a new label needs a place of its own: it may be beaten, or replace one it beats."""
    new = work.label[at]
    slot = (new.key ^ (work.open[new.last].key >> 29)) & mask
    while work.slot[slot] >= work.state.empty_below:
        old = work.label[work.slot[slot] - work.state.empty_below]
        if old.key == new.key and old.last == new.last:
            if old.time <= new.time and (old.way <= new.way or not work.state.cheapest):
                return False
            if new.time <= old.time and (new.way <= old.way or not work.state.cheapest):
                old.parent, old.time, old.way = new.parent, new.time, new.way
                return False
        slot = (slot + 1) & mask
    work.slot[slot] = work.state.empty_below + at
    return True


@lean
def _find_followers(
    oracle: Oracle, model: Model, reach: Reach, w: int, count: int, k: int, work: Workspace
) -> None:
    """List the tasks that can still be done after task `k` is done as early as possible."""
    tasks, a, size = work.open, work.open[k].task, work.state.followers
    if size + count > len(work.leg):  # out of room: forget the other lists
        size = count
        for other in range(count):
            tasks[other].low = -1
    way = reach.out[tasks[k].entry] if work.state.triangle else 0.0
    free = max(model.worker_release[w] + way / model.speed[w], model.release[a]) + model.service[a]
    tasks[k].low, outward = size, boolean(False)
    pin(oracle, a, outward, work.scratch)
    for other in range(count):
        b, slack = tasks[other].task, (tasks[other].latest - free) * model.speed[w]
        if other != k and lower_bound(oracle, a, b) <= slack:
            work.follower[size] = other
            work.leg[size] = pinned(oracle, a, b, outward, work.scratch)
            size += work.leg[size] <= slack
    unpin(oracle, a, outward, work.scratch)
    tasks[k].high = work.state.followers = size


@lean
def _narrow(
    model: Model, reach: Reach, w: int, low: int, high: int, width: int, work: Workspace
) -> int:
    """Keep the `width` labels from `low` on that earn most for the time that they use up."""
    label, kept = work.label, int64(0)
    for at in range(low, high):
        rate = _reward_rate(model, reach, w, at, work)
        if kept < width or rate > work.keys[0]:
            kept = push(work.keys, work.spare, kept, rate, at)
            kept = pop(work.keys, work.spare, kept) if kept > width else kept
    for k in range(kept):
        label[work.spare[k]].parent = -1 - label[work.spare[k]].parent
    size = low
    for at in range(low, high):
        if label[at].parent < 0:
            old, new = label[at], label[size]
            new.key, new.last, new.parent = old.key, old.last, -1 - old.parent
            new.time, new.way, new.gain = old.time, old.way, old.gain
            size += 1
    return size


@lean
def _reward_rate(model: Model, reach: Reach, w: int, at: int, work: Workspace) -> float:
    label = work.label[at]
    ahead = reach.rest[work.open[label.last].entry] / model.speed[w]
    return float(label.gain / (label.time - model.worker_release[w] + ahead / 2 + 1e-9))
