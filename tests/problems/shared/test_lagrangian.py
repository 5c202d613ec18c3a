"""The Lagrangian bound and its ng-routes against brute force."""

import itertools
import math

import numpy as np
import pytest

from roadsc import Run, get_metric
from roadsc.problems.shared.routing import Model, ng_routes, search, upper_bound
from roadsc.problems.shared.routing.lagrangian import _reach, lagrangian_bound
from roadsc.problems.shared.routing.ng_routes import Labels, Pricing
from tests.problems.shared.test_routing import case, drive, optimum

NONE = np.zeros(0, int)


def crowded(seed, kind, tasks, workers):
    """Odd seeds put tasks on top of each other, with no service; half of them with no wait."""
    given, space = case(seed, kind, tasks, workers)
    if seed % 2:
        points = space.coordinates.copy()
        points[:tasks] = points[np.random.default_rng(seed).integers(3, size=tasks)]
        space = get_metric("euclidean" if kind == "plane" else "network", space.frame.city,
                           planar=kind == "plane").bind(points)  # fmt: skip
        given["service"][1:] = given["worker_service"][:] = 0
        given["release"] *= seed % 4 == 1
    return given, space


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_no_route_gains_more_than_the_best_ng_route(kind, monkeypatch):
    labels, compared = Labels.new(), 0
    for seed in range(30):
        given, space = crowded(seed, kind, 6, 1)
        given["reward"] = np.ones(6)
        model, table = Model(**given), space.matrix()
        gains = np.random.default_rng(seed).integers(6, size=6)
        orders = (order for n in range(7) for order in itertools.permutations(range(6), n))
        most = max(gains[list(o)].sum() for o in orders if drive(given, table, 0, o) is not None)
        if not len(tasks := _reach(model, space, np.array([0]))[0]):
            assert most == 0
            continue
        # With every task remembered and room for every label, only a site's waits are relaxed.
        for neighbours, width in ((16, 64), (16, 2), (2, 64), (1, 1)):
            monkeypatch.setattr(ng_routes, "_NEIGHBOURS", neighbours)
            gain, route = Pricing(model, space, 0, tasks).best(gains, width, labels)
            assert gains[route].sum() == gain >= most
            assert gain == most or (neighbours, width) != (16, 64) or seed % 4 == 1
        compared += most > 0
    assert compared > 15


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_the_bound_holds_and_is_tighter_than_the_plain_one(kind):
    totals = np.zeros(3)
    for seed in range(14):
        given, space = crowded(seed, kind, 5, 3)
        model, most = Model(**given), optimum(given, space.matrix())
        bound = lagrangian_bound(model, space, Run(iterations=400, threads=1), NONE)
        assert bound >= most - 1e-9
        totals += most, min(bound, upper_bound(model, space)), upper_bound(model, space)
    assert totals[1] - totals[0] < 0.6 * (totals[2] - totals[0])


def test_there_is_none_where_a_task_may_be_a_short_cut_or_time_is_up():
    for kind, run in (("matrix", Run()), ("plane", Run(time_limit=0))):
        given, space = case(1, kind)
        assert lagrangian_bound(Model(**given), space, run, NONE) == math.inf


def test_the_search_halves_its_gap_on_long_routes():
    rng = np.random.default_rng(0)
    space = get_metric("euclidean", planar=True).bind(rng.uniform(0, 100, (156, 2)))
    homes = 150 + np.arange(6)
    model = Model(start=homes, end=homes, reward=np.ones(150), worker_deadline=80)
    found = search(model, space, Run(iterations=15_000))
    assert 0 <= found.bound - found.objective < (upper_bound(model, space) - found.objective) / 2
