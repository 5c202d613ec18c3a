"""The rules of `trajectory`, written plainly and apart from the solvers."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.trajectory.detours import (
    Budget,
    Detour,
    is_complete,
    read_detours,
    read_start,
    route_keys,
)
from roadsc.problems.trajectory.timetable import Timetable, timetable

_ALL_ENDS = 64  # points of a trajectory, up to which every pair may be tried as a detour's ends


def rules(
    instance: Instance, space: Space, routes: list[Route], *, budget: Budget = "distance"
) -> Outcome:
    """Drive the routes. A task that several routes hold goes to the first that can do it."""
    names = "release", "deadline", "service"
    columns = {name: instance.task_column(name).tolist() for name in names}
    limits = {name: values.tolist() for name, values in instance.arrays_of("workers").items()}
    world = World.of(space)
    times = timetable(instance, world)
    listed: set[int] = set()
    done: set[int] = set()
    broken, delivered, cost, length, delay = [], [], 0.0, 0.0, 0.0
    for route in routes:
        if not route.tasks:
            continue
        row = {name: values[route.worker] for name, values in limits.items()}
        worker = _Worker(instance, world, route, row, columns, times, budget)
        detours = read_detours(instance, route)
        if not is_complete(route):
            detours = worker.most_favourable(detours[0], route, done)
        broken += [*worker.broken(detours), *listed.intersection(route.tasks)]
        trip = worker.delivered(detours, done)
        listed.update(route.tasks)
        done.update(trip.tasks)
        if trip.tasks:
            keys = route_keys(trip.detours, read_start(instance, route))
            delivered.append(Route(route.worker, trip.tasks, trip.times, keys))
            cost, length, delay = cost + trip.cost, length + trip.length, max(delay, trip.delay)
    measures = {
        "detour_per_task": cost / max(1, len(done)),
        "detour_distance_per_task": length / max(1, len(done)),
        "workers_used": len(delivered),
    }
    if not np.isnan(times.departure).all():
        measures["longest_delay"] = delay
    return Outcome(len(listed), len(done), broken, delivered, measures, cost)


def _passing(world: World, sources: Ints, targets: Ints) -> Floats:
    """Legs to points of the trajectory. A metric's time to stop is spent only at tasks."""
    legs, stop = world.pairs(sources, targets), world.stop
    if not stop:
        return legs
    return legs * (1 - stop / np.maximum(world.calm.pairs(sources, targets), stop))


@dataclass
class _Trip:
    """What one worker did."""

    detours: list[Detour] = field(default_factory=list)
    tasks: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    late: list[int] = field(default_factory=list)
    length: float = 0.0  # of the detours
    cost: float = 0.0  # what they add to the trajectory
    delay: float = 0.0  # the most that it rejoined behind its timetable
    overdue: bool = False  # whether that was ever more than it may


class _Worker:
    """One worker's limits, and the distances that the route may need."""

    def __init__(
        self,
        instance: Instance,
        world: World,
        route: Route,
        row: dict[str, float],
        columns: dict[str, list[float]],
        times: Timetable,
        budget: str,
    ) -> None:
        points = np.arange(*instance.trajectory_first[route.worker : route.worker + 2])
        self.along = [0.0, *accumulate(_passing(world, points[:-1], points[1:]).tolist())]
        tasks = np.array(route.tasks)[:, None]
        self.out = dict(zip(route.tasks, world.pairs(points, tasks).tolist(), strict=True))
        self.back = dict(zip(route.tasks, _passing(world, tasks, points).tolist(), strict=True))
        self.between, self.arrival = world.distance, world.arrival
        self.release, self.deadline = columns["release"], columns["deadline"]
        self.service, self.clock = columns["service"], world.clock
        self.departure, self.due = (some[points - len(self.service)].tolist() for some in times)
        self.timed = not math.isnan(self.departure[0])
        self.speed, self.capacity = row["speed"], row["capacity"]
        self.start = max(row["release"], read_start(instance, route) or -math.inf)
        self.by_cost = budget == "cost"
        # The budget is set before the day's noise. One who cannot drive the trajectory has none.
        length = sum(_passing(World(world.calm), points[:-1], points[1:]).tolist())
        self.budget = row["detour_rate"] * length + TOLERANCE if length < math.inf else -1.0

    def broken(self, detours: list[Detour]) -> list[int]:
        """The tasks that fail when the detours are driven as written."""
        trip = self._drive(detours, skipping=False)
        return trip.late if self._within_limits(trip) else trip.tasks

    def delivered(self, detours: list[Detour], taken: Collection[int]) -> _Trip:
        """The trip without the tasks that are taken, would be late or would break a limit."""
        detours = [Detour(u, [t for t in tasks if t not in taken], b) for u, tasks, b in detours]
        trip = self._drive(detours, skipping=False)
        if self._within_limits(trip) and not trip.late:
            return trip
        return self._drive(detours, skipping=True)

    def most_favourable(self, widest: Detour, route: Route, taken: Collection[int]) -> list[Detour]:
        """Choose the ends that a route leaves open: most tasks delivered, then least cost."""
        span = range(widest.egress, widest.ingress + 1)
        egresses = span if route.details.get("egress") is None else span[:1]

        def best(ingresses: Callable[[int], Iterable[int]]) -> list[Detour]:
            choices = [[Detour(at, widest.tasks, to)] for at in egresses for to in ingresses(at)]
            trips = [self.delivered(choice, taken) for choice in choices]
            ranks = [(-len(trip.tasks), round(trip.cost, 6), trip.length) for trip in trips]
            return choices[ranks.index(min(ranks))]

        if route.details.get("ingress") is not None:
            return best(lambda egress: span[-1:])
        likely = best(lambda egress: self._ingresses(egress, widest.tasks))
        # Those are not enough if any task may be skipped, or the cheapest way back may be too late.
        enough = self.due[0] == math.inf and self.delivered(likely, taken).tasks == widest.tasks
        if enough or len(span) > _ALL_ENDS:
            return likely
        return best(lambda egress: range(egress, span.stop))

    def _ingresses(self, egress: int, tasks: list[int]) -> list[int]:
        """Those worth trying: the nearest and the cheapest from each task that may be last."""
        later, found = range(egress, len(self.along)), set()
        for last in tasks:
            back = self.back[last]
            found.add(min(later, key=back.__getitem__))
            found.add(self._cheapest(later, back))
            if self.due[0] < math.inf:
                found.add(max(later, key=lambda at: self.due[at] - back[at] / self.speed))
        # Where the cheapest is too far for the budget, the next cheapest may do.
        legs = self.out[tasks[0]][egress] + sum(map(self.between, tasks, tasks[1:]))
        if fitting := [at for at in later if legs + back[at] <= self.budget]:
            found.add(self._cheapest(fitting, back))
        return sorted(found)

    def _cheapest(self, ingresses: Collection[int], back: list[float]) -> int:
        return min(ingresses, key=lambda at: back[at] - self.along[at])

    def _within_limits(self, trip: _Trip) -> bool:
        spent = trip.cost if self.by_cost else trip.length
        return len(trip.tasks) <= self.capacity and spent <= self.budget and not trip.overdue

    def _leaves(self, egress: int, passed: int, now: float) -> float:
        """When it leaves an egress, having been at an earlier point `now`; inf if it may not."""
        if not self.timed:
            return self.arrival(now, (self.along[egress] - self.along[passed]) / self.speed)
        there, here = self.departure[passed], self.departure[egress]
        if now <= there:
            return here if here >= self.start - TOLERANCE else math.inf
        # It makes up no time: the stretch takes the same driving as it would have on time.
        if self.clock is not None:
            there, here = self.clock.to_driving([there, here]).tolist()
        return self.arrival(now, here - there)

    def _rejoins(self, task: int, begin: float, ingress: int) -> float:
        return self.arrival(begin + self.service[task], self.back[task][ingress] / self.speed)

    def _drive(self, detours: list[Detour], *, skipping: bool) -> _Trip:
        trip, clock, passed = _Trip(), -math.inf if self.timed else self.start, 0
        for egress, tasks, ingress in detours:
            now = self._leaves(egress, passed, clock)
            bypassed = self.along[ingress] - self.along[egress]
            driven, kept = 0.0, list[int]()
            for task in tasks:
                leg = self.between(kept[-1], task) if kept else self.out[task][egress]
                time = max(self.arrival(now, leg / self.speed), self.release[task])
                late = time == math.inf or not time <= self.deadline[task] + TOLERANCE
                if skipping:
                    length = driven + leg + self.back[task][ingress]
                    cost = trip.cost + max(length - bypassed, 0.0)
                    spent = cost if self.by_cost else trip.length + length
                    if late or len(trip.tasks) >= self.capacity or not spent <= self.budget:
                        continue
                    if self._rejoins(task, time, ingress) > self.due[ingress] + TOLERANCE:
                        continue
                now, driven = time + self.service[task], driven + leg
                kept.append(task)
                trip.tasks.append(task)
                trip.times.append(time)
                trip.late += [task] * late
            if kept:
                home = self.back[kept[-1]][ingress]
                clock, passed = self._rejoins(kept[-1], trip.times[-1], ingress), ingress
                if self.timed:
                    trip.delay = max(trip.delay, clock - self.departure[ingress])
                    trip.overdue |= clock > self.due[ingress] + TOLERANCE
                trip.length += driven + home
                trip.cost += max(driven + home - bypassed, 0.0)
                trip.detours.append(Detour(egress, kept, ingress))
        return trip
