import math

import numpy as np
import pytest

from roadsc import read_instance, solve
from tests.problems.online.cases import (
    ONLINE,
    orders,
    paper_example,
    planar,
    random_case,
    town,
    visits,
)
from tests.problems.online.reference import Plane, Roads, Simulation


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


@pytest.mark.parametrize("algorithm", ["nnh", "gmcs"])
def test_a_first_plan_that_takes_many_turns_is_still_the_greedy_one(algorithm):
    spots, limit = np.random.default_rng(0).uniform(0, 9, (900, 2)), 2000
    here, left, expected = np.zeros(2), limit, []
    for _ in spots:
        rest = left - np.hypot(*(spots - here).T)
        score = (
            rest**2 * (rest**2 - np.hypot(*spots.T) ** 2) if algorithm == "gmcs" else rest.copy()
        )
        score[expected] = -np.inf
        expected.append(int(score.argmax()))
        here, left = spots[expected[-1]], rest[expected[-1]]
    instance = planar([(*spot, 0, limit, 1) for spot in spots], [(0, 0, 0, 0, 0, limit)])
    assert orders(solve(instance, algorithm=algorithm)) == {"w1": [f"t{k + 1}" for k in expected]}
