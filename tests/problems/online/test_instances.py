import numpy as np
import pytest

from roadsc import InputError, generate, get_metric, read_instance, solve
from tests.problems.online.cases import town
from tests.problems.shared.demand_files import TOWN, at, trips_file
from tests.towns import grid_town

FILE = "1 2\n1 0 0 8 0 1 20\n0 4 3 2 9 5\n0 -1.5 1e1 3 4 1\n"


def load(tmp_path, content):
    (tmp_path / "data.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_instance("online", tmp_path / "data.txt")


@pytest.mark.parametrize(
    "content",
    [FILE, FILE.encode("utf-16"), "\ufeff\n" + FILE.replace(" ", "\t ").replace("\n", "\r\n\r\n")],
)
def test_the_authors_format(tmp_path, content):
    instance = load(tmp_path, content)
    assert instance.points.tolist() == [[4, 3], [-1.5, 10], [0, 0], [8, 0]]
    assert instance.tasks[["release", "deadline", "reward"]].to_numpy().tolist() == [
        [2, 9, 5],
        [3, 4, 1],
    ]
    assert instance.workers[["id", "release", "deadline", "speed"]].to_numpy().tolist() == [
        ["w1", 1, 20, 1]
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "does not begin with two numbers"),
        ("id,x,y\n1,2,3\n", "give the folder"),
        (FILE.replace("1 2\n", "1 3\n"), "announces 1 workers and 3 tasks, but holds 1 and 2"),
        (FILE[:-3], "line 4: write a task as"),
        (FILE.replace("0 4 3", "2 4 3"), "line 3: write a task as"),
        (FILE.replace("-1.5", "-1,5"), "line 4, x: '-1,5' is no number"),
        (FILE.replace("9 5", "9 -5"), "line 3, reward: -5 is negative"),
        (FILE.replace("1 20", "20 1"), "line 2: the deadline is before the release"),
    ],
)
def test_a_faulty_file_is_refused_by_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_the_plane_has_the_papers_settings():
    instance = generate("online", tasks=6000, workers=1000)
    tasks, workers = instance.tasks, instance.workers
    assert 590 < instance.points.max() <= 600
    assert tasks.release.max() == pytest.approx(300, rel=0.1)
    assert workers.release.max() == pytest.approx(500, rel=0.1)
    assert (tasks.deadline - tasks.release).mean() == pytest.approx(180, abs=1)
    assert set(tasks.reward) == {1, 2, 3, 4, 5, 6}
    trip = np.hypot(workers.x - workers.dest_x, workers.y - workers.dest_y)
    assert (workers.deadline - workers.release - trip).mean() == pytest.approx(90, abs=1.5)


def test_a_bare_trip_just_fits_on_roads():
    instance = generate("online", town(), tasks=5, workers=30, worker_span=0, spread=0)
    workers = instance.workers
    trips = get_metric("network", town()).pairs(
        workers[["lon", "lat"]], workers[["dest_lon", "dest_lat"]]
    )
    assert np.allclose((workers.deadline - workers.release) * workers.speed, trips)


def test_deadlines_are_as_tight_on_a_large_city_as_on_a_small_one():
    small, large = (
        solve(generate("online", city, tasks=400, workers=8), city, algorithm="fast")
        for city in (grid_town(spacing=100.0), grid_town(spacing=4000.0))
    )
    assert small.objective == pytest.approx(large.objective, rel=0.05)
    assert 40 < len(small.unassigned) < 360


@pytest.mark.parametrize(
    ("option", "figure"),
    [
        ("task_rate", lambda tasks, workers: 1 / tasks.release.max()),
        ("worker_rate", lambda tasks, workers: 1 / workers.release.max()),
        ("task_span", lambda tasks, workers: (tasks.deadline - tasks.release).mean()),
        ("worker_span", lambda tasks, workers: spare(workers).mean()),
        ("spread", lambda tasks, workers: (tasks.deadline - tasks.release).std()),
        ("spread", lambda tasks, workers: spare(workers).std()),
        ("max_reward", lambda tasks, workers: tasks.reward.max()),
        ("speed", lambda tasks, workers: 1 / workers.deadline.max()),
        ("minute", lambda tasks, workers: tasks.deadline.max()),
    ],
)
def test_an_option_scales_its_own_figure(option, figure):
    low, high = (
        generate("online", tasks=400, workers=100, **{"spread": 1, option: value})
        for value in (20, 40)
    )
    ratio = figure(high.tasks, high.workers) / figure(low.tasks, low.workers)
    assert ratio == pytest.approx(2, rel=0.03)


def spare(workers):
    trip = np.hypot(workers.x - workers.dest_x, workers.y - workers.dest_y)
    return workers.deadline - workers.release - trip / workers.speed


@pytest.mark.parametrize("times", ["real", "poisson"])
def test_tasks_are_pickups_and_workers_are_trips(times, tmp_path):
    orders = [(f"2024-03-04 08:{k:02}:00", k, 20 + k) for k in range(10)]
    settings = {"demand": trips_file(tmp_path, orders), "times": times, "spread": 0, "minute": 1}
    instance = generate("online", TOWN, tasks=6, workers=4, **settings)
    tasks, workers = instance.tasks, instance.workers
    pickups = TOWN.snap(instance.points[:10])[0]
    assert sorted(pickups) == list(range(10))
    assert np.allclose(instance.points[10:], at(*20 + pickups[6:]))
    assert np.allclose(workers.speed, TOWN.reference_speed)
    as_driven = np.allclose([*tasks.release, *workers.release], 60 * pickups)
    assert as_driven == (times == "real")
    bare = get_metric("network", TOWN).pairs(instance.points[6:10], instance.points[10:])
    allowed = 600 if as_driven else bare / workers.speed
    assert np.allclose(workers.deadline - workers.release, allowed + 90)
