"""When a worker is where on a route, and how much later it could be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.traffic.rhythm import DrivingClock
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.registry import get_problem, resolve


class Terms(NamedTuple):
    """The times of the built-in problems in one form. What a problem lacks limits nothing."""

    opens: Floats  # per task
    closes: Floats
    service: Floats
    start: Floats  # per worker
    end: Floats
    speed: Floats
    work: Floats  # per worker, at every task; it must be over when the task closes

    @classmethod
    def of(cls, instance: Instance) -> "Terms":
        def column(table: Any, name: str, default: float) -> Floats:
            return np.array(table[name], float) if name in table else np.full(len(table), default)

        tasks, workers = instance.tasks, instance.workers
        return cls(
            column(tasks, "release", 0.0),
            column(tasks, "deadline", math.inf),
            column(tasks, "service", 0.0),
            np.maximum(column(workers, "release", 0.0), 0),
            column(workers, "deadline", math.inf),
            column(workers, "speed", 1.0),
            column(workers, "service", 0.0),
        )


@dataclass
class Schedule:
    """A route point by point, from where its worker starts to where it ends."""

    route: Route
    points: Ints
    legs: Floats  # the metric's length of the way to each point
    arrive: Floats
    begin: Floats  # after any wait
    leave: Floats
    latest: Floats  # the last arrival that keeps this and every later point in time; or -inf
    in_time: Bools  # whether this and every earlier point is


def after(clock: DrivingClock | None, leave: Any, seconds: Any) -> Any:
    """When legs end that take `seconds` at the mean pace. Negative seconds go back in time."""
    return leave + seconds if clock is None else clock.to_wall(clock.to_driving(leave) + seconds)


def driving_time(clock: DrivingClock | None, leave: Any, arrive: Any) -> Any:
    """The seconds at the mean pace that fit between two moments."""
    return arrive - leave if clock is None else clock.to_driving(arrive) - clock.to_driving(leave)


def schedules(
    instance: Instance, world: World, routes: Sequence[Route], *, as_stated: bool = False
) -> list[Schedule]:
    """Follow routes. With `as_stated`, no task begins before the arrival that its route states."""
    itinerary, terms = resolve(get_problem(instance.problem).itinerary), Terms.of(instance)
    ways = [np.array(itinerary(instance, route), np.int64) for route in routes]
    if not ways:
        return []
    sources = np.concatenate([[*way[:1], *way[:-1]] for way in ways])
    lengths = world.pairs(sources, np.concatenate(ways))
    found = []
    for route, way, legs in zip(
        routes, ways, np.split(lengths, np.cumsum([len(way) for way in ways])), strict=False
    ):
        legs[:1] = 0
        if instance.problem == "team":
            found.append(_in_a_team(terms, route, way, legs))
        elif instance.problem in ("destination", "online", "roundtrip", "trajectory"):
            found.append(_on_a_tour(terms, world.clock, route, way, legs, as_stated))
        else:
            found.append(_by_own_rules(len(instance.tasks), route, way, legs))
    return found


def stated_arrivals(route: Route) -> list[float]:
    """The arrival at each task, which is NaN if the route, written by hand, gives none."""
    times: Any = route.arrivals
    if not isinstance(times, list | tuple | np.ndarray) or len(times) != len(route.tasks):
        times = [None] * len(route.tasks)
    return [float(t) if isinstance(t, int | float | np.number) else math.nan for t in times]


def _on_a_tour(
    terms: Terms,
    clock: DrivingClock | None,
    route: Route,
    points: Ints,
    legs: Floats,
    as_stated: bool,
) -> Schedule:
    worker, count = route.worker, len(points)
    is_task = points < len(terms.opens)
    tasks, work = points[is_task], terms.work[worker]
    opens, closes, service = np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count)
    opens[is_task], closes[is_task] = terms.opens[tasks], terms.closes[tasks] - work
    service[is_task], closes[-1] = terms.service[tasks] + work, terms.end[worker]
    seconds = (legs / terms.speed[worker]).tolist()

    latest = closes.tolist()
    for k in range(count - 2, -1, -1):
        reachable = seconds[k + 1] < math.inf
        leave_by = after(clock, latest[k + 1], -seconds[k + 1]) if reachable else -math.inf
        last = min(latest[k], leave_by - service[k])
        latest[k] = last if opens[k] <= last + TOLERANCE else -math.inf
    if as_stated:
        held = np.minimum(stated_arrivals(route), np.array(latest)[is_task])
        opens[is_task] = np.fmax(opens[is_task], held)

    now = float(terms.start[worker])
    if isinstance(route.details.get("start"), int | float):
        now = max(now, route.details["start"])  # a trajectory's route that came with a batch
    arrive, begin = np.empty(count), np.empty(count)
    for k, (leg, opening, stay) in enumerate(zip(seconds, opens, service, strict=True)):
        arrive[k] = now = after(clock, now, leg) if leg else now
        begin[k] = now = max(now, opening)
        now += stay
    in_time = np.logical_and.accumulate((begin <= closes + TOLERANCE) & (begin < np.inf))
    return Schedule(route, points, legs, arrive, begin, begin + service, np.array(latest), in_time)


def _in_a_team(terms: Terms, route: Route, points: Ints, legs: Floats) -> Schedule:
    """A route as the rules deliver it. The slack is what the whole team has."""
    (task,), (arrival,), finish = route.tasks, route.arrivals, route.details["finish"]
    start = max(terms.start[route.worker], terms.opens[task])
    arrive = np.array([start, arrival])
    latest = arrive + terms.closes[task] - finish
    leave = np.array([start, finish])
    return Schedule(route, points, legs, arrive, arrive, leave, latest, np.ones(2, bool))


def _by_own_rules(tasks: int, route: Route, points: Ints, legs: Floats) -> Schedule:
    """Of a user's problem, only the arrivals that its rules give are known."""
    times = dict(zip(route.tasks, stated_arrivals(route), strict=True))
    arrive = np.array([times.get(p, np.nan) if p < tasks else np.nan for p in points.tolist()])
    unknown = np.full(len(points), np.nan)
    in_time = np.ones(len(points), bool)
    return Schedule(route, points, legs, arrive, unknown, unknown, unknown, in_time)
