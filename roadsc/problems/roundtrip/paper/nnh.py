"""NNH, a baseline of section IV-C: the nearest task that is achievable (Deng et al., 2016)."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.progress import step
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound, position
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.roundtrip.progress import STOPPED, Progress, achievable, first_free, serve

Turns = Annotated[
    Literal["free", "listed"],
    Option("who chooses next: the worker who is free first, or each in turn its whole route"),
]
_TURNS_PER_SLICE = 512


def nnh(instance: Instance, space: Space, run: Run, *, turns: Turns = "free") -> Solution:
    """Baseline: each worker takes the nearest achievable task of all, again and again."""
    tasks, workers = len(instance.task_ids), len(instance.worker_ids)
    groups = np.zeros(tasks, np.int64), np.zeros(workers, np.int64)
    return nearest_first(Progress.of(instance), space, run, *groups, by_clock=turns == "free")


def nearest_first(
    progress: Progress,
    space: Space,
    run: Run,
    of_task: Ints,
    of_worker: Ints,
    by_clock: bool = True,
) -> Solution:
    """A worker takes only tasks of the same group."""
    x = space.xy[: len(of_task), 0]
    order = np.lexsort((x, of_task))
    clocks, turn, more = np.zeros(len(of_worker)), 0, True
    with step("Taking the nearest tasks"):
        while more and (turn == 0 or run.remaining() > 0):
            # Tasks that are done or have expired would only slow the walk down.
            alive = (progress.doer[order] < 0) & (
                progress.closes[order] >= clocks.min(initial=np.inf)
            )
            order = order[alive]
            sides = [np.searchsorted(of_task[order], of_worker, side) for side in ("left", "right")]
            state = order, x[order], np.column_stack(sides), clocks
            more = _take_turns(space.oracle, progress, *state, by_clock, turn)
            turn += _TURNS_PER_SLICE
    solution = progress.solution()
    solution.notes += [STOPPED] * more
    return solution


@lean
def _take_turns(
    oracle: Oracle,
    progress: Progress,
    order: Ints,
    xs: Floats,
    spans: Ints,
    clocks: Floats,
    by_clock: bool,
    first: int,
) -> bool:
    """Returns whether there is more to do."""
    for turn in range(first, first + _TURNS_PER_SLICE):
        w = first_free(clocks)
        if w < 0:
            return False
        low, high = spans[w, 0], spans[w, 1]
        task, there = _nearest(oracle, progress, w, order[low:high], xs[low:high])
        clocks[w] = np.inf
        if task >= 0:
            serve(progress, w, task, there, turn)
            clocks[w] = progress.workers[w].clock if by_clock else 0.0
    return True


@lean
def _nearest(
    oracle: Oracle, progress: Progress, w: int, tasks: Ints, xs: Floats
) -> tuple[int, float]:
    """Walk outwards through tasks in order of x, until none can be nearer."""
    worker = progress.workers[w]
    x = position(oracle, worker.here)[0]
    right, high = 0, len(xs)
    while right < high:
        half = (right + high) >> 1
        right, high = (half + 1, high) if xs[half] < x else (right, half)
    left, nearest, least = right - 1, -1, (worker.closes - worker.clock + 1) * worker.speed
    while left >= 0 or right < len(xs):
        if right == len(xs) or (left >= 0 and x - xs[left] < xs[right] - x):
            k, left = left, left - 1
        else:
            k, right = right, right + 1
        if abs(xs[k] - x) * oracle.floor > least:
            break
        task = tasks[k]
        closes = progress.closes[task]
        if progress.doer[task] >= 0 or closes < worker.clock:
            continue
        there = lower_bound(oracle, worker.here, task)
        if there > least or not achievable(
            worker, there, lower_bound(oracle, task, worker.home), closes
        ):
            continue
        there = distance(oracle, worker.here, task)
        nearer = there < least or (there == least and task < nearest)
        if nearer and achievable(worker, there, distance(oracle, task, worker.home), closes):
            nearest, least = task, there
    return nearest, least
