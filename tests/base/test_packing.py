from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from roadsc.base import packing
from roadsc.base.packing import Relaxation, Sets, pack, price_bound

TRIANGLE = Sets.of([[0, 1], [1, 2], [0, 2]], [1, 1, 1.25])


def random_case(seed):
    """Ten sets, each with one of three workers and some of six tasks; and their 0/1 matrix."""
    rng = np.random.default_rng(seed)
    members = [[s % 3, *3 + rng.choice(6, rng.integers(1, 4), replace=False)] for s in range(10)]
    holds = np.array([[item in some for some in members] for item in range(9)], float)
    capacity = np.concatenate([np.ones(3), rng.integers(1, 3, 6)])
    return Sets.of(members, rng.uniform(-1, 9, 10)), capacity, holds


def brute_force(sets, capacity, holds):
    picks = np.array(list(product([0, 1], repeat=len(sets.weight))))
    return (picks[(picks @ holds.T <= capacity).all(axis=1)] @ sets.weight).max()


@pytest.mark.parametrize("seed", range(25))
def test_packing_equals_brute_force(seed):
    sets, capacity, holds = random_case(seed)
    found = pack(sets, capacity)
    assert found.optimal
    assert found.value == found.bound == pytest.approx(brute_force(sets, capacity, holds))
    assert sets.weight[found.chosen].sum() == pytest.approx(found.value)
    assert (holds[:, found.chosen].sum(axis=1) <= capacity).all()


@pytest.mark.parametrize("seed", range(10))
def test_sets_added_in_steps_give_the_whole_relaxation_and_its_prices(seed):
    sets, capacity, holds = random_case(seed)
    relaxation = Relaxation(capacity, interior=seed % 2 == 1)
    for part in (range(4), range(4, 10)):
        relaxation.add(sets.take(part))
        relaxed = relaxation.solve(5)
    assert relaxed.optimal
    assert relaxed.value == pytest.approx(-linprog(-sets.weight, holds, capacity).fun)
    assert relaxed.share @ sets.weight == pytest.approx(relaxed.value)
    assert relaxed.prices @ capacity == pytest.approx(relaxed.value)
    assert sets.profit(relaxed.prices).max() < 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_any_prices_and_no_time_still_give_bounds(seed):
    sets, capacity, holds = random_case(seed)
    optimum = brute_force(sets, capacity, holds)
    prices = np.random.default_rng(seed).uniform(0, 2, 9)
    profits = [sets.profit(prices)[worker::3].max() for worker in range(3)]
    assert price_bound(prices, capacity, profits) >= optimum
    assert pack(sets, capacity, seconds=0).bound >= optimum


def test_without_time_the_start_comes_back_unproven():
    found = pack(TRIANGLE, np.ones(3), seconds=0, start=[1])
    assert (list(found.chosen), found.value, found.optimal) == ([1], 1, False)
    assert list(pack(TRIANGLE, np.ones(3), start=[1]).chosen) == [2]


def test_no_sets():
    assert pack(Sets.of([], []), np.ones(2))[1:] == (0, 0, True)
    assert Relaxation(np.ones(2)).solve().optimal


def test_an_item_twice_in_a_set_is_refused():
    with pytest.raises(ValueError, match="twice"):
        Relaxation(np.ones(2)).add(Sets.of([[0, 0]], [1]))


def test_highs_runs_on_the_threads_that_it_is_given():
    for threads in (2, 1, 3):
        with packing.highs_threads(threads):
            highs = packing._model(np.ones(1))
            assert highs.getOptionValue("threads")[1] == threads
            assert highs.run().name == "kOk"
