"""The rules of `online`, written apart from the simulator.

A plan fixes each worker's order and no more, so a worker is taken to drive straight from task to
task, and to wait at one that is not yet released.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance


def itinerary(instance: Instance, route: Route) -> list[int]:
    """The start, the tasks and the destination."""
    start = len(instance.tasks) + route.worker
    return [start, *route.tasks, start + len(instance.workers)]


def drive(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. A task in several routes belongs to the first that does it in time."""
    driver = _Driver(instance, World.of(space), routes)
    reward = instance.tasks["reward"].tolist()
    broken: list[int] = []
    kept: list[Route] = []
    done: set[int] = set()
    for route in routes:
        driven, failed = driver.as_written(route, done)
        if failed:
            driven = driver.skipping(route, done)
        broken += failed
        done.update(driven.tasks)
        kept.append(driven)
    listed = {task for route in routes for task in route.tasks}
    return Outcome(
        claimed=math.fsum(reward[task] for task in listed),
        delivered=math.fsum(reward[task] for task in done),
        broken=broken,
        routes=kept,
        measures={"tasks_done": len(done), "completion_rate": len(done) / max(1, len(reward))},
    )


def _in_time(time: float, deadline: float) -> bool:
    return time <= deadline + TOLERANCE and time < math.inf


class _Driver:
    def __init__(self, instance: Instance, world: World, routes: list[Route]) -> None:
        self.instance, self.world = instance, world
        self.release = instance.tasks["release"].tolist()
        self.deadline = instance.tasks["deadline"].tolist()
        self.workers = instance.workers[["release", "deadline", "speed"]].to_numpy().tolist()
        legs = list(self._likely_legs(routes))
        lengths = world.pairs([a for a, _ in legs], [b for _, b in legs]).tolist()
        self.known = dict(zip(legs, lengths, strict=True))

    def _likely_legs(self, routes: list[Route]) -> Iterator[tuple[int, int]]:
        for route in routes:
            points = itinerary(self.instance, route)
            yield from pairwise(points)
            yield from ((task, points[-1]) for task in route.tasks)

    def _arrival(self, leave: float, a: int, b: int, speed: float) -> float:
        length = self.known[a, b] if (a, b) in self.known else self.world.distance(a, b)
        return self.world.arrival(leave, length / speed)

    def as_written(self, route: Route, done: set[int]) -> tuple[Route, list[int]]:
        """The route with its times, and its tasks that fail: all, if the worker ends late."""
        time, limit, speed = self.workers[route.worker]
        here, *tasks, destination = itinerary(self.instance, route)
        arrivals, failed = [], []
        for task in tasks:
            time = max(self._arrival(time, here, task, speed), self.release[task])
            here = task
            arrivals.append(time)
            if task in done or not _in_time(time, self.deadline[task]):
                failed.append(task)
        if not _in_time(self._arrival(time, here, destination, speed), limit):
            failed = tasks
        return Route(route.worker, tasks, arrivals), failed

    def skipping(self, route: Route, done: set[int]) -> Route:
        """The route without each task that would be late, or would make the worker late."""
        time, limit, speed = self.workers[route.worker]
        here, *tasks, destination = itinerary(self.instance, route)
        kept = Route(route.worker, [])
        for task in tasks:
            there = max(self._arrival(time, here, task, speed), self.release[task])
            home = self._arrival(there, task, destination, speed)
            if task not in done and _in_time(there, self.deadline[task]) and _in_time(home, limit):
                here, time = task, there
                kept.tasks.append(task)
                kept.arrivals.append(there)
        return kept
