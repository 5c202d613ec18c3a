import math
from itertools import combinations, pairwise

import numpy as np
import pytest

import roadsc
from roadsc.base.packing import Sets, pack
from roadsc.problems.team import minimal_teams
from roadsc.problems.team.best import pricing
from roadsc.problems.team.best.reassignment import Reassignment
from roadsc.problems.team.model import by_task, prepare
from roadsc.problems.team.packings import crossover, joined
from roadsc.problems.team.reward import terms_of
from tests.problems.team.cases import KINDS, random_case

TASKS, WORKERS = 3, 8
TEAMS = [t for size in range(1, WORKERS + 1) for t in combinations(range(WORKERS), size)]


def forever():
    return math.inf


def space_of(case):
    metric = roadsc.get_metric(case.metric, case.city, planar=case.instance.planar)
    return metric.bind(case.instance.points)


def prepared(case):
    model, reachable = prepare(case.instance, space_of(case), roadsc.Run())
    return model, minimal_teams.by_arrival(model, by_task(model, reachable), forever)


def setting(kind, seed):
    case = random_case(kind, seed, TASKS, WORKERS, 2.0)
    prices = np.random.default_rng(seed).choice([0, 0.2, 0.5, 0.5, 1, 3], TASKS + WORKERS)
    prices[:TASKS] = 0
    reward = case.valuer()
    rewards = {(task, team): reward(task, team) for task in range(TASKS) for team in TEAMS}
    profits = {key: r - prices[TASKS:][list(key[1])].sum() for key, r in rewards.items()}
    return (*prepared(case), prices), rewards, profits


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_listing_and_pricing_equal_brute_force(kind, seed):
    question, rewards, profits = setting(kind, seed)
    listed = minimal_teams.all_teams(*question, np.full(TASKS, 0.77), 10_000, forever)
    items = [listed.item[a:b].tolist() for a, b in pairwise(listed.first)]
    found = [(task, tuple(sorted(w - TASKS for w in team))) for task, *team in items]
    assert sorted(found) == sorted(
        (task, team)
        for (task, team), reward in rewards.items()
        if profits[task, team] > 0.77
        and all(rewards.get((task, less), 0) < reward for less in combinations(team, len(team) - 1))
    )
    assert listed.weight == pytest.approx([rewards[key] for key in found])

    most = np.array([max(0, *(profits[task, team] for team in TEAMS)) for task in range(TASKS)])
    teams, profit = pricing.best_teams(*question, forever)
    assert profit == pytest.approx(most)
    assert teams.profit(question[2]).sum() == pytest.approx(most.sum())


@pytest.mark.parametrize("seed", range(12))
def test_teams_too_large_to_search_get_a_true_bound_and_a_real_team(seed):
    case = random_case("plane", seed, 1, 17, 3.0)
    model, arrivals = prepared(case)
    terms, work = terms_of(model.terms, 0), minimal_teams.new_workspace(arrivals)
    count = len(arrivals.item)
    work.item[:count], work.arrival[:count] = arrivals.item, arrivals.arrival
    work.price[:count] = np.random.default_rng(seed).uniform(0, 0.5, count)
    prices = np.bincount(arrivals.item, work.price[:count], 18).astype(float)
    every = minimal_teams.all_teams(model, arrivals, prices, np.zeros(1), 10**6, forever)
    most = every.profit(prices).max(initial=0)

    found = minimal_teams.new_sets(2, 40)
    bound = pricing._by_size(terms, 0, count, work, found)
    assert most - 1e-9 <= bound <= most + 1
    if found.first[1]:
        team = minimal_teams.written_sets(found, 1)
        assert team.weight[0] <= case.valuer()(0, team.item[1:] - 1) + 1e-9
        assert team.profit(prices)[0] >= most - 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_swapping_members_never_loses_and_gains_in_the_end(kind, seed):
    case, rng = random_case(kind, seed, 20, 30), np.random.default_rng(seed)
    model, reachable = prepare(case.instance, space_of(case), roadsc.Run())
    reassignment = Reassignment(model, reachable, prepared(case)[1], np.zeros(50), 0.01)
    plans = [Sets.of([], [])]
    for _ in range(10):
        plans.append(reassignment.swap(plans[-1], rng))
    values = [plan.weight.sum() for plan in plans]
    assert min(np.diff(values)) > -1e-9
    assert values[-1] > values[1] > 0


@pytest.mark.parametrize("seed", range(15))
def test_a_crossover_is_the_best_packing_of_two_plans(seed):
    rng = np.random.default_rng(seed)
    groups = [np.split(rng.permutation(30), np.unique(rng.integers(1, 30, 12))) for _ in "ab"]
    ours, theirs = (Sets.of(plan, rng.uniform(1, 9, len(plan))) for plan in groups)
    mixed = crossover(ours, theirs, 30)
    assert len(set(mixed.item)) == len(mixed.item)
    assert mixed.weight.sum() == pytest.approx(pack(joined(ours, theirs), np.ones(30)).value)
