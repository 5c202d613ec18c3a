"""When a worker is where on a route, and how much later it could be."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.traffic.rhythm import DrivingClock


@dataclass
class Schedule:
    """A route point by point, from where its worker starts to where it ends."""

    route: Route
    points: Ints
    legs: Floats  # the metric's length of the way to each point
    arrive: Floats
    begin: Floats  # after any wait
    finish: Floats
    leave: Floats  # later than `finish` only while the next task is not yet known
    latest: Floats  # the last arrival that keeps this and every later point in time; or -inf
    in_time: Bools  # whether this and every earlier point is
    on_board: Floats  # the load on leaving


def after(clock: DrivingClock | None, leave: Any, seconds: Any) -> Any:
    """When legs end that take `seconds` at the mean pace. Negative seconds go back in time."""
    return leave + seconds if clock is None else clock.to_wall(clock.to_driving(leave) + seconds)


def driving_time(clock: DrivingClock | None, leave: Any, arrive: Any) -> Any:
    """The seconds at the mean pace that fit between two moments."""
    return arrive - leave if clock is None else clock.to_driving(arrive) - clock.to_driving(leave)


def stated_arrivals(route: Route) -> list[float]:
    """The arrival at each task, which is NaN if the route, written by hand, gives none."""
    times: Any = route.arrivals
    if not isinstance(times, list | tuple | np.ndarray) or len(times) != len(route.tasks):
        times = [None] * len(route.tasks)
    return [float(t) if isinstance(t, int | float | np.number) else math.nan for t in times]


def follow(
    route: Route,
    points: Ints,
    legs: Floats,
    clock: DrivingClock | None,
    *,
    start: float,
    seconds: Floats,
    opens: Floats,
    closes: Floats,
    stay: Floats,
) -> Schedule:
    """Go from point to point as early as may be.

    It takes `seconds` to get to a point. A `stay` there may begin from `opens` to `closes`.
    """
    count, now = len(points), start
    arrive, begin = np.empty(count), np.empty(count)
    for k, (leg, opening) in enumerate(zip(seconds.tolist(), opens.tolist(), strict=True)):
        arrive[k] = now = after(clock, now, leg) if leg else now
        begin[k] = now = max(now, opening)
        now += stay[k]
    latest = latest_arrivals(clock, seconds, opens, closes, stay)
    in_time = np.logical_and.accumulate((begin <= closes + TOLERANCE) & (begin < np.inf))
    times = arrive, begin, begin + stay, begin + stay, latest
    return Schedule(route, points, legs, *times, in_time, np.zeros(count))


def latest_arrivals(
    clock: DrivingClock | None, seconds: Floats, opens: Floats, closes: Floats, stay: Floats
) -> Floats:
    """The last arrival at each point that keeps it and every later one in time; or -inf."""
    latest = closes.tolist()
    for k in range(len(latest) - 2, -1, -1):
        reachable = seconds[k + 1] < math.inf
        leave_by = after(clock, latest[k + 1], -seconds[k + 1]) if reachable else -math.inf
        last = min(latest[k], leave_by - stay[k])
        latest[k] = last if opens[k] <= last + TOLERANCE else -math.inf
    return np.array(latest)
