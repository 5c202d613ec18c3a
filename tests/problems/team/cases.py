"""Small instances of `team`, and their optimum by trying everything."""

from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

import roadsc
from tests.towns import dijkstra, grid_town

PAPER_METHODS = ["gta", "gta-pau", "br", "br-sa", "br-sa-pau"]
KINDS = ["plane", "roads", "matrix"]


class Case(NamedTuple):
    """An instance, how to solve it, and what each worker's way to each task measures."""

    instance: Any
    city: Any
    metric: Any
    distance: Any

    def solve(self, algorithm, **options):
        return roadsc.solve(
            self.instance, self.city, metric=self.metric, algorithm=algorithm, **options
        )

    def replay(self, plan):
        return roadsc.replay(self.instance, plan, self.city, metric=self.metric)

    def teams(self, plan):
        """The plan as {task row: set of worker rows}."""
        teams = {}
        for route in plan.routes:
            teams.setdefault(int(route["tasks"][0]), set()).add(int(route["worker"]))
        return teams

    def valuer(self):
        """`reward(task, workers)`, with the finish taken as the least over the earliest few."""
        tasks = self.instance.tasks.to_dict("records")
        workers = self.instance.workers.to_dict("records")

        def reward(t, team):
            task = tasks[t]
            times = sorted(
                max(0, task["release"], workers[w]["release"])
                + self.distance[w, t] / workers[w]["speed"]
                for w in team
                if self.distance[w, t] <= workers[w]["radius"]
            )
            ends = [(task["workload"] + sum(times[: k + 1])) / (k + 1) for k in range(len(times))]
            finish = min(ends, default=np.inf)
            if finish == np.inf or finish > task["deadline"]:
                return 0.0
            return max(0.0, task["reward"] - task["penalty"] * max(0, finish - task["expected"]))

        return reward

    def optimum(self):
        reward = cache(self.valuer())

        @cache
        def most(task, free):
            if task == len(self.instance.tasks):
                return 0.0
            teams = (t for size in range(len(free) + 1) for t in combinations(sorted(free), size))
            return max(reward(task, t) + most(task + 1, free - set(t)) for t in teams)

        return most(0, frozenset(range(len(self.instance.workers))))


town = cache(grid_town)


@cache
def random_case(kind, seed, tasks=4, workers=6, effort=1.0):
    """In the plane, on one-way streets, or on a matrix with gaps and no triangle inequality."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    points, axes, city = rng.uniform(0, 700, (tasks + workers, 2)), "xy", None
    if kind == "plane":
        metric = "euclidean"
        distance = np.linalg.norm(points[tasks:, None] - points[None, :tasks], axis=2)
    elif kind == "roads":
        city, metric, axes = town(seed % 2), "network", ("lon", "lat")
        nodes = rng.integers(city.graph.nodes, size=len(points))
        points, distance = city.graph.lonlat[nodes], dijkstra(city, nodes[tasks:])[:, nodes[:tasks]]
    else:
        table = rng.choice([50, 100, 200, 400, 700, np.inf], (len(points), len(points)))
        np.fill_diagonal(table, 0)
        metric, distance = roadsc.MatrixMetric(points, table), table[tasks:, :tasks]
    expected = rng.uniform(200, 600, tasks)
    task_table = {
        "id": list(map(str, range(tasks))),
        **dict(zip(axes, points[:tasks].T, strict=True)),
        "release": rng.choice([0, 0, 100], tasks),
        "expected": expected,
        "deadline": expected + rng.uniform(0, 600, tasks),
        "workload": rng.uniform(0, 1400 * effort, tasks) * (rng.random(tasks) > 0.1),
        "reward": rng.integers(0, 12, tasks),
        "penalty": rng.uniform(0, 0.03, tasks) * (seed % 4 > 0),
    }
    worker_table = {
        "id": list(map(str, range(workers))),
        **dict(zip(axes, points[tasks:].T, strict=True)),
        "release": rng.choice([-9000, -3000, -500, 0, 150], workers),
        "speed": rng.uniform(1, 4, workers),
        "radius": rng.choice([300, 600, np.inf], workers),
    }
    return Case(roadsc.Instance("team", task_table, worker_table), city, metric, distance)


def on_a_line(workers, tasks=(0,), crew=None, **task_columns):
    """Tasks a, b, ... and workers 0, 1, ... at these x. A column is one value, or one per row."""

    def table(ids, xs, columns):
        given = {name: np.broadcast_to(value, len(xs)) for name, value in columns.items()}
        return {"id": list(ids)[: len(xs)], "x": list(xs), "y": [0] * len(xs), **given}

    names = map(str, range(len(workers)))
    return roadsc.Instance(
        "team", table("abcdefgh", tasks, task_columns), table(names, workers, crew or {})
    )


def members(plan):
    """The plan as {task id: its workers' ids, joined}."""
    teams = {}
    for route in plan.routes:
        teams[route["tasks"][0]] = teams.get(route["tasks"][0], "") + route["worker"]
    return teams
