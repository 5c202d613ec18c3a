import numpy as np
import pytest
from scipy.optimize import linprog

from roadsc.problems.shared.flow import assign


def graph(rng, most):
    lefts, rights = rng.integers(1, most + 1, 2)
    left, right = np.nonzero(rng.random((lefts, rights)) < rng.uniform(0.2, 0.9))
    order = rng.permutation(len(left))
    return left[order], right[order], rng.integers(0, 4, lefts), rng.integers(0, 3, rights)


def incidence(left, right, room_left, room_right):
    rows = [
        left == np.arange(len(room_left))[:, None],
        right == np.arange(len(room_right))[:, None],
    ]
    return np.vstack(rows).astype(int), np.concatenate([room_left, room_right])


@pytest.mark.parametrize("gains", [False, True])
@pytest.mark.parametrize("costs", [False, True])
def test_equals_brute_force(gains, costs):
    for seed in range(80):
        rng = np.random.default_rng(seed)
        edges = graph(rng, 4)
        count = len(edges[0])
        gain = rng.integers(1, 5, count) if gains else np.ones(count)
        cost = rng.integers(-3, 9, count) if costs else np.zeros(count)
        chosen = assign(*edges, gain=gain if gains else None, cost=cost if costs else None)
        uses, room = incidence(*edges)
        assert (uses[:, chosen].sum(axis=1) <= room).all()
        subsets = np.arange(2**count)[:, None] >> np.arange(count) & 1
        subsets = subsets[(subsets @ uses.T <= room).all(axis=1)]
        best = max(zip(subsets @ gain, -subsets @ cost, strict=True))
        assert (gain[chosen].sum(), -cost[chosen].sum()) == best


def test_equals_a_linear_program_on_larger_graphs():
    for seed in range(15):
        rng = np.random.default_rng(seed)
        edges = graph(rng, 40)
        cost = rng.uniform(0, 1, len(edges[0]))
        chosen = assign(*edges, cost=cost)
        assert len(chosen) == len(assign(*edges))
        best = linprog(cost - 1000, *incidence(*edges), bounds=(0, 1)).fun
        assert (cost[chosen] - 1000).sum() == pytest.approx(best, abs=1e-6)


def test_gain_outweighs_the_number_of_edges():
    edges = [0, 0, 1], [0, 1, 0], [1, 1], [1, 1]
    assert assign(*edges).tolist() == [1, 2]
    assert assign(*edges, gain=[3, 1, 1], cost=[1e6, 0, 0]).tolist() == [0]


def test_no_edges_and_no_limit():
    assert assign([], [], [1], [1], cost=[]).tolist() == []
    assert assign([0, 0], [0, 1], [np.inf], [1, 1], cost=[1, 2]).tolist() == [0, 1]


def test_out_of_time_it_gives_a_valid_part():
    left, right = np.divmod(np.arange(100 * 100), 100)
    chosen = assign(left, right, np.ones(100), np.ones(100), cost=left * right, time_left=lambda: 0)
    assert 0 < len(chosen) == len(set(left[chosen])) == len(set(right[chosen])) < 100
