"""The time of day, and what a plan remembers of how its instance was read."""

import numpy as np
import pytest

import roadsc
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.cli import main
from tests.problems.test_world import METHODS

HOURLY = np.where(np.arange(24) == 8, 2.0, np.where(np.arange(24) == 9, 0.5, 1.0))


def with_hours(hourly=HOURLY):
    metric = roadsc.get_metric("euclidean", planar=True)
    metric.rhythm = Rhythm(np.tile(hourly, (8, 1)))
    return metric


def test_each_leg_is_driven_at_the_pace_of_its_hour():
    # From 07:50: 600 m by 08:00, and 300 m at half the pace by 08:10. Work until 08:50, then
    # 300 m by 09:00 and 1,200 m at twice the pace by 09:10.
    tasks = {"id": ["a", "b"], "x": [900, 2400], "y": [0, 0], "deadline": ["08:50", "09:50"]}
    workers = {"id": ["w"], "x": [0], "y": [0], "service": [2400]}
    instance = roadsc.Instance("roundtrip", tasks, workers, start="07:50")
    plan = roadsc.Plan("", routes=[{"worker": "w", "tasks": ["a", "b"]}])
    driven = roadsc.replay(instance, plan, metric=with_hours())
    assert driven.routes[0]["arrivals"] == pytest.approx([1200, 4800]) and driven.broken == 0
    assert roadsc.replay(instance, plan, metric="euclidean").routes[0]["arrivals"][0] == 900


@pytest.mark.parametrize(("start", "done"), [("07:00", 1), ("08:00", 0), ("08:40", 1)])
def test_the_rush_hour_decides_what_can_be_reached(start, done):
    tasks = {"id": ["a"], "x": [1500], "y": [0], "deadline": [1800]}
    instance = roadsc.Instance("roundtrip", tasks, {"id": ["w"], "x": [0], "y": [0]}, clock=start)
    plan = roadsc.solve(instance, metric=with_hours(), iterations=10)
    assert plan.objective == done and plan.optimal


@pytest.mark.parametrize("problem", METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_a_plan_made_by_the_clock_keeps_its_times(problem, seed):
    algorithm, tasks, workers = METHODS[problem]
    made = roadsc.generate(problem, tasks=tasks // 2, workers=workers // 2, seed=seed)
    tables = {"tasks": made.tasks.copy(), "workers": made.workers.copy()}
    if problem == "destination":
        tables["tasks"]["service"] = 0.02 * made.workers["deadline"].median()
    # Stretch the paper's units over six hours, so that routes cross several.
    usual = roadsc.solve(made, algorithm=algorithm).to_frame()["arrival"].max()
    for table in tables.values():
        for name in table.columns.intersection(
            ["release", "deadline", "expected", "service", "workload"]
        ):
            table[name] *= 21_600 / usual
        for name in table.columns.intersection(["speed", "penalty"]):
            table[name] /= 21_600 / usual
    instance = roadsc.Instance(problem, **tables, trajectories=made.trajectories, clock="06:10")
    metric = with_hours(np.random.default_rng(seed).uniform(0.6, 2.5, 24))
    plan = roadsc.solve(instance, metric=metric, algorithm=algorithm)
    driven = roadsc.replay(instance, plan, metric=metric)
    assert driven.broken == 0 and driven.delivered == pytest.approx(plan.objective) != 0
    for planned, route in zip(plan.routes, driven.routes, strict=True):
        if problem == "online":  # the replay may set out before a task's release
            assert np.all(np.subtract(planned["arrivals"], route["arrivals"]) > -1e-6)
        else:
            assert planned["arrivals"] == pytest.approx(route["arrivals"])
    blind = roadsc.solve(instance, algorithm=algorithm)
    assert blind.routes != plan.routes


def test_work_that_takes_time_leaves_no_proof():
    tasks = {"id": ["a", "b"], "x": [100, 9e5], "y": [0, 0], "deadline": ["10:00"] * 2}
    workers = {"id": ["w"], "x": [0], "y": [0], "service": [600]}
    instance = roadsc.Instance("roundtrip", tasks, workers, start="07:50")
    plan = roadsc.solve(instance, metric=with_hours(), iterations=10)
    assert (plan.objective, plan.bound, plan.optimal) == (1, None, False)
    assert any("no bound" in note for note in plan.notes)


@pytest.fixture
def morning(tmp_path, monkeypatch):
    """A task that is in time in a straight line from 07:00, and late along the blocks."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tasks.csv").write_text("id,x,y,Shut\nt,600,800,07:20\n")
    (tmp_path / "workers.csv").write_text("id,x,y\nLi\xa0Na,0,0\n", encoding="utf-8")
    flags = ["--start", "07:00", "--column", "deadline=Shut", "--algorithm", "nnh"]
    with pytest.raises(SystemExit, match="0"):
        main(["solve", "roundtrip", ".", "--out", "plan.json", *flags])
    return roadsc.read_plan("plan.json")


def test_a_plan_remembers_its_start_and_columns(morning, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["replay", "roundtrip", ".", "plan.json", "--json"])
    assert '"delivered": 1' in capsys.readouterr().out
    with pytest.raises(SystemExit, match="0"):
        main(["replay", "roundtrip", ".", "plan.json", "--json", "--metric", "manhattan"])
    assert '"delivered": 0' in capsys.readouterr().out
    instance = roadsc.read_instance("roundtrip", ".", **morning.reading)
    assert roadsc.replay(instance, morning, metric="manhattan").broken == 1


def test_another_start_is_taken_with_a_note(morning):
    instance = roadsc.read_instance("roundtrip", ".", start="06:00", **morning.reading)
    driven = roadsc.replay(instance, morning, metric="manhattan")
    assert driven.broken == 0 and "07:00" in driven.notes[0]


def test_a_plan_may_spell_an_id_as_the_table_did(morning):
    morning.routes[0]["worker"] = "Li\xa0Na "
    assert (
        roadsc.replay(roadsc.read_instance("roundtrip", ".", **morning.reading), morning).done == 1
    )


def test_workers_without_a_speed_are_mentioned():
    tasks, workers = ({"id": [name], "lon": [6.0], "lat": [50.0]} for name in "tw")
    for more, said in (({}, True), ({"speed": [1]}, False)):
        plan = roadsc.solve(roadsc.Instance("roundtrip", tasks, workers | more), algorithm="nnh")
        assert any("1 m/s" in note for note in plan.notes) == said
