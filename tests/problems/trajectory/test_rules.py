import math

import numpy as np
import pytest

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.metrics import MatrixMetric
from roadsc.problems.plan import Plan
from roadsc.problems.replay import replay
from roadsc.problems.trajectory.detours import itinerary
from tests.problems.trajectory.cases import KINDS, Case, planar

LINE = [(0, 0), (6, 0), (12, 0), (20, 0)]  # a task at (3, 4) is 5 from the first two points


def drive(instance, *routes, metric="euclidean", **options):
    routes = [{"worker": f"w{k}", **route} for k, route in enumerate(routes)]
    return replay(instance, Plan("trajectory", routes=routes, options=options), metric=metric)


def detour(*tasks, egress=0, ingress=1, **keys):
    return {"tasks": [f"t{k}" for k in tasks], "egress": egress, "ingress": ingress, **keys}


def score(result):
    return result.promised, result.delivered, result.broken


@pytest.mark.parametrize(
    ("budget", "rate", "done"),
    [("distance", 0.5, 1), ("distance", 0.4999, 0), ("cost", 0.2, 1), ("cost", 0.1999, 0)],
)
def test_the_budget_is_inclusive_in_both_readings(budget, rate, done):
    result = drive(planar([(3, 4)], [LINE], detour_rate=rate), detour(0), budget=budget)
    assert score(result) == (1, done, 1 - done)
    assert result.measures["detour_per_task"] == 4 * done


@pytest.mark.parametrize(("deadline", "done"), [(7.5, 1), (7.499, 0)])
def test_the_deadline_counts_release_speed_and_the_way_to_the_egress(deadline, done):
    instance = planar([(9, 4)], [LINE], {"deadline": deadline}, speed=2, release=2)
    assert score(drive(instance, detour(0, egress=1, ingress=2))) == (1, done, 1 - done)


def test_an_early_worker_waits_which_can_make_the_next_task_late():
    instance = planar([(3, 0), (4, 0)], [LINE], {"release": [10, 0], "deadline": [20, 10.5]})
    result = drive(instance, detour(0, 1))
    assert result.broken_tasks == ["t1"]
    assert result.routes[0]["arrivals"] == [10]


def test_a_route_from_a_batch_starts_when_it_was_handed_over():
    instance = planar([(3, 4)], [LINE], {"deadline": 15})
    assert [drive(instance, detour(0, start=start)).delivered for start in (10, 10.1)] == [1, 0]


def test_over_capacity_all_are_broken_and_the_first_are_delivered():
    tasks = [(1, 0), (2, 0), (3, 0)]
    assert score(drive(planar(tasks, [LINE], capacity=3), detour(0, 1, 2))) == (3, 3, 0)
    result = drive(planar(tasks, [LINE], capacity=2), detour(0, 1, 2))
    assert score(result) == (3, 2, 3)
    assert result.routes[0]["tasks"] == ["t0", "t1"]


def test_skipping_a_far_task_saves_the_later_ones():
    result = drive(planar([(1, 0), (3, 40), (5, 0)], [LINE]), detour(0, 1, 2))
    assert score(result) == (3, 2, 3)
    assert result.routes[0]["arrivals"] == [1, 5]


def test_a_negative_cost_counts_as_nothing():
    result = drive(planar([(1, 0)], [[(0, 0), (0, 9), (2, 0)]]), detour(0, ingress=2))
    assert (result.delivered, result.measures["detour_per_task"]) == (1, 0)


def test_a_task_given_twice_counts_once():
    assert score(drive(planar([(3, 4)], [LINE, LINE]), detour(0), detour(0))) == (1, 1, 1)
    poor_first = planar([(3, 4)], [LINE, LINE], detour_rate=[0.1, 0.7])
    assert drive(poor_first, detour(0), detour(0)).routes[0]["worker"] == "w1"


@pytest.mark.parametrize(("rate", "done"), [(0.3, 2), (0.299, 1)])
def test_several_detours_share_the_budget_and_the_clock(rate, done):
    instance = planar([(0, 1), (12, 2)], [LINE], detour_rate=rate)
    parts = [{"egress": at, "ingress": at, "count": 1} for at in (0, 2)]
    result = drive(instance, {"tasks": ["t0", "t1"], "detours": parts})
    assert result.routes[0]["arrivals"] == [1, 16][:done]
    assert itinerary(instance, Route(0, [0, 1], [], {"detours": parts})) == [2, 0, 2, 3, 4, 1, 4, 5]


@pytest.mark.parametrize("kind", KINDS)
def test_ends_that_are_left_out_are_chosen_as_well_as_can_be(kind):
    for seed in range(25):
        case, order = Case(kind, seed, tasks=2, workers=1), [1, 0]
        route = {"worker": "w0", "tasks": ["t1", "t0"]}
        result = case.replay(Plan("trajectory", routes=[route], options=case.options))
        cheapest = min(case.costs(0, [order]))
        assert (result.delivered == 2) == (result.broken == 0) == (cheapest < math.inf)
        if cheapest < math.inf:
            assert 2 * result.measures["detour_per_task"] == pytest.approx(cheapest, abs=0.01)


def test_open_ends_are_the_cheapest_also_when_a_task_is_skipped():
    path = [(x, 0) for x in range(0, 500, 100)]
    instance = planar([(140, 10), (340, -40)], [path], detour_rate=0.5)
    route = drive(instance, {"tasks": ["t0", "t1"]}).routes[0]
    assert (route["tasks"], route["egress"], route["ingress"]) == (["t0"], 1, 2)


def test_one_given_end_is_kept():
    route = drive(planar([(15, 0)], [LINE]), {"tasks": ["t0"], "egress": 1}).routes[0]
    assert (route["egress"], route["ingress"]) == (1, 3)


@pytest.mark.parametrize("hole", [(1, 0), (0, 2), (1, 2)])
def test_no_way_breaks_the_route(hole):
    instance, table = planar([(3, 4)], [LINE[:2]], detour_rate=5), 1 - np.eye(3)
    assert drive(instance, detour(0), metric=MatrixMetric(instance.points, table)).broken == 0
    table[hole] = np.inf
    assert score(drive(instance, detour(0), metric=MatrixMetric(instance.points, table))) == (
        1,
        0,
        1,
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"egress": -1},
        {"egress": 2, "ingress": 1},
        {"ingress": 4},
        {"egress": "a"},
        {"egress": 0.5},
        {"egress": True},
        {"start": "noon"},
        {"detours": 3},
        {"detours": []},
        {"detours": [{"egress": 0, "ingress": 1}]},
    ],
)
def test_malformed_routes_are_refused_by_name(keys):
    with pytest.raises(InputError, match="worker 'w0'"):
        drive(planar([(3, 4)], [LINE]), {**detour(0), **keys})
