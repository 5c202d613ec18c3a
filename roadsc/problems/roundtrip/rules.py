"""The rules of `roundtrip`, written plainly and apart from the solvers.

A worker leaves home at time 0, must finish each task by its deadline, and must be home again by
the worker's own. A task counts once.
"""

import math
from collections.abc import Callable
from typing import Any

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance

Distance = Callable[[int, int], float]


def itinerary(instance: Instance, route: Route) -> list[int]:
    """Home, the tasks, home."""
    home = int(instance.worker_points[route.worker])
    return [home, *route.tasks, home]


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. Of several workers who are given one task, the first listed has it."""
    due = instance.tasks["deadline"].tolist()
    workers = list(instance.workers[["deadline", "speed", "service"]].itertuples())
    homes = instance.worker_points.tolist()
    world = World.of(space)
    distance = _distances(world, routes, homes)
    claimed: set[int] = set()
    done: set[int] = set()
    broken, kept, seconds = [], [], 0.0
    for route in filter(lambda route: len(route.tasks), routes):
        trip = _Trip(workers[route.worker], homes[route.worker], due, world, distance)
        failed = trip.failures(route.tasks)
        broken += [task for task in route.tasks if task in failed or task in claimed]
        claimed.update(route.tasks)
        tasks = [task for task in route.tasks if task not in done]
        if trip.failures(tasks):
            tasks = trip.feasible_part(tasks)
        if tasks:
            arrivals, back = trip.drive(tasks)
            kept.append(Route(route.worker, tasks, arrivals))
            done.update(tasks)
            seconds += back
    measures = {
        "completion_rate": len(done) / len(due) if due else math.nan,
        "time_per_task": seconds / len(done) if done else math.nan,
    }
    return Outcome(len(claimed), len(done), broken, kept, measures)


class _Trip:
    """What happens when one worker does some tasks in order."""

    def __init__(
        self, worker: Any, home: int, due: list[float], world: World, distance: Distance
    ) -> None:
        self.worker, self.home, self.due = worker, home, due
        self.arrival = lambda leave, a, b: world.arrival(leave, distance(a, b) / worker.speed)

    def drive(self, tasks: list[int]) -> tuple[list[float], float]:
        """When the worker arrives at each task, and at home."""
        here, clock, arrivals = self.home, 0.0, []
        for task in tasks:
            arrivals.append(self.arrival(clock, here, task))
            here, clock = task, arrivals[-1] + self.worker.service
        return arrivals, self.arrival(clock, here, self.home)

    def failures(self, tasks: list[int]) -> set[int]:
        """The tasks that are finished late; all of them if the worker is home late."""
        arrivals, back = self.drive(tasks)
        if not _meets(back, self.worker.deadline):
            return set(tasks)
        timed = zip(tasks, arrivals, strict=True)
        return {t for t, at in timed if not _meets(at + self.worker.service, self.due[t])}

    def feasible_part(self, tasks: list[int]) -> list[int]:
        """Keep the order, but skip each task that would be late or make the worker late home."""
        here, clock, kept = self.home, 0.0, []
        for task in tasks:
            finish = self.arrival(clock, here, task) + self.worker.service
            back = self.arrival(finish, task, self.home)
            if _meets(finish, self.due[task]) and _meets(back, self.worker.deadline):
                here, clock = task, finish
                kept.append(task)
        return kept


def _meets(time: float, deadline: float) -> bool:
    return time <= deadline + TOLERANCE and time < math.inf


def _distances(world: World, routes: list[Route], homes: list[int]) -> Distance:
    """A lookup that has the legs as written, and the ways home, from one batch."""
    legs: list[tuple[int, int]] = []
    for route in routes:
        home = homes[route.worker]
        legs += zip([home, *route.tasks], [*route.tasks, home], strict=True)
        legs += [(task, home) for task in route.tasks]
    lengths = world.pairs([a for a, _ in legs], [b for _, b in legs]).tolist()
    known = dict(zip(legs, lengths, strict=True))
    return lambda a, b: known[a, b] if (a, b) in known else world.distance(a, b)
