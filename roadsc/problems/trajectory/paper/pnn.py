"""PNN, section VIII-A: out to one task and back to the same point, nearest first."""

from functools import partial

import numpy as np

from roadsc.base.slices import share_of
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Bools
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.trajectory.detours import Budget, Detour, MaxDetours
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.reach import Reach, reaches

# position on the trajectory, task, the way out, the way back
Visit = tuple[int, int, float, float]


def pnn(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    budget: Budget = "distance",
    max_detours: MaxDetours = None,
) -> Solution:
    """Each worker in turn takes the nearest free tasks, returning to the same point after each."""
    model = Model(instance, space, budget)
    free, detours = np.ones(model.tasks, bool), {}
    left = partial(model.time_left, run)
    found, complete = reaches(model, run, share_of(left, 0.6))
    for worker, reach in found.items():
        if left() <= 0:
            complete = False
            break
        most = min(model.capacity[worker], max_detours or model.tasks)
        if visits := _nearest_first(model, worker, reach, free, most):
            detours[worker] = [Detour(at, [task], at) for at, task, _, _ in visits]
            free[[task for _, task, _, _ in visits]] = False
    return model.solution(detours, complete=complete)


def _nearest_first(model: Model, worker: int, reach: Reach, free: Bools, most: int) -> list[Visit]:
    rows = np.flatnonzero(free[reach.tasks])
    at = (reach.out[rows] + reach.back[rows]).argmin(axis=1)
    out, back = reach.out[rows, at], reach.back[rows, at]
    order = np.argsort(out + back, kind="stable")
    columns = (column[order].tolist() for column in (at, reach.tasks[rows], out, back))
    visits, left = list[Visit](), model.budget[worker]
    for visit in zip(*columns, strict=True):
        if visit[2] + visit[3] > left or len(visits) == most:
            break
        longer = sorted([*visits, visit], key=lambda visit: visit[0])
        if _on_time(model, worker, longer):
            visits, left = longer, left - visit[2] - visit[3]
    return visits


def _on_time(model: Model, worker: int, visits: list[Visit]) -> bool:
    due, speed = model.due[model.span(worker)], model.speed[worker]
    now, passed = model.start[worker], None
    for at, task, out, back in visits:
        begin = max(model.leaves(worker, at, passed, now) + out / speed, model.release[task])
        now, passed = begin + model.service[task] + back / speed, at
        if begin > model.deadline[task] or now > due[at]:
            return False
    return True
