"""The paper's instances: synthetic or on real demand, in the plane or on a city."""

from typing import Annotated

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.demand import Demand, DemandFile, Hours, Timezone, read_demand
from roadsc.problems.shared.sampling import (
    Inset,
    numbered,
    place_nodes,
    positions,
    street_nodes,
    usual_speed,
)
from roadsc.problems.team.datasets import gmission
from roadsc.problems.team.draws import WALKING, online_times, penalties
from roadsc.problems.team.reward import HOUR

_RADIUS = 4000.0
_NEIGHBOURS = 25  # workers within 4 km of a task, with the paper's 5,000 on a square of 100 km
_LONGEST = 1e6


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    radius: Annotated[
        float | None, Option("metres a worker will go; by default set by neighbours", low=0)
    ] = None,
    neighbours: Annotated[
        int, Option("workers within the default radius of a typical task", low=1, high=1e9)
    ] = _NEIGHBOURS,
    expected: Annotated[
        float, Option("hours until a task's reward starts to fall", low=0, high=_LONGEST)
    ] = 4.0,
    grace: Annotated[float, Option("hours from then to the deadline", low=0, high=_LONGEST)] = 6.0,
    workload_min: Annotated[float, Option("least hours of work", low=0, high=_LONGEST)] = 2.0,
    workload_max: Annotated[float, Option("most hours of work", low=0, high=_LONGEST)] = 10.0,
    hour: Annotated[
        float | None,
        Option("seconds in each of those hours; by default to scale", positive=True, high=_LONGEST),
    ] = None,
    speed_kmh: Annotated[
        float | None,
        Option(
            "by default 5, or the city's own on foot, by bike or with demand",
            positive=True,
            high=_LONGEST,
        ),
    ] = None,
    side: Annotated[
        float, Option("metres across the square, in the plane", positive=True, high=1e9)
    ] = 100_000.0,
    whole_hours: Annotated[
        bool, Option("workers have been online for whole hours, so that many have equal priority")
    ] = False,
    demand: DemandFile = None,
    timezone: Timezone = None,
    hours: Hours = None,
    inset: Inset = 0.0,
) -> Instance:
    """Tasks at a city's places and workers at its junctions, or both uniform in a square.

    In the plane the radius is the paper's 4 km. A city is a scale model of that: the radius holds
    as many workers, and the hours shrink with it, so that travel matters as much as in the paper.
    Of gMission or EverySender as `demand`, rows are drawn, and placed on the city if there is one.
    """
    if workload_min > workload_max:
        raise InputError("The option workload_min must not exceed workload_max.")
    if demand is not None and gmission.begins_file(demand):
        if timezone or hours:
            raise InputError(f"{demand} lies in the plane. Leave out timezone and hours.")
        speed = (speed_kmh or WALKING) / 3.6
        drawn = gmission.draw(demand, rng, (tasks, workers), whole_hours, speed, radius)
        return drawn if city is None else drawn.placed_on(city)
    real = read_demand(demand, city, timezone=timezone, hours=hours, inset=inset)
    notes, release, online, pace = list[str](), np.zeros(tasks), None, 1.0
    if city is None:
        if real is not None:
            raise InputError(f"The {real.kind} of {demand} need a city. Give one with --city.")
        points = rng.uniform(0, side, (tasks + workers, 2)).round(2)
        usual, reach = _RADIUS, _RADIUS * (neighbours / _NEIGHBOURS) ** 0.5
    else:
        if real is None:
            at_places, notes = place_nodes(city, tasks, rng, inset)
            nodes = np.concatenate([at_places, street_nodes(city, workers, rng, inset)])
            points = city.graph.lonlat[nodes]
        else:
            points, release, online = _waiting(real, tasks, workers, rng, whole_hours)
            tasks, workers = len(release), len(online)
        if speed_kmh is None or real is not None:
            speed_kmh = speed_kmh or 3.6 * usual_speed(city, WALKING / 3.6, real=real is not None)
            pace = WALKING / speed_kmh
        xy = city.projection.forward(points)
        usual, reach = (_holding(n, xy[:tasks], xy[tasks:]) for n in (_NEIGHBOURS, neighbours))
    hour = HOUR * usual / _RADIUS * pace if hour is None else hour
    reward = np.maximum(rng.normal(10, 3, tasks), 1).round(2)
    task_table = {
        "id": numbered("t", tasks),
        **positions(points[:tasks], planar=city is None),
        "release": release,
        "expected": np.full(tasks, round(expected * hour, 2)),
        "deadline": np.full(tasks, round((expected + grace) * hour, 2)),
        "workload": (rng.uniform(workload_min, workload_max, tasks) * hour).round(2),
        "reward": reward,
        "penalty": penalties(rng, reward, np.full(tasks, grace * hour)),
    }
    worker_table = {
        "id": numbered("w", workers),
        **positions(points[tasks:], planar=city is None),
        "release": online_times(rng, workers, whole_hours) if online is None else online,
        "speed": np.full(workers, (speed_kmh or WALKING) / 3.6),
        "radius": np.full(workers, reach if radius is None else radius),
    }
    instance = Instance("team", task_table, worker_table, notes=notes)
    return instance if real is None else real.stamp(instance, zero=real.span)


def _waiting(
    real: Demand, tasks: int, workers: int, rng: np.random.Generator, whole_hours: bool
) -> tuple[Floats, Floats, Floats]:
    """Who waits at the end of the demand's hours: all positions, then since when, for each kind.

    A task is a pickup or a check-in. A worker is free where a trip ended, or where it checked in.
    """
    driven = real.kind == "trips"
    crew = (real.trips() if driven else real).draw(workers, rng, "workers")
    jobs = real.draw(tasks, rng, "tasks", avoid=crew)
    online = np.minimum(crew.time + np.nan_to_num(crew.seconds) - real.span, 0.0)
    points = np.concatenate([jobs.origin, crew.destination if driven else crew.origin])
    return points, jobs.time - real.span, (online / HOUR).round() * HOUR if whole_hours else online


def _holding(count: int, tasks: Floats, workers: Floats) -> float:
    """The straight-line radius in which the median task has `count` workers, or half of all."""
    from scipy.spatial import KDTree

    if not len(tasks) or not len(workers):
        return _RADIUS
    rank = min(count, (len(workers) + 1) // 2)
    apart = KDTree(workers).query(tasks[:2000], [rank])[0]
    return max(float(np.median(apart).round()), 50.0)
