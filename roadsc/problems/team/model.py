"""An instance as arrays for kernels, and who can reach what."""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import require_memory
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run
from roadsc.problems.team.reward import Terms, terms_of, wide
from roadsc.problems.tolerance import TOLERANCE


class Model(NamedTuple):
    """The tasks' and workers' columns."""

    terms: Floats  # a row of `Terms` per task
    start: Floats  # per task: its release, or the time of planning, 0, if that is later
    online: Floats  # per worker: its release
    speed: Floats

    def rewards(self) -> Floats:
        return self.terms[:, Terms._fields.index("reward")]


class Pairs(NamedTuple):
    """Workers and the tasks that they can reach in time, grouped by the one or the other.

    Group `g` is `first[g]:first[g + 1]` of the other two arrays.
    """

    first: Ints
    other: Ints
    distance: Floats


def prepare(instance: Instance, space: Space, run: Run) -> tuple[Model, Pairs]:
    """The model, and each worker's reachable tasks."""
    model = Model(
        np.column_stack([instance.task_column(name) for name in Terms._fields]).astype(float),
        np.maximum(instance.task_column("release"), 0.0),
        instance.worker_column("release").astype(float),
        instance.worker_column("speed").astype(float),
    )
    last = instance.task_column("deadline").max(initial=0.0) + 2 * TOLERANCE
    in_time = np.maximum(last - np.maximum(model.online, 0.0), 0.0) * model.speed
    radius = np.minimum(instance.worker_column("radius") + TOLERANCE, in_time)
    tasks = np.arange(len(model.start))
    first, task, distance = space.within(instance.worker_points, tasks, radius, threads=run.threads)
    pairs = Pairs(first, task.astype(np.int32), distance)
    kept = _drop_futile(model, pairs, np.zeros(len(tasks)))
    return model, Pairs(first, pairs.other[:kept], distance[:kept])


def by_task(model: Model, reachable: Pairs) -> Pairs:
    """Each task's available workers, in input order."""
    count = len(reachable.other)
    require_memory(
        24 * count, f"Listing {count:,} pairs in range", "Give workers a smaller radius."
    )
    sizes = np.bincount(reachable.other, minlength=len(model.start))
    first = np.concatenate([[0], np.cumsum(sizes)])
    available = Pairs(first, np.empty(count, np.int32), np.empty(count))
    _transpose(reachable, available, first.copy())
    return available


@lean
def arrival_at(model: Model, worker: int, task: int, distance: float) -> float:
    """A worker sets out once both it and the task are released."""
    return float(max(model.start[task], model.online[worker]) + distance / model.speed[worker])


@lean
def _drop_futile(model: Model, pairs: Pairs, on_offer: Floats) -> int:
    """Drop, in place, late workers and tasks that all together could not do. Returns the rest."""
    for worker in range(len(model.speed)):
        for at in range(pairs.first[worker], pairs.first[worker + 1]):
            task = wide(pairs.other[at])
            arrival = arrival_at(model, worker, task, pairs.distance[at])
            on_offer[task] += max(0.0, terms_of(model.terms, task).deadline + TOLERANCE - arrival)
    kept = begin = 0
    for worker in range(len(model.speed)):
        for at in range(begin, pairs.first[worker + 1]):
            task, distance = wide(pairs.other[at]), pairs.distance[at]
            pairs.other[kept], pairs.distance[kept] = task, distance
            terms = terms_of(model.terms, task)
            in_time = arrival_at(model, worker, task, distance) <= terms.deadline + TOLERANCE
            kept += in_time and on_offer[task] >= terms.workload
        begin, pairs.first[worker + 1] = pairs.first[worker + 1], kept
    return kept


@lean
def _transpose(pairs: Pairs, into: Pairs, free: Ints) -> None:
    for group in range(len(pairs.first) - 1):
        for at in range(pairs.first[group], pairs.first[group + 1]):
            slot = free[pairs.other[at]]
            into.other[slot], into.distance[slot] = group, pairs.distance[at]
            free[pairs.other[at]] += 1
