import math

import pytest

from roadsc.problems.generate import generate
from roadsc.problems.replay import replay
from roadsc.problems.solve import solve
from roadsc.problems.trajectory.best import bound, search, solver
from tests.problems.trajectory.cases import KINDS, Case, numbers, planar


@pytest.mark.parametrize("kind", [*KINDS, "traffic"])
def test_against_brute_force(kind):
    for seed in range(35):
        case = Case(kind, seed, tasks=6, workers=2 + seed % 2)
        plan, optimum = case.solve("best", iterations=3000), case.most_tasks()
        assert case.solve("meg-gt").objective <= plan.objective <= optimum <= plan.bound
        assert plan.optimal == (plan.objective == plan.bound)
        assert plan.optimal or kind == "matrix"
        result = case.replay(plan)
        assert (result.delivered, result.broken) == (plan.objective, 0)
        for route in map(numbers, plan.routes):
            assert case.in_range(route[1])
            assert case.cost(*route) == pytest.approx(case.cheapest(*route[:2]), abs=0.01)


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_the_bound_holds_however_early_the_search_stops(kind):
    for seed in range(12):
        case = Case(kind, seed, tasks=25, workers=6)
        plans = [case.solve("best", iterations=moves) for moves in (0, 30, 300, 4000)]
        assert max(plan.objective for plan in plans) <= min(plan.bound for plan in plans)
        for route in (route for plan in plans for route in plan.routes):
            assert case.cost(*numbers(route)) < math.inf


def test_the_exact_step_alone_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(
        "roadsc.problems.trajectory.best.search._make_moves", lambda *given: given[-1]
    )
    gains = 0
    for seed in range(20):
        case = Case("roads", seed, tasks=6, workers=3)
        plan = case.solve("best")
        assert plan.objective == plan.bound == case.most_tasks()
        gains += plan.objective > plan.stats["start"]
    assert gains > 5


def test_the_bound_holds_when_pricing_gives_up(monkeypatch):
    instance = generate("trajectory", tasks=150, workers=4, side=1000, capacity=25, detour_rate=1)
    monkeypatch.setattr(bound, "_MOST_SETS", 10)
    early, late = (solve(instance, iterations=n, group_range=1e4) for n in (300, 1500))
    assert min(early.bound, late.bound) >= late.objective > late.stats["start"]
    assert replay(instance, late).broken == 0


def test_a_note_says_when_the_range_limits_the_bound():
    instance = planar([(x, 50) for x in (1000, 2000)], [[(x, 0) for x in range(0, 6000, 1000)]])
    narrow, wide = solve(instance), solve(instance, group_range=1000)
    assert (narrow.bound, wide.objective, wide.notes) == (1, 2, [])
    assert narrow.optimal and "Optimal for one detour per worker" in narrow.notes[0]
    assert "--group-range" in narrow.notes[0]
    assert "--group-size" in solve(instance, group_range=1000, group_size=1).notes[0]


@pytest.fixture(scope="module")
def crowded():
    return generate("trajectory", tasks=500, workers=80, side=7000, detour_rate=0.5)


def test_an_iteration_limit_gives_one_plan_on_any_number_of_threads(crowded):
    one, two = (solve(crowded, iterations=15_000, threads=n) for n in (1, 2))
    assert (one.routes, one.bound) == (two.routes, two.bound)
    assert one.objective > 1.1 * solve(crowded, algorithm="meg-gt").objective


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"memory_limit": 0.2, "iterations": 500}])
def test_tight_limits_still_give_the_plan_of_meg_gt_or_better(crowded, limit):
    plan = solve(crowded, **limit)
    assert plan.objective >= solve(crowded, algorithm="meg-gt").objective
    assert (plan.bound, plan.optimal) == (400, False)
    assert "limit" in plan.notes[0]
    assert replay(crowded, plan).broken == 0


def test_a_large_instance_is_searched_in_parts_under_a_bound_that_holds(monkeypatch):
    instance = generate("trajectory", tasks=500, workers=110, side=9000, detour_rate=0.5)
    whole = solve(instance, iterations=8000)
    monkeypatch.setattr(solver, "_PART_ENTRIES", 4000)
    monkeypatch.setattr(solver, "_MOST_ENTRIES", 8000)
    one, two = (solve(instance, iterations=8000, threads=n) for n in (1, 2))
    assert one.routes == two.routes and one.stats["parts"] > 2
    assert 500 > one.bound == whole.stats["reachable"] >= one.objective > 1.05 * one.stats["start"]
    result = replay(instance, one)
    assert (result.delivered, result.broken) == (one.objective, 0)


@pytest.mark.parametrize("kind", [*KINDS, "traffic"])
@pytest.mark.parametrize(("figure", "prefer"), [(0, "travel"), (1, "soon")])
def test_the_preference_and_timetables_against_brute_force(monkeypatch, kind, figure, prefer):
    for seed in range(10):
        case = Case(kind, seed + 10 * figure, tasks=5, workers=3, timed=seed % 4 > 0)
        most, least = case.optimum(figure)
        for edges in (1000, 0):  # with the exact step, and by annealing alone
            monkeypatch.setattr(search, "_FEW_EDGES", edges)
            plan = case.solve("best", iterations=3000, prefer=prefer)
            total = case.totals(plan)[figure]
            assert plan.objective <= most <= plan.bound and total < math.inf
            assert case.replay(plan).broken == 0
            assert plan.travel == pytest.approx(case.totals(plan)[0], abs=0.01)
            proven = prefer == "travel" and edges > 0 and kind != "matrix"
            assert plan.travel_optimal == (proven or plan.travel == 0)
            if kind != "matrix":
                assert plan.optimal and total == pytest.approx(least, abs=0.01)
