import numpy as np
import pytest

import roadsc
from roadsc import Run, Solution
from roadsc.problems.shared.tours import model_of
from roadsc.tours.first_plan import first_plan
from roadsc.tours.model import new_model
from roadsc.tours.search import search
from tests.tours.cases import case, check, drive, town


def reward_of(given, routes):
    return sum(given["reward"][t] for route in routes for t in route.tasks)


def plain(given, table, urgency, order):
    """Worker by worker, the task of least cost among all."""
    left, routes = given["max_workers"].copy(), {}
    closes = given["deadline"] - given["service"] * given["finish_by_deadline"]
    horizon = closes[np.isfinite(closes)].max()
    for w in order:
        tour, clock = [], given["worker_release"][w]
        while True:
            offers = []
            for t in np.flatnonzero((left > 0) & (given["reward"] > 0)):
                if t not in tour and (starts := drive(given, table, w, [*tour, t])):
                    finish = starts[-1] + given["service"][t] + given["worker_service"][w]
                    slack = max(
                        min(closes[t], given["worker_deadline"][w], horizon) - starts[-1], 0
                    )
                    offers.append(
                        ((finish - clock + urgency * slack) / given["reward"][t], t, finish)
                    )
            if not offers:
                break
            _, t, clock = min(offers)
            tour.append(t)
            left[t] -= 1
        routes[w] = tour
    return {w: tour for w, tour in routes.items() if tour}


@pytest.mark.parametrize("kind", ["plane", "roads", "matrix"])
def test_it_is_feasible_and_as_good_as_a_plain_version(kind):
    for seed in range(12):
        given, space = case(seed, kind, tasks=30, workers=4)
        model, table = new_model(**given), space.matrix()
        routes = first_plan(model, space, Run(iterations=0))
        check(given, table, Solution(routes, reward_of(given, routes), np.inf))
        nearest = plain(given, table, 0.0, range(4))
        assert (
            reward_of(given, routes)
            >= sum(given["reward"][t].sum() for t in nearest.values()) - 1e-9
        )
        # With no time there is only the first of its plans.
        trips = table[given["start"], given["end"]]
        spare = (given["worker_deadline"] - given["worker_release"]) * given["speed"] - trips
        if np.isfinite(spare).all():
            hurried = {r.worker: r.tasks for r in first_plan(model, space, Run(time_limit=0))}
            assert hurried == plain(given, table, 0.01, np.argsort(spare))


@pytest.mark.parametrize("turns", ["free", "listed"])
def test_roundtrips_best_starts_from_no_less_than_nnh(turns):
    for seed in range(15):
        day = roadsc.generate("roundtrip", town(), tasks=40, workers=4, reach=3, seed=seed)
        space = roadsc.get_metric("network", town()).bind(day.points)
        routes = first_plan(model_of(day), space, Run(iterations=0))
        nnh = roadsc.solve(day, town(), algorithm="nnh", turns=turns)
        assert sum(len(route.tasks) for route in routes) >= nnh.objective


def test_a_large_instance_with_no_time_gets_a_part_of_a_plan_and_no_search():
    given, space = case(1, "plane", tasks=3000, workers=400)
    model = new_model(**given)
    part, whole = (first_plan(model, space, Run(time_limit=limit)) for limit in (0, 60))
    assert 0 < len(part) < len(whole)
    found = search(model, space, Run(time_limit=0), part)
    assert found.routes == part and not found.optimal
    assert found.objective == reward_of(given, part) < reward_of(given, whole) <= found.bound
