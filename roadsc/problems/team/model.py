"""An instance as arrays for kernels, and who can reach what."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.machine import require_memory
from roadsc.base.solving import Run
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.reward import Terms, terms_of

_LISTING_SHARE = 0.4  # of a time limit; whatever follows takes about as long again
_FIRST_QUERY, _QUERY = 256, 2048  # workers whose tasks are looked up at once: least and most
_WRITING = 1e-5  # seconds that it takes to write a worker's route into the plan


class Model(NamedTuple):
    """The tasks' and workers' columns."""

    terms: Floats  # a row of `Terms` per task
    start: Floats  # per task: its release, or the time of planning, 0, if that is later
    online: Floats  # per worker: its release
    speed: Floats
    listed: int  # how many workers, from the first, had their tasks listed within the time limit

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
    """The model, and each worker's reachable tasks (Definition 3)."""
    online, speed = (instance.worker_column(name).astype(float) for name in ("release", "speed"))
    last = instance.task_column("deadline").max(initial=0.0) + 2 * TOLERANCE
    in_time = np.maximum(last - np.maximum(online, 0.0), 0.0) * speed
    radius = np.minimum(instance.worker_column("radius") + TOLERANCE, in_time)
    pairs, listed = _in_range(instance, space, radius, run)
    terms = np.column_stack([instance.task_column(name) for name in Terms._fields]).astype(float)
    model = Model(terms, np.maximum(instance.task_column("release"), 0.0), online, speed, listed)
    kept = _drop_futile(model, pairs, np.zeros(len(terms)))
    return model, Pairs(pairs.first, pairs.other[:kept], pairs.distance[:kept])


def time_left(model: Model, run: Run, default: float = math.inf) -> Callable[[], float]:
    """A clock of the seconds that are left, less those that writing the plan will take."""
    writing = _WRITING * min(model.listed, 3 * len(model.start))
    return lambda: run.remaining(default) - writing


def ways(model: Model, workers: Ints, tasks: Ints, arrivals: Floats) -> Floats:
    """The distances that give these arrivals: the reverse of `arrival_at`."""
    leave = np.maximum(model.start[tasks], model.online[workers])
    return np.asarray((arrivals - leave) * model.speed[workers])


def by_task(model: Model, reachable: Pairs) -> Pairs:
    """Each task's available workers, in input order."""
    count = len(reachable.other)
    _require_room(count)
    sizes = np.bincount(reachable.other, minlength=len(model.start))
    first = np.concatenate([[0], np.cumsum(sizes)])
    available = Pairs(first, np.empty(count, np.int32), np.empty(count))
    _transpose(reachable, available, first.copy())
    return available


def _in_range(instance: Instance, space: Space, radius: Floats, run: Run) -> tuple[Pairs, int]:
    """The tasks within each worker's radius, and the number of workers that time allowed."""
    tasks, starts = np.arange(len(instance.task_ids)), instance.worker_points
    counts, listed = np.zeros(len(starts) + 1, np.int64), 0
    others, distances = [np.zeros(0, np.int32)], [np.zeros(0)]
    seconds = math.inf if run.time_limit is None else _LISTING_SHARE * run.time_limit
    size = _QUERY if run.time_limit is None else _FIRST_QUERY
    while listed < len(starts) and (not listed or run.elapsed() < seconds):
        some, before = slice(listed, listed + size), run.elapsed()
        near = space.within(starts[some], tasks, radius[some], threads=run.threads)
        counts[1:][some] = np.diff(near.first)
        others.append(near.index.astype(np.int32))
        distances.append(near.distance)
        pace = max(run.elapsed() - before, 1e-6) / (some.stop - listed)  # seconds a worker
        size = int(np.clip((seconds - run.elapsed()) / pace, _FIRST_QUERY, _QUERY))
        listed = min(some.stop, len(starts))
        _require_room(int(counts.sum()))
    return Pairs(np.cumsum(counts), np.concatenate(others), np.concatenate(distances)), listed


def _require_room(pairs: int) -> None:
    require_memory(
        24 * pairs, f"Listing {pairs:,} pairs in range", "Give workers a smaller radius."
    )


@lean
def arrival_at(model: Model, worker: int, task: int, distance: float) -> float:
    """A worker sets out once both it and the task are released."""
    return float(max(model.start[task], model.online[worker]) + distance / model.speed[worker])


@lean
def _drop_futile(model: Model, pairs: Pairs, on_offer: Floats) -> int:
    """Drop, in place, late workers and tasks that all together could not do. Returns the rest."""
    for worker in range(len(model.speed)):
        for at in range(pairs.first[worker], pairs.first[worker + 1]):
            task = as_int(pairs.other[at])
            arrival = arrival_at(model, worker, task, pairs.distance[at])
            on_offer[task] += max(0.0, terms_of(model.terms, task).deadline + TOLERANCE - arrival)
    kept = begin = 0
    for worker in range(len(model.speed)):
        for at in range(begin, pairs.first[worker + 1]):
            task, distance = as_int(pairs.other[at]), pairs.distance[at]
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
