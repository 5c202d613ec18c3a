"""Loads, skills, pickups and open ends as a user meets them: tables, clocks, margins and files."""

import numpy as np
import pytest

import roadsc
from tests.problems.test_pace import with_hours


def real_day(seed, problem="destination"):
    rng, count = np.random.default_rng(seed), 14
    ready, picked = rng.uniform(0, 7200, count), rng.random(count) < 0.6
    tasks = {axis: rng.uniform(0, 6000, count) for axis in "xy"}
    tasks |= {f"pickup_{a}": np.where(picked, rng.uniform(0, 6000, count), np.nan) for a in "xy"}
    tasks |= {"release": ready, "deadline": ready + 3000, "service": 200}
    tasks |= {
        "pickup_release": np.where(picked, ready, np.nan),
        "pickup_service": np.where(picked, 120, np.nan),
        "load": rng.integers(1, 4, count),
        "skills": rng.choice(["", "", "cold"], count),
    }
    workers = {"x": [0, 3000], "y": 0, "dest_x": [0, None], "dest_y": [0, None], "speed": 6}
    workers |= {"deadline": 12_000, "max_load": 6, "max_tasks": [5, 9], "skills": ["cold", ""]}
    return roadsc.Instance(problem, tasks, workers, clock="07:00")


@pytest.mark.parametrize("problem", ["destination", "online"])
@pytest.mark.parametrize("margin", [0, 0.2])
def test_a_plan_by_the_clock_is_saved_and_delivered_whole(problem, margin, tmp_path):
    for seed in range(3):
        day, metric = real_day(seed, problem), with_hours()
        plan = roadsc.solve(day, metric=metric, margin=margin, iterations=1500)
        plan.save(tmp_path / "plan.json")
        driven = roadsc.replay(day, roadsc.read_plan(tmp_path / "plan.json"), metric=metric)
        assert driven.broken == 0 and 0 < driven.delivered == plan.objective < 14
        assert any("stops" in route for route in plan.routes)
        if problem == "destination":
            assert driven.travel == pytest.approx(plan.travel)


def test_a_papers_method_refuses_the_rules_that_it_lacks():
    with pytest.raises(roadsc.InputError, match=r"loads or .* skills or pickups or .*best"):
        roadsc.solve(real_day(0), algorithm="ga")


def test_stops_that_disagree_with_the_tasks_are_refused():
    route = {"worker": "0", "tasks": ["1"], "stops": [{"task": "2", "kind": "task"}]}
    with pytest.raises(roadsc.InputError, match="do not agree"):
        roadsc.replay(real_day(0), roadsc.Plan("destination", routes=[route]))


def test_soon_serves_the_near_tasks_first_and_travel_takes_the_short_way():
    tasks = {"x": [-3, 1, 2], "y": 0}
    day = roadsc.Instance("destination", tasks, {"x": [0], "y": 0, "deadline": 99}, ends="anywhere")
    far = roadsc.Instance(
        "destination", tasks, {"x": [0], "y": 0, "dest_x": 2, "dest_y": 0, "deadline": 99}
    )
    assert roadsc.solve(day).travel == 7
    assert roadsc.solve(far).routes[0]["tasks"] == ["0", "1", "2"]
    assert roadsc.solve(far, prefer="soon").routes[0]["tasks"] == ["1", "2", "0"]
