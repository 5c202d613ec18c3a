"""What holds for every problem alike: instances, plans, options, and clean replays."""

import json
import pickle
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.metrics import METRICS
from roadsc.problems.options import checked_options
from roadsc.problems.registry import get_problem
from tests.towns import grid_town

EVERY = [(problem, name) for problem, names in roadsc.algorithms().items() for name in names]
CITY = grid_town(0, side=10, spacing=150)


def small(problem, **sizes):
    options = {"source": "random"} if problem == "trajectory" else {}
    return roadsc.generate(problem, CITY, **{"tasks": 14, "workers": 5} | sizes, **options)


@pytest.mark.parametrize(("problem", "algorithm"), EVERY)
def test_every_algorithm_replays_clean_from_its_file_on_every_metric(problem, algorithm, tmp_path):
    instance = small(problem)
    for metric in METRICS:
        made = roadsc.solve(instance, CITY, metric=metric, algorithm=algorithm, iterations=50)
        made.save(tmp_path / "plan.json")
        plan = roadsc.read_plan(tmp_path / "plan.json")
        driven = roadsc.replay(instance, plan, CITY, metric=metric)
        assert (driven.broken, driven.delivered) == (0, pytest.approx(plan.objective))
        assert plan.bound is None or plan.bound >= plan.objective - 1e-6
        done = {task for route in plan.routes for task in route["tasks"]}
        assert sorted([*done, *plan.unassigned]) == sorted(instance.task_ids)


@pytest.mark.parametrize(("problem", "algorithm"), EVERY)
@pytest.mark.parametrize("empty", ["tasks", "workers"])
def test_an_empty_table_gives_a_plan_and_a_note(problem, algorithm, empty):
    instance = small(problem, **{empty: 0})
    plan = roadsc.solve(instance, CITY, algorithm=algorithm)
    assert (plan.objective, plan.routes) == (0, [])
    assert f"The instance has no {empty}." in plan.notes
    assert roadsc.replay(instance, plan, CITY).delivered == 0


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_an_instance_follows_its_seed_and_survives_disk_and_processes(problem, tmp_path):
    instance = small(problem, seed=3)
    instance.save(tmp_path)
    for again in (
        small(problem, seed=3),
        roadsc.read_instance(problem, tmp_path),
        pickle.loads(pickle.dumps(instance)),
    ):
        pd.testing.assert_frame_equal(again.tasks, instance.tasks, check_exact=True)
        pd.testing.assert_frame_equal(again.workers, instance.workers, check_exact=True)
        assert np.array_equal(again.points, instance.points)
        assert again.origin == instance.origin
    assert not np.array_equal(small(problem, seed=4).points, instance.points)


def trajectories(**points):
    tasks = {"lon": [6.08], "lat": [50.77]}
    rows = {"worker": ["b", "a", "b"], "seq": [2, 1, 1], "lon": [6.083, 6.081, 6.082]}
    return roadsc.Instance(
        "trajectory", tasks, {"id": ["a", "b"]}, rows | {"lat": [50.77] * 3} | points
    )


def test_trajectory_points_are_ordered_by_worker_and_seq():
    instance = trajectories()
    assert instance.points[:, 0].tolist() == [6.08, 6.081, 6.082, 6.083]
    assert instance.trajectory_first.tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"worker": ["b", "a", "c"]}, "no worker 'c'"),
        ({"worker": ["b"] * 3, "seq": [1, 2, 3]}, "'a' has no trajectory"),
        ({"seq": [1, 1, 1]}, "duplicate worker and seq"),
    ],
)
def test_bad_trajectories(points, message):
    with pytest.raises(roadsc.InputError, match=message):
        trajectories(**points)


def test_a_point_off_the_map_is_named_by_its_file_and_row(tmp_path):
    small("destination").save(tmp_path)
    workers = pd.read_csv(tmp_path / "workers.csv")
    workers.loc[2, ["dest_lon", "dest_lat"]] = [50.77, 6.08]
    workers.to_csv(tmp_path / "workers.csv", index=False)
    with pytest.raises(roadsc.InputError, match=r"workers\.csv row 4 \(dest_lon.*swap"):
        roadsc.solve(roadsc.read_instance("destination", tmp_path), CITY, metric="euclidean")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ([], "one JSON object"),
        ({}, '"routes" is missing'),
        ({"routes": [], "objective": "many"}, '"objective"'),
        ({"routes": [3]}, "route 1"),
        ({"routes": [], "format": 2}, "Upgrade"),
        ({"routes": [], "problem": "team"}, "a plan for team"),
        ({"routes": [{"worker": "nobody", "tasks": []}]}, "worker 'nobody'"),
        ({"routes": [{"worker": "w1", "tasks": ["t99"]}]}, "task 't99'"),
        ({"routes": [{"worker": "w1", "tasks": ["t1", "t1"]}]}, "twice"),
        ({"routes": [{"worker": "w1", "tasks": []}] * 2}, "two routes"),
    ],
)
def test_bad_plans(content, message, tmp_path):
    (tmp_path / "p").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(roadsc.RoadscError, match=message):
        roadsc.replay(small("roundtrip"), roadsc.read_plan(tmp_path / "p"), CITY)


def with_options(
    *,
    size: Annotated[int, roadsc.Option(low=1, high=9)] = 5,
    share: Annotated[float | None, roadsc.Option(positive=True)] = None,
    way: Literal["out", "back"] = "out",
    fast=False,
):
    pass


def test_options_are_typed_from_text():
    given = {"size": "9", "share": "1e-3", "fast": "yes"}
    assert checked_options(with_options, given, "f") == {
        "size": 9,
        "share": 0.001,
        "way": "out",
        "fast": True,
    }


@pytest.mark.parametrize(
    "given",
    [{"size": v} for v in (0, 10, 1.5, "x", None, True)]
    + [{"share": 0}, {"share": "nan"}, {"way": "up"}, {"fast": "maybe"}, {"sise": 1}],
)
def test_bad_options(given):
    with pytest.raises(roadsc.InputError, match=next(iter(given))):
        checked_options(with_options, given, "f")


def test_an_algorithm_of_ones_own_is_held_to_the_rules(monkeypatch):
    def all_for_one(instance, space, run):
        return roadsc.Solution([roadsc.Route(0, list(range(len(instance.tasks))))])

    monkeypatch.setitem(get_problem("roundtrip").algorithms, "mine", None)
    roadsc.register_algorithm("roundtrip", "mine", all_for_one)
    instance = small("roundtrip")
    plan = roadsc.solve(instance, CITY, algorithm="mine")
    driven = roadsc.replay(instance, plan, CITY)
    assert plan.objective == 14 > driven.delivered
    assert driven.broken > 0
    with pytest.raises(roadsc.InputError, match="built-in"):
        roadsc.register_algorithm("roundtrip", "tamp", all_for_one)
    with pytest.raises(roadsc.InputError, match="do not exist"):
        roadsc.solve(instance, algorithm=lambda *_: roadsc.Solution([roadsc.Route(0, [14])]))
