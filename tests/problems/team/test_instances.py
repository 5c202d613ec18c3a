import numpy as np
import pytest

import roadsc
from tests.problems.shared.demand_files import TOWN, at, checkins_file, trips_file
from tests.problems.team.cases import town

GMISSION = "1 2 20 3\n5 t 1.5 2 300 12.2\n9 w 1 2.25 1 1 300 0.7\n7 t 4 0.5 60 5.5\n"


def test_the_plane_has_the_papers_settings():
    instance = roadsc.generate("team")
    tasks, workers = instance.tasks, instance.workers
    assert (len(tasks), len(workers)) == (2000, 5000)
    assert set(zip(tasks.expected, tasks.deadline, strict=True)) == {(4 * 3600, 10 * 3600)}
    assert tasks.workload.between(2 * 3600, 10 * 3600).all()
    assert (tasks.penalty * 6 * 3600 <= tasks.reward).all()
    assert workers.release.between(-5 * 3600, 0).all()
    assert set(zip(workers.radius, workers.speed, strict=True)) == {(4000, 5 / 3.6)}


def test_a_city_is_a_scale_model_unless_told_otherwise():
    def made(spacing, **options):
        return roadsc.generate("team", town(0, 8, spacing), tasks=30, workers=60, **options)

    small, large = made(100.0), made(3000.0)
    assert large.workers.radius[0] / small.workers.radius[0] == pytest.approx(30, rel=0.01)
    assert large.tasks.deadline[0] / small.tasks.deadline[0] == pytest.approx(30, rel=0.01)
    fixed = made(100.0, radius=250, hour=3600)
    assert (fixed.workers.radius[0], fixed.tasks.deadline[0]) == (250, 36_000)


def test_straight_lines_break_tasks_on_roads():
    city = town(0)
    instance = roadsc.generate("team", city, tasks=40, workers=60, neighbours=6)
    plan = roadsc.solve(instance, city, metric="euclidean", algorithm="br-sa")
    result = roadsc.replay(instance, plan, city)
    assert result.broken > 0
    assert result.delivered < result.promised


@pytest.mark.parametrize("size", [(0, 5), (5, 0), (1, 1)])
def test_tiny_sizes_generate(size):
    instance = roadsc.generate("team", town(0), tasks=size[0], workers=size[1], grace=0)
    assert (len(instance.tasks), len(instance.workers)) == size


def test_workloads_must_be_in_order():
    with pytest.raises(roadsc.InputError, match="workload_min"):
        roadsc.generate("team", workload_min=11)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gmission_is_read_as_kilometres_and_minutes(tmp_path, encoding):
    path = tmp_path / "gmission.txt"
    path.write_text(GMISSION.replace("\n", " \r\n\n"), encoding=encoding)
    instance = roadsc.read_instance("team", path)
    assert instance.points.tolist() == [[1500, 2000], [4000, 500], [1000, 2250]]
    assert instance.tasks[["deadline", "reward"]].values.tolist() == [[18000, 12.2], [3600, 5.5]]
    assert instance.workers.radius.tolist() == [1000]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 20 3", "id,x,y", "no gMission file"),
        ("1 2 20 3", "1 3 20 4", "has 1 workers and 2 tasks"),
        ("12.2", "12,2", "line 2: payoff is '12,2'"),
        ("12.2", "nan", "line 2: payoff"),
        ("2.25 1", "2.25 -1", "line 3: radius"),
        (" 60 5.5", "", "line 4 must be"),
        ("7 t", "7 x", "line 4 must be"),
    ],
)
def test_a_bad_gmission_file_is_refused_with_its_line(tmp_path, old, new, message):
    path = tmp_path / "gmission.txt"
    path.write_text(GMISSION.replace(old, new))
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.read_instance("team", path)


def test_the_real_gmission(data):
    instance = roadsc.read_instance("team", data / "crowdsourcing" / "gmission.txt")
    tasks = instance.tasks
    assert (len(tasks), len(instance.workers)) == (713, 532)
    assert (tasks.workload / tasks.deadline).between(0.4, 2).all()
    plan = roadsc.solve(instance, algorithm="br-sa")
    assert np.isclose(roadsc.replay(instance, plan).delivered, plan.objective)
    assert plan.objective > 0


def test_the_real_everysender(data):
    instance = roadsc.read_instance("team", data / "crowdsourcing" / "everysender.txt")
    assert (len(instance.tasks), len(instance.workers)) == (4036, 817)
    assert set(instance.tasks.deadline) == {10 * 3600}


def test_the_generator_draws_rows_of_a_published_file(tmp_path):
    path = tmp_path / "everysender.txt"
    path.write_text(GMISSION.replace("1 2 20 3", "1 2 10.000000 3"))
    drawn = [roadsc.generate("team", demand=path, tasks=1, seed=seed) for seed in range(8)]
    assert {(*one.task_ids, *one.tasks.reward) for one in drawn} == {("t1", 12.2), ("t2", 5.5)}
    assert "only 2 tasks and 1 workers" in drawn[0].notes[1]
    assert "was laid on" in roadsc.generate("team", TOWN, demand=path).notes[-1]


def test_at_whole_hours_gta_pau_staffs_tasks_that_need_two():
    def done(**options):
        work = {"workload_min": 12, "workload_max": 15, "side": 10_000}
        instance = roadsc.generate("team", tasks=30, workers=100, **work, **options)
        return 30 - len(roadsc.solve(instance, algorithm="gta-pau").unassigned), instance

    (exact, _), (whole, instance) = done(), done(whole_hours=True)
    assert set(instance.workers.release / 3600) == {-5, -4, -3, -2, -1, 0}
    assert exact < 5 and whole > 25


def test_real_tasks_wait_at_pickups_and_workers_where_trips_ended(tmp_path):
    path = trips_file(tmp_path, [("2024-03-04 07:00:00", 9, 54), ("2024-03-05 08:55:00", 0, 63)])
    roadsc.generate("team", TOWN, demand=path, tasks=2, workers=2).save(tmp_path / "made")
    instance = roadsc.read_instance("team", tmp_path / "made")
    assert np.allclose(instance.points, at(9, 0, 54, 63))
    assert [instance.clock.show(t) for t in instance.tasks.release] == ["07:00:00", "08:55:00"]
    assert instance.workers.release.tolist() == [-6600, 0]  # each trip took ten minutes
    assert instance.workers.speed[0] == pytest.approx(TOWN.reference_speed)
    with pytest.raises(roadsc.InputError, match="need a city"):
        roadsc.generate("team", demand=path)


def test_a_check_in_is_a_task_or_a_worker(tmp_path):
    path = checkins_file(tmp_path, [(k, f"2010-07-02T09:0{k}:00Z", k) for k in range(5)])
    instance = roadsc.generate("team", TOWN, demand=path, tasks=2, workers=3, speed_kmh=18)
    np.testing.assert_allclose(
        sorted(instance.points.tolist()), sorted(at(*range(5)).tolist()), 1e-14
    )
    assert set(instance.workers.speed) == {5}
