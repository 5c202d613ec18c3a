import math

import numpy as np
import pytest

from roadsc import City, Instance, MatrixMetric, generate, replay, solve
from tests.problems.online.cases import (
    KINDS,
    ONLINE,
    calibrated_town,
    planar,
    random_case,
    visits,
)
from tests.problems.online.reference import optimum


def assert_clean(instance, plan, **where):
    driven = replay(instance, plan, **where)
    assert driven.broken == 0
    assert driven.delivered == pytest.approx(plan.objective)
    # The rules take the quickest way, so no worker can have been anywhere sooner.
    for ours, theirs in zip(visits(plan), visits(driven), strict=True):
        assert ours[:2] == theirs[:2]
        assert theirs[2] - 1e-6 <= ours[2]


@pytest.mark.parametrize("kind", KINDS)
def test_every_plan_replays_clean(kind):
    for seed in range(30):
        instance, where = random_case(kind, seed)
        for algorithm in ONLINE:
            assert_clean(
                instance, solve(instance, algorithm=algorithm, seed=seed, **where), **where
            )


@pytest.mark.parametrize(
    "metric", ["haversine", "manhattan", "scaled", "travel-time", "traffic", "fitted"]
)
def test_other_metrics_replay_clean(metric):
    instance, _ = random_case("roads", 1, 80, 10)
    for algorithm in ONLINE:
        plan = solve(instance, calibrated_town(), algorithm=algorithm, metric=metric)
        assert plan.objective > 0
        assert_clean(instance, plan, city=calibrated_town(), metric=metric)


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_lies_between_every_plan_and_every_bound(kind):
    reached = 0
    for seed in range(25):
        instance, where = random_case(kind, seed, 5, 2)
        most = optimum(instance, **where)
        online, offline = (
            solve(instance, algorithm=name, iterations=500, **where) for name in ("best", "offline")
        )
        assert online.objective - 1e-9 <= offline.objective <= most + 1e-9
        assert replay(instance, offline, **where).delivered == pytest.approx(offline.objective)
        for plan in (online, offline):
            assert plan.bound >= most - 1e-9
            assert not plan.optimal or plan.objective == pytest.approx(most)
        reached += offline.objective == pytest.approx(most)
    assert reached >= (15 if kind == "matrix" else 24)


def test_the_bound_of_best_is_close_where_routes_are_long():
    instance = generate("online", tasks=300, workers=6, task_rate=2, worker_rate=0.04)
    best = solve(instance)
    offline = solve(instance, algorithm="offline", iterations=3000)
    assert offline.objective <= best.bound < 1.3 * offline.objective


@pytest.mark.parametrize("algorithm", ONLINE)
@pytest.mark.parametrize("pause", [0, 1])
def test_a_long_backlog_is_worked_off(algorithm, pause):
    spots = np.random.default_rng(0).uniform(0, 600, (400, 2))
    tasks = [(x, y, k * pause, math.inf, 1) for k, (x, y) in enumerate(spots)]
    instance = planar(tasks, [(0, 0, 9, 9, 0, math.inf)])
    assert solve(instance, algorithm=algorithm, iterations=0).objective == 400


@pytest.mark.parametrize("algorithm", ONLINE)
@pytest.mark.parametrize(("late", "done"), [(0, 1), (1e-4, 0)])
def test_deadlines_are_inclusive(algorithm, late, done):
    for release in (0, 1):  # the task waits for the worker; the worker waits at the destination
        for task_end, worker_end in ((6 - late, 99), (99, 11 - late)):
            task, worker = (3, 4, release, task_end, 1), (0, 0, 0, 0, 1 - release, worker_end)
            assert solve(planar([task], [worker]), algorithm=algorithm).objective == done


def test_at_equal_times_tasks_come_before_workers():
    # Had the worker come first, it would have taken the poor task, which is listed first.
    instance = planar([(0, 3, 2, 9, 1), (0, -3, 2, 9, 5)], [(0, 0, 0, 0, 2, 8)])
    assert solve(instance, algorithm="fast").objective == 5


def test_a_worker_on_a_road_turns_only_at_the_next_node():
    lonlat = np.array([[6.0, 50.0], [6.001, 50.0], [6.002, 50.0]])
    city = City.from_edges(lonlat, [0, 1, 1, 2], [1, 0, 2, 1], [100.0] * 4, [10.0] * 4, name="line")
    task = {"id": ["t"], "lon": [6.0], "lat": [50.0], "release": [1.0]}
    worker = {"id": ["w"], "lon": [6.0], "lat": [50.0], "dest_lon": [6.002], "dest_lat": [50.0]}
    plan = solve(Instance("online", task, worker), city, algorithm="fast")
    assert plan.routes[0]["arrivals"] == [200]


def test_a_worker_is_followed_along_a_road_of_many_nodes():
    nodes = np.arange(600)
    lonlat = np.column_stack([6 + nodes * 1e-4, np.full(600, 50.0)])
    tail, head = np.r_[nodes[:-1], nodes[1:]], np.r_[nodes[1:], nodes[:-1]]
    city = City.from_edges(lonlat, tail, head, np.full(1198, 10.0), np.ones(1198), name="long")
    # Each task appears 3 m behind the worker, who can go 7 m on and 10 m back in time for the last.
    behind, spans = np.array([3, 100, 131, 132, 400, 597]), [16.9] * 5 + [17]
    tasks = {"id": behind, "lon": lonlat[behind, 0], "lat": lonlat[behind, 1]}
    tasks |= {"release": 10.0 * behind + 3, "deadline": 10.0 * behind + 3 + spans}
    worker = {
        "id": ["w"],
        "lon": [6.0],
        "lat": [50.0],
        "dest_lon": lonlat[-1:, 0],
        "dest_lat": [50],
    }
    for algorithm in ("fast", "nnh", "best"):
        plan = solve(Instance("online", tasks, worker), city, algorithm=algorithm)
        assert visits(plan) == [("w", "597", pytest.approx(5990))]


@pytest.mark.parametrize("algorithm", [*ONLINE, "offline"])
def test_odd_instances_get_a_valid_plan(algorithm):
    task, worker = (1, 1, 0, 5, 2), (1, 1, 1, 1, 0, 0)
    for tasks, workers, reward, note in [
        ([], [worker], 0, "no tasks"),
        ([task], [], 0, "no workers"),
        ([], [], 0, "no tasks"),
        ([task] * 3, [worker] * 2, 6, ""),
        ([task], [(1, 1, 9, 9, 0, 3)], 0, "1 worker cannot reach the destination"),
        ([(0, 0, 3, math.inf, 2)] * 2, [(5, 5, 9, 9, 0, math.inf)], 4, ""),
    ]:
        instance = planar(tasks, workers)
        plan = solve(instance, algorithm=algorithm, iterations=100)
        assert plan.objective == reward
        assert note in " ".join(plan.notes)
        assert replay(instance, plan).delivered == reward


@pytest.mark.parametrize(("deadline", "saved"), [(5, True), (1, False)])
def test_offline_notes_a_late_worker_unless_a_short_cut_saves_them(deadline, saved):
    instance = planar([(1, 0, 0, 9, 1)], [(0, 0, 2, 0, 0, deadline)])
    metric = MatrixMetric([(0, 0), (1, 0), (2, 0)], [[0, 1, 9], [1, 0, 1], [9, 1, 0]])
    plan = solve(instance, metric=metric, algorithm="offline")
    assert (plan.objective, "got no task" in "".join(plan.notes)) == (saved, not saved)
