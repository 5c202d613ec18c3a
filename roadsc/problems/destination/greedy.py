"""What `ga` and `iga` share: worker after worker takes its best set of the tasks left."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle
from roadsc.problems.destination.plans import Tours, solution_of
from roadsc.problems.destination.reach import BYTES_PER_ENTRY, PAIRS_PER_SLICE, Reach, reachable
from roadsc.problems.destination.valid_sets import (
    Workspace,
    grow,
    new_workspace,
    open_tasks,
    route_length,
    trace_route,
)
from roadsc.problems.options import Option
from roadsc.tours.model import Model

BEAM = 300
TIME_LIMIT = 30.0
Beam = Annotated[int, Option("most partial routes of one size kept per worker", low=1, high=10_000)]
_FULL_BEAM_TASKS = 200  # a worker with more open tasks gets a beam narrower in proportion
HURRIED = "The time limit was near: some workers chose with a beam of 1, or not at all."
_BLOCK_SECONDS = 0.03  # to find the reachable sets of a block of workers
_FEW_ENTRIES = 50_000  # of a worker and a task in its reach, which take no time to speak of
_SLICE = 200_000  # of work between looks at the clock


def greedy_tours(model: Model, space: Space, run: Run, beam: int = BEAM) -> tuple[Tours, list[str]]:
    """One pass, and notes. Workers go in blocks, each of which looks only at the tasks left.

    Where time is short a block looks at only some of those, so that every worker has a turn.
    """
    tours: Tours = []
    count, room, rng = model.workers, model.max_workers.copy(), run.rng()
    hurried, blocks, pace = False, 0, 0.0  # the pace is a worker's seconds to look at a task
    while (low := len(tours)) < count and (not low or run.remaining(TIME_LIMIT) > 0):
        left, offered = run.remaining(TIME_LIMIT), room > 0
        needed = 0.7 * pace * offered.sum() * (count - low)  # fewer and fewer will be left
        if needed > left > 0 and blocks > 2:
            offered &= rng.random(len(room)) < left / needed
        pairs = _BLOCK_SECONDS / pace if pace > 0 else PAIRS_PER_SLICE
        size = min(pairs, run.memory_limit / BYTES_PER_ENTRY) // max(1, offered.sum())
        rows, blocks = np.arange(low, min(count, low + max(1, int(size)))), blocks + 1
        block = replace(model, max_workers=room, reward=model.reward * offered).with_workers(rows)
        reach = reachable(block, space, run.threads)
        if left < np.inf:
            pace = (left - run.remaining(TIME_LIMIT)) / len(rows) / max(1, offered.sum())
        greedy = Greedy(block, space, reach, beam)
        greedy.assign(run, kept=2 * pace * np.count_nonzero(room) * (count - rows[-1] - 1))
        tours, hurried = tours + greedy.tours(), hurried or greedy.hurried
        for tour in tours[low:]:
            room[tour] -= 1
    return tours + [[] for _ in range(count - low)], [HURRIED] * (hurried or low < count)


def greedy_instead(model: Model, space: Space, run: Run, limit: str) -> Solution:
    """What a method returns if the reachable sets, which it starts from, pass a `limit`."""
    tours, notes = greedy_tours(model, space, run)
    solution = solution_of(model, space, tours, float(model.reward @ model.max_workers))
    solution.notes += [
        f"The reachable sets pass the {limit} limit: this is the greedy plan.",
        *notes,
    ]
    return solution


class Greedy:
    """Greedy passes. A worker who is offered the same tasks as last time repeats its choice."""

    def __init__(self, model: Model, space: Space, reach: Reach, beam: int = BEAM) -> None:
        self._model, self._oracle, self._reach, self._beam = model, space.oracle, reach, beam
        most = int(np.diff(reach.first).max(initial=0))
        labels = 2 * max(most, beam * min(most, _FULL_BEAM_TASKS))
        self._work = new_workspace(space, reach, labels, beam)
        self.hurried = False  # whether the time limit has narrowed the beam
        self._offered = np.full(len(reach.task), -1)
        self._chosen, self._sizes = np.zeros_like(self._offered), np.zeros_like(model.start)

    def assign(self, run: Run, first: int = 0, kept: float = 0.0) -> float:
        """The reward of a pass that begins with worker `first`, and tries to leave `kept` seconds.

        A pass that falls behind has a beam of 1. A large one ends at the time limit.
        """
        room, done = self._model.max_workers.copy(), 0
        order = np.roll(np.arange(len(self._sizes)), -first)
        memory, seconds = (
            (self._offered, self._chosen, self._sizes),
            run.remaining(TIME_LIMIT) - kept,
        )
        while done < len(order):
            left = run.remaining(TIME_LIMIT)
            if left <= 0 and len(self._offered) > _FEW_ENTRIES:
                self._sizes[order[done:]], self._offered[:], self.hurried = 0, -1, True
                break
            behind = seconds <= 0 or left - kept < 0.5 * seconds * (1 - done / len(order))
            beam = 1 if behind else self._beam
            self.hurried |= beam < self._beam
            question = self._oracle, self._model, self._reach, order[done:], beam
            done += _take_turns(*question, room, *memory, self._work)
        # Not a dot product: after a long one, BLAS keeps every core spinning.
        return float(((self._model.max_workers - room) * self._model.reward).sum())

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
