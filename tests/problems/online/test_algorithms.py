import itertools
import math

import numpy as np
import pytest

from roadsc import City, Instance, MatrixMetric, generate, read_instance, replay, solve
from roadsc.base import clock
from tests.problems.online.cases import (
    KINDS,
    ONLINE,
    calibrated_town,
    paper_example,
    planar,
    random_case,
    town,
    visits,
)
from tests.problems.online.reference import Plane, Roads, Simulation, optimum


def orders(plan):
    return {route["worker"]: route["tasks"] for route in plan.routes}


def assert_clean(instance, plan, **where):
    driven = replay(instance, plan, **where)
    assert driven.broken == 0
    assert driven.delivered == pytest.approx(plan.objective)
    # The rules take the quickest way, so no worker can have been anywhere sooner.
    for ours, theirs in zip(visits(plan), visits(driven), strict=True):
        assert ours[:2] == theirs[:2]
        assert theirs[2] - 1e-6 <= ours[2]


def test_the_papers_example():
    instance = paper_example()
    delay, fast = (solve(instance, algorithm=name) for name in ("delay", "fast"))
    assert (delay.objective, orders(delay)) == (7, {"w1": ["t1"], "w2": ["t4"]})
    assert (fast.objective, orders(fast)) == (9, {"w1": ["t2", "t1"], "w2": ["t4"]})
    offline = solve(instance, algorithm="offline", iterations=500)
    assert (offline.objective, offline.optimal) == (10, True)


@pytest.mark.parametrize(("algorithm", "reward"), [("fast-detour", 4605), ("fast", 4188)])
def test_the_authors_file(data, algorithm, reward):
    instance = read_instance("online", data / "crowdsourcing" / "online_100x3000.txt")
    assert solve(instance, algorithm=algorithm).objective == reward


@pytest.mark.parametrize("kind", ["plane", "roads"])
@pytest.mark.parametrize("algorithm", ONLINE[:4])
def test_paper_methods_equal_a_plain_simulation(kind, algorithm):
    for seed, size in enumerate([(30, 5)] * 20 + [(100, 40), (60, 600)]):  # the last is a crowd
        instance, where = random_case(kind, seed, *size)
        world = Plane(instance) if kind == "plane" else Roads(instance, town())
        expected = {(w, t): time for w, t, time in Simulation(instance, world, algorithm).visits}
        plan = solve(instance, algorithm=algorithm, **where)
        assert {(w, t): time for w, t, time in visits(plan)} == pytest.approx(expected), seed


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


@pytest.mark.parametrize("city", [None, town()], ids=["plane", "roads"])
def test_best_earns_more_where_workers_are_scarce(city):
    size = {"tasks": 300, "workers": 6, "task_rate": 2, "worker_rate": 0.04}
    days = [generate("online", city, seed=seed, **size) for seed in range(3)]
    best, *papers = (
        sum(solve(day, city, algorithm=name).objective for day in days)
        for name in ("best", "fast", "fast-detour")
    )
    assert best > 1.02 * max(papers)


def test_best_gives_up_a_task_for_a_better_one_and_fast_does_not():
    instance = planar([(5, 3, 0, 20, 1), (5, -3, 0.1, 20, 9)], [(0, 0, 10, 0, 0, 12)])
    assert orders(solve(instance, algorithm="fast")) == {"w1": ["t1"]}
    assert orders(solve(instance, algorithm="best")) == {"w1": ["t2"]}


def test_best_obeys_its_limits():
    instance = generate("online", tasks=200, workers=8)
    assert solve(instance, iterations=300).stats["iterations"] in range(200, 301)
    assert solve(instance, iterations=0).stats["iterations"] == 0
    hurried = solve(instance, time_limit=0)
    assert hurried.stats["iterations"] == 0 < hurried.objective


def test_effort_is_the_rounds_of_search_for_a_new_task():
    instance = planar([(5, 1, 1, 2, 1)], [(0, 0, 10, 0, 0, 99), (5, 1, 5, 1, 0, 99)])
    rounds = [solve(instance, effort=effort).stats["iterations"] for effort in (0, 32, 64)]
    assert rounds == [0, 32, 64]


@pytest.mark.parametrize("algorithm", ["best", "offline"])
def test_a_time_limit_cuts_a_long_day_short_and_says_so(algorithm, monkeypatch):
    instance = generate("online", tasks=3000, workers=30)
    monkeypatch.setattr(clock, "now", itertools.count(clock.now(), 0.1).__next__)
    plan = solve(instance, algorithm=algorithm, time_limit=0.5)
    assert "The time limit ran out before the last" in plan.notes[0]
    assert plan.bound > plan.objective == replay(instance, plan).delivered > 0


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


@pytest.mark.parametrize("algorithm", ["nnh", "gmcs"])
def test_a_baseline_makes_its_greedy_choice_again_and_again(algorithm):
    spots, home, limit = np.random.default_rng(0).uniform(0, 9, (30, 2)).tolist(), (9, 9), 25
    here, left, expected = (0, 0), limit, []

    def score(k):
        rest = left - math.dist(here, spots[k])
        area = math.pi / 4 * rest * math.sqrt(rest**2 - math.dist(spots[k], home) ** 2)
        return area if algorithm == "gmcs" else rest

    while fitting := [
        k
        for k, spot in enumerate(spots)
        if k not in expected and math.dist(here, spot) + math.dist(spot, home) <= left
    ]:
        expected.append(max(fitting, key=score))
        here, left = spots[expected[-1]], left - math.dist(here, spots[expected[-1]])
    instance = planar([(*spot, 0, 99, 1) for spot in spots], [(0, 0, *home, 0, limit)])
    assert orders(solve(instance, algorithm=algorithm)) == {"w1": [f"t{k + 1}" for k in expected]}


@pytest.mark.parametrize("algorithm", ["nnh", "gmcs"])
def test_the_seed_decides_the_baselines_choice(algorithm):
    instance = planar(
        [(5, 1, 1, 20, 1)], [(0, 0, 10, 0, 0, 30), (0, 9, 10, 9, 0, 30), (90, 0, 99, 0, 0, 30)]
    )
    takers = [
        solve(instance, algorithm=algorithm, seed=seed).routes[0]["worker"] for seed in range(20)
    ]
    assert set(takers) == {"w1", "w2"}
    assert solve(instance, algorithm=algorithm, seed=7).routes[0]["worker"] == takers[7]


@pytest.mark.parametrize("method", ["delay", "fast"])
def test_benefit_is_reward_over_distance_or_over_detour(method):
    # The first is near but behind the worker; the second is far but almost on the way.
    instance = planar([(-1, 0, 0, 8.1, 1), (8, 1, 0, 8.1, 1)], [(0, 0, 10, 0, 0, 12)])
    assert orders(solve(instance, algorithm=method)) == {"w1": ["t1"]}
    assert orders(solve(instance, algorithm=f"{method}-detour")) == {"w1": ["t2"]}


@pytest.mark.parametrize("ranking", ["", "-detour"])
def test_delay_leaves_a_busy_worker_alone_and_fast_does_not(ranking):
    instance = planar([(9, 0, 0, 99, 1), (5, 0, 1, 6, 1)], [(0, 0, 10, 0, 0, 99)])
    assert orders(solve(instance, algorithm=f"delay{ranking}")) == {"w1": ["t1"]}
    assert orders(solve(instance, algorithm=f"fast{ranking}")) == {"w1": ["t2", "t1"]}


def test_nnh_takes_the_nearest_and_gmcs_the_one_that_leaves_most_room():
    instance = planar([(-1, 0, 0, 2, 1), (2, 0, 0, 2, 1)], [(0, 0, 10, 0, 0, 13)])
    assert orders(solve(instance, algorithm="nnh")) == {"w1": ["t1"]}
    assert orders(solve(instance, algorithm="gmcs")) == {"w1": ["t2"]}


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
