"""Small days that mix every rule, with the rules and the optimum worked out from scratch."""

import itertools
import math

import numpy as np

from roadsc import MatrixMetric, get_metric
from tests.tours.cases import town
from tests.towns import random_nodes

SKILLS = [frozenset(some) for some in ("", "", "", "a", "b", "ab")]


def day(seed, kind, tasks=4, workers=2):
    """The arguments of a model, and its space. `directed` keeps the triangle inequality."""
    rng = np.random.default_rng(seed)
    count = 2 * tasks + 2 * workers
    points = rng.uniform(0, 700, (count, 2))
    if kind == "roads":
        space = get_metric("network", town()).bind(random_nodes(town(), count, rng))
    elif kind == "plane":
        space = get_metric("euclidean", planar=True).bind(points)
    else:
        table = rng.uniform(50, 700, (count, count)) * (1 - np.eye(count))
        for k in range(count if kind == "directed" else 0):
            table = np.minimum(table, table[:, [k]] + table[k])
        space = get_metric(MatrixMetric(points, table), planar=True).bind(points)

    def sometimes(share, values, otherwise):
        return np.where(rng.random(len(values)) < share, values, otherwise)

    release, ready = rng.uniform(0, 900, tasks), rng.uniform(0, 500, tasks)
    sets_out = rng.uniform(0, 200, workers)
    given = {
        "start": tasks + np.arange(workers),
        "end": tasks + workers + np.arange(workers),
        "open_ended": rng.random(workers) < 0.4,
        "reward": rng.integers(1, 4, tasks) if seed % 2 else np.ones(tasks),
        "max_workers": sometimes(0.15, np.full(tasks, 2), 1),
        "release": release,
        "deadline": sometimes(0.7, release + rng.uniform(300, 2000, tasks), np.inf),
        "service": rng.uniform(0, 80, tasks),
        "load": rng.integers(0, 6, tasks),
        "skills": [SKILLS[k] for k in rng.integers(len(SKILLS), size=tasks)],
        "pickup": sometimes(0.55 * (seed % 4 > 0), count - tasks + np.arange(tasks), -1),
        "pickup_release": ready,
        "pickup_deadline": sometimes(0.6, ready + rng.uniform(200, 1500, tasks), np.inf),
        "pickup_service": rng.uniform(0, 60, tasks),
        "worker_release": sets_out,
        "worker_deadline": sets_out + rng.uniform(1500, 4000, workers),
        "speed": rng.uniform(0.8, 1.6, workers),
        "max_load": sometimes(0.8, rng.integers(4, 10, workers), np.inf),
        "max_tasks": sometimes(0.3, rng.integers(1, 4, workers), np.inf),
        "worker_skills": [SKILLS[k] for k in rng.integers(2, len(SKILLS), size=workers)],
    }
    return given, space


def driven(given, table, w, stops):
    """The starts, the metres and the wait of a route of (task, kind); None if it breaks a rule."""
    tasks = [t for t, kind in stops if kind == "task"]
    for t in tasks:
        picked = (t, "pickup") in stops[: stops.index((t, "task"))]
        if (
            picked != (given["pickup"][t] >= 0)
            or not given["skills"][t] <= given["worker_skills"][w]
        ):
            return None
    load = sum(given["load"][t] for t in tasks if given["pickup"][t] < 0)
    here, clock, metres, wait, starts = given["start"][w], given["worker_release"][w], 0, 0, []
    for t, kind in stops:
        prefix, point = ("pickup_", given["pickup"][t]) if kind == "pickup" else ("", t)
        clock = max(clock + table[here, point] / given["speed"][w], given[prefix + "release"][t])
        after = load + given["load"][t] * (1 if kind == "pickup" else -1)
        if clock > given[prefix + "deadline"][t] + 1e-6 or max(load, after) > given["max_load"][w]:
            return None
        starts.append(clock)
        metres, here, load = metres + table[here, point], point, after
        clock += given[prefix + "service"][t]
        if kind == "task":
            wait += clock - given["pickup_release" if given["pickup"][t] >= 0 else "release"][t]
    last = 0 if given["open_ended"][w] else table[here, given["end"][w]]
    late = clock + last / given["speed"][w] > given["worker_deadline"][w] + 1e-6
    owed = {t for t, _ in stops} - set(tasks)
    if stops and (late or owed or len(tasks) > given["max_tasks"][w]):
        return None
    return starts, metres + last, wait


def orders(given, tasks):
    """Every order of these tasks' stops in which pickups come first."""

    def grow(made, waiting):
        if not waiting:
            yield made
        for t, kind in waiting:
            rest = waiting - {(t, kind)} | ({(t, "task")} if kind == "pickup" else set())
            yield from grow([*made, (t, kind)], rest)

    return grow([], {(t, "pickup" if given["pickup"][t] >= 0 else "task") for t in tasks})


def optimum(given, table, prefer="travel"):
    """The most reward, and the least travel or wait of the plans that earn it."""
    tasks, choices = range(len(given["reward"])), []
    subsets = [some for n in range(len(tasks) + 1) for some in itertools.combinations(tasks, n)]
    for w in range(len(given["start"])):
        costs = {}
        for some in subsets:
            routes = filter(None, (driven(given, table, w, stops) for stops in orders(given, some)))
            costs[some] = min((r[1 if prefer == "travel" else 2] for r in routes), default=math.inf)
        choices.append([choice for choice in costs.items() if choice[1] < math.inf])
    scores = []
    for plan in itertools.product(*choices):
        counts = np.bincount([t for some, _ in plan for t in some] or [0], minlength=len(tasks))
        counts *= any(some for some, _ in plan)
        if (counts <= given["max_workers"]).all():
            scores.append((counts @ given["reward"], -sum(cost for _, cost in plan)))
    reward, cost = max(scores)
    return reward, -cost


def listed(route):
    """The stops of a solver's route."""
    stops = route.details.get("stops") or [{"task": t, "kind": "task"} for t in route.tasks]
    return [(stop["task"], stop["kind"]) for stop in stops]


def score(given, table, routes, prefer="travel"):
    """The reward and the cost of routes, which must keep every rule and state their true times."""
    by_worker, cost = {route.worker: route for route in routes}, 0
    for w in range(len(given["start"])):
        stops = listed(by_worker[w]) if w in by_worker else []
        starts, *costs = driven(given, table, w, stops)
        if stops:
            own = [time for time, (_, kind) in zip(starts, stops, strict=True) if kind == "task"]
            np.testing.assert_allclose(by_worker[w].arrivals, own)
            assert len(set(stops)) == len(stops)
        cost += costs[prefer == "soon"]
    tasks = [t for route in routes for t in route.tasks]
    assert all(tasks.count(t) <= given["max_workers"][t] for t in tasks)
    return given["reward"][tasks].sum(), cost
