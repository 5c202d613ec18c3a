"""Routing models with every feature, and the rules written plainly."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
import pytest

from roadsc import MatrixMetric, get_metric
from tests.towns import grid_town, random_nodes

town = cache(grid_town)


def case(seed, kind, tasks=6, workers=2):
    """The arguments of a model with every feature, and its space."""
    rng = np.random.default_rng(seed)
    count = tasks + 2 * workers
    points = rng.uniform(0, 700, (count, 2))
    if kind == "roads":
        space = get_metric("network", town()).bind(random_nodes(town(), count, rng))
    elif kind == "matrix":
        table = rng.uniform(0, 700, (count, count))
        table[rng.random(table.shape) < 0.15] = np.inf
        np.fill_diagonal(table, 0)
        space = get_metric(MatrixMetric(points, table), planar=True).bind(points)
    else:
        space = get_metric("euclidean", planar=True).bind(points)
    release, sets_out = rng.uniform(0, 600, tasks), rng.uniform(0, 200, workers)
    given = {
        "start": tasks + np.arange(workers),
        "end": tasks + workers + np.arange(workers),
        "reward": rng.integers(0, 9, tasks) if seed % 2 else rng.uniform(0, 2, tasks),
        "release": release,
        "deadline": np.where(rng.random(tasks) < 0.2, np.inf, release + rng.uniform(0, 700, tasks)),
        "service": rng.uniform(0, 80, tasks),
        "max_workers": rng.integers(1, 3, tasks),
        "worker_release": sets_out,
        "worker_deadline": sets_out + rng.uniform(400, 1600, workers),
        "speed": rng.uniform(0.7, 1.5, workers),
        "worker_service": rng.uniform(0, 80, workers),
        "finish_by_deadline": seed % 3 == 0,
    }
    return given, space


def drive(given, table, w, tasks):
    """When each task starts, or None if anything is late."""
    here, clock, starts = given["start"][w], given["worker_release"][w], []
    for t in tasks:
        starts.append(max(clock + table[here, t] / given["speed"][w], given["release"][t]))
        here, clock = t, starts[-1] + given["service"][t] + given["worker_service"][w]
        if (clock if given["finish_by_deadline"] else starts[-1]) > given["deadline"][t] + 1e-6:
            return None
    clock += table[here, given["end"][w]] / given["speed"][w]
    return starts if not tasks or clock <= given["worker_deadline"][w] + 1e-6 else None


def optimum(given, table):
    tasks, choices = range(len(given["reward"])), []
    for w in range(len(given["start"])):
        orders = (
            order for n in range(len(tasks) + 1) for order in itertools.permutations(tasks, n)
        )
        choices.append({frozenset(o) for o in orders if drive(given, table, w, o) is not None})
    plans = (Counter(t for some in plan for t in some) for plan in itertools.product(*choices))
    return max(
        sum(given["reward"][t] * n for t, n in plan.items())
        for plan in plans
        if all(n <= given["max_workers"][t] for t, n in plan.items())
    )


def check(given, table, found):
    visits = Counter(t for route in found.routes for t in route.tasks)
    assert all(n <= given["max_workers"][t] for t, n in visits.items())
    assert found.objective == pytest.approx(sum(given["reward"][t] * n for t, n in visits.items()))
    assert found.objective <= found.bound
    for route in found.routes:
        assert len(set(route.tasks)) == len(route.tasks)
        assert route.arrivals == pytest.approx(drive(given, table, route.worker, route.tasks))
