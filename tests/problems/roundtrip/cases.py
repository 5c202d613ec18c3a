"""Small instances of roundtrip under three kinds of metric."""

from functools import cache

import numpy as np

from roadsc import Instance, MatrixMetric, get_metric
from tests.towns import grid_town, random_nodes

KINDS = ["plane", "roads", "matrix"]
ALGORITHMS = ["tamp", "k-mp", "sc-disgreedy", "nnh", "best"]
town = cache(grid_town)


def planar(tasks, workers):
    """From rows of (x, y, deadline) and of (x, y, deadline, speed, service)."""
    names = ["x", "y", "deadline", "speed", "service"]
    tables = [
        {"id": [f"{prefix}{k + 1}" for k in range(len(rows))]}
        | {name: [row[at] for row in rows] for at, name in enumerate(names[:width])}
        for prefix, rows, width in (("s", tasks, 3), ("w", workers, 5))
    ]
    return Instance("roundtrip", *tables)


def case(seed, kind, tasks, workers):
    """An instance and its metric: the plane, one-way streets, or a matrix with gaps."""
    rng, count = np.random.default_rng(seed), tasks + workers
    points, axes = rng.uniform(0, 700, (count, 2)), ("x", "y")
    metric = get_metric("euclidean", planar=True)
    if kind == "roads":
        points, axes = random_nodes(town(), count, rng), ("lon", "lat")
        metric = get_metric("network", town())
    elif kind == "matrix":
        table = np.where(
            rng.random((count, count)) < 0.15, np.inf, rng.uniform(0, 700, (count,) * 2)
        )
        np.fill_diagonal(table, 0)
        metric = get_metric(MatrixMetric(points, table), planar=True)
    task_table = {
        "id": [f"s{k}" for k in range(tasks)],
        **dict(zip(axes, points[:tasks].T, strict=True)),
        "deadline": np.where(rng.random(tasks) < 0.15, np.inf, rng.uniform(100, 1200, tasks)),
    }
    worker_table = {
        "id": [f"w{k}" for k in range(workers)],
        **dict(zip(axes, points[tasks:].T, strict=True)),
        "deadline": rng.uniform(500, 1600, workers),
        "speed": rng.uniform(0.7, 1.5, workers),
        "service": rng.uniform(0, 120, workers),
    }
    return Instance("roundtrip", task_table, worker_table), metric


def river():
    """Twenty tasks along each bank of a river with no bridge, and a worker on each."""
    tasks = [(x, y, np.inf) for y in (0, 1) for x in range(0, 200, 10)]
    instance = planar(tasks, [(0, 0, np.inf, 1, 0), (190, 1, np.inf, 1, 0)])
    x, bank = instance.points.T
    table = np.where(bank[:, None] == bank, abs(x[:, None] - x), np.inf)
    return instance, get_metric(MatrixMetric(instance.points, table), planar=True)


def orders(plan):
    return {route["worker"]: route["tasks"] for route in plan.routes}
