"""List the valid task sets of workers: all of them, or the maximal ones (Definition 5)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.destination.model import Model
from roadsc.problems.destination.paper.labels import (
    BYTES_PER_LABEL,
    Workspace,
    clear_slots,
    grow,
    new_workspace,
    open_tasks,
    route_length,
    trace_route,
)
from roadsc.problems.destination.reach import Reach

MOST_LABELS = 2_000_000  # of one worker, which takes some tenths of a second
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
        self._addable = addable

    def of_worker(self, worker: int, room: Ints) -> Listed | None:
        """A worker's sets among the tasks that have `room`, or None if they are too many."""
        model, reach, work = self._model, self._reach, self._work
        count = open_tasks(model, reach, worker, room, work)
        size, complete = grow(self._oracle, model, reach, worker, count, len(work.label), work)
        if not complete:
            return None
        return Listed(*_collect(model, reach, worker, size, self._addable, work))

    def of_group(self, group: Ints, room: Ints, late: Callable[[], bool]) -> list[Listed] | None:
        """The sets of every worker of a group, or None if time or memory runs out."""
        first, task = self._reach.first, self._reach.task
        sizes = [np.count_nonzero(room[task[first[w] : first[w + 1]]]) for w in group.tolist()]
        found, memory = [NO_SETS] * len(group), self.memory
        for k in np.argsort(-np.array(sizes), kind="stable"):  # the likeliest to fail go first
            if late() or (listed := self.of_worker(int(group[k]), room)) is None:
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


@kernel
def _collect(
    model: Model, reach: Reach, w: int, labels: int, addable: Bools, work: Workspace
) -> tuple[Ints, Ints, Floats, Floats]:
    """The shortest label of each valid set that no addable task can join."""
    label, mask = work.label, clear_slots(work, labels)
    length, depth = np.full(labels, np.inf), np.zeros(labels, np.int64)
    for at in range(1, labels):
        depth[at], way = depth[label[at].parent] + 1, route_length(model, reach, w, at, work)
        slot = _slot_of(label[at].key, mask, work)
        rival = max(0, work.slot[slot] - work.empty_below[0])
        if way < length[rival]:
            length[at], length[rival], work.slot[slot] = way, np.inf, work.empty_below[0] + at
    sets = tasks = 0
    for at in range(1, labels):  # small sets come first, so none is struck out before its turn
        member = at if length[at] < np.inf else 0
        while member > 0:
            extra, member = work.open[label[member].last], label[member].parent
            if addable[extra.task]:
                slot = _slot_of(label[at].key ^ extra.key, mask, work)
                length[max(0, work.slot[slot] - work.empty_below[0])] = np.inf
    for at in range(1, labels):
        if length[at] < np.inf:
            sets, tasks = sets + 1, tasks + depth[at]
    size, task = np.zeros(sets, np.int64), np.zeros(tasks, np.int64)
    reward, lengths = np.full(sets, np.inf), np.full(sets, np.inf)
    sets = tasks = 0
    for at in range(labels - 1, 0, -1):
        if length[at] < np.inf:
            size[sets] = trace_route(at, work, task[tasks:])
            reward[sets], lengths[sets] = label[at].gain, length[at]
            sets, tasks = sets + 1, tasks + depth[at]
    return size, task, reward, lengths


@lean
def _slot_of(key: int, mask: int, work: Workspace) -> int:
    slot = key & mask
    while work.slot[slot] >= work.empty_below[0]:
        if work.label[work.slot[slot] - work.empty_below[0]].key == key:
            break
        slot = (slot + 1) & mask
    return slot
