"""Each rule on both sides of its boundary, for the rules and for the solvers."""

import numpy as np
import pytest

import roadsc
from tests.problems.destination.cases import line

ALGORITHMS = roadsc.algorithms()["destination"]


def replay(instance, metric=None, **routes):
    plan = [{"worker": worker, "tasks": list(tasks)} for worker, tasks in routes.items()]
    return roadsc.replay(instance, roadsc.Plan("destination", routes=plan), metric=metric)


BOUNDARIES = {
    "task deadline": lambda e: line({"x": [4], "deadline": [4 - e]}),
    "worker deadline": lambda e: line({"x": [12]}, deadline=14 - e),
    "speed": lambda e: line({"x": [12]}, deadline=7, speed=2 - e),
    "waiting": lambda e: line({"x": [4], "release": [6 + e]}, deadline=12),
    "service": lambda e: line({"x": [4], "service": [2 + e]}, deadline=12),
    "start of service": lambda e: line(
        {"x": [4], "deadline": [4 - e], "service": [5]}, deadline=15
    ),
    "worker release": lambda e: line({"x": [4], "deadline": [5]}, release=1 + e, deadline=20),
}


@pytest.mark.parametrize("rule", BOUNDARIES)
@pytest.mark.parametrize(("excess", "done"), [(0, 1), (1e-4, 0)])
def test_boundaries(rule, excess, done):
    instance = BOUNDARIES[rule](excess)
    driven = replay(instance, u="a")
    assert (driven.promised, driven.delivered, driven.broken) == (1, done, 1 - done)
    for name in ALGORITHMS:
        assert roadsc.solve(instance, algorithm=name).objective == done, name


def test_a_late_worker_breaks_every_task_and_skips_only_what_it_must():
    driven = replay(line({"x": [2, 20, 6], "reward": [1, 10, 100]}), u="abc")
    assert (driven.promised, driven.delivered, driven.broken) == (111, 101, 3)
    assert driven.routes == [{"worker": "u", "tasks": ["a", "c"], "arrivals": [2, 6]}]


def test_travel_cost_counts_idle_workers_too():
    driven = replay(line({"x": [12]}, deadline=[14, 14]), u="a")
    assert driven.measures == {"assignments": 1, "travel_cost": 24, "detour": 4}


@pytest.mark.parametrize(("most", "earned", "broken"), [(1, 3, 1), (2, 6, 0), (9, 6, 0)])
def test_each_allowed_worker_earns_the_reward(most, earned, broken):
    instance = line({"x": [4], "reward": [3], "max_workers": [most]}, deadline=[10, 10])
    driven = replay(instance, u="a", v="a")
    assert (driven.promised, driven.delivered, driven.broken) == (earned, earned, broken)
    for name in ALGORITHMS:
        assert roadsc.solve(instance, algorithm=name).objective == earned, name


def test_a_task_may_be_the_only_way_to_another():
    instance = line({"x": [3, 6], "reward": [0, 1]})
    table = np.full((4, 4), np.inf)
    table[2, 0] = table[0, 1] = table[1, 3] = 1
    metric = roadsc.MatrixMetric(instance.points, table)
    assert replay(instance, metric, u="ab").delivered == 1
    assert replay(instance, metric, u="b").broken == 1
    for name in ("dfs-wu", "best", "ga"):
        assert roadsc.solve(instance, metric=metric, algorithm=name).routes[0]["tasks"] == [
            "a",
            "b",
        ]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_odd_instances_get_a_plan_and_a_note(name):
    for tasks, workers in ((0, 3), (3, 0), (0, 0)):
        instance = roadsc.generate("destination", tasks=tasks, workers=workers)
        plan = roadsc.solve(instance, algorithm=name)
        assert plan.objective == 0 and plan.notes and roadsc.replay(instance, plan).delivered == 0
    stranded = roadsc.solve(line({"x": [4]}, deadline=[9, 10]), algorithm=name)
    assert stranded.routes[0]["worker"] == "v" and "1 of 2 workers" in stranded.notes[0]
    together = line({"x": [0, 0, 0]}, dest_x=0, deadline=0)
    assert roadsc.solve(together, algorithm=name).objective == 3
