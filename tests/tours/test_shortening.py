"""Least travel on days that are too large for brute force."""

import numpy as np
import pytest

from roadsc import MatrixMetric, Route, Run, get_metric
from roadsc.tours import groups, regions, subproblem
from roadsc.tours.first_plan import first_plan
from roadsc.tours.model import new_model
from roadsc.tours.rules import Checker, drive, travel_of
from roadsc.tours.search import Search, search
from tests.tours.days import day, score


def test_a_ring_of_tasks_is_driven_round_once():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 41)
    points = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    space = get_metric("euclidean", planar=True).bind(points)
    model = new_model(reward=np.ones(40), start=[40, 40], end=[40, 40])
    ring = np.argsort(angles)
    least = space.pairs(ring, np.roll(ring, 1)).sum()
    found = search(model, space, Run(iterations=5000))
    assert (found.objective, found.travel) == (40, pytest.approx(least))


def test_a_large_plan_is_rebuilt_and_shortened_in_regions_with_their_own_tables(monkeypatch):
    tables, make = [], subproblem.Table.of
    monkeypatch.setattr(subproblem.Table, "of", lambda *given: tables.append(1) or make(*given))
    monkeypatch.setattr(regions, "MOST_TABLED", 100)
    given, space = day(3, "plane", tasks=200, workers=120)
    given |= {"deadline": np.full(200, np.inf), "pickup_deadline": np.full(200, np.inf)}
    given |= {"worker_deadline": given["worker_deadline"] + 2000}
    model = new_model(**given)
    start = Checker(model, space).timed(first_plan(model, space, Run(iterations=0)))
    found = search(model, space, Run(iterations=12_000, memory_limit=1), start)
    reward, travel = score(given, space.matrix(), found.routes)
    assert len(tables) > 3 and not drive(model, space, found.routes)[0].broken
    assert reward == model.reward @ model.max_workers
    assert travel == pytest.approx(found.travel) and travel < 0.8 * travel_of(model, space, start)


def full_vans(seed, tasks=150, vans=10):
    """A day from one depot on a directed matrix, whose loads fill every van to 99%."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1000, (tasks + 1, 2))
    table = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1, 1.3, (tasks + 1,) * 2)
    space = get_metric(MatrixMetric(points, table), planar=True).bind(points)
    load = rng.uniform(1, 10, (vans, tasks // vans))
    load *= 99 / load.sum(axis=1, keepdims=True)
    depot = np.full(vans, tasks)
    model = new_model(
        reward=np.ones(tasks), load=load.ravel(), start=depot, end=depot, max_load=100
    )
    tours = np.arange(tasks).reshape(vans, -1).tolist()
    return model, space, [Route(van, tour) for van, tour in enumerate(tours)]


def shortened(model, space, start, **limits):
    found = search(model, space, Run(**limits), start)
    assert found.objective == model.tasks
    assert max(model.load[route.tasks].sum() for route in found.routes) <= 100 + 1e-6
    return found.travel


def test_fined_overloads_shorten_the_routes_of_full_vans_and_are_never_returned(monkeypatch):
    days = [full_vans(seed) for seed in range(3)]
    fined = sum(shortened(*one, iterations=20_000) for one in days)
    monkeypatch.setattr(regions, "_first_fine", lambda *_: 0.0)
    assert fined < 0.98 * sum(shortened(*one, iterations=20_000) for one in days)


@pytest.mark.parametrize("iterations", [30, 300, 3000])
def test_regions_that_are_cut_short_return_no_overload(iterations):
    shortened(*full_vans(4, tasks=300, vans=30), iterations=iterations)


@pytest.mark.parametrize("seed", range(4))
def test_groups_keep_every_rule_and_count_their_gains_right(seed, monkeypatch):
    given, space = day(seed, ["plane", "directed"][seed % 2], tasks=130, workers=90)
    given |= {"deadline": np.full(130, np.inf), "pickup_deadline": np.full(130, np.inf)}
    given |= {"worker_deadline": given["worker_deadline"] + 4000}
    model, costs = new_model(**given), []

    def cool_groups(rounds, *rest):
        costs.append(rounds.best.cost)
        groups.cool_groups(rounds, *rest)
        scored = subproblem.Subproblem(rounds.data, rounds.best.visits, rest[-1]).current()
        assert rounds.best.cost == pytest.approx(scored.cost)
        costs.append(rounds.best.cost)

    monkeypatch.setattr(regions, "_FIRST_STEPS", 2)
    monkeypatch.setattr(groups, "_STEPS_PER_STOP", 10)
    monkeypatch.setattr(groups, "_FEWEST_STOPS", 20)
    monkeypatch.setattr(regions, "cool_groups", cool_groups)
    found = search(model, space, Run(iterations=8000), first_plan(model, space, Run(iterations=0)))
    reward, travel = score(given, space.matrix(), found.routes)
    assert (reward, travel) == (model.reward @ model.max_workers, pytest.approx(found.travel))
    assert costs[-1] < 0.99 * costs[0]


def test_a_large_day_on_roads_gains_reward_in_regions_with_their_own_tables(monkeypatch):
    tables, make = [], subproblem.Table.of
    monkeypatch.setattr(subproblem.Table, "of", lambda *given: tables.append(1) or make(*given))
    monkeypatch.setattr(regions, "MOST_TABLED", 200)
    monkeypatch.setattr(regions, "_TABLE_SECONDS", (0.0, 0.3))
    monkeypatch.setattr(Search, "lower_cost", lambda *_: None)
    given, space = day(1, "roads", tasks=400, workers=30)
    model = new_model(**given)
    start = first_plan(model, space, Run(iterations=0))
    found = search(model, space, Run(iterations=6000, memory_limit=1), start)
    assert len(tables) > 3 and score(given, space.matrix(), found.routes)[0] == found.objective
    assert found.objective > 1.05 * model.reward_of(route.tasks for route in start)
