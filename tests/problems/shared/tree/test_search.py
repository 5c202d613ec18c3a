"""The tree search against brute force, and the decomposition against NetworkX."""

from collections import Counter
from itertools import count, product

import networkx as nx
import numpy as np
import pytest

from roadsc.base.solving import Run
from roadsc.problems.shared.tree import search as searching
from roadsc.problems.shared.tree.cliques import maximal_cliques
from roadsc.problems.shared.tree.forest import build_forest
from roadsc.problems.shared.tree.search import KEPT, Choices, search

# The running example of Zhao et al. (2020), figure 2.
CLIQUES = [{0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {3, 4, 5, 6}, {5, 7}]


def arrays(graph):
    table = nx.to_scipy_sparse_array(graph, nodelist=sorted(graph))
    return table.indptr.astype(np.int64), table.indices.astype(np.int64)


def cliques_of(graph):
    table, rows = maximal_cliques(*arrays(graph))
    return sorted(np.flatnonzero(table[row]).tolist() for row in rows)


def joined(cliques):
    return nx.compose_all(nx.complete_graph(clique) for clique in cliques)


def test_the_papers_decomposition_and_tree():
    assert cliques_of(joined(CLIQUES)) == sorted(map(sorted, CLIQUES))
    forest = build_forest(arrays(joined(CLIQUES)), [np.arange(8)])
    assert set(forest.chooser[:4]) == {3, 4, 5, 6} or set(forest.chooser[:3]) == {2, 3, 4}
    assert forest.depth == 6


@pytest.mark.parametrize("seed", range(10))
def test_cliques_are_those_of_a_chordal_supergraph_and_siblings_are_independent(seed):
    graph = nx.connected_watts_strogatz_graph(30, 4, 0.15, seed=seed)
    chordal = joined(cliques := cliques_of(graph))
    assert nx.is_chordal(chordal) and all(chordal.has_edge(*edge) for edge in graph.edges)
    assert cliques == sorted(map(sorted, nx.find_cliques(chordal)))
    rng = np.random.default_rng(seed) if seed % 2 else None
    forest = build_forest(arrays(graph), [np.arange(30)], rng=rng)
    place = np.argsort(forest.chooser)
    for edge in graph.edges:
        upper, lower = sorted(place[list(edge)])
        assert lower < forest.end[upper]
    assert forest.depth < 30


def random_choices(seed):
    rng = np.random.default_rng(seed)
    first = np.cumsum([0, *rng.integers(0, 4, 7)])
    owner = np.repeat(np.arange(7), np.diff(first))
    sets = [c + rng.choice(4, rng.integers(1, 4), replace=False) for c in owner]
    start, item = np.cumsum([0, *map(len, sets)]), np.concatenate(sets)
    capacity, worth = rng.choice([1, 1, 2], 10), rng.random(10)
    if seed % 2:
        weight = np.array([worth[some].sum() for some in sets])
        return Choices(first, start, item, weight, capacity, worth=worth), sets
    weight, cost = rng.integers(0, 4, len(sets)) * 0.1, rng.random(len(sets))
    return Choices(first, start, item, weight, capacity, cost), sets


def score(choices, sets, chosen):
    chosen = [s for s in chosen if s >= 0]
    used = Counter(item for s in chosen for item in sets[s].tolist())
    if choices.worth is not None:
        return sum(choices.worth[i] * min(n, choices.capacity[i]) for i, n in used.items()), 0
    if any(n > choices.capacity[i] for i, n in used.items()):
        return -1, 0
    return round(sum(choices.weight[s] for s in chosen), 9), -sum(choices.cost[s] for s in chosen)


@pytest.mark.parametrize("steps", [7, 10**6])
def test_search_equals_brute_force_however_it_is_sliced_or_stopped(steps, monkeypatch):
    monkeypatch.setattr(searching, "_SLICE", steps)
    for seed in range(40):
        choices, sets = random_choices(seed + steps)
        options = [[-1, *range(*choices.first[c : c + 2])] for c in range(7)]
        best = max(score(choices, sets, chosen) for chosen in product(*options))
        for how in (
            {},
            {"bottom_up": False, "small_first": False},
            {"tree": "random", "memo": False},
        ):
            found = search(choices, Run(), **how)
            assert found.optimal and found.value == pytest.approx(best[0]) == found.bound
            assert score(choices, sets, found.chosen) == pytest.approx(best)
        cut = search(choices, Run(iterations=0.001 * (seed * 3)))
        assert score(choices, sets, cut.chosen)[0] == pytest.approx(cut.value)
        assert cut.bound >= best[0] - 1e-9


def test_a_known_plan_is_kept_unless_beaten():
    choices = Choices(np.arange(3), np.arange(3), np.arange(2), np.array([2.0, 2.0]), np.ones(2))
    found = search(choices, Run(), known=np.array([2.0, 1.0]))
    assert (found.chosen.tolist(), found.value, found.optimal) == ([KEPT, 1], 4, True)


def test_a_group_past_the_memory_limit_is_left_unproven():
    choices = Choices(
        np.arange(3), np.arange(3), np.zeros(2, int), np.array([1.0, 2.0]), np.ones(1)
    )
    found = search(choices, Run(memory_limit=10))
    assert not found.optimal and found.bound >= 2


def test_a_hard_group_does_not_take_the_time_of_a_larger_easy_one(monkeypatch):
    monkeypatch.setattr(searching, "_SLICE", 10_000)
    looks = count()
    monkeypatch.setattr(Run, "elapsed", lambda run: next(looks))  # a second for each look
    rng, hard, easy = np.random.default_rng(0), 25, 30
    sets = [rng.choice(60, 4, replace=False) for _ in range(hard * 40)]
    # The easy ones all want item 60, the last most, and each has an item to fall back on.
    sets += [np.array([item]) for c in range(easy) for item in (60, 61 + c)]
    first = np.cumsum([0, *[40] * hard, *[2] * easy])
    start = np.cumsum([0, *map(len, sets)])
    weight = np.r_[1 + rng.random(hard * 40), [w for c in range(easy) for w in (2 + c, 1)]]
    choices = Choices(first, start, np.concatenate(sets), weight, np.ones(61 + easy, int))
    found = search(choices, Run(), seconds=300, known=np.zeros(hard + easy))
    assert found.stats["groups"] == 2 and not found.optimal
    assert weight[found.chosen[hard:]].tolist() == [1] * (easy - 1) + [easy + 1]
