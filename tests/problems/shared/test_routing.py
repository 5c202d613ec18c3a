import itertools
from collections import Counter
from functools import cache

import numpy as np
import pytest

from roadsc import MatrixMetric, Route, Run, get_metric
from roadsc.problems.shared.routing import Model, search, upper_bound
from tests.towns import grid_town, random_nodes

town = cache(grid_town)


def case(seed, kind, tasks=6, workers=2):
    """The arguments of a model with every feature, and its space."""
    rng = np.random.default_rng(seed)
    count = tasks + 2 * workers
    points = rng.uniform(0, 700, (count, 2))
    if kind == "roads":
        space = get_metric("network", town()).bind(random_nodes(town(), count, rng))
    elif kind == "matrix":
        table = rng.uniform(0, 700, (count, count))
        table[rng.random(table.shape) < 0.15] = np.inf
        np.fill_diagonal(table, 0)
        space = get_metric(MatrixMetric(points, table), planar=True).bind(points)
    else:
        space = get_metric("euclidean", planar=True).bind(points)
    release, sets_out = rng.uniform(0, 600, tasks), rng.uniform(0, 200, workers)
    given = {
        "start": tasks + np.arange(workers),
        "end": tasks + workers + np.arange(workers),
        "reward": rng.integers(0, 9, tasks) if seed % 2 else rng.uniform(0, 2, tasks),
        "release": release,
        "deadline": np.where(rng.random(tasks) < 0.2, np.inf, release + rng.uniform(0, 700, tasks)),
        "service": rng.uniform(0, 80, tasks),
        "max_workers": rng.integers(1, 3, tasks),
        "worker_release": sets_out,
        "worker_deadline": sets_out + rng.uniform(400, 1600, workers),
        "speed": rng.uniform(0.7, 1.5, workers),
        "worker_service": rng.uniform(0, 80, workers),
        "finish_by_deadline": seed % 3 == 0,
    }
    return given, space


def drive(given, table, w, tasks):
    """When each task starts, or None if anything is late."""
    here, clock, starts = given["start"][w], given["worker_release"][w], []
    for t in tasks:
        starts.append(max(clock + table[here, t] / given["speed"][w], given["release"][t]))
        here, clock = t, starts[-1] + given["service"][t] + given["worker_service"][w]
        if (clock if given["finish_by_deadline"] else starts[-1]) > given["deadline"][t] + 1e-6:
            return None
    clock += table[here, given["end"][w]] / given["speed"][w]
    return starts if not tasks or clock <= given["worker_deadline"][w] + 1e-6 else None


def optimum(given, table):
    tasks, choices = range(len(given["reward"])), []
    for w in range(len(given["start"])):
        orders = (
            order for n in range(len(tasks) + 1) for order in itertools.permutations(tasks, n)
        )
        choices.append({frozenset(o) for o in orders if drive(given, table, w, o) is not None})
    plans = (Counter(t for some in plan for t in some) for plan in itertools.product(*choices))
    return max(
        sum(given["reward"][t] * n for t, n in plan.items())
        for plan in plans
        if all(n <= given["max_workers"][t] for t, n in plan.items())
    )


def check(given, table, found):
    visits = Counter(t for route in found.routes for t in route.tasks)
    assert all(n <= given["max_workers"][t] for t, n in visits.items())
    assert found.objective == pytest.approx(sum(given["reward"][t] * n for t, n in visits.items()))
    assert found.objective <= found.bound
    for route in found.routes:
        assert len(set(route.tasks)) == len(route.tasks)
        assert route.arrivals == pytest.approx(drive(given, table, route.worker, route.tasks))


@pytest.mark.parametrize("kind", ["plane", "roads", "matrix"])
def test_small_instances_against_brute_force(kind):
    missed = 0
    for seed in range(50):
        given, space = case(seed, kind, tasks=5)
        model, table = Model(**given), space.matrix()
        most = optimum(given, table)
        assert upper_bound(model, space) >= most - 1e-9
        searched = search(model, space, Run(seed=seed, iterations=1000, threads=1))
        check(given, table, searched)
        assert searched.bound >= most - 1e-9
        missed += searched.objective < most - 1e-9
        proven = search(model, space, Run(seed=seed, iterations=0), prove=True)
        check(given, table, proven)
        assert proven.optimal
        assert proven.objective == pytest.approx(most)
    # On a matrix, some routes are feasible although none of their parts is.
    assert missed <= (10 if kind == "matrix" else 0)


@pytest.mark.parametrize("kind", ["plane", "roads", "matrix"])
@pytest.mark.parametrize("size", [(60, 4), (300, 24)], ids=["population", "regions"])
def test_a_counted_run_is_feasible_and_the_same_on_any_threads(kind, size):
    given, space = case(1, kind, *size)
    runs = [Run(seed=3, iterations=30_000 if size[1] < 10 else 6000, threads=n) for n in (1, 3)]
    one, three = (search(Model(**given), space, run) for run in runs)
    check(given, space.matrix(), one)
    assert one == three
    again = search(Model(**given), space, Run(seed=4, iterations=50), one.routes)
    assert again.objective >= one.objective > 0


def test_without_a_table_of_distances_the_plan_is_as_good():
    given, space = case(2, "roads", 300, 24)
    tabled, plain = (
        search(Model(**given), space, Run(iterations=6000, memory_limit=room)) for room in (1e9, 1)
    )
    check(given, space.matrix(), plain)
    assert plain.objective >= 0.95 * tabled.objective


def line(*xs):
    return get_metric("euclidean", planar=True).bind([(x, 0) for x in xs])


@pytest.mark.parametrize(
    ("limits", "reward"),
    [
        ({"deadline": 10}, 1),
        ({"deadline": 9.99999}, 0),
        ({"deadline": 13, "finish_by_deadline": True}, 1),
        ({"deadline": 12.99999, "finish_by_deadline": True}, 0),
        ({"worker_deadline": 23}, 1),
        ({"worker_deadline": 22.99999}, 0),
        ({"worker_deadline": 28, "release": 15}, 1),
        ({"worker_deadline": 28, "release": 15.00001}, 0),
    ],
)
def test_deadlines_are_inclusive(limits, reward):
    model = Model(start=[1], end=[1], reward=[1], service=1, worker_service=2, **limits)
    found = search(model, line(10, 0), Run())
    assert (found.objective, found.bound, found.optimal) == (reward, reward, True)


def test_the_time_there_is_bounds_the_reward():
    # Each visit takes at least 1 s of travel and 9 s of service.
    model = Model(start=[20], end=[20], reward=np.ones(20), service=9, worker_deadline=55)
    assert upper_bound(model, line(*range(1, 21), 0)) == 5


def test_every_worker_of_a_shared_depot_is_used():
    model = Model(
        start=[300] * 40, end=[300] * 40, reward=np.ones(300), service=1, worker_deadline=5
    )
    found = search(model, line(*[0] * 301), Run(iterations=20_000))
    assert (found.objective, found.optimal) == (200, True)


def test_one_route_can_grow_long():
    model = Model(start=[500], end=[501], reward=np.ones(500))
    assert search(model, line(*range(502)), Run(iterations=20_000)).objective == 500


def test_no_time_returns_the_start():
    model = Model(start=[2], end=[2], reward=[1, 5], worker_deadline=3)
    found = search(model, line(1, -1, 0), Run(time_limit=0), [Route(0, [0])], prove=True)
    assert (found.routes, found.optimal) == ([Route(0, [0], [1.0])], False)


def test_a_late_start_is_refused():
    model = Model(start=[2], end=[2], reward=[1, 5], worker_deadline=3)
    with pytest.raises(ValueError, match="breaks a deadline"):
        search(model, line(1, -1, 0), Run(), [Route(0, [0, 1])])


@pytest.mark.parametrize(("tasks", "workers"), [(0, 0), (0, 1), (1, 0)])
def test_nothing_to_do(tasks, workers):
    model = Model(start=[0] * workers, end=[0] * workers, reward=[1] * tasks)
    found = search(model, line(0), Run(), prove=True)
    assert (found.routes, found.objective, found.optimal) == ([], 0, True)
