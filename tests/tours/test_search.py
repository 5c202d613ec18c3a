import numpy as np
import pytest

from roadsc import Route, Run, get_metric
from roadsc.tours.bound import upper_bound
from roadsc.tours.model import new_model
from roadsc.tours.search import search
from tests.tours.cases import case, check, optimum


@pytest.mark.parametrize("kind", ["plane", "roads", "matrix"])
def test_small_instances_against_brute_force(kind):
    missed = 0
    for seed in range(50):
        given, space = case(seed, kind, tasks=5)
        model, table = new_model(**given), space.matrix()
        most = optimum(given, table)
        assert upper_bound(model, space, Run()) >= most - 1e-9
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
    one, three = (search(new_model(**given), space, run) for run in runs)
    check(given, space.matrix(), one)
    assert one == three
    again = search(new_model(**given), space, Run(seed=4, iterations=50), one.routes)
    assert again.objective >= one.objective > 0


def test_without_a_table_of_distances_the_plan_is_as_good():
    given, space = case(2, "roads", 300, 24)
    tabled, plain = (
        search(new_model(**given), space, Run(iterations=6000, memory_limit=room))
        for room in (1e9, 1)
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
    model = new_model(start=[1], end=[1], reward=[1], service=1, worker_service=2, **limits)
    found = search(model, line(10, 0), Run())
    assert (found.objective, found.bound, found.optimal) == (reward, reward, True)


def test_the_time_there_is_bounds_the_reward():
    # Each visit takes at least 1 s of travel and 9 s of service.
    model = new_model(start=[20], end=[20], reward=np.ones(20), service=9, worker_deadline=55)
    assert upper_bound(model, line(*range(1, 21), 0), Run()) == 5


def test_every_worker_of_a_shared_depot_is_used():
    model = new_model(
        start=[300] * 40, end=[300] * 40, reward=np.ones(300), service=1, worker_deadline=5
    )
    found = search(model, line(*[0] * 301), Run(iterations=20_000))
    assert (found.objective, found.optimal) == (200, True)


def test_one_route_can_grow_long():
    model = new_model(start=[500], end=[501], reward=np.ones(500))
    assert search(model, line(*range(502)), Run(iterations=20_000)).objective == 500


def test_no_time_returns_the_start():
    model = new_model(start=[2], end=[2], reward=[1, 5], worker_deadline=3)
    found = search(model, line(1, -1, 0), Run(time_limit=0), [Route(0, [0])], prove=True)
    assert (found.routes, found.optimal) == ([Route(0, [0], [1.0])], False)


def test_a_late_start_is_refused():
    model = new_model(start=[2], end=[2], reward=[1, 5], worker_deadline=3)
    with pytest.raises(ValueError, match="breaks a rule"):
        search(model, line(1, -1, 0), Run(), [Route(0, [0, 1])])


@pytest.mark.parametrize(("tasks", "workers"), [(0, 0), (0, 1), (1, 0)])
def test_nothing_to_do(tasks, workers):
    model = new_model(start=[0] * workers, end=[0] * workers, reward=[1] * tasks)
    found = search(model, line(0), Run(), prove=True)
    assert (found.routes, found.objective, found.optimal) == ([], 0, True)


def test_a_larger_share_for_the_bound_tightens_it():
    given, space = case(2, "roads", 80, 12)
    little, much = (
        search(new_model(**given), space, Run(iterations=3000), bound_share=s) for s in (0.01, 0.6)
    )
    assert little.objective <= much.bound < little.bound
