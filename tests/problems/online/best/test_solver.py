import pytest

from roadsc import generate, solve
from tests.problems.online.cases import (
    orders,
    planar,
    town,
)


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
