"""When workers who keep a timetable leave each of their points, and by when they must be back.

A worker keeps one if its points have a `departure`. One with only a `max_delay` keeps the
timetable that its release and speed give.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance


class Timetable(NamedTuple):
    """Times by row of `Instance.trajectories`."""

    departure: Floats  # NaN for a worker who keeps no timetable
    due: Floats  # the last moment to rejoin here; inf if there is none


def timetable(instance: Instance, space: Space | World) -> Timetable:
    """The timetables of all workers. Noise does not move them."""
    table = instance.arrays_of("trajectories")
    first = instance.trajectory_first - len(instance.task_ids)
    if "due" in table:
        return Timetable(table["departure"].astype(float), table["due"].astype(float))
    departure, max_delay = np.full(table.rows, np.nan), instance.worker_column("max_delay")
    if "departure" in table:
        departure = _filled(instance, np.array(table["departure"], float), first)
    world, release = World.of(space), instance.worker_column("release")
    speed = instance.worker_column("speed")
    for worker in np.flatnonzero(np.isnan(departure[first[:-1]]) & (max_delay < np.inf)):
        rows = np.arange(first[worker], first[worker + 1])
        points = len(instance.task_ids) + rows
        legs = passing(world.calm, world.calm.pairs(points[:-1], points[1:]))
        if np.isfinite(legs).all():  # else it has no budget, and so no tasks
            seconds = np.cumsum([0.0, *legs]) / speed[worker]
            departure[rows] = [world.arrival(release[worker], some) for some in seconds]
    due = departure + np.repeat(max_delay, np.diff(first))
    return Timetable(departure, np.where(np.isnan(due), np.inf, due))


def settle(instance: Instance, world: World) -> Instance:
    """The instance with its timetables as columns, which a margin then leaves as they are."""
    times = timetable(instance, world)
    if np.isnan(times.departure).all():
        return instance
    return instance.with_columns(trajectories=times._asdict())


def passing(space: Space, legs: Floats) -> Floats:
    """Legs that end on the trajectory, where nobody stops: less any time that the metric adds."""
    stop = World.of(space).stop
    return np.maximum(legs - stop, 0.0) if stop else legs


def _filled(instance: Instance, departure: Floats, first: Ints) -> Floats:
    """A blank between two departures lies between them, by distance in straight lines."""
    known = ~np.isnan(departure)
    blank = ~known & np.repeat(known[first[:-1]], np.diff(first))
    if not blank.any():
        return departure
    points = instance.points[len(instance.task_ids) :]
    if instance.planar:
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    else:
        steps = great_circle(points[:-1], points[1:])
    metres = np.cumsum([0.0, *(steps + 1e-6)])  # rising even where points coincide
    return np.where(blank, np.interp(metres, metres[known], departure[known]), departure)
