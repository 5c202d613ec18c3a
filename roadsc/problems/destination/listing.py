"""List the valid task sets of workers: all of them, or the maximal ones (Definition 5)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle
from roadsc.problems.destination.reach import Reach
from roadsc.problems.destination.valid_sets import (
    BYTES_PER_LABEL,
    Workspace,
    clear_slots,
    grow,
    new_workspace,
    open_tasks,
    route_length,
    trace_route,
)
from roadsc.tours.model import Model

MOST_LABELS = 2_000_000  # of one worker, which takes some tenths of a second
_FEWEST_LABELS, _SECONDS_PER_LABEL = 20_000, 5e-7  # where time is short
_COPIES = 3  # of the listed sets, while a search is being set up


class Listed(NamedTuple):
    """One worker's sets. They follow each other in `task`, each in the order of its route."""

    size: Ints
    task: Ints
    reward: Floats
    length: Floats


NO_SETS = Listed(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Lister:
    """Lists sets within `memory` bytes in all, and `labels` for each worker.

    A set is left out if it stays valid with one more task that is marked `addable`. With every
    task marked, and a metric that lets a worker skip any task of a route, the maximal sets remain.
    With `cheapest`, each set comes in its shortest order.
    """

    def __init__(
        self,
        model: Model,
        space: Space,
        reach: Reach,
        memory: float,
        *,
        addable: Bools,
        cheapest: bool = False,
        labels: int = MOST_LABELS,
    ) -> None:
        self._model, self._oracle, self._reach = model, space.oracle, reach
        labels = int(min(labels, memory / 4 / BYTES_PER_LABEL))
        self._work = new_workspace(space, reach, labels, 0, cheapest)
        self.memory = memory * 3 / 4
        self._addable, self._length = addable, np.empty(labels + 1)

    def of_worker(self, worker: int, room: Ints, seconds: float = math.inf) -> Listed | None:
        """A worker's sets among the tasks that have `room`, or None if they are too many."""
        affordable = max(_FEWEST_LABELS, seconds / _SECONDS_PER_LABEL)
        self._work.state["most"] = min(len(self._length), affordable)
        question = self._oracle, self._model, self._reach, worker, room, self._addable
        labels, sets, tasks = _find_sets(*question, self._work, self._length)
        if not labels:
            return None
        listed = Listed(np.empty(sets, np.int64), np.empty(tasks, np.int64), *np.empty((2, sets)))
        _write_sets(labels, self._length, self._work, *listed)
        return listed

    def of_group(self, group: Ints, room: Ints, left: Callable[[], float]) -> list[Listed] | None:
        """The sets of every worker of a group, or None if memory or the time `left` runs out."""
        first, task = self._reach.first, self._reach.task
        sizes = [np.count_nonzero(room[task[first[w] : first[w + 1]]]) for w in group.tolist()]
        found, memory = [NO_SETS] * len(group), self.memory
        for k in np.argsort(-np.array(sizes), kind="stable"):  # the likeliest to fail go first
            if (seconds := left()) <= 0 or (
                listed := self.of_worker(int(group[k]), room, seconds)
            ) is None:
                return None
            found[k], memory = listed, memory - _COPIES * sum(part.nbytes for part in listed)
            if memory < 0:
                return None
        self.memory = memory
        return found


def joined(lists: list[Listed]) -> tuple[Ints, Ints, Listed]:
    """Where each worker's sets begin, where each set's tasks begin, and all the sets."""
    sets = Listed(*map(np.concatenate, zip(NO_SETS, *lists, strict=True)))
    first = np.cumsum([0, *(len(listed.size) for listed in lists)])
    return first, np.concatenate([[0], np.cumsum(sets.size)]), sets


@lean
def _find_sets(
    oracle: Oracle,
    model: Model,
    reach: Reach,
    w: int,
    room: Ints,
    addable: Bools,
    work: Workspace,
    length: Floats,
) -> tuple[int, int, int]:
    """Give a `length` to the shortest label of each valid set that no addable task can join.

    Returns the numbers of labels (0 if they are too many), of those sets, and of their tasks.
    """
    label, count = work.label, open_tasks(model, reach, w, room, work)
    labels, complete = grow(oracle, model, reach, w, count, len(label), work)
    if not complete:
        return 0, 0, 0
    mask, length[0] = clear_slots(work, labels), np.inf
    for at in range(1, labels):
        way, slot = route_length(model, reach, w, at, work), _slot_of(label[at].key, mask, work)
        rival, length[at] = max(0, work.slot[slot] - work.state.empty_below), np.inf
        if way < length[rival]:
            length[at], length[rival], work.slot[slot] = way, np.inf, work.state.empty_below + at
    for at in range(1, labels):  # small sets come first, so none is struck out before its turn
        member = at if length[at] < np.inf else 0
        while member > 0:
            extra, member = work.open[label[member].last], label[member].parent
            if addable[extra.task]:
                slot = _slot_of(label[at].key ^ extra.key, mask, work)
                length[max(0, work.slot[slot] - work.state.empty_below)] = np.inf
    sets = tasks = 0
    for at in range(1, labels):
        member = at if length[at] < np.inf else 0
        sets += member > 0
        while member > 0:
            tasks, member = tasks + 1, label[member].parent
    return labels, sets, tasks


@lean
def _write_sets(
    labels: int,
    length: Floats,
    work: Workspace,
    size: Ints,
    task: Ints,
    reward: Floats,
    way: Floats,
) -> None:
    sets = tasks = 0
    for at in range(labels - 1, 0, -1):
        if length[at] < np.inf:
            size[sets] = trace_route(at, work, task[tasks:])
            reward[sets], way[sets] = work.label[at].gain, length[at]
            sets, tasks = sets + 1, tasks + size[sets]


@lean
def _slot_of(key: int, mask: int, work: Workspace) -> int:
    slot = key & mask
    while work.slot[slot] >= work.state.empty_below:
        if work.label[work.slot[slot] - work.state.empty_below].key == key:
            break
        slot = (slot + 1) & mask
    return slot
