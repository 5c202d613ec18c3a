"""The baselines in which the first free worker takes the nearest task that is still achievable."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound, position
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run, Solution
from roadsc.problems.roundtrip.model import Model, achievable, first_free, serve
from roadsc.problems.roundtrip.paper.clusters import Theta, owners

_TURNS_PER_SLICE = 2048


def nnh(instance: Instance, space: Space, run: Run) -> Solution:
    """Baseline: each worker takes the nearest achievable task of all, again and again."""
    groups = np.zeros(len(instance.tasks), np.int64), np.zeros(len(instance.workers), np.int64)
    return _nearest_first(Model.of(instance), space, *groups)


def sc_disgreedy(instance: Instance, space: Space, run: Run, *, theta: Theta = 0.007) -> Solution:
    """Baseline: the clusters of tamp, in each of which its worker takes the nearest task."""
    groups = owners(instance, space, run, theta), np.arange(len(instance.workers))
    return _nearest_first(Model.of(instance), space, *groups)


def _nearest_first(model: Model, space: Space, of_task: Ints, of_worker: Ints) -> Solution:
    """A worker takes only tasks of the same group."""
    x = space.xy[: len(of_task), 0]
    order = np.lexsort((x, of_task))
    clocks, turn, more = np.zeros(len(of_worker)), 0, True
    with step("Taking the nearest tasks"):
        while more:
            # Tasks that are done or have expired would only slow the walk down.
            alive = (model.doer[order] < 0) & (model.closes[order] >= clocks.min(initial=np.inf))
            order = order[alive]
            sides = [np.searchsorted(of_task[order], of_worker, side) for side in ("left", "right")]
            state = order, x[order], np.column_stack(sides), clocks
            more = _take_turns(space.oracle, model, *state, turn, turn + _TURNS_PER_SLICE)
            turn += _TURNS_PER_SLICE
    return model.solution()


@lean
def _take_turns(
    oracle: Oracle,
    model: Model,
    order: Ints,
    xs: Floats,
    spans: Ints,
    clocks: Floats,
    first: int,
    stop: int,
) -> bool:
    """Returns whether there is more to do."""
    for turn in range(first, stop):
        w = first_free(clocks)
        if w < 0:
            return False
        low, high = spans[w, 0], spans[w, 1]
        task, there = _nearest(oracle, model, w, order[low:high], xs[low:high])
        clocks[w] = np.inf
        if task >= 0:
            serve(model, w, task, there, turn)
            clocks[w] = model.workers[w].clock
    return True


@lean
def _nearest(oracle: Oracle, model: Model, w: int, tasks: Ints, xs: Floats) -> tuple[int, float]:
    """Walk outwards through tasks in order of x, until none can be nearer."""
    worker = model.workers[w]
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
        closes = model.closes[task]
        if model.doer[task] >= 0 or closes < worker.clock:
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
