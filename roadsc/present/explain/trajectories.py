"""The problem `trajectory`, in which workers leave a route of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from roadsc.base.formatting import counted
from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.present.explain.base import NOBODY, Fault
from roadsc.present.explain.gaps import MOST_PAIRS, Fitter, Gaps
from roadsc.present.schedule import Schedule, after, follow
from roadsc.problems.instance import Instance


class Trajectories(Fitter):
    """An idle worker may make any one detour. A busy one keeps the ends of those that it has."""

    def __init__(
        self,
        instance: Instance,
        world: World,
        options: Mapping[str, Any],
        short: Space | None = None,
    ) -> None:
        super().__init__(instance, world, options, short)
        self.by_cost = options.get("budget") == "cost"
        self.capacity = instance.worker_column("capacity")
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

    def schedule(self, route: Route, points: Ints, legs: Floats) -> Schedule:
        start = self.start[route.worker]
        if isinstance(route.details.get("start"), int | float):
            start = max(start, route.details["start"])  # the route came with a batch
        return follow(
            route,
            points,
            legs,
            self.world.clock,
            start=start,
            seconds=legs / self.speed[route.worker],
            opens=self.opens[points],
            closes=self.closes[points],
            stay=self.stay[points],
        )

    def limits(self, worker: int) -> str:
        budget, own = (
            self.length(max(self.budget[worker] - TOLERANCE, 0)),
            self.length(self.along[worker][-1]),
        )
        tasks = counted(int(self.capacity[worker]), "task")
        return f"Budget: {budget} of detours from a trajectory of {own}, and {tasks}."

    def faults(self, routes: Sequence[Route], plan: Sequence[Route]) -> dict[int, list[Fault]]:
        found = {}
        for schedule in self.schedules(routes):
            worker, count = schedule.route.worker, len(schedule.route.tasks)
            found[worker] = faults = self.late_stops(schedule)
            spent, budget = np.maximum(self._detours(schedule)[2], 0).sum(), self.budget[worker]
            if spent > budget:
                taken, most = self.length(spent), self.length(max(budget - TOLERANCE, 0))
                text = f"the detours would take {taken}, over the budget of {most}"
                faults.append(Fault(None, text))
            if count > (most := self.capacity[worker]):
                faults.append(Fault(None, f"the route has {count} tasks, where {most} is the most"))
        return found

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        found = np.full(len(tasks), NOBODY)
        roomy = [route for route in routes if len(route.tasks) < self.capacity[route.worker]]
        if gaps := [self._in_detours(each) for each in self.schedules(roomy)]:
            found = self.first_fit(Gaps.joined(gaps), tasks)
        idle, left = self.idle(routes), found == NOBODY
        found[left] = self._first_detour(idle[self.capacity[idle] > 0], tasks[left], timed=True)
        return found

    def near(self, tasks: Ints) -> Bools:
        return self._first_detour(self.idle(()), tasks, timed=False) != NOBODY

    def _detours(self, schedule: Schedule) -> tuple[Bools, Ints, Floats]:
        """Which legs are part of a detour, the detour of each of those, and what each spends."""
        worker, legs = schedule.route.worker, schedule.legs[1:]
        is_task = schedule.points < len(self.instance.tasks)
        inside = is_task[:-1] | is_task[1:]
        leaves, rejoins = inside & ~is_task[:-1], inside & ~is_task[1:]
        detour = np.cumsum(leaves)[inside] - 1
        spent = np.bincount(detour, legs[inside])
        if self.by_cost:
            along, position = (
                self.along[worker],
                schedule.points - self.instance.worker_points[worker],
            )
            spent -= along[position[1:][rejoins]] - along[position[:-1][leaves]]
        return inside, detour, spent

    def _in_detours(self, schedule: Schedule) -> Gaps:
        """The legs of a route's detours, each with the length that the budget leaves it."""
        worker, legs = schedule.route.worker, schedule.legs[1:]
        inside, detour, spent = self._detours(schedule)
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
        closes = self.closes[tasks] + TOLERANCE if timed else np.full(len(tasks), np.inf)
        (x, y), floor = self.short.xy[tasks].T.copy(), float(self.short.oracle["floor"])
        for worker in workers.tolist():
            points = np.arange(*self.instance.trajectory_first[worker : worker + 2])
            way, may = self.short.xy[points], (found == NOBODY) & (self.budget[worker] >= 0)
            if floor:  # straight lines rule most tasks out
                reach = (self.budget[worker] + self.by_cost * self.along[worker][-1]) / floor / 2
                (west, south), (east, north) = way.min(axis=0) - reach, way.max(axis=0) + reach
                may &= (x >= west) & (x <= east) & (y >= south) & (y <= north)
            pending = np.flatnonzero(may)
            for start in range(0, len(pending), size := 1 + MOST_PAIRS // len(points)):
                part = pending[start : start + size]
                bound = self.short.lower_bound(points[:, None], tasks[part])
                part = part[self._can_do(worker, bound, bound, closes[part])]
                if len(part):
                    out = self.short.matrix(points, tasks[part])
                    back = self.short.matrix(tasks[part], points).T
                    found[part[self._can_do(worker, out, back, closes[part])]] = worker
        return found

    def _can_do(self, worker: int, out: Floats, back: Floats, closes: Floats) -> Bools:
        """Try every egress with its best ingress, given the legs between points and tasks."""
        along = self.along[worker][:, None]
        bypassed = along * self.by_cost
        best_back = np.minimum.accumulate((back - bypassed)[::-1])[::-1]
        arrive = after(self.world.clock, self.start[worker], (along + out) / self.speed[worker])
        fits = (out + best_back + bypassed <= self.budget[worker]) & (arrive <= closes)
        return np.asarray(fits.any(axis=0))
