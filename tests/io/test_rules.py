"""Loads, skills, pickups, open ends and extras, from tables to an instance and back."""

import json

import numpy as np
import pandas as pd
import pytest

from roadsc import InputError, Instance, read_instance

TASKS = {"id": ["a", "b", "c"], "x": [1, 2, 3], "y": [0, 0, 0], "release": [50, 60, 70]}
WORKERS = {"id": ["v", "w"], "x": [8, 9], "y": [1, 1], "deadline": 900}
PICKUPS = {"pickup_x": [5, None, 7], "pickup_y": [4, None, 6], "pickup_release": [10, None, 30]}


def full_day(problem):
    tasks = TASKS | PICKUPS | {"load": [2, None, 4], "skills": ["Cold, lift", "", "[1, 2]"]}
    tasks |= {"Customer": ["=Ann", "Zoë", None], "Phone": ["+49 1", "007", 12.0]}
    workers = WORKERS | {"dest_x": [None, 3], "dest_y": [None, 3], "max_load": [5, None]}
    workers |= {"max_tasks": [None, 2], "skills": [["lift", "cold"], None], "Plate": ["K", "L"]}
    return Instance(problem, pd.DataFrame(tasks), workers)


@pytest.mark.parametrize("problem", ["destination", "online"])
@pytest.mark.parametrize("saved", [False, True])
def test_every_rule_is_read_and_survives_saving(problem, saved, tmp_path):
    day = full_day(problem)
    if saved:
        day.save(tmp_path)
        day = read_instance(problem, tmp_path)
        assert json.loads((tmp_path / "instance.json").read_text())["format"] == 2
    assert day.pickup_points.tolist() == [7, -1, 8]
    assert day.points[5:].tolist() == [[8, 1], [3, 3], [5, 4], [7, 6]]
    assert "pickup_lon" in day.describe(8)
    assert day.open_ends.tolist() == [True, False]
    assert day.task_column("load").tolist() == [2, 0, 4]
    assert day.task_column("pickup_deadline").tolist() == [np.inf] * 3
    assert day.worker_column("max_load").tolist() == [5, np.inf]
    assert day.worker_column("max_tasks").tolist() == [np.inf, 2]
    assert day.task_skills == [{"cold", "lift"}, set(), {"1", "2"}]
    assert day.worker_skills == [{"cold", "lift"}, set()]
    assert day.task_extras.to_dict("list") == {
        "Customer": ["=Ann", "Zoë", ""],
        "Phone": ["+49 1", "007", "12"],
    }
    assert day.worker_extras.to_dict("list") == {"Plate": ["K", "L"]}
    if problem == "online":
        assert day.task_column("known").tolist() == [10, 60, 30]


def test_absent_rules_have_defaults_and_no_columns(tmp_path):
    day = Instance("online", TASKS, WORKERS, ends="home")
    assert list(day.tasks) == ["id", "x", "y", "release", "deadline", "reward"]
    assert day.task_column("known").tolist() == [50, 60, 70]
    assert day.task_column("service").tolist() == [0, 0, 0]
    assert day.pickup_points.tolist() == [-1] * 3
    assert day.task_extras.shape == (3, 0)
    day.save(tmp_path)
    assert json.loads((tmp_path / "instance.json").read_text())["format"] == 1
    assert len(list(tmp_path.iterdir())) == 3


def test_ends_replace_destinations():
    with pytest.raises(InputError, match="--ends home"):
        Instance("destination", TASKS, WORKERS)
    for workers in (WORKERS, WORKERS | {"dest_x": 0, "dest_y": 0}):
        for ends in ("home", "anywhere"):
            day = Instance("destination", TASKS, workers, ends=ends)
            assert day.points[day.destination_points].tolist() == [[8, 1], [9, 1]]
            assert day.open_ends.tolist() == [ends == "anywhere"] * 2
            assert day.reading == {"ends": ends}
    with pytest.raises(InputError, match="dest_y is empty"):
        Instance("destination", TASKS, WORKERS | {"dest_x": 0, "dest_y": [1, None]})
    with pytest.raises(InputError, match="no destinations"):
        Instance("team", TASKS, WORKERS, ends="home")


def test_columns_are_fresh_and_follow_the_table():
    day = Instance("destination", TASKS, WORKERS, ends="home")
    day.task_column("release")[:] = 0
    later = day.with_columns(tasks={"release": [1, 2, 3], "load": [4, 5, 6]})
    assert day.task_column("release").tolist() == [50, 60, 70]
    assert later.task_column("release").tolist() == [1, 2, 3]
    assert later.task_column("load").tolist() == [4, 5, 6]
    day.tasks["release"] = 7.0
    assert day.task_column("release").tolist() == [7, 7, 7]


def test_departures_share_the_clock_and_a_time_names_them(tmp_path):
    tasks, workers = {"x": [0], "y": [0], "deadline": ["09:00"]}, {"id": ["bus"]}
    way = {"worker": "bus", "seq": [2, 1, 0], "x": [2, 1, 0], "y": 0}
    times = ["08:02", None, "08:00"]
    day = Instance("trajectory", tasks, workers, way | {"departure": times}, start="08:00")
    day.save(tmp_path)
    for one in (day, read_instance("trajectory", tmp_path)):
        np.testing.assert_equal(one.trajectories["departure"].to_numpy(), [0, np.nan, 120])
    for wrong, fault in (
        (["08:02", "08:03", "08:00"], "0: .* before"),
        ([None, *times[::2]], "0: .* empty"),
    ):
        with pytest.raises(InputError, match=f"row {fault}"):
            Instance("trajectory", tasks, workers, way | {"departure": wrong})
    day = Instance("trajectory", tasks, workers, way | {"time": times})
    assert "departure" not in day.trajectories
    assert any("trajectories.departure=time" in note for note in day.notes)
