"""Departures, the greatest delay and service, in the rules and in every method."""

import copy
import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from roadsc.city.traffic.rhythm import Rhythm
from roadsc.io.clock import Clock
from roadsc.metrics import get_metric
from roadsc.problems.plan import Plan
from roadsc.problems.solve import solve
from tests.problems.trajectory.cases import KINDS, Case, numbers, planar
from tests.problems.trajectory.paper.test_methods import SAME_PLAN, assert_clean, coalitions_of
from tests.problems.trajectory.test_rules import LINE, detour, drive, score

TIMES = [100, 120, 140, 160]  # at the points of LINE, which at 1 m/s would take 6, 6 and 8 s


@pytest.mark.parametrize(("max_delay", "done"), [(5, 1), (4.99, 0)])
def test_a_worker_leaves_on_time_and_must_be_back_within_its_delay(max_delay, done):
    instance = planar([(9, 4)], [LINE], {"service": 15}, TIMES, max_delay=max_delay)
    result = drive(instance, detour(0, egress=1, ingress=2))
    assert score(result) == (1, done, 1 - done)
    assert [route["arrivals"] for route in result.routes] == [[125]] * done
    assert result.measures["longest_delay"] == 5 * done


@pytest.mark.parametrize(("service", "second"), [(0, 142), (10, 142), (17, 149)])
def test_a_delay_carries_over_and_nobody_runs_early(service, second):
    instance = planar([(3, 4), (12, 2)], [LINE], {"service": [service, 0]}, TIMES)
    parts = [{"egress": 0, "ingress": 1, "count": 1}, {"egress": 2, "ingress": 2, "count": 1}]
    result = drive(instance, {"tasks": ["t0", "t1"], "detours": parts})
    assert result.routes[0]["arrivals"] == [105, second]


def test_skipping_a_long_task_keeps_the_worker_on_time():
    instance = planar([(2, 0), (4, 0)], [LINE], {"service": [30, 1]}, TIMES, max_delay=0)
    result = drive(instance, detour(0, 1))
    assert score(result) == (2, 1, 2) and result.routes[0]["tasks"] == ["t1"]


@pytest.mark.parametrize(("max_delay", "done"), [(2, 1), (1.99, 0)])
def test_without_departures_the_delay_is_what_the_detour_adds(max_delay, done):
    instance = planar([(9, 4)], [LINE], speed=2, release=50, max_delay=max_delay)
    assert drive(instance, detour(0, egress=1, ingress=2)).delivered == done


def test_a_blank_departure_lies_between_its_neighbours():
    instance = planar([(12, 1)], [LINE], departure=[100, np.nan, np.nan, 200])
    arrivals = drive(instance, detour(0, egress=2, ingress=2)).routes[0]["arrivals"]
    assert arrivals == pytest.approx([161])


def test_a_bus_does_not_wait_for_its_release_or_a_batch():
    late = planar([(3, 4)], [LINE], departure=TIMES, release=101)
    assert [drive(late, detour(0, egress=at)).delivered for at in (0, 1)] == [0, 1]
    instance = planar([(3, 4)], [LINE], {"release": 101}, TIMES)
    (route,) = solve(instance, algorithm="meg-gt", batch=10).routes
    assert (route["egress"], route["arrivals"]) == (1, [125])
    assert not solve(instance, algorithm="meg-gt", batch=200).routes


@pytest.mark.parametrize("kind", [*KINDS, "traffic"])
def test_every_method_keeps_the_timetable_and_pruning_loses_nothing(kind):
    assigned = several = 0
    for seed in range(16):
        case = Case(kind, seed, tasks=14, workers=4, timed=True)
        plans = [case.solve("pnn"), case.solve("gals")]
        for family in SAME_PLAN:
            plan, *pruned = (case.solve(name) for name in family)
            assert all(other.routes == plan.routes for other in pruned)
            plans.append(plan)
        for plan in plans:
            assert case.totals(plan)[0] == pytest.approx(plan.travel, abs=0.01)
            assigned += plan.objective
            several += sum("detours" in route for route in plan.routes)
        for plan in (*plans[:3], case.solve("meg-gt", batch=150)):
            assert_clean(plan, case.replay(plan))
    assert assigned > 150 and several > 5


@pytest.mark.parametrize("kind", KINDS)
def test_enumeration_misses_no_route_that_is_in_time(kind):
    found = 0
    for seed in range(30):
        case = Case(kind, seed, tasks=6, workers=1, timed=True)
        costs = [(len(tasks), case.cheapest(0, tasks)) for tasks in coalitions_of(case, size=2)]
        most, least = max(((n, -cost) for n, cost in costs if cost < math.inf), default=(0, 0))
        plan = case.solve("emt-greedy", group_size=2)
        assert (plan.objective, case.totals(plan)[0]) == pytest.approx((most, -least), abs=0.01)
        found += most
    assert found > 10


@pytest.mark.parametrize("kind", KINDS)
def test_replay_agrees_with_brute_force_on_any_route(kind):
    for seed in range(20):
        case = Case(kind, seed, tasks=2, workers=1, timed=True)
        route = {"worker": "w0", "tasks": ["t1", "t0"]}
        result = case.replay(Plan("trajectory", routes=[route], options=case.options))
        cheapest = min(case.costs(0, [[1, 0]]))
        assert (result.delivered == 2) == (result.broken == 0) == (cheapest < math.inf)
        if cheapest < math.inf:
            assert case.cost(*numbers(result.routes[0])) == pytest.approx(cheapest, abs=0.01)


def in_traffic(case):
    """The case from 08:50 on, with traffic that is slow until 09:00 and quick after."""
    case.metric = copy.copy(get_metric(case.metric))
    case.metric.rhythm = Rhythm(np.tile([1.5, 0.6], (8, 12)))
    case.instance.clock = Clock.at("08:50")
    return case


def able_workers(case, task):
    """Whether the rules let each worker make a detour for one task."""
    routes = ({"worker": name, "tasks": [task]} for name in case.instance.worker_ids)
    plans = (Plan("trajectory", routes=[route], options=case.options) for route in routes)
    return [case.replay(plan).delivered > 0 for plan in plans]


@pytest.mark.parametrize("service", [False, True])
def test_plans_hold_and_lose_nothing_when_the_traffic_changes(service):
    assigned = 0
    for seed in range(12):
        case = in_traffic(Case("roads", seed, tasks=10, workers=3, timed=True))
        if not service:
            case.instance = case.instance.with_columns(tasks={"service": 0.0})
        plans = [case.solve(name) for name in ("meg-gt", "gals", "pnn")]
        plans.append(best := case.solve("best", iterations=500))
        for plan in plans:
            assert_clean(plan, case.replay(plan))
            assigned += plan.objective
        assert best.optimal or service
        if not service and seed < 6:  # with a task each, the rules alone give the optimum
            able = [able_workers(case, task) for task in case.instance.task_ids]
            matched = maximum_bipartite_matching(csr_array(np.array(able, int))) >= 0
            assert case.solve("best", group_size=1).objective == matched.sum()
    assert assigned > 60


def test_a_margin_slows_the_detour_and_not_the_timetable():
    # Without the margin, both rejoin 4 s behind: the detour is 10 m, for a stretch of 6 s.
    for departure in (None, [0, 6, 12, 20]):
        instance = planar([(3, 4)], [LINE], None, departure, max_delay=5, detour_rate=0.6)
        done = [solve(instance, margin=margin).objective for margin in (0, 0.1, 0.11)]
        assert done == [1, 1, 0]
        plan = solve(instance, margin=0.11)
        assert plan.reasons()["reason"].tolist() == ["margin"]


@pytest.mark.parametrize(("kind", "hours"), [("plane", False), ("traffic", False), ("roads", True)])
def test_reasons_and_itineraries_agree_with_the_rules(kind, hours):
    seen = set()
    for seed in range(6):
        case = Case(kind, seed, tasks=8, workers=2, timed=True)
        case = in_traffic(case) if hours else case
        nothing = Plan("trajectory", options=case.options)
        for task, reason, _ in nothing.reasons(case.instance, metric=case.metric).to_numpy():
            assert (reason == "missed") == any(able_workers(case, task))
            seen.add(reason)
        plan = case.solve("gals")
        stops = plan.itineraries()
        arrivals = itertools.chain(*(route["arrivals"] for route in plan.routes))
        assert stops["begin"].dropna().tolist() == pytest.approx(list(arrivals))
        if "delay" in stops and not hours:
            longest = case.replay(plan).measures["longest_delay"]
            assert np.nanmax([0, *stops["delay"]]) == pytest.approx(longest, abs=1e-6)
    assert seen >= {"missed", "unreachable"}
