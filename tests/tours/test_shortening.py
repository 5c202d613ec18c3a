"""Least travel on days that are too large for brute force."""

import numpy as np
import pytest

from roadsc import Run, get_metric
from roadsc.tours import regions, subproblem
from roadsc.tours.first_plan import first_plan
from roadsc.tours.model import new_model
from roadsc.tours.rules import Checker, drive, travel_of
from roadsc.tours.search import search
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
    monkeypatch.setattr(regions, "_MOST_STOPS", 100)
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
