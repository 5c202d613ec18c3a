"""Itineraries against arithmetic by hand, and against the rules."""

import numpy as np
import pytest

import roadsc
from roadsc import Instance, Plan
from tests.metrics import test_learned
from tests.towns import grid_town

TIMES = ["distance", "arrive", "wait", "serve", "leave", "slack"]
NAN = np.nan
town = test_learned.town


def plan_of(problem, *routes, **about):
    return Plan(problem, routes=[{"worker": "w", **route} for route in routes], **about)


@pytest.mark.parametrize(
    ("form", "shown"),
    [
        ("{}", "08:10:00"),
        ("2025-03-31 {}", "2025-03-31 08:10:00"),
        ("2025-03-31T{}+02:00", "2025-03-31 08:10:00+02:00"),
    ],
)
def test_a_day_by_hand_with_times_as_they_went_in(form, shown):
    at = form.format
    tasks = {"id": ["a", "b", "late"], "x": [300, 300, 0], "y": [0, 400, 9], "service": [60, 0, 0]}
    tasks |= {"release": [at("08:10"), at("08:00"), at("08:00")]}
    tasks |= {"deadline": [at("08:40"), at("08:20"), at("08:01")]}
    worker = {"id": "w", "x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "speed": 1}
    worker |= {"release": at("08:00"), "deadline": at("09:00")}
    instance = Instance("destination", tasks, [worker], start=at("08:00"))
    route = {"tasks": ["a", "late", "b"], "arrivals": [600, 700, 800]}
    plan = plan_of("destination", route, start=instance.clock.start)
    table = plan.itineraries(instance)
    assert table["stop"].tolist() == ["start", "task", "task", "end", "skipped"]
    expected = [
        [NAN, NAN, NAN, NAN, 0, 440],
        [300, 300, 300, 60, 660, 440],  # b closes 140 s after the worker gets there
        [400, 1060, 0, 0, 1060, 140],
        [500, 1560, NAN, NAN, NAN, 2040],
        [NAN] * 6,
    ]
    np.testing.assert_allclose(table[TIMES], expected)
    assert table["begin_time"][1] == plan.to_frame()["arrival_time"][0] == shown


def test_a_trajectory_shows_where_it_is_left_and_rejoined():
    way = {"worker": "w", "seq": range(7), "x": range(0, 70, 10), "y": 0}
    instance = Instance("trajectory", {"id": ["t"], "x": 20, "y": 7.5}, {"id": ["w"]}, way)
    table = plan_of("trajectory", {"tasks": ["t"], "egress": 2, "ingress": 3}).itineraries(instance)
    assert table["stop"].tolist() == ["start", "egress", "task", "ingress", "end"]
    assert table["distance"].tolist()[1:] == [20, 7.5, 12.5, 30]
    assert table["arrive"].tolist()[1:] == [20, 27.5, 40, 70]


def test_a_team_serves_until_its_common_finish():
    task = {"id": ["t"], "x": 0, "y": 0, "workload": 100, "release": 5, "deadline": 90}
    instance = Instance("team", task, {"id": ["w", "v"], "x": [10, 30], "y": 0})
    table = plan_of("team", {"tasks": ["t"]}, {"worker": "v", "tasks": ["t"]}).itineraries(instance)
    at_task = table.loc[table["stop"] == "task", TIMES]
    np.testing.assert_allclose(at_task, [[10, 15, 0, 60, 75, 15], [30, 35, 0, 40, 75, 15]])


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_work_begins_when_the_plan_says(problem):
    city, options = grid_town(2), {"source": "random"} if problem == "trajectory" else {}
    instance = roadsc.generate(problem, city, tasks=30, workers=6, seed=1, **options)
    plan = roadsc.solve(instance, city, iterations=5)
    table, planned = plan.itineraries(), plan.to_frame()
    visits = table[table["stop"] == "task"]
    assert len(visits) and visits["task"].tolist() == planned["task"].tolist()
    np.testing.assert_allclose(visits["begin"], planned["arrival"], atol=1e-5)
    speed = table["worker"].map(instance.workers.set_index("id")["speed"])
    moving = table["stop"] != "start"
    travel = table["arrive"] - table["leave"].shift()
    np.testing.assert_allclose(travel[moving], (table["distance"] / speed)[moving], atol=1e-5)


def test_slack_is_the_delay_that_the_rules_allow():
    instance = roadsc.generate("destination", tasks=60, workers=4, seed=2)
    plan = roadsc.solve(instance, algorithm="ga")
    starts = plan.itineraries().query("stop == 'start'").set_index("worker")["slack"]
    slack = instance.workers["id"].map(starts).fillna(0)
    for extra, broken in ((0, 0), (0.01, len(starts))):
        later = instance.with_columns(
            workers={"release": instance.workers["release"] + slack + extra}
        )
        failing = set(roadsc.replay(later, plan).broken_tasks)
        assert sum(bool(failing & set(route["tasks"])) for route in plan.routes) == broken
    assert len(starts)


@pytest.mark.parametrize("metric", ["traffic", "fitted"])
def test_times_follow_the_hour_and_distances_stay_metres(town, metric):
    lon, lat = town.graph.lonlat[[0, 48, 6, 42]].T
    worker = {"lon": lon[0], "lat": lat[0], "dest_lon": lon[0], "dest_lat": lat[0], "speed": 0.5}
    worker |= {"release": "08:40", "deadline": "23:00"}
    instance = Instance("destination", {"lon": lon[1:], "lat": lat[1:]}, [worker])
    plan = roadsc.solve(instance, town, metric=metric, algorithm="ga")
    table = plan.itineraries()
    np.testing.assert_allclose(table["arrive"][1:-1], plan.routes[0]["arrivals"])
    assert table["arrive"][3] > 9 * 3600  # so the pace has changed on the way
    points = table[["lon", "lat"]].to_numpy()
    shortest = roadsc.get_metric("network", town).pairs(points[:-1], points[1:])
    assert (shortest <= table["distance"][1:] + 0.01).all()
    assert (table["distance"][1:] < 1.5 * shortest).all()


def test_pickups_loads_and_an_open_end_by_hand():
    tasks = {
        "id": ["box", "meal"],
        "x": [30, 40],
        "y": 0,
        "load": [5, 2],
        "Customer": ["Ida", "007"],
    }
    tasks |= {"pickup_x": [NAN, 10], "pickup_y": [NAN, 0], "service": [0, 4]}
    tasks |= {"pickup_release": [NAN, 15], "pickup_deadline": [NAN, 80], "pickup_service": [NAN, 3]}
    worker = {"id": ["w"], "x": 0, "y": 0, "deadline": 60, "max_load": 7, "Van": "B-1"}
    instance = Instance("destination", tasks, worker, ends="anywhere")
    order = [("meal", "pickup"), ("box", "task"), ("meal", "task")]
    stops = [{"task": task, "kind": kind} for task, kind in order]
    plan = plan_of("destination", {"tasks": ["box", "meal"], "stops": stops})
    table = plan.itineraries(instance)
    assert table["stop"].tolist() == ["start", "pickup", "task", "task"]
    expected = [
        [NAN, NAN, NAN, NAN, 0, 13, 5, 0],
        [10, 10, 5, 3, 18, 13, 7, 10],
        [20, 38, 0, 0, 38, 8, 2, 30],
        [10, 48, 0, 4, 52, 8, 0, 40],  # the shift must last until the last stop is left
    ]
    np.testing.assert_allclose(table[[*TIMES, "on_board", "x"]], expected)
    assert table["Customer"].tolist()[1:] == ["007", "Ida", "007"] and set(table["Van"]) == {"B-1"}
    assert (table["release"][1], table["deadline"][1]) == (15, 80)
