"""Small instances of `online`, under the three kinds of metric."""

import copy
import math
from functools import cache

import numpy as np

from roadsc import Instance, MatrixMetric
from roadsc.city.traffic.model import LAYER, Calibration, LineTimes, RoadTimes
from roadsc.city.traffic.rhythm import Rhythm
from tests.towns import grid_town, random_nodes

KINDS = ["plane", "roads", "matrix"]
ONLINE = ["delay", "fast", "delay-detour", "fast-detour", "nnh", "gmcs", "best"]

town = cache(lambda: grid_town(3, side=9))


@cache
def calibrated_town():
    """The same town with made-up times, and a time to stop."""
    rng, city, rhythm = np.random.default_rng(0), copy.copy(town()), Rhythm(np.ones((8, 24)))
    roads = RoadTimes(city.graph.seconds * rng.uniform(0.5, 1.5, city.graph.edges), 2.5, rhythm)
    surfaces = rng.normal(0, 3, (6, 6, 4))
    line = LineTimes(2.5, 0.05, surfaces, city.xy.min(axis=0), 180.0, 1.3)
    city.layers = {LAYER: Calibration(roads, line, np.zeros(0, np.uint64)).layer()}
    return city


def planar(tasks, workers):
    """From rows `x, y, release, deadline, reward` and `x, y, dest_x, dest_y, release, deadline`."""

    def table(prefix, rows, names):
        columns = np.array(rows, float).reshape(-1, len(names)).T
        ids = [f"{prefix}{k + 1}" for k in range(len(rows))]
        return {"id": ids, **dict(zip(names, columns, strict=True))}

    return Instance(
        "online",
        table("t", tasks, ["x", "y", "release", "deadline", "reward"]),
        table("w", workers, ["x", "y", "dest_x", "dest_y", "release", "deadline"]),
    )


def paper_example():
    tasks = [
        (2, 3, 1, 4, 5),
        (1, 2, 1.5, 3, 2),
        (9, 9, 2, 5, 3),
        (4, 2, 5, 6.2, 2),
        (3, 3, 5.5, 7, 1),
    ]
    return planar(tasks, [(1, 1, 5, 3, 1, 6.8), (3, 1, 4, 4, 3, 8.2)])


def random_case(kind, seed, tasks=30, workers=5):
    """An instance, and the `city` and `metric` to solve it with. Many releases coincide."""
    rng = np.random.default_rng(seed)
    count, axes, where = tasks + 2 * workers, ("x", "y"), {}
    points = rng.uniform(0, 800, (count, 2))
    if kind == "roads":
        points, axes = random_nodes(town(), count, rng), ("lon", "lat")
        where = {"city": town(), "metric": "network"}
    elif kind == "matrix":  # directed, with short cuts and with pairs that have no way
        table = rng.uniform(20, 900, (count, count))
        table[rng.random(table.shape) < 0.1] = math.inf
        np.fill_diagonal(table, 0)
        where = {"metric": MatrixMetric(points, table)}

    def place(rows, prefix=""):
        return {prefix + axis: column for axis, column in zip(axes, rows.T, strict=True)}

    def window(size, shortest, longest):
        release = 50.0 * rng.integers(0, 16, size)
        span = rng.uniform(shortest, longest, size)
        return {
            "release": release,
            "deadline": release + np.where(rng.random(size) < 0.05, math.inf, span),
        }

    task_table = {"id": [f"t{k}" for k in range(tasks)], **place(points[:tasks])}
    task_table |= {**window(tasks, 0, 700), "reward": rng.integers(0, 600, tasks) / 100}
    worker_table = {"id": [f"w{k}" for k in range(workers)], **place(points[tasks:][:workers])}
    worker_table |= place(points[tasks + workers :], "dest_") | window(workers, 300, 1000)
    worker_table["speed"] = rng.uniform(0.8, 2, workers)
    return Instance("online", task_table, worker_table), where


def visits(plan, before=math.inf):
    """Worker, task and time of each visit that is made before a time."""
    return [
        (route["worker"], task, arrival)
        for route in plan.routes
        for task, arrival in zip(route["tasks"], route["arrivals"], strict=True)
        if arrival < before
    ]


def orders(plan):
    """The tasks of each worker who has any."""
    return {route["worker"]: route["tasks"] for route in plan.routes}
