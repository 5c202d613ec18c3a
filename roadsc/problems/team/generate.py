"""The paper's synthetic instances, in the plane or on a city."""

from typing import Annotated

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import numbered, place_nodes, positions, street_nodes

_HOUR = 3600.0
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
    speed_kmh: Annotated[float, Option("the workers' speed", positive=True, high=_LONGEST)] = 5.0,
    side: Annotated[
        float, Option("metres across the square, in the plane", positive=True, high=1e9)
    ] = 100_000.0,
) -> Instance:
    """Tasks at a city's places and workers at its junctions, or both uniform in a square.

    In the plane the radius is the paper's 4 km. A city is a scale model of that: the radius holds
    as many workers, and the hours shrink with it, so that travel matters as much as in the paper.
    """
    if workload_min > workload_max:
        raise InputError("The option workload_min must not exceed workload_max.")
    notes: list[str] = []
    if city is None:
        points = rng.uniform(0, side, (tasks + workers, 2)).round(2)
        usual, reach = _RADIUS, _RADIUS * (neighbours / _NEIGHBOURS) ** 0.5
    else:
        at_places, notes = place_nodes(city, tasks, rng)
        nodes = np.concatenate([at_places, street_nodes(city, workers, rng)])
        points, xy = city.graph.lonlat[nodes], city.xy[nodes]
        usual, reach = (_holding(n, xy[:tasks], xy[tasks:]) for n in (_NEIGHBOURS, neighbours))
    hour = _HOUR * usual / _RADIUS if hour is None else hour
    reward = np.maximum(rng.normal(10, 3, tasks), 1).round(2)
    task_table = {
        "id": numbered("t", tasks),
        **positions(points[:tasks], planar=city is None),
        "expected": np.full(tasks, round(expected * hour, 2)),
        "deadline": np.full(tasks, round((expected + grace) * hour, 2)),
        "workload": (rng.uniform(workload_min, workload_max, tasks) * hour).round(2),
        "reward": reward,
        "penalty": penalties(rng, reward, np.full(tasks, grace * hour)),
    }
    worker_table = {
        "id": numbered("w", workers),
        **positions(points[tasks:], planar=city is None),
        "release": online_times(rng, workers),
        "speed": np.full(workers, speed_kmh / 3.6),
        "radius": np.full(workers, reach if radius is None else radius),
    }
    return Instance("team", task_table, worker_table, notes=notes)


def penalties(rng: np.random.Generator, reward: Floats, grace: Floats) -> Floats:
    """Random rates per second, none of which uses up the reward before the deadline."""
    most = np.divide(reward, grace, out=np.zeros(len(reward)), where=grace > 0)
    return rng.random(len(reward)) * most


def online_times(rng: np.random.Generator, workers: int) -> Floats:
    """Workers came online during the past five hours."""
    return rng.uniform(-5 * _HOUR, 0, workers).round()


def _holding(count: int, tasks: Floats, workers: Floats) -> float:
    """The straight-line radius in which the median task has `count` workers, or half of all."""
    from scipy.spatial import KDTree

    if not len(tasks) or not len(workers):
        return _RADIUS
    rank = min(count, (len(workers) + 1) // 2)
    apart = KDTree(workers).query(tasks[:2000], [rank])[0]
    return max(float(np.median(apart).round()), 50.0)
