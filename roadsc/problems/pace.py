"""Margins and the time of day, which reach a solver as changes to its instance.

A learned metric slows the whole city by one factor at a time. On a clock that slows with it, every
leg takes its mean time, so a solver plans with time-dependent travel without knowing of it.
"""

from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.city.store import NO_RULES
from roadsc.city.traffic.rhythm import DrivingClock
from roadsc.metrics import FullMetric, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.record import PlanRecord, tidy
from roadsc.problems.registry import get_problem, is_built_in

MARGIN = Option(kind=float, low=0, high=100, default=0.0)
_LIKELY_PERCENT = 5  # a margin from here on was probably meant as so many percent
_WEEK = 7 * 86_400.0  # after which every rhythm repeats
_STEP = 300.0  # no factor holds for less time than this
_MOMENTS = ("start", "finish")  # keys of a route that are times


class Pace(NamedTuple):
    """A metric, and the clock to drive it by: None where it is the same all day."""

    metric: FullMetric
    clock: DrivingClock | None
    notes: list[str]


def checked_moment(at: Any) -> str | float | None:
    """A moment in the form that a plan stores. Refused if it is none, whatever the metric."""
    if at is None:
        return None
    get_metric("euclidean", planar=True, at=at)
    if not isinstance(at, Real):
        return str(at)
    if 0 < float(at) <= 24:
        raise InputError(f'at = {at} would be seconds after midnight. Write a time as "08:30".')
    return tidy(float(at))


def pace_of(instance: Instance, metric: FullMetric, at: Any = None) -> Pace:
    """The metric at the moment `at`, or else through the day by the instance's own clock."""
    if metric.rhythm is None:
        unused = f"The metric {metric.name} is the same at every hour, so --at changes nothing."
        return Pace(metric, None, []) if at is None else Pace(metric.frozen(at), None, [unused])
    if at is not None:
        return Pace(metric.frozen(at), None, [])
    if instance.clock is None or instance.clock.moment is None:
        mean = "The instance has no clock times, so the traffic has its mean pace. "
        return Pace(metric, None, [mean + "Choose a moment with --at 08:30."])
    if not is_built_in(instance.problem):  # its rules add up seconds by themselves
        held = f"Every leg is driven at the pace of the instance's start, {instance.clock.start}."
        return Pace(metric.frozen(instance.clock.moment), None, [held])
    return Pace(metric, metric.rhythm.clock(instance.clock.moment), [])


def as_planned(
    instance: Instance, plan: PlanRecord, metric: FullMetric, at: Any = None
) -> tuple[Instance, Pace]:
    """The instance and pace to drive a plan in: with its start and moment, unless given others."""
    notes, clock = assumptions(instance, metric), instance.clock
    if plan.start is not None and (clock is None or clock.start != plan.start):
        if clock is None or clock.assumed:
            instance = instance.starting_at(plan.start)
        else:
            notes.append(f"The plan was made to start at {plan.start}, not at {clock.start}.")
    pace = pace_of(instance, metric, plan.at if at is None and metric.rhythm else at)
    return instance, pace._replace(notes=[*notes, *pace.notes])


def assumptions(instance: Instance, metric: FullMetric) -> list[str]:
    """What a result rests on that its user may not know."""
    old = metric.city is not None and NO_RULES in metric.city.notes.get("warnings", ())
    return [*_speed_notes(instance, metric.city), *[NO_RULES] * old]


def _speed_notes(instance: Instance, city: City | None) -> list[str]:
    if "workers.speed" not in instance.defaulted or instance.planar or not len(instance.workers):
        return []
    mend = "Add a column speed_kmh, such as 30."
    if city is not None:
        mend = (
            f"Add a column speed_kmh. At {3.6 * city.reference_speed:.4g}, this city's reference "
            "speed, travel-time and traffic give their own seconds."
        )
    return [f"The workers have no speed, so they move at 1 m/s (3.6 km/h). {mend}"]


def margin_notes(margin: float) -> list[str]:
    """A warning where a margin looks like a percentage."""
    if margin < _LIKELY_PERCENT:
        return []
    return [
        f"A margin of {margin:g} plans as if every leg were {1 + margin:g} times as long. "
        f"For {margin:g}% more, give {margin / 100:g}."
    ]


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
    day_ends = max(instance.workers.get("deadline", ()), default=np.inf)
    for table in ("tasks", "workers"):
        frame, columns = getattr(instance, table), {}
        for column in getattr(problem, table).columns:
            values = frame[column.name].to_numpy(float)
            if column.kind == "time":
                columns[column.name] = clock.to_driving(values)
            elif (column.kind == "duration" or column.name in problem.rates) and values.any():
                exact = False
                factor = _least_factor(clock, frame, day_ends, values * (column.kind == "duration"))
                columns[column.name] = (
                    values / factor if column.kind == "duration" else values * factor
                )
        changed[table] = columns
    return instance.with_columns(**changed), exact


def off_clock(route: Route, clock: DrivingClock) -> Route:
    """A route that was planned on the driving clock, in the instance's own seconds."""
    times = {k: float(clock.to_wall(v)) for k, v in route.details.items() if k in _MOMENTS and v}
    arrivals = clock.to_wall(np.array(route.arrivals, float)).tolist()
    return replace(route, arrivals=arrivals, details=route.details | times)


def _least_factor(
    clock: DrivingClock, rows: pd.DataFrame, day_ends: float, extra: Floats
) -> Floats:
    """The quickest traffic between each row's release and `extra` seconds after its deadline."""
    opens = np.maximum(rows["release"].to_numpy(float), 0) if "release" in rows else 0 * extra
    closes = np.minimum(rows["deadline"].to_numpy(float), day_ends) + extra
    length = np.clip(closes - opens, 0, _WEEK)
    factors = clock.factor(np.arange(0, 2 * _WEEK + 3 * _STEP, _STEP))
    first = np.nan_to_num(opens, posinf=0) % _WEEK
    ends = np.column_stack([first // _STEP, (first + length) // _STEP + 2]).astype(np.int64)
    return np.minimum.reduceat(factors, ends.ravel())[::2]
