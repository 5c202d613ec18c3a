"""Margins and the time of day, which reach a solver as changes to its instance.

A learned metric slows the whole city by one factor at a time. On a clock that slows with it, every
leg takes its mean time, so a solver plans with time-dependent travel without knowing of it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.base.types import Floats
from roadsc.city.traffic.rhythm import DrivingClock
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.registry import get_problem, resolve

_WEEK = 7 * 86_400.0  # after which every rhythm repeats
_STEP = 300.0  # no factor holds for less time than this
_MOMENTS = ("start", "finish")  # keys of a route that are times


def settled(instance: Instance, world: World) -> Instance:
    """The instance to give `with_margin` and `on_clock`: its timetables fixed, if it has any."""
    settle = get_problem(instance.problem).settle
    return instance if settle is None else resolve(settle)(instance, world)


def with_margin(instance: Instance, margin: float) -> Instance:
    """The instance in which every leg weighs `1 + margin` times as much against every limit."""
    if not margin:
        return instance
    problem = get_problem(instance.problem)
    names = [c.name for c in problem.workers.columns if c.kind == "speed"] + [*problem.ranges]
    if not names:
        raise InputError(f"Workers of {problem.name} have no speed or range for a margin to cut.")
    return instance.with_columns(
        workers={name: instance.worker_column(name) / (1 + margin) for name in names}
    )


def on_clock(instance: Instance, clock: DrivingClock) -> tuple[Instance, bool]:
    """The instance in seconds of the driving clock, and whether it is the very same problem.

    It is, unless work takes time: that does not slow with the traffic, so how much of the driving
    clock it uses depends on the hour. It is given the most that it can use within its window.
    """
    problem, changed, exact = get_problem(instance.problem), {}, True
    day_ends = max(instance.arrays_of("workers").get("deadline", ()), default=np.inf)
    for table in ("tasks", "workers"):
        rows, columns = instance.arrays_of(table), {}
        for column in instance.columns_of(table):
            values, lasts = rows[column.name], column.kind == "duration"
            if column.kind == "time":
                columns[column.name] = clock.to_driving(values)
            elif (lasts or column.name in problem.rates) and column.spent_within and values.any():
                exact, (release, deadline) = False, column.spent_within
                opens = np.maximum(np.zeros(len(values)), rows.get(release, 0.0))
                closes = np.minimum(rows.get(deadline, np.inf), day_ends) + values * lasts
                factor = least_factor(clock, opens, closes)
                columns[column.name] = values / factor if lasts else values * factor
        changed[table] = columns
    if points := instance.arrays_of("trajectories"):
        times = [name for name in ("departure", "due") if name in points]
        changed["trajectories"] = {name: clock.to_driving(points[name]) for name in times}
    return instance.with_columns(**changed), exact


def off_clock(route: Route, clock: DrivingClock) -> Route:
    """A route that was planned on the driving clock, in the instance's own seconds."""
    times: dict[str, Any] = {
        k: float(clock.to_wall(v)) for k, v in route.details.items() if k in _MOMENTS and v
    }
    if "stops" in route.details:
        stops = route.details["stops"]
        times["stops"] = [s | {"arrival": float(clock.to_wall(s["arrival"]))} for s in stops]
    arrivals = clock.to_wall(np.array(route.arrivals, float)).tolist()
    return replace(route, arrivals=arrivals, details=route.details | times)


def least_factor(clock: DrivingClock, opens: Floats, closes: Floats) -> Floats:
    """The quickest traffic within each of some windows."""
    length = np.clip(closes - opens, 0, _WEEK)
    factors = clock.factor(np.arange(0, 2 * _WEEK + 3 * _STEP, _STEP))
    first = np.nan_to_num(opens, posinf=0) % _WEEK
    ends = np.column_stack([first // _STEP, (first + length) // _STEP + 2]).astype(np.int64)
    return np.minimum.reduceat(factors, ends.ravel())[::2]
