"""What makes each of the paper's methods itself (sections 3.3 and 5.2.2), through `solve`."""

from functools import cache

import numpy as np
import pytest

import roadsc
from roadsc.problems.shared.tree import search
from tests.problems.destination.cases import line

SEARCHES = ["dfs", "dfs-w", "dfs-wu", "dfs-wu-tc"]


@cache
def sparse():
    return roadsc.generate("destination", tasks=120, workers=60, side=21_000, seed=1)


def searched(algorithm, monkeypatch):
    """The tree of a solve, and each subtree's bound before the search and after it."""
    laid, lay_out = [], search.lay_out

    def watch(*arguments):
        tree, state = lay_out(*arguments)
        laid.append((tree, state.bound.real.copy(), state.bound.real))
        return tree, state

    monkeypatch.setattr(search, "lay_out", watch)
    assert roadsc.solve(sparse(), algorithm=algorithm, iterations=2000).optimal
    return laid[0]


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_all_but_dfs_search_the_subtrees_of_fewest_workers_first(algorithm, monkeypatch):
    tree = searched(algorithm, monkeypatch)[0]
    size = tree.end - np.arange(len(tree.end))
    ordered = all((np.diff(size[tree.parent == v]) >= 0).all() for v in range(len(size)))
    assert ordered == (algorithm != "dfs")


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_only_dfs_wu_tightens_the_bound_of_equation_4(algorithm, monkeypatch):
    tree, before, after = searched(algorithm, monkeypatch)
    largest = [
        tree.score.real[a:b].max(initial=0) for a, b in zip(tree.low, tree.high, strict=True)
    ]
    assert before == pytest.approx([sum(largest[v:end]) for v, end in enumerate(tree.end)])
    assert (after < before - 1e-9)[tree.parent >= 0].any() == ("wu" in algorithm)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_balanced_tree_is_shallower_and_the_memo_saves_work(algorithm):
    usual, random, forgetful = (
        roadsc.solve(sparse(), algorithm=algorithm, iterations=2000, **options)
        for options in ({}, {"tree": "random"}, {"memo": False})
    )
    assert usual.objective == random.objective == forgetful.objective
    assert usual.stats["search_depth"] < random.stats["search_depth"]
    assert usual.stats["sets_tried"] < forgetful.stats["sets_tried"]


def tasks_of(instance, algorithm, **options):
    plan = roadsc.solve(instance, algorithm=algorithm, **options)
    return {route["worker"]: "".join(route["tasks"]) for route in plan.routes}


def test_only_dfs_wu_tc_gives_a_task_to_the_worker_who_passes_it():
    instance = line({"x": [5], "y": [3]}, y=[0, 3], dest_y=[0, 3], deadline=[20, 20])
    assert tasks_of(instance, "dfs-wu") == {"u": "a"}
    assert tasks_of(instance, "dfs-wu-tc") == {"v": "a"}


def test_ga_serves_the_workers_in_order_and_iga_tries_each_first():
    # u can do a or b, and a is on its way; v can do only a.
    instance = line({"x": [5, 5], "y": [0, 4], "deadline": [5, 7]}, deadline=[13, 10])
    assert tasks_of(instance, "ga") == {"u": "a"}
    assert tasks_of(instance, "iga") == {"u": "b", "v": "a"}


def test_iga_only_rotates_the_order():
    instance = roadsc.generate("destination", tasks=48, workers=12, side=4000, seed=0)
    rotations = [
        roadsc.Instance(
            "destination", instance.tasks, instance.workers.take(np.roll(range(12), -k))
        )
        for k in range(12)
    ]
    greedy = [roadsc.solve(one, algorithm="ga").objective for one in rotations]
    assert greedy[0] < roadsc.solve(instance, algorithm="iga").objective == max(greedy)


def test_gals_assigns_by_flow_and_then_inserts_the_cheapest_first():
    # The task on the way shuts out the two that would go together.
    tasks = {"x": [5, 4, 6], "y": [-1, 3, 3], "deadline": [5.2, 5.2, 9]}
    instance = line(tasks, deadline=12.1)
    assert tasks_of(instance, "gals") == {"u": "a"}
    assert tasks_of(instance, "ga") == {"u": "bc"}


@pytest.mark.parametrize("algorithm", ["ga", "iga"])
def test_a_beam_of_one_follows_only_the_most_promising_task(algorithm):
    tasks = {"x": [1, 4, 6], "y": [-1, 3, 3], "deadline": [2, 5.2, 7.1]}
    instance = line(tasks, deadline=12.1)
    assert tasks_of(instance, algorithm, beam=1) == {"u": "a"}
    assert tasks_of(instance, algorithm) == {"u": "bc"}
