"""The engine against brute force, on days that mix every rule."""

import numpy as np
import pytest

from roadsc import Route, Run
from roadsc.tours.bound import upper_bound
from roadsc.tours.first_plan import first_plan
from roadsc.tours.lagrangian import lagrangian_bound
from roadsc.tours.model import new_model
from roadsc.tours.rules import Checker, Stop, drive, stop_at
from roadsc.tours.search import search
from tests.tours.days import day, driven, listed, optimum, score


@pytest.mark.parametrize("prefer", ["travel", "soon"])
@pytest.mark.parametrize("kind", ["plane", "roads", "directed"])
def test_the_search_finds_the_most_reward_and_then_the_least_cost(kind, prefer):
    for seed in range(20):
        given, space = day(seed, kind)
        model, table = new_model(**given), space.matrix()
        most, least = optimum(given, table, prefer)
        run = Run(seed=seed, iterations=6000, threads=1)
        found = search(model, space, run, first_plan(model, space, run), prove=True, prefer=prefer)
        assert score(given, table, found.routes, prefer) == pytest.approx((most, least), abs=0.01)
        assert found.bound >= most
        assert found.optimal or model.has_pickup.any()


def test_plans_and_bounds_hold_without_the_triangle_inequality():
    for seed in range(20):
        given, space = day(seed, "matrix")
        model, table = new_model(**given), space.matrix()
        found = search(model, space, Run(seed=seed, iterations=1500), prove=True)
        assert score(given, table, found.routes)[0] <= optimum(given, table)[0] <= found.bound


def test_no_bound_is_below_the_optimum():
    tighter = 0
    for seed in range(20, 36):
        given, space = day(seed, "directed")
        model, most = new_model(**given), optimum(given, space.matrix())[0]
        priced = lagrangian_bound(model, space, Run(iterations=3000), np.zeros(0, np.int64))
        bounds = [priced, upper_bound(model, space, Run())]
        assert most <= min(bounds)
        tighter += max(bounds) < model.reward @ model.max_workers
    assert tighter


@pytest.mark.parametrize("memory", [1e9, 1], ids=["table", "no table"])
@pytest.mark.parametrize("prefer", ["travel", "soon"])
def test_a_larger_day_keeps_every_rule_in_regions(memory, prefer):
    given, space = day(1, "roads", tasks=220, workers=50)
    model, table = new_model(**given), space.matrix()
    start = Checker(model, space).timed(first_plan(model, space, Run(iterations=0)))
    found = search(model, space, Run(iterations=5000, memory_limit=memory), start, prefer=prefer)
    assert score(given, table, found.routes)[0] > score(given, table, start)[0]
    assert any(len(listed(route)) > len(route.tasks) for route in found.routes)


def test_the_checker_agrees_with_the_plain_rules_on_random_routes():
    rng, verdicts = np.random.default_rng(0), []
    for seed in range(40):
        given, space = day(seed, "matrix")
        model, table = new_model(**given), space.matrix()
        checker = Checker(model, space)
        every = [Stop(t) for t in range(4)] + [Stop(t, "pickup") for t in range(4)]
        every = [stop for stop in every if stop.kind == "task" or given["pickup"][stop.task] >= 0]
        for w in rng.integers(2, size=30).tolist():
            tasks = rng.permutation(4)[: rng.integers(1, 5)]
            stops = [every[k] for k in rng.permutation(len(every)) if every[k].task in tasks]
            trip, plain = checker.trip(w, stops), driven(given, table, w, stops)
            assert bool(trip.faults) == (plain is None)
            if plain is not None:
                assert trip.begin == pytest.approx(plain[0])
            kept = checker.skipping(w, trip.points)
            assert driven(given, table, w, list(map(stop_at, kept.points, kept.tasks))) is not None
            verdicts += [fault.rule for fault in trip.faults] or ["fine"]
    rules = {"deadline", "skills", "order", "worker_deadline", "max_load", "max_tasks"}
    assert set(verdicts) == {"fine", *rules}


def test_an_overloaded_worker_fails_as_written_and_delivers_what_fits():
    given, space = day(0, "plane", tasks=3, workers=1)
    loads = {"reward": [1, 2, 4], "load": [3, 3, 2], "max_load": 5}
    model = new_model(start=given["start"], end=given["end"], **loads)
    outcome, (trip,) = drive(model, space, [Route(0, [0, 1, 2])])
    assert (outcome.claimed, outcome.delivered, outcome.broken) == (7, 5, [0, 1, 2])
    assert Checker(model, space).loads(trip.points) == [5, 2, 0]
