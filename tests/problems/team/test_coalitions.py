import math
from itertools import combinations, pairwise

import numpy as np
import pytest

import roadsc
from roadsc.problems.shared.packing import Sets, pack
from roadsc.problems.team import coalitions, pricing
from roadsc.problems.team.lineups import blend, joined
from roadsc.problems.team.model import by_task, prepare
from tests.problems.team.cases import KINDS, random_case

TASKS, WORKERS = 3, 8
TEAMS = [t for size in range(1, WORKERS + 1) for t in combinations(range(WORKERS), size)]


def forever():
    return math.inf


def setting(kind, seed):
    case = random_case(kind, seed, TASKS, WORKERS, 2.0)
    metric = roadsc.get_metric(case.metric, case.city, planar=case.instance.planar)
    model, reachable = prepare(case.instance, metric.bind(case.instance.points), roadsc.Run())
    prices = np.random.default_rng(seed).choice([0, 0.2, 0.5, 0.5, 1, 3], TASKS + WORKERS)
    prices[:TASKS] = 0
    reward = case.valuer()
    rewards = {(task, team): reward(task, team) for task in range(TASKS) for team in TEAMS}
    profits = {key: r - prices[TASKS:][list(key[1])].sum() for key, r in rewards.items()}
    return (model, coalitions.offers(model, by_task(model, reachable)), prices), rewards, profits


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_listing_and_pricing_equal_brute_force(kind, seed):
    question, rewards, profits = setting(kind, seed)
    listed = coalitions.all_teams(*question, np.full(TASKS, 0.77), 10_000, forever)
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


@pytest.mark.parametrize("seed", range(15))
def test_a_blend_is_the_best_packing_of_two_plans(seed):
    rng = np.random.default_rng(seed)
    groups = [np.split(rng.permutation(30), np.unique(rng.integers(1, 30, 12))) for _ in "ab"]
    ours, theirs = (Sets.of(plan, rng.uniform(1, 9, len(plan))) for plan in groups)
    mixed = blend(ours, theirs, 30)
    assert len(set(mixed.item)) == len(mixed.item)
    assert mixed.weight.sum() == pytest.approx(pack(joined(ours, theirs), np.ones(30)).value)
