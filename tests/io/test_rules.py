"""Loads, skills, pickups, open ends and extras, from tables to an instance and back."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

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


def day_of(tasks, workers=(), problem="destination", **options):
    ends = {"ends": "home"} if problem in ("destination", "online") else {}
    return Instance(problem, TASKS | tasks, WORKERS | dict(workers), **ends, **options)


@pytest.mark.parametrize(
    ("tasks", "workers", "load", "limit"),
    [
        ({"Demand (kg)": 14}, {"Capacity (kg)": 20}, 14, 20),
        ({"Weight (kg)": 14}, {"Payload (t)": 1.1}, 14, 1100),
        ({"weight_lb": 11}, {"Max weight [lbs]": 33}, 11, 33),
        ({"Volume (l)": 500}, {"Vehicle capacity (m³)": 2}, 500, 2000),
        ({"Weight": ["1.2 t", "300 kg", "500 g"]}, {"Capacity": "1500 kg"}, 1.2, 1.5),
        ({"Pallets": 2}, {"Pallet capacity": 6}, 2, 6),
        ({"delivery": [[2], [3], []]}, {"capacity": "[9]"}, 2, 9),
    ],
)
def test_usual_loads_come_in_the_tasks_unit(tasks, workers, load, limit):
    day = day_of(tasks, workers)
    assert (day.task_column("load")[0], day.worker_column("max_load")[0]) == (load, limit)
    assert day.warnings == []


@pytest.mark.parametrize(
    ("tasks", "workers", "limit", "warning"),
    [
        ({"Weight": 9, "Volume": 3}, {"Max volume": 5}, 5, "'Weight' was not read"),
        ({"Volume": 9, "Weight": 3}, {"Max weight": 5, "Max volume": 7}, 5, "kinds of load"),
        ({"load_kg": 3, "load_m3": 9}, {"max_load_m3": 7, "max_load_kg": 5}, 5, "kinds of load"),
        ({"delivery": "[3, 9]"}, {"capacity": "[5, 7]"}, 5, "kinds of load"),
        ({"Weight": 3}, {"Capacity (t)": 5}, 5, "names no unit"),
        ({"amount": 3}, {"Capacity": 5}, 5, "--ignore tasks.amount"),
        ({"Weight": 3}, {}, np.inf, "limits nothing"),
        ({"load": 3}, {"max_load": 5, "Lunch break": "12:00-12:30"}, 5, "models breaks"),
        ({"load": 3, "Required skills": "ADR"}, {"Skills": "adr lift"}, np.inf, "skills 'adr'"),
        ({"load": 3, "skils": "a"}, {}, np.inf, "--column tasks.skills=skils"),
        ({"load": 3}, {"Boot space (l)": 400}, np.inf, "--column workers.max_load="),
        ({"load": 3, "Preferred time": "Morning"}, {}, np.inf, "--column tasks.window="),
        ({"load": 3}, {"mode": "bike"}, np.inf, "A city has one mode"),
        ({"load": 3}, {"Rides": ["bike", "car"]}, np.inf, "A city has one mode"),
    ],
)
def test_what_a_plan_cannot_obey_is_warned_of(tasks, workers, limit, warning):
    day = day_of(tasks, workers)
    assert (day.task_column("load")[0], day.worker_column("max_load")[0]) == (3, limit)
    assert warning in " ".join(day.warnings)


def test_loads_that_cannot_be_compared_are_refused():
    with pytest.raises(InputError, match=r"in kg, but .* in m3"):
        day_of({"Weight (kg)": 3}, {"Capacity (m3)": 5})
    with pytest.raises(InputError, match="row 1: Weight is 4, with no unit"):
        day_of({"Weight": ["3 t", 4, "1 t"]}, {"Capacity": 5})


def test_usual_names_of_the_other_rules():
    day = day_of(
        {"Qualification": "Lift", "placement_time": 5}, {"Max stops": 2, "Skill": "lift"}, "online"
    )
    assert day.task_skills[0] == day.worker_skills[0] == {"lift"}
    assert (day.task_column("known")[0], day.worker_column("max_tasks")[0]) == (5, 2)


@pytest.mark.parametrize("problem", ["roundtrip", "team"])
def test_other_problems_say_that_they_lack_the_rules(problem):
    tasks = {"x": [1], "y": 0, "load": 2, "skills": "a"}
    workers = {"x": [1], "y": 0, "max_load": 2, "max_tasks": 1, "skills": "a"}
    warnings = Instance(problem, tasks, workers).warnings
    assert [f"{problem} cannot model" in one and "online" in one for one in warnings] == [True] * 5
    with pytest.raises(InputError, match="two places; destination and online can"):
        Instance(problem, tasks | {"pickup_x": 5, "pickup_y": 5}, workers)


def two_places(first, second):
    lon, lat = ("lon", "lat") if "{}" in first else ("", "")
    if not lon:
        return {first: ["POINT (6.1 50.1)"], second: [[6.2, 50.2]]}
    names = [form.format(axis) for form in (first, second) for axis in (lon, lat)]
    return dict(zip(names, [[6.1], 50.1, 6.2, 50.2], strict=True))


@pytest.mark.parametrize(
    "tasks",
    [
        two_places("pickup_{}", "{}"),
        two_places("Pick-up {}", "Drop-off {}"),
        two_places("{}", "delivery_{}"),
        two_places("from_{}", "to_{}"),
        two_places("{}_origin", "{}_destination"),
        two_places("restaurant_{}", "customer_{}"),
        two_places("pickup", "dropoff"),
        two_places("pickup location", "location"),
        {"pickup": shapely.Point(6.1, 50.1), "geometry": [shapely.Point(6.2, 50.2)]},
        gpd.GeoDataFrame(
            {"dropoff": gpd.GeoSeries.from_xy([6.2], [50.2], crs=4326).to_crs(3857)},
            geometry=gpd.GeoSeries.from_xy([6.1], [50.1], crs=4326).to_crs(25832),
        ),
    ],
)
def test_a_tasks_own_position_is_its_drop_off(tasks):
    day = Instance("destination", tasks, {"lon": 6, "lat": 50, "deadline": 9}, ends="home")
    found = day.points[[day.pickup_points[0], 0]]
    np.testing.assert_allclose(found, [[6.1, 50.1], [6.2, 50.2]])


def test_each_place_has_its_own_times():
    tasks = two_places("Pickup {}", "Delivery {}") | {"Pickup service (min)": 2, "Dwell": "5 min"}
    workers = {"lon": 6, "lat": 50, "shift": "08:00-18:00"}
    names = [
        "pickup_release",
        "pickup_deadline",
        "pickup_service",
        "release",
        "deadline",
        "service",
    ]
    for times in (
        {"Pickup window": "9-10am", "Delivery window": "11:00-12:00"},
        {"Ready time": "9:00", "Pickup by": "10:00", "Delivery from": "11:00", "Due": "12:00"},
    ):
        day = Instance("online", tasks | times, workers, ends="home")
        assert day.tasks.loc[0, names].tolist() == [32_400, 36_000, 120, 39_600, 43_200, 300]


def test_drop_offs_without_coordinates_make_no_plan_of_pickups():
    tasks = {"pickup_lon": [6.1], "pickup_lat": 50.1, "Dropoff address": "Markt 1"}
    workers = {"lon": 6, "lat": 50, "deadline": 9}
    with pytest.raises(InputError, match="Dropoff address"):
        Instance("destination", tasks, workers, ends="home")
    alone = Instance("destination", tasks, workers, ends="home", ignore=["Dropoff address"])
    assert (alone.points[0].tolist(), alone.pickup_points[0]) == ([6.1, 50.1], -1)
