"""What makes each of the paper's methods itself (section IV-C), through `solve`."""

from math import inf

import pytest

from roadsc import generate, replay, solve
from tests.problems.roundtrip.cases import orders, planar, river


def on_the_river(algorithm):
    instance, metric = river()
    return solve(instance, metric=metric, algorithm=algorithm)


def test_tamp_clusters_by_the_metric_so_no_task_lies_across_the_river():
    plan = on_the_river("tamp")
    assert (plan.objective, plan.stats["forwarded"]) == (40, 0)


def test_k_mp_clusters_by_position_and_forwards_tasks_across_the_river():
    plan = on_the_river("k-mp")
    assert plan.stats["forwarded"] > 10


def test_sc_disgreedy_has_the_clusters_of_tamp():
    assert on_the_river("sc-disgreedy").objective == 40


@pytest.mark.parametrize("algorithm", ["sc-disgreedy", "nnh"])
def test_the_greedy_baselines_take_the_nearest_task_however_urgent_another_is(algorithm):
    instance = planar([(-2, 0, 2), (1, 0, 99), (9, 0, 99)], [(0, 0, inf, 1, 0)])
    assert orders(solve(instance, algorithm=algorithm)) == {"w1": ["s2", "s3"]}


def test_sc_disgreedy_alone_keeps_a_worker_to_its_cluster():
    tasks = [(x + k, 0, inf) for x in (0, 100) for k in range(8)]
    instance = planar(tasks, [(0, 0, inf, 1, 0), (100, 5, 0, 1, 0)])  # w2 has no time
    done = [solve(instance, algorithm=a).objective for a in ("sc-disgreedy", "nnh", "tamp")]
    assert done == [8, 16, 16]


@pytest.mark.parametrize("algorithm", ["tamp", "sc-disgreedy"])
def test_few_neighbours_keep_two_streets_apart_and_many_join_them(algorithm):
    tasks = [(x, y, inf) for y in (0, 6) for x in range(30)]
    instance = planar(tasks, [(0, 0, inf, 1, 0), (29, 6, inf, 1, 0)])
    for theta, streets in ((0.1, 1), (0.6, 2)):
        route = orders(solve(instance, algorithm=algorithm, theta=theta))["w1"]
        assert len({int(task[1:]) > 30 for task in route}) == streets


def test_nnh_lets_the_free_worker_choose_or_each_worker_its_whole_route():
    instance = planar([(1, 0, inf), (9, 0, inf)], [(0, 0, inf, 1, 0), (10, 0, inf, 1, 0)])
    assert orders(solve(instance, algorithm="nnh")) == {"w1": ["s1"], "w2": ["s2"]}
    assert orders(solve(instance, algorithm="nnh", turns="listed")) == {"w1": ["s1", "s2"]}


@pytest.mark.parametrize("algorithm", ["tamp", "k-mp", "sc-disgreedy", "nnh"])
def test_at_the_time_limit_a_method_returns_a_true_plan_and_says_so(algorithm):
    instance = generate("roundtrip", tasks=1500, workers=150)
    plan = solve(instance, algorithm=algorithm, time_limit=0)
    assert "time limit" in plan.notes[0]
    assert replay(instance, plan).delivered == plan.objective > 0
