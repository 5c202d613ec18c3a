"""Small seeded instances under three kinds of metric, and their optima by brute force."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

import roadsc
from tests.towns import dijkstra, grid_town

KINDS = ("plane", "roads", "matrix")
town = cache(grid_town)


class Case(NamedTuple):
    instance: Any
    city: Any
    metric: Any
    table: np.ndarray  # every distance, worked out apart from the metric

    def solve(self, algorithm, **options):
        """A plan that has been checked to replay clean."""
        where = {"city": self.city, "metric": self.metric}
        plan = roadsc.solve(self.instance, algorithm=algorithm, **where, **options)
        driven = roadsc.replay(self.instance, plan, **where)
        assert (driven.broken, driven.delivered) == (0, plan.objective)
        for planned, replayed in zip(plan.routes, driven.routes, strict=True):
            assert np.allclose(planned["arrivals"], replayed["arrivals"])
        plan.stats |= driven.measures
        return plan


@cache
def small_case(kind, seed, tasks=6, workers=4):
    """Odd seeds add releases, service, rewards and second workers to the paper's model."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count, city, metric, axes = tasks + 2 * workers, None, "euclidean", ("x", "y")
    points = rng.uniform(0, 700, (count, 2))
    table = np.linalg.norm(points[:, None] - points, axis=2)
    if kind == "roads":
        city, metric, axes = town(seed % 3), "network", ("lon", "lat")
        nodes = rng.integers(city.graph.nodes, size=count)
        points, table = city.graph.lonlat[nodes], dijkstra(city, nodes)[:, nodes]
    elif kind == "matrix":
        table = np.where(rng.random(table.shape) < 0.1, np.inf, rng.uniform(20, 600, table.shape))
        np.fill_diagonal(table, 0)
        metric = roadsc.MatrixMetric(points, table)
    starts, speed = tasks + np.arange(workers), rng.uniform(0.8, 1.3, workers)
    trip = np.minimum(table[starts, starts + workers], 600)
    task = {"deadline": rng.uniform(200, 1200, tasks)}
    worker = {"speed": speed, "deadline": (trip + rng.uniform(-50, 700, workers)).clip(0) / speed}
    if seed % 2:
        task["release"] = task["deadline"] * rng.uniform(0, 0.7, tasks)
        task["service"] = rng.choice([0, 40], tasks)
        task["reward"] = rng.integers(0, 6, tasks) * (1 if seed % 4 == 1 else 0.37)
        task["max_workers"] = rng.choice([1, 1, 2], tasks)
        worker["release"] = rng.choice([0, 60], workers)
        worker["deadline"] += worker["release"]
    for axis, values in zip(axes, points.T, strict=True):
        task[axis], worker[axis], worker[f"dest_{axis}"] = np.split(values, [tasks, -workers])
    task["id"], worker["id"] = (
        [f"{c}{k}" for k in range(n)] for c, n in zip("tw", (tasks, workers), strict=True)
    )
    return Case(roadsc.Instance("destination", task, worker), city, metric, table)


def valid_sets(case, w):
    """The least length of each valid set of a worker, from every order of every subset."""
    task, me = case.instance.tasks.to_dict("list"), case.instance.workers.iloc[w].to_dict()
    count, table = len(task["id"]), case.table.tolist()
    start, end = count + w, count + len(case.instance.workers) + w
    found = {frozenset(): table[start][end] if table[start][end] < np.inf else 0.0}

    def extend(done, here, now, length):
        if done and now + table[here][end] / me["speed"] <= me["deadline"] + 1e-6:
            found[done] = min(found.get(done, np.inf), length + table[here][end])
        for t in set(range(count)) - done:
            begin = max(now + table[here][t] / me["speed"], task["release"][t])
            if begin <= task["deadline"][t] + 1e-6:
                extend(done | {t}, t, begin + task["service"][t], length + table[here][t])

    extend(frozenset(), start, me["release"], 0.0)
    return found


@cache
def optimum(kind, seed):
    """The greatest reward, and the least travel among the plans that earn it."""
    case = small_case(kind, seed)
    reward, room = (
        case.instance.tasks["reward"].tolist(),
        case.instance.tasks["max_workers"].tolist(),
    )
    travel = {(0,) * len(room): 0.0}  # by how often each task is done
    for w in range(len(case.instance.workers)):
        before, travel = travel, {}
        for tasks, length in valid_sets(case, w).items():
            for done, so_far in before.items():
                if all(done[t] < room[t] for t in tasks):
                    after = tuple(n + (t in tasks) for t, n in enumerate(done))
                    travel[after] = min(travel.get(after, np.inf), so_far + length)
    earned, saved = max((round(np.dot(done, reward), 9), -way) for done, way in travel.items())
    return earned, -saved


def line(tasks, **worker):
    """One worker who goes from 0 to 10 along the x axis, unless told otherwise."""
    count = len(np.atleast_1d(worker.get("deadline", 10)))
    trip = {"x": 0, "y": 0, "dest_x": 10, "dest_y": 0, "deadline": 10, **worker}
    workers = {name: np.broadcast_to(value, count) for name, value in trip.items()}
    names = list("abcdefgh"[: len(tasks["x"])])
    tasks = {"id": names, "y": [0] * len(names), **tasks}
    return roadsc.Instance("destination", tasks, {"id": list("uvw"[:count]), **workers})
