"""The Lagrangian bound and its ng-routes against brute force."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from roadsc import Run, get_metric
from roadsc.base import clock
from roadsc.tours import lagrangian, ng_routes
from roadsc.tours.bound import upper_bound
from roadsc.tours.lagrangian import _reach, lagrangian_bound
from roadsc.tours.model import new_model
from roadsc.tours.ng_routes import Labels, Pricing
from roadsc.tours.search import search
from tests.tours.cases import case

NONE = np.zeros(0, int)
TASKS = 12
SETS = np.arange(1 << TASKS)
HOLDS = SETS[:, None] >> np.arange(TASKS) & 1
SIZES = HOLDS.sum(axis=1)


def crowded(seed, kind, workers):
    """By seed: as it comes; with no service; tasks on top of each other too; and with no wait."""
    given, space = case(seed, kind, TASKS, workers)
    if seed % 4 > 0:
        given["service"][1:] = given["worker_service"][:] = 0
    if seed % 4 > 1:
        points = space.coordinates.copy()
        points[:TASKS] = points[np.random.default_rng(seed).integers(7, size=TASKS)]
        metric = "euclidean" if kind == "plane" else "network"
        space = get_metric(metric, space.frame.city, planar=kind == "plane").bind(points)
    given["release"] *= seed % 4 < 3
    given["speed"] *= np.median(space.matrix()) / 300  # for routes of about half of the tasks
    return given, space


def feasible_sets(given, table, w):
    """Whether the worker can do each set of tasks, by Held and Karp's dynamic programme."""
    seconds, stay = table / given["speed"][w], given["service"] + given["worker_service"][w]
    closes = given["deadline"] + 1e-6 + stay * (not given["finish_by_deadline"])
    ends = np.full(HOLDS.shape, np.inf)
    for size, t in itertools.product(range(1, TASKS + 1), range(TASKS)):
        sets = SETS[(size == SIZES) & (HOLDS[:, t] == 1)]
        arrival = (ends[sets ^ 1 << t] + seconds[:TASKS, t]).min(axis=1)
        if size == 1:
            arrival = given["worker_release"][w] + seconds[given["start"][w], t]
        end = np.maximum(arrival, given["release"][t]) + stay[t]
        ends[sets, t] = np.where(end <= closes[t], end, np.inf)
    home = (ends + seconds[:TASKS, given["end"][w]]).min(axis=1)
    return (home < given["worker_deadline"][w] + 1e-6) | (SETS == 0)


def optimum(given, table):
    """Every combination of the workers' greatest sets. Whoever can do a set can do its parts."""
    visits = np.zeros((1, TASKS), np.int8)
    for w in range(len(given["start"])):
        can = feasible_sets(given, table, w)
        grows = (can[SETS[:, None] | 1 << np.arange(TASKS)] & (HOLDS == 0)).any(axis=1)
        visits = (visits[:, None] + HOLDS[can & ~grows].astype(np.int8)).reshape(-1, TASKS)
    return (np.minimum(visits, given["max_workers"]) @ given["reward"]).max()


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_no_route_gains_more_than_the_best_ng_route(kind, monkeypatch):
    labels, seen = Labels.new(TASKS), Counter()
    for seed in range(40):
        given, space = crowded(seed, kind, 1)
        model = new_model(**given | {"reward": np.ones(TASKS)})
        if not len(tasks := _reach(model, space, np.array([0]))[0]):
            continue
        routes, rng = HOLDS[feasible_sets(given, space.matrix(), 0)], np.random.default_rng(seed)
        fine = Pricing(model, space, 0, tasks)
        with monkeypatch.context() as patch:
            patch.setattr(ng_routes, "_TICKS", 30)
            coarse = Pricing(model, space, 0, tasks)
        with monkeypatch.context() as patch:
            patch.setattr(ng_routes, "_CROWD", 3)
            patch.setattr(ng_routes, "_SHORT_CYCLE", 1)
            patch.setattr(ng_routes, "_SITES_PER_SPOT", 1)
            merged = Pricing(model, space, 0, tasks)
        for gains in rng.integers([[2], [6], [6], [100]], size=(4, TASKS)):
            most = (routes @ gains).max()
            bids = {
                "all remembered": fine.best(gains, labels, 15, 15),
                "few neighbours": fine.best(gains, labels, 2, 2),
                "coarse ticks": coarse.best(gains, labels, 15, 15),
                "crowds": merged.best(gains, labels, 15, 15),
                "little room": fine.best(gains, labels, 15, 15, room=40),
            }
            for name, bid in bids.items():
                order = {"coarse ticks": coarse, "crowds": merged}.get(name, fine).tasks
                assert gains[order] @ bid.bought == bid.gain >= most
                seen[name] += bid.gain > most
            # With every task remembered, only the waits at a site are relaxed.
            assert bids["all remembered"].gain == most or seed % 4 == 2
            seen["missed"] += fine.best(gains, labels, 15, 0).gain < most
    assert all(seen[name] > 10 for name in list(bids)[1:])  # each relaxation has come into play
    assert seen["missed"] > 0  # so the comparison of memories has mattered


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_the_bound_holds_and_is_tighter_than_the_plain_one(kind):
    totals = np.zeros(3)
    for seed in range(8):
        given, space = crowded(seed, kind, 3)
        model, most = new_model(**given), optimum(given, space.matrix())
        bound = lagrangian_bound(model, space, Run(iterations=400, threads=1), NONE)
        assert bound >= most - 1e-9
        totals += (
            most,
            min(bound, upper_bound(model, space, Run())),
            upper_bound(model, space, Run()),
        )
    assert totals[1] - totals[0] < 0.3 * (totals[2] - totals[0])


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_wherever_it_is_cut_short(seed, monkeypatch):
    given, space = crowded(seed, "roads", 3)
    model, most, bounds = new_model(**given), optimum(given, space.matrix()), set()
    monkeypatch.setattr(lagrangian, "_MOST_PASSES", 3)
    for looks in range(3, 45):  # at the clock, after which the time is up
        times = itertools.chain([0.0] * looks, itertools.repeat(9.0))
        with monkeypatch.context() as patch:
            patch.setattr(clock, "now", times.__next__)
            bounds.add(
                lagrangian_bound(model, space, Run(time_limit=1, threads=1, started=0), NONE)
            )
    for room in (15, 30, 60):
        monkeypatch.setattr(lagrangian, "MOST_LABELS", room)
        bounds.add(lagrangian_bound(model, space, Run(threads=1), NONE))
    assert min(bounds) >= most - 1e-9
    assert len(bounds) >= 3


def test_there_is_none_where_a_task_may_be_a_short_cut_or_time_is_up():
    for kind, run in (("matrix", Run()), ("plane", Run(time_limit=0))):
        given, space = case(1, kind)
        assert lagrangian_bound(new_model(**given), space, run, NONE) == math.inf


def test_a_counted_bound_is_the_same_on_any_threads():
    given, space = case(2, "roads", 80, 12)
    runs = [Run(iterations=1500, threads=threads) for threads in (1, 3)]
    one, three = (lagrangian_bound(new_model(**given), space, run, NONE) for run in runs)
    assert one == three < upper_bound(new_model(**given), space, Run())


def test_the_search_halves_its_gap_on_long_routes():
    rng = np.random.default_rng(0)
    space = get_metric("euclidean", planar=True).bind(rng.uniform(0, 100, (156, 2)))
    homes = 150 + np.arange(6)
    model = new_model(start=homes, end=homes, reward=np.ones(150), worker_deadline=80)
    found = search(model, space, Run(iterations=15_000))
    assert (
        0
        <= found.bound - found.objective
        < (upper_bound(model, space, Run()) - found.objective) / 2
    )
