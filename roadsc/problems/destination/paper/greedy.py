"""What `ga` and `iga` share: worker after worker takes its best set of the tasks left."""

from typing import Annotated

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle
from roadsc.problems.destination.model import Model, Tours, with_workers
from roadsc.problems.destination.paper.labels import (
    Workspace,
    grow,
    new_workspace,
    open_tasks,
    route_length,
    trace_route,
)
from roadsc.problems.destination.reach import BYTES_PER_ENTRY, Reach, reachable
from roadsc.problems.options import Option
from roadsc.problems.problem import Run

BEAM = 300
TIME_LIMIT = 30.0
Beam = Annotated[int, Option("most part-routes of one size kept per worker", low=1, high=10_000)]
_FULL_BEAM_TASKS = 200  # a worker with more open tasks gets a beam narrower in proportion
HURRIED = "The time limit passed: the remaining workers chose with a beam of 1."
_SLICE = 200_000  # of work between looks at the clock


def greedy_tours(model: Model, space: Space, run: Run, beam: int = BEAM) -> tuple[Tours, bool]:
    """One pass, and whether it was hurried. Workers go in blocks whose reach fits in memory."""
    tours: Tours = []
    workers, room, hurried = np.arange(len(model.origin)), model.capacity.copy(), False
    size = max(1, int(min(run.memory_limit / BYTES_PER_ENTRY / max(1, len(room)), len(workers))))
    for low in range(0, len(workers), size):
        left = model._replace(capacity=room.copy(), reward=model.reward * (room > 0))
        block = with_workers(left, workers[low : low + size])
        greedy = Greedy(block, space, reachable(block, space, run.threads), beam)
        greedy.assign(run)
        tours, hurried = tours + greedy.tours(), hurried or greedy.hurried
        for tour in tours[low:]:
            room[tour] -= 1
    return tours, hurried


class Greedy:
    """Greedy passes. A worker who is offered the same tasks as last time repeats its choice."""

    def __init__(self, model: Model, space: Space, reach: Reach, beam: int = BEAM) -> None:
        self._model, self._oracle, self._reach, self._beam = model, space.oracle, reach, beam
        most = int(np.diff(reach.first).max(initial=0))
        labels = 2 * max(most, beam * min(most, _FULL_BEAM_TASKS))
        self._work = new_workspace(space, reach, labels, beam)
        self.hurried = False  # whether the time limit has narrowed the beam
        self._offered = np.zeros(len(reach.task), np.int64)
        self._chosen, self._sizes = np.zeros_like(self._offered), np.zeros_like(model.origin)

    def assign(self, run: Run, first: int = 0) -> float:
        """The reward of a pass that begins with worker `first`. Out of time, the beam is 1."""
        room, done = self._model.capacity.copy(), 0
        order = np.roll(np.arange(len(self._sizes)), -first)
        memory = self._offered, self._chosen, self._sizes
        while done < len(order):
            beam = self._beam if run.remaining(TIME_LIMIT) > 0 else 1
            self.hurried |= beam < self._beam
            question = self._oracle, self._model, self._reach, order[done:], beam
            done += _take_turns(*question, room, *memory, self._work)
        return float((self._model.capacity - room) @ self._model.reward)

    def tours(self) -> Tours:
        """The plan of the last pass."""
        spans = zip(self._reach.first.tolist(), self._sizes.tolist(), strict=False)
        return [self._chosen[low : low + size].tolist() for low, size in spans]


@lean
def _take_turns(
    oracle: Oracle,
    model: Model,
    reach: Reach,
    order: Ints,
    beam: int,
    room: Ints,
    offered: Ints,
    chosen: Ints,
    sizes: Ints,
    work: Workspace,
) -> int:
    """Let workers choose until a slice of work is done, and return how many did."""
    steps = 0
    for turn in range(len(order)):
        w, changed = order[turn], False
        for entry in range(reach.first[w], reach.first[w + 1]):
            changed |= offered[entry] != (room[reach.task[entry]] > 0)
            offered[entry] = room[reach.task[entry]] > 0
        if changed:
            count = open_tasks(model, reach, w, room, work)
            width = max(1, beam * _FULL_BEAM_TASKS // max(count, _FULL_BEAM_TASKS))
            labels = grow(oracle, model, reach, w, count, width, work)[0]
            best = _most_rewarding(model, reach, w, labels, work)
            sizes[w] = trace_route(best, work, chosen[reach.first[w] :])
            steps += labels * count // 10
        for k in range(sizes[w]):
            room[chosen[reach.first[w] + k]] -= 1
        if steps > _SLICE:
            return turn + 1
    return len(order)


@lean
def _most_rewarding(model: Model, reach: Reach, w: int, labels: int, work: Workspace) -> int:
    """The valid label with the greatest reward; of equals, the shortest."""
    best, most, shortest = 0, 0.0, 0.0
    for at in range(1, labels):
        gain, length = work.label[at].gain, route_length(model, reach, w, at, work)
        if length < np.inf and (gain > most or (gain == most and length < shortest)):
            best, most, shortest = at, gain, length
    return best
