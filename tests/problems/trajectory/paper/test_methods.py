import itertools
import math

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from roadsc.metrics import get_metric
from roadsc.problems.generate import generate
from roadsc.problems.replay import replay
from roadsc.problems.solve import solve
from roadsc.problems.trajectory import PROBLEM
from roadsc.problems.trajectory.paper.meg import new_tree, walk_tree
from roadsc.problems.trajectory.stages import blocks
from roadsc.problems.trajectory.stages.grouping import group
from roadsc.problems.trajectory.stages.pair import new_pair
from tests.problems.trajectory.cases import KINDS, Case, numbers, planar

ALGORITHMS = list(PROBLEM.algorithms)
GROUPINGS = ["greedy", "spanning", "dbscan"]
SAME_PLAN = [("meg", "meg-g", "meg-gt"), ("em-greedy", "emt-greedy"), ("insert", "insert-prune")]
LINE = [(0, 0), (10, 0), (20, 0)]


def assert_clean(plan, result):
    assert (result.delivered, result.broken) == (plan.objective, 0)
    for planned, driven in zip(plan.routes, result.routes, strict=True):
        assert planned["arrivals"] == pytest.approx(driven["arrivals"])


def coalitions_of(case, method="greedy", size=None):
    space = get_metric(case.metric, planar=case.instance.planar).bind(case.instance.points)
    tasks, size = np.arange(len(case.instance.tasks)), size or 4
    first, member = group(space, tasks, method, size, case.range, np.random.default_rng(0))
    return [some.tolist() for some in np.split(member, first[1:-1])]


@pytest.mark.parametrize("kind", [*KINDS, "traffic"])
def test_pruning_loses_nothing_and_plans_keep_the_rules(kind):
    assigned = 0
    for seed in range(34):
        case = Case(kind, seed, tasks=14, workers=4)
        for family in SAME_PLAN:
            plan, *pruned = (case.solve(name) for name in family)
            assert all(other.routes == plan.routes for other in pruned)
            for worker, tasks, *ends in map(numbers, plan.routes):
                assert case.in_range(tasks) and case.cost(worker, tasks, *ends) < math.inf
            assigned += plan.objective
        for plan in map(case.solve, ("meg-gt", "pnn", "gals")):
            assert_clean(plan, case.replay(plan))
    assert assigned > 300


@pytest.mark.parametrize("kind", [*KINDS, "traffic"])
def test_em_mm_equals_brute_force_over_its_coalitions(kind):
    for seed in range(35):
        case = Case(kind, seed)
        coalitions = [*coalitions_of(case), [], [], []]
        cost = [[case.cheapest(w, tasks) if tasks else 0 for tasks in coalitions] for w in range(3)]
        most, least = max(
            (sum(len(coalitions[g]) for g in choice), -total)
            for choice in itertools.permutations(range(len(coalitions)), 3)
            if (total := sum(cost[w][g] for w, g in enumerate(choice))) < math.inf
        )
        plan = case.solve("em-mm", group_size=4)
        assert plan.objective == most
        total = sum(case.cost(*numbers(route)) for route in plan.routes)
        assert total == pytest.approx(-least, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_planners_choose_the_cheapest_ends_for_their_order(kind):
    for seed in range(20):
        case = Case(kind, seed, tasks=10)
        for route in map(numbers, case.solve("meg-gt").routes):
            worker, tasks = route[:2]
            cuts = [t[k:] + t[:k] for t in (tasks, tasks[::-1]) for k in range(len(tasks))]
            assert case.cost(*route) == pytest.approx(min(case.costs(worker, cuts)), abs=0.01)


def test_the_cycle_is_within_twice_the_spanning_tree():
    for seed in range(100):
        k, m = 9, 1 + seed % 4
        points = np.random.default_rng(seed).uniform(0, 1, (k + m, 2))
        table, pair = np.linalg.norm(points[:, None] - points, axis=-1), new_pair(k, m, 0)
        pair.among[:], pair.out[:], pair.back[:] = table[:k, :k], table[:k, k:], table[:k, k:]
        tree = new_tree(table[k:, k:], k + m)
        walk_tree(pair, k, m, np.arange(m), tree)
        cycle = tree.cycle[:k]
        assert sorted(cycle) == list(range(k))
        assert table[cycle, np.roll(cycle, 1)].sum() <= 2 * minimum_spanning_tree(table).sum()


def test_the_only_feasible_ends_may_both_lie_before_the_nearest_point():
    # The paper's Lemma 4 would put the ingress after the last point.
    instance = planar([(20, 1)], [LINE], detour_rate=0.1)
    assert numbers(solve(instance, algorithm="meg-gt").routes[0]) == (0, [0], 2, 2)


def test_em_mm_counts_tasks_not_pairs():
    # w0 can do the three together or t3; w1 only t3.
    tasks = [(5, 0), (5.1, 0), (5.2, 0), (15, 1)]
    plan = solve(
        planar(tasks, [LINE, LINE], capacity=[3, 1]), algorithm="em-mm", group_range=1, group_size=3
    )
    assert [sorted(route["tasks"]) for route in plan.routes] == [["t0", "t1", "t2"], ["t3"]]


@pytest.mark.parametrize("method", GROUPINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_coalitions_divide_the_tasks_within_size_and_range_both_ways(kind, method):
    for seed in range(8):
        case = Case(kind, seed, tasks=40, workers=1)
        coalitions = coalitions_of(case, method, size=4)
        assert sorted(itertools.chain(*coalitions)) == list(range(40))
        assert all(len(tasks) <= 4 and case.in_range(tasks) for tasks in coalitions)
        assert len(coalitions) < 40


@pytest.mark.parametrize("method", GROUPINGS)
def test_every_grouping_finds_plain_clusters(method):
    tasks = [(x + dx, 0) for dx in (0, 0, 0.5) for x in (2, 10, 18)]
    plan = solve(planar(tasks, [LINE] * 3), algorithm="meg-gt", grouping=method, group_range=2)
    found = sorted(sorted(numbers(route)[1]) for route in plan.routes)
    assert found == [[0, 3, 6], [1, 4, 7], [2, 5, 8]]


@pytest.mark.parametrize("algorithm", ["meg-gt", "best"])
def test_the_range_is_inclusive_and_the_size_holds(algorithm):
    instance = planar([(2, 0), (5, 0)], [LINE])
    options = [{"group_range": 3}, {"group_range": 2.999}, {"group_size": 1}]
    assert [solve(instance, algorithm=algorithm, **o).objective for o in options] == [2, 1, 1]


def test_one_large_capacity_does_not_starve_the_others():
    paths = [LINE, LINE, LINE, [(9e4, 0), (9e4, 9)]]
    instance = planar([(5, 0)] * 9, paths, capacity=[3, 3, 3, 10])
    plan = solve(instance, algorithm="meg-gt")
    assert plan.objective == 9 and "Capacities differ" in plan.notes[0]


def test_pnn_takes_the_nearest_until_the_budget_is_spent():
    # As in the paper's first example: a budget of 5.28 pays for round trips of 2 and 3.
    instance = planar([(8.8, 1.6), (4, 1.5), (0, 1)], [[(0, 0), (4, 0), (8.8, 0)]], detour_rate=0.6)
    (route,) = solve(instance, algorithm="pnn").routes
    assert route["tasks"] == ["t2", "t1"]
    assert route["detours"] == [{"egress": at, "ingress": at, "count": 1} for at in (0, 1)]


def test_gals_hands_a_task_that_did_not_fit_to_another_worker():
    near, far = [(0, 0), (10, 0)], [(0, 1), (10, 1)]
    instance = planar([(0, -1), (10, -1)], [near, far], detour_rate=[0.3, 0.4])
    plan = solve(instance, algorithm="gals")
    assert (plan.objective, len(plan.routes), plan.stats["rounds"]) == (2, 2, 2)


def test_unassigned_tasks_and_workers_carry_over_between_batches():
    # t0 waits for w0; w1, far off, waits for t1.
    paths = [LINE, [(x, 1000) for x, _ in LINE]]
    instance = planar([(5, 0), (5, 1000)], paths, {"release": [0, 250]}, release=[120, 0])
    plan = solve(instance, algorithm="meg-gt", batch=100)
    assert [(route["start"], route["arrivals"]) for route in plan.routes] == [
        (200, [205]),
        (300, [305]),
    ]
    for deadline, done in ((205, 1), (204, 0)):
        instance = planar([(5, 0)], [LINE], {"deadline": deadline}, release=120)
        assert solve(instance, algorithm="meg-gt", batch=100).objective == done


def test_a_task_is_regrouped_once_its_hopeless_neighbour_expires():
    path = [(x, 0) for x in range(0, 400, 100)]
    instance = planar([(100, 10), (110, 10)], [path], {"deadline": [5, 1e4]})
    assert solve(instance, algorithm="meg-gt", batch=10).unassigned == ["t0"]


@pytest.mark.parametrize("kind", KINDS)
def test_batches_replay_clean_and_never_see_the_future(kind):
    for seed in range(10):
        case = Case(kind, seed, tasks=12, workers=5)
        plan = case.solve("meg-gt", batch=150)
        assert_clean(plan, case.replay(plan))
        for route in plan.routes:
            assert case.tasks["release"][numbers(route)[1]].max() <= route["start"]


def test_threads_and_blocks_do_not_change_the_plan(monkeypatch):
    instance = generate("trajectory", tasks=400, workers=90, side=4000)
    whole = solve(instance, algorithm="meg", threads=1)
    monkeypatch.setattr(blocks, "_POINTS", 50)
    pruned = solve(instance, algorithm="meg-gt", threads=2)
    assert pruned.routes == whole.routes
    assert pruned.stats["pairs_planned"] < whole.stats["pairs_planned"] / 2


@pytest.mark.parametrize("algorithm", ["em-greedy", "em-mm", "gals", "pnn"])
def test_no_time_gives_a_valid_plan_that_says_so(algorithm):
    plan = solve(planar([(5, 0)], [LINE]), algorithm=algorithm, time_limit=0)
    assert (plan.objective, plan.optimal) == (0, False)
    assert "cut short" in plan.notes[0]


def test_a_coalition_with_too_many_orders_gets_the_best_of_those_tried():
    instance = planar([(1 + k / 10, 0) for k in range(16)], [LINE], capacity=16)
    plan = solve(instance, algorithm="em-greedy")
    assert (plan.objective, plan.optimal) == (16, False)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_degenerate_instances_give_valid_plans(algorithm):
    for instance, done, noted in [
        (planar([], [LINE]), 0, True),
        (planar([(1, 1)], []), 0, True),
        (planar([(1, 1)], [LINE], capacity=0), 0, False),
        (planar([(1, 1e6)], [LINE]), 0, False),
        (planar([(1, 1)], [[(0, 0)]]), 0, True),
        (planar([(0, 0)] * 3, [[(0, 0), (0, 0)]], capacity=10**9), 3, True),
    ]:
        plan = solve(instance, algorithm=algorithm)
        assert (plan.objective, bool(plan.notes)) == (done, noted)
        assert_clean(plan, replay(instance, plan))
