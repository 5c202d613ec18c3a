"""Who could do a task of `trajectory`."""

from collections.abc import Sequence

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.explain.schedule import Schedule, after, schedules
from roadsc.problems.explain.tours import MOST_PAIRS, NOBODY, Gaps, Tours
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Route
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.trajectory.detours import read_detours
from roadsc.problems.world import World


class Trajectories(Tours):
    """An idle worker may make any one detour. A busy one keeps the ends of those that it has."""

    def __init__(
        self, instance: Instance, world: World, short: Space | None = None, *, by_cost: bool
    ) -> None:
        super().__init__(instance, world, short)
        self.by_cost, self.capacity = by_cost, instance.worker_column("capacity")
        first = instance.trajectory_first
        points = np.arange(first[0], first[-1])
        legs = np.split(world.pairs(points[:-1], points[1:]), first[1:] - first[0])
        self.along = [
            np.concatenate([[0], np.cumsum(part[: size - 1])])
            for part, size in zip(legs, np.diff(first), strict=False)
        ]
        rates = instance.worker_column("detour_rate").tolist()
        self.budget = [
            rate * along[-1] + TOLERANCE if along[-1] < np.inf else -1.0
            for rate, along in zip(rates, self.along, strict=True)
        ]

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        found = np.full(len(tasks), NOBODY)
        roomy = [route for route in routes if len(route.tasks) < self.capacity[route.worker]]
        if gaps := [self._in_detours(each) for each in schedules(self.instance, self.world, roomy)]:
            found = self.first_fit(Gaps.joined(gaps), tasks, self.terms)
        idle, left = self.idle(routes), found == NOBODY
        found[left] = self._first_detour(idle[self.capacity[idle] > 0], tasks[left], timed=True)
        return found

    def near(self, tasks: Ints) -> Bools:
        return self._first_detour(self.idle(()), tasks, timed=False) != NOBODY

    def _in_detours(self, schedule: Schedule) -> Gaps:
        """The legs of a route's detours, each with the length that the budget leaves it."""
        worker, legs = schedule.route.worker, schedule.legs[1:]
        is_task = schedule.points < len(self.instance.tasks)
        inside = is_task[:-1] | is_task[1:]
        detour = np.cumsum(inside & ~is_task[:-1])[inside] - 1
        spent = np.bincount(detour, legs[inside])
        if self.by_cost:
            along, ends = self.along[worker], read_detours(self.instance, schedule.route)
            spent -= [along[ingress] - along[egress] for egress, _, ingress in ends]
        spare = self.budget[worker] - np.maximum(spent, 0).sum() - np.minimum(spent, 0)
        fits = np.maximum(spent, 0).sum() <= self.budget[worker]
        return (
            Gaps.of(schedule)
            .only(inside)
            ._replace(longest=np.where(fits, legs[inside] + spare[detour], -1.0))
        )

    def _first_detour(self, workers: Ints, tasks: Ints, *, timed: bool) -> Ints:
        """For each task, one of the workers who could make a detour for it alone; or NOBODY."""
        found = np.full(len(tasks), NOBODY)
        closes = self.terms.closes[tasks] + TOLERANCE if timed else np.full(len(tasks), np.inf)
        for worker in workers.tolist():
            pending = np.flatnonzero((found == NOBODY) & (closes >= self.terms.start[worker]))
            if not len(pending) or self.budget[worker] < 0:
                continue
            points = np.arange(*self.instance.trajectory_first[worker : worker + 2])
            pending = pending[self._may_do(worker, points, tasks[pending], closes[pending])]
            for part in np.array_split(pending, 1 + len(points) * len(pending) // MOST_PAIRS):
                found[part[self._can_do(worker, points, tasks[part], closes[part])]] = worker
        return found

    def _may_do(self, worker: int, points: Ints, tasks: Ints, closes: Floats) -> Bools:
        """A cheap test by straight lines, which no task fails that the worker can do."""
        short, terms = self.short, self.terms
        way, xy = short.xy[points], short.xy[tasks]
        outside = np.maximum(np.maximum(way.min(axis=0) - xy, xy - way.max(axis=0)), 0)
        longest = self.budget[worker] + self.by_cost * self.along[worker][-1]
        seconds = short.lower_bound(points[0], tasks) / terms.speed[worker]
        in_time = after(self.world.clock, terms.start[worker], seconds) <= closes
        return np.asarray(in_time & (2 * short.oracle["floor"] * np.hypot(*outside.T) <= longest))

    def _can_do(self, worker: int, points: Ints, tasks: Ints, closes: Floats) -> Bools:
        """Try every egress, each with its best ingress."""
        along, terms = self.along[worker][:, None], self.terms
        bypassed = along * self.by_cost
        out, back = self.short.matrix(points, tasks), self.short.matrix(tasks, points).T
        best_back = np.minimum.accumulate((back - bypassed)[::-1])[::-1]
        arrive = after(self.world.clock, terms.start[worker], (along + out) / terms.speed[worker])
        fits = (out + best_back + bypassed <= self.budget[worker]) & (arrive <= closes)
        return np.asarray(fits.any(axis=0))
