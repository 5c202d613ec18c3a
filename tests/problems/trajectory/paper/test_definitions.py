"""What makes each method and option itself: every test fails if another takes its place."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from roadsc import generate, replay, solve
from tests.problems.trajectory.cases import numbers, planar

LINE = [(0, 0), (10, 0), (20, 0)]


def one_pair(algorithm, seed, count=6):
    """A worker on LINE and one coalition: all distances, the tasks' order, and the detour cost."""
    tasks = np.random.default_rng(seed).uniform((0, -15), (20, 15), (count, 2))
    instance = planar(tasks, [LINE], capacity=count, detour_rate=100)
    (route,) = solve(instance, algorithm=algorithm, threads=1).routes
    points = np.vstack([tasks, LINE])
    table, (_, order, *ends) = np.linalg.norm(points[:, None] - points, axis=-1), numbers(route)
    return table, order, cost_of(table, order, *ends)


def cost_of(table, order, egress, ingress):
    way = [egress - 3, *order, ingress - 3]
    return table[way[:-1], way[1:]].sum() - 10 * (ingress - egress)


ENDS = list(itertools.combinations_with_replacement(range(3), 2))


@pytest.mark.parametrize("algorithm", ["meg", "meg-g", "meg-gt"])
def test_meg_does_the_tasks_of_each_branch_of_the_spanning_tree_together(algorithm):
    for seed in range(25):
        table, order, _ = one_pair(algorithm, seed)
        tree = minimum_spanning_tree(table).toarray()
        for edge in zip(*np.nonzero(tree), strict=True):
            forest = tree.copy()
            forest[edge] = 0
            side = connected_components(forest, directed=False)[1][order]
            assert (side != np.roll(side, 1)).sum() <= 2


@pytest.mark.parametrize("algorithm", ["insert", "insert-prune"])
def test_insert_puts_each_task_in_turn_where_it_adds_least(algorithm):
    def inserted(table, ends):
        order = []
        for task in range(6):
            orders = ([*order[:at], task, *order[at:]] for at in range(task + 1))
            order = min(orders, key=lambda order: cost_of(table, order, *ends))
        return cost_of(table, order, *ends)

    for seed in range(25):
        table, _, cost = one_pair(algorithm, seed)
        assert cost == pytest.approx(min(inserted(table, ends) for ends in ENDS))


@pytest.mark.parametrize("algorithm", ["em-greedy", "emt-greedy", "em-mm"])
def test_em_finds_the_cheapest_of_all_orders(algorithm):
    for seed in range(25):
        table, _, cost = one_pair(algorithm, seed)
        orders = np.array(list(itertools.permutations(range(6))))
        through = table[orders[:, :-1], orders[:, 1:]].sum(axis=1)
        least = min(
            (table[u - 3, orders[:, 0]] + through + table[orders[:, -1], b - 3]).min()
            - 10 * (b - u)
            for u, b in ENDS
        )
        assert cost == pytest.approx(least)


@pytest.mark.parametrize(
    "algorithm", ["meg", "meg-g", "meg-gt", "em-greedy", "emt-greedy", "insert", "insert-prune"]
)
def test_greedy_assignment_takes_the_largest_coalition_and_then_the_cheapest_pair(algorithm):
    far = planar([(10, 0), (0, 3), (0, 4)], [LINE])
    assert solve(far, algorithm=algorithm, group_range=2).unassigned == ["t0"]
    # t0 costs w0 nothing, though only w0 reaches t1 and w1 could do t0.
    rivals = planar([(10, 0), (10, -6)], [LINE, [(x, 3) for x, _ in LINE]])
    assert solve(rivals, algorithm=algorithm, group_size=1).unassigned == ["t1"]
    assert solve(rivals, algorithm="em-mm", group_size=1).unassigned == []


def test_each_pruning_saves_the_work_that_it_is_meant_to():
    instance = generate("trajectory", tasks=60, workers=12, side=4000, capacity=4)

    def work(algorithm):
        stats = solve(instance, algorithm=algorithm).stats
        return stats["pairs_planned"] / (12 * stats["coalitions"]), stats["exits_tried"]

    plain, by_task, both = work("meg"), work("meg-g"), work("meg-gt")
    assert plain[0] == 1 > 2 * by_task[0] == 2 * both[0]
    assert plain[1] > by_task[1] > 2 * both[1]
    for unpruned, pruned in (("em-greedy", "emt-greedy"), ("insert", "insert-prune")):
        (pairs, exits), (fewer_pairs, fewer_exits) = work(unpruned), work(pruned)
        assert (pairs, fewer_pairs) == (1, both[0])
        assert fewer_exits / fewer_pairs < exits / 2


def grouped(tasks, grouping, **options):
    """The coalitions, each of which finds a worker."""
    instance = planar(tasks, [LINE] * len(tasks), detour_rate=1e4)
    plan = solve(instance, algorithm="meg-gt", grouping=grouping, **options)
    return sorted(sorted(numbers(route)[1]) for route in plan.routes)


def test_greedy_grouping_fills_each_coalition_with_the_nearest_to_a_random_task():
    tasks, seen = np.random.default_rng(0).uniform(0, 100, (22, 2)), set()
    table = np.linalg.norm(tasks[:, None] - tasks, axis=-1)
    for seed in range(5):
        left = grouped(tasks, "greedy", group_size=4, seed=seed)
        seen.add(str(left))
        while left:  # some coalition is a task's nearest among those not yet taken
            free = list(itertools.chain(*left))
            nearest = [sorted(sorted(free, key=table[task].__getitem__)[:4]) for task in free]
            found = [group for group in left if group in nearest]
            assert found
            left = [group for group in left if group not in found]
    assert len(seen) > 1


def test_spanning_grouping_cuts_the_edge_that_lowers_the_variance_most():
    def divided(table, tasks):
        if len(tasks) <= 4:
            return [tasks.tolist()]
        tree = minimum_spanning_tree(table[np.ix_(tasks, tasks)]).tocoo()
        cut = min(range(tree.nnz), key=lambda k: np.delete(tree.data, k).var())
        tree.data[cut] = 0
        side = connected_components(tree.toarray(), directed=False)[1]
        return divided(table, tasks[side == 0]) + divided(table, tasks[side == 1])

    for seed in range(5):
        tasks = np.random.default_rng(seed).uniform(0, 100, (22, 2))
        table = np.linalg.norm(tasks[:, None] - tasks, axis=-1)
        assert grouped(tasks, "spanning", group_size=4) == sorted(divided(table, np.arange(22)))


def test_dbscan_groups_only_around_tasks_with_two_close_neighbours():
    # A core with two border tasks, one more in range that is no neighbour, and a lone pair.
    tasks = [(0, 0), (4, 0), (8, 0), (4, 6), (100, 0), (101, 0)]
    assert grouped(tasks, "dbscan", group_range=10) == [[0, 1, 2], [3], [4], [5]]


def test_pnn_returns_to_where_it_left_and_gals_to_a_later_point():
    instance = planar([(5, 1)], [LINE])
    ends = {a: numbers(solve(instance, algorithm=a).routes[0])[2:] for a in ("pnn", "gals")}
    assert ends == {"pnn": (0, 0), "gals": (0, 1)}


@pytest.mark.parametrize("algorithm", ["pnn", "gals"])
def test_the_baselines_leave_as_often_as_allowed_whatever_the_range(algorithm):
    instance = planar([(0, 1), (1000, 1), (2000, 1)], [np.multiply(LINE, 100)], detour_rate=0.01)
    for most, done in ((None, 3), (2, 2), (1, 1)):
        plan = solve(instance, algorithm=algorithm, max_detours=most)
        assert plan.objective == replay(instance, plan).delivered == done


def test_gals_extends_its_one_detour():
    plan = solve(planar([(0, 1), (1, 1)], [LINE]), algorithm="gals", max_detours=1)
    assert plan.objective == 2 and "detours" not in plan.routes[0]


@pytest.mark.parametrize("algorithm", ["meg-gt", "em-mm", "insert", "gals", "best"])
def test_a_budget_of_cost_gives_back_the_stretch_that_is_bypassed(algorithm):
    instance = planar([(5, 1)], [LINE], detour_rate=(2 * math.hypot(5, 1) - 10) / 20 + 1e-9)
    done = [solve(instance, algorithm=algorithm, budget=b).objective for b in ("distance", "cost")]
    assert done == [0, 1]
