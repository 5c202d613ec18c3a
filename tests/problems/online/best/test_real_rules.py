import math

import numpy as np
import pandas as pd
import pytest

from roadsc import Dispatcher, InputError, Instance, MatrixMetric, closed_loop, replay, solve
from roadsc.problems.record import numbered_routes
from tests.problems.online.cases import ONLINE, orders, planar, visits
from tests.tours.days import day, driven, listed, optimum


def real_day(seed, kind, tasks, workers):
    """A day that mixes every rule: its instance and metric, and the terms for brute force."""
    given, space = day(seed, kind, tasks, workers)
    given["max_workers"] = np.ones(tasks, int)
    xy, table, picked = space.xy, space.matrix(), given["pickup"] >= 0

    def place(points, prefix="", blank=False):
        return {
            prefix + name: np.where(blank, np.nan, xy[points, k]) for k, name in enumerate("xy")
        }

    plain = ("reward", "release", "deadline", "service", "load")
    first = np.where(
        picked, np.minimum(given["pickup_release"], given["release"]), given["release"]
    )
    rows = place(np.arange(tasks)) | {name: given[name] for name in plain}
    rows |= place(given["pickup"], "pickup_", ~picked) | {"known": first * (seed % 3) / 2}
    for name in ("pickup_release", "pickup_deadline", "pickup_service"):
        rows[name] = np.where(picked, given[name], np.nan)
    fleet = place(given["start"]) | place(given["end"], "dest_", given["open_ended"])
    fleet |= {name: given[name] for name in ("speed", "max_load", "max_tasks")}
    fleet |= {name: given[f"worker_{name}"] for name in ("release", "deadline")}
    for frame, skills in ((rows, given["skills"]), (fleet, given["worker_skills"])):
        frame["skills"] = [";".join(some) for some in skills]
        frame["id"] = [f"n{k}" for k in range(len(skills))]
    metric = "euclidean" if kind == "plane" else MatrixMetric(xy, table)
    return Instance("online", pd.DataFrame(rows), pd.DataFrame(fleet)), metric, given, table


def assert_keeps_the_rules(plan, instance, given, table):
    known = instance.task_column("known")
    for route in numbered_routes(plan, instance):
        soonest = driven(given, table, route.worker, listed(route))[0]
        times = [stop["arrival"] for stop in route.details.get("stops", [])] or route.arrivals
        for (task, kind), time, least in zip(listed(route), times, soonest, strict=True):
            assert least - 1e-6 <= time
            assert time <= given["pickup_deadline" if kind == "pickup" else "deadline"][task] + 1e-6
            assert time >= known[task] or plan.algorithm == "offline"


@pytest.mark.parametrize("kind", ["plane", "directed", "matrix"])
def test_best_and_offline_keep_every_rule_and_give_true_bounds(kind):
    reached = 0
    for seed in range(8):
        instance, metric, given, table = real_day(seed, kind, 4, 2)
        most, prefer = optimum(given, table)[0], ["travel", "soon"][seed % 2]
        for name in ("best", "offline"):
            plan = solve(instance, metric=metric, algorithm=name, prefer=prefer, iterations=300)
            assert_keeps_the_rules(plan, instance, given, table)
            assert plan.objective <= most <= plan.bound + 1e-9
        reached += plan.objective == most
    assert reached >= 7


@pytest.mark.parametrize("kind", ["plane", "directed", "matrix"])
def test_larger_days_and_closed_loops_keep_every_rule(kind):
    for seed in range(1, 7):
        instance, metric, given, table = real_day(seed, kind, 30, 5)
        plan = solve(instance, metric=metric, effort=8)
        looped = closed_loop(instance, metric=metric, world=metric, effort=8)
        for each in (plan, looped.plan):
            assert_keeps_the_rules(each, instance, given, table)
            assert replay(instance, each, metric=metric).delivered == each.objective > 0
        assert looped.late_workers == []


def test_a_closed_loop_in_a_slower_world_counts_only_what_keeps_the_rules():
    for seed in range(1, 5):
        instance, *_ = real_day(seed, "plane", 30, 5)
        looped = closed_loop(instance, world="manhattan", effort=8)
        driven = replay(instance, looped.plan, metric="manhattan")
        assert (driven.broken, driven.delivered) == (0, looped.delivered)
        assert looped.done


def test_in_its_own_world_a_closed_loop_waits_and_serves_as_planned():
    task = {"x": [10], "y": [0], "pickup_x": [4], "pickup_y": [0], "known": [0], "service": [3]}
    tasks = pd.DataFrame(task | {"release": [0], "pickup_release": [6], "pickup_service": [2]})
    later = pd.DataFrame({"x": [12], "y": [0], "release": [15]})
    tasks = pd.concat([tasks, later]).assign(id=["a", "b"])
    instance = Instance("online", tasks, {"id": ["w"], "x": [0], "y": [0]}, ends="anywhere")
    for plan in (solve(instance), closed_loop(instance).plan):
        assert [stop["arrival"] for stop in plan.routes[0]["stops"]] == [6, 14, 19]


def test_a_dispatcher_plans_a_real_day_as_solve_does():
    instance, *_ = real_day(5, "plane", 30, 5)
    dispatcher = Dispatcher()
    for row in instance.tasks.to_dict("records"):
        id, spot, pickup = (
            row.pop("id"),
            (row.pop("x"), row.pop("y")),
            (row.pop("pickup_x"), row.pop("pickup_y")),
        )
        if math.isnan(pickup[0]):
            pickup, row = None, {name: v for name, v in row.items() if "pickup" not in name}
        dispatcher.add_task(id, spot, pickup=pickup, **row)
    for row in instance.workers.to_dict("records"):
        id, spot, end = (
            row.pop("id"),
            (row.pop("x"), row.pop("y")),
            (row.pop("dest_x"), row.pop("dest_y")),
        )
        dispatcher.add_worker(id, spot, None if math.isnan(end[0]) else end, **row)
    dispatcher.advance(math.inf)
    assert dispatcher.to_plan().routes == solve(instance).routes


def test_prefer_decides_among_plans_of_equal_reward():
    tasks = {"id": list("labc"), "x": [-4, 5, 5.1, 5.2], "y": [0] * 4}
    instance = Instance("online", tasks, {"id": ["w"], "x": [0], "y": [0]}, ends="anywhere")
    for algorithm in ("best", "offline"):
        for prefer, order in (("travel", "labc"), ("soon", "abcl")):
            plan = solve(instance, algorithm=algorithm, prefer=prefer, iterations=500)
            assert orders(plan) == {"w": list(order)}


@pytest.mark.parametrize("algorithm", ONLINE[:-1])
def test_a_papers_method_refuses_what_its_paper_lacks(algorithm):
    instance = planar([(1, 0, 5, 9, 1)], [(0, 0, 2, 0, 0, 9)])
    assert visits(solve(instance.with_columns(tasks={"service": [0.0]}), algorithm=algorithm))
    for tasks, workers in [
        ({"service": [1.0]}, {}),
        ({"known": [0.0]}, {}),
        ({}, {"max_tasks": [1.0]}),
    ]:
        for run in (solve, closed_loop):
            with pytest.raises(InputError, match="Use the algorithm best"):
                run(instance.with_columns(tasks=tasks, workers=workers), algorithm=algorithm)
