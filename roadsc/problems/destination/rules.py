"""The rules of `destination`, apart from every solver."""

import math
from collections import Counter

from roadsc.base.solving import Outcome, Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance


def itinerary(instance: Instance, route: Route) -> list[int]:
    """The points that a worker passes."""
    start = len(instance.tasks) + route.worker
    return [start, *route.tasks, start + len(instance.workers)]


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. Where a task has too many workers, those listed first count."""
    driver = _Driver(instance, World.of(space), routes)
    reward, room = driver.task["reward"], driver.task["max_workers"]
    listed: Counter[int] = Counter()
    served: Counter[int] = Counter()
    broken: list[int] = []
    kept = []
    for route in routes:
        listed.update(route.tasks)
        failing = driver.failing(route)
        broken += failing + [task for task in route.tasks if listed[task] > room[task]]
        open_tasks = [task for task in route.tasks if served[task] < room[task]]
        driven = Route(route.worker, open_tasks)
        if failing if open_tasks == route.tasks else driver.failing(driven):
            driven = driver.skipping(driven)
        driven.arrivals = driver.times(driven)[0]
        served.update(driven.tasks)
        kept.append(driven)
    return Outcome(
        claimed=math.fsum(
            reward[t] for t, n in listed.items() for _ in range(min(n, int(room[t])))
        ),
        delivered=math.fsum(reward[task] for task in served.elements()),
        broken=broken,
        routes=kept,
        measures=_measures(instance, driver, kept),
    )


def _measures(instance: Instance, driver: "_Driver", routes: list[Route]) -> dict[str, float]:
    direct = driver.world.pairs(instance.worker_points, instance.destination_points).tolist()
    bare = [length if math.isfinite(length) else 0.0 for length in direct]
    driven = list(bare)
    for route in routes:
        if route.tasks:
            points = itinerary(instance, route)
            driven[route.worker] = sum(map(driver.distance, points, points[1:]))
    return {
        "assignments": sum(len(route.tasks) for route in routes),
        "travel_cost": math.fsum(driven),
        "detour": math.fsum(driven) - math.fsum(bare),
    }


class _Driver:
    """Follows one worker at a time through the clock."""

    def __init__(self, instance: Instance, world: World, routes: list[Route]) -> None:
        self.instance, self.world = instance, world
        self.task = instance.tasks.to_dict("list")
        self.worker = instance.workers.to_dict("list")
        ways = [itinerary(instance, route) for route in routes]
        legs = [(way[k - 1], way[k]) for way in ways for k in range(1, len(way))]
        lengths = world.pairs([a for a, _ in legs], [b for _, b in legs])
        self._known = dict(zip(legs, lengths.tolist(), strict=True))

    def distance(self, a: int, b: int) -> float:
        if (a, b) not in self._known:
            self._known[a, b] = self.world.distance(a, b)
        return float(self._known[a, b])

    def arrival(self, leave: float, a: int, b: int, speed: float) -> float:
        return self.world.arrival(leave, self.distance(a, b) / speed)

    def times(self, route: Route) -> tuple[list[float], float]:
        """When work starts at each task, and when the worker is at the destination."""
        here, *_, destination = itinerary(self.instance, route)
        now, speed = self.worker["release"][route.worker], self.worker["speed"][route.worker]
        starts = []
        for task in route.tasks:
            starts.append(max(self.arrival(now, here, task, speed), self.task["release"][task]))
            here, now = task, starts[-1] + self.task["service"][task]
        return starts, self.arrival(now, here, destination, speed)

    def failing(self, route: Route) -> list[int]:
        """The late tasks; all of them if the worker is late at the destination."""
        starts, end = self.times(route)
        if not _in_time(end, self.worker["deadline"][route.worker]):
            return list(route.tasks)
        visits = zip(route.tasks, starts, strict=True)
        return [task for task, start in visits if not _in_time(start, self.task["deadline"][task])]

    def skipping(self, route: Route) -> Route:
        """The route without each task that would be late or would make the worker late."""
        here, *_, destination = itinerary(self.instance, route)
        now, speed = self.worker["release"][route.worker], self.worker["speed"][route.worker]
        kept, due = [], self.worker["deadline"][route.worker]
        for task in route.tasks:
            start = max(self.arrival(now, here, task, speed), self.task["release"][task])
            leave = start + self.task["service"][task]
            end = self.arrival(leave, task, destination, speed)
            if _in_time(start, self.task["deadline"][task]) and _in_time(end, due):
                kept.append(task)
                here, now = task, leave
        return Route(route.worker, kept)


def _in_time(moment: float, deadline: float) -> bool:
    return moment <= deadline + TOLERANCE and moment < math.inf
