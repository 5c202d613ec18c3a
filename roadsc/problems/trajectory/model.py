"""An instance as arrays, measured by one metric."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roadsc.base.machine import without_collecting
from roadsc.base.solving import Route, Run, Solution
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.trajectory.detours import Detour, route_keys
from roadsc.problems.trajectory.timetable import passing, timetable

_WRITING = 8e-6  # seconds per task
_CUT_SHORT = (
    "Planning was cut short by the time limit, or by a coalition with too many orders to try. "
    "This is the plan from what was done by then."
)


class Points(NamedTuple):
    """Points of trajectories. Times are the metres that the worker could drive from its start."""

    along: Floats
    passes: Floats  # when it leaves the point, if it has made no detour
    due: Floats  # the last moment to rejoin there
    barred: Floats  # added to a way out: inf where it has passed before it may take tasks, else 0


class Model:
    """What every solver needs. Limits have the tolerance added already.

    Attributes
    ----------
    first, point, along
        Worker `w` follows `point[first[w]:first[w + 1]]`, and `along` is the way driven up to each.
        Trajectory points that coincide share one point of the space.
    departure, due, timed
        The `Timetable` by point, and which workers keep one.
    credit
        The share of the bypassed trajectory that is given back to the budget: 1 when the budget
        limits detour cost, 0 when it limits detour distance.
    able
        The workers who can take a task at all.
    """

    def __init__(self, instance: Instance, space: Space, budget: str) -> None:
        self.instance, self.space = instance, space
        self.tasks = len(instance.task_ids)
        self.release = instance.task_column("release").astype(float)
        self.deadline = instance.task_column("deadline") + TOLERANCE
        self.service = instance.task_column("service").astype(float)
        self.start = instance.worker_column("release").astype(float)
        self.speed = instance.worker_column("speed").astype(float)
        self.capacity = np.minimum(instance.worker_column("capacity"), self.tasks).astype(np.int64)
        self.first = (instance.trajectory_first - self.tasks).astype(np.int64)
        self.point = _shared_points(space, self.tasks, int(self.first[-1]))
        self.along = _along(space, self.first, self.point)
        self.departure, due = timetable(instance, space)
        self.due, self.timed = due + TOLERANCE, ~np.isnan(self.departure[self.first[:-1]])
        length = self.along[self.first[1:] - 1]
        self.drivable = np.isfinite(length)
        self.length = np.where(self.drivable, length, 0.0)
        self.budget = instance.worker_column("detour_rate") * self.length + TOLERANCE
        self.credit = float(budget == "cost")
        self.able = np.flatnonzero(self.drivable & (self.capacity > 0))

    def span(self, worker: int) -> slice:
        """A worker's part of `point` and `along`."""
        return slice(self.first[worker], self.first[worker + 1])

    def points(self, workers: Ints, start: Floats | None = None) -> Points:
        """The points of these workers in a row. `start` stands in for all workers' releases."""
        at, own = ranges(self.first, workers), np.repeat(workers, np.diff(self.first)[workers])
        begin, speed = (self.start if start is None else start)[own], self.speed[own]
        along, departure = self.along[at], self.departure[at]
        passes = np.where(self.timed[own], (departure - begin) * speed, along)
        barred = np.where(departure < begin - TOLERANCE, np.inf, 0.0)
        return Points(along, passes, (self.due[at] - begin) * speed, barred)

    def leaves(self, worker: int, egress: int, passed: int | None, now: float) -> float:
        """When a worker leaves an egress, having rejoined at `passed` at the time `now`.

        Before its first detour `passed` is None, and `now` is when it sets off.
        """
        first = self.first[worker]
        if self.timed[worker]:
            behind = 0.0 if passed is None else max(now - self.departure[first + passed], 0.0)
            return float(self.departure[first + egress] + behind)
        driven = self.along[first + egress] - self.along[first + (passed or 0)]
        return float(now + driven / self.speed[worker])

    def time_left(self, run: Run, default: float = math.inf) -> float:
        """The seconds that are left, less those that writing the plan will take."""
        return run.remaining(default) - _WRITING * min(self.tasks, 5 * len(self.able))

    @without_collecting()
    def solution(
        self,
        detours: Mapping[int, list[Detour]],
        starts: Mapping[int, float] | None = None,
        *,
        complete: bool = True,
    ) -> Solution:
        """Time each worker's detours. `starts` holds those who set off after their release."""
        starts, first = starts or {}, self.first.tolist()
        point, release, service = self.point.tolist(), self.release.tolist(), self.service.tolist()
        sources, targets, rejoins = [], [], []
        for worker, some in detours.items():
            for egress, tasks, ingress in some:
                sources += [point[first[worker] + egress], *tasks]
                targets += [*tasks, point[first[worker] + ingress]]
                rejoins.append(len(targets) - 1)
        lengths = self.space.pairs(sources, targets)
        lengths[rejoins] = passing(self.space, lengths[rejoins])
        legs, routes, bypassed = iter(lengths.tolist()), [], []
        for worker, some in detours.items():
            route = Route(worker, [], [], route_keys(some, starts.get(worker)))
            now = starts.get(worker, float(self.start[worker]))
            speed, passed = float(self.speed[worker]), None
            for egress, tasks, ingress in some:
                now = self.leaves(worker, egress, passed, now)
                for task in tasks:
                    now = max(now + next(legs) / speed, release[task])
                    route.tasks.append(task)
                    route.arrivals.append(now)
                    now += service[task]
                now, passed = now + next(legs) / speed, ingress
                bypassed.append((first[worker] + egress, first[worker] + ingress))
            routes.append(route)
        solution = Solution(routes, sum(len(route.tasks) for route in routes), notes=self._notes())
        ends = self.along[np.array(bypassed, np.int64).reshape(-1, 2)]
        driven = np.add.reduceat(lengths, np.array([-1, *rejoins])[:-1] + 1)
        solution.travel = float(np.maximum(driven - (ends[:, 1] - ends[:, 0]), 0.0).sum())
        if not complete:
            solution.optimal = False
            solution.notes.append(_CUT_SHORT)
        return solution

    def _notes(self) -> list[str]:
        reasons = {
            "the metric has no way along the trajectory": ~self.drivable,
            "the trajectory has no length, and so no budget": self.drivable & (self.length == 0),
        }
        return [
            f"For {which.sum():,} of the workers, such as "
            f"{self.instance.worker_ids[which.argmax()]!r}, {reason}."
            for reason, which in reasons.items()
            if which.any()
        ]


def ranges(first: Ints, chosen: Ints) -> Ints:
    """`first[k]:first[k + 1]` for each chosen `k`, one after the other."""
    sizes = first[chosen + 1] - first[chosen]
    return np.repeat(first[chosen] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def offsets(sizes: Ints | list[int]) -> Ints:
    """Where parts of these sizes start, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def _shared_points(space: Space, first: int, count: int) -> Ints:
    where = space.coordinates[first : first + count]
    _, earliest, same = np.unique(
        where[:, 0] + 1j * where[:, 1], return_index=True, return_inverse=True
    )
    return first + earliest[same].astype(np.int64)


def _along(space: Space, first: Ints, point: Ints) -> Floats:
    previous = np.roll(point, 1)
    previous[first[:-1]] = point[first[:-1]]
    # Buses share streets, so most legs come several times.
    legs, same = np.unique(previous * len(space) + point, return_inverse=True)
    along = passing(space, space.pairs(*np.divmod(legs, max(1, len(space)))))[same]
    along[first[:-1]] = 0.0
    for start, stop in pairwise(first.tolist()):
        np.add.accumulate(along[start:stop], out=along[start:stop])
    return along
