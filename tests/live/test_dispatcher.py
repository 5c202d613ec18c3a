import doctest
import itertools
import math

import pandas as pd
import pytest
from geopandas import GeoSeries
from shapely import Point

from roadsc import Dispatcher, InputError, Instance, generate, replay, solve
from roadsc.base import clock
from roadsc.live import dispatcher as stream
from tests.problems.online.cases import KINDS, ONLINE, random_case, town, visits


def add(dispatcher, row):
    if hasattr(row, "reward"):
        dispatcher.add_task(
            row.id, row[2:4], release=row.release, deadline=row.deadline, reward=row.reward
        )
    else:
        dispatcher.add_worker(
            row.id, row[2:4], row[4:6], release=row.release, deadline=row.deadline, speed=row.speed
        )


def rows(instance):
    return [*instance.tasks.itertuples(), *instance.workers.itertuples()]


def with_another_future(instance, other, cut):
    """What `instance` releases before `cut`, and what `other` releases from then on."""
    tables = [
        pd.concat([new[new.release >= cut], old[old.release < cut]])
        for old, new in ((instance.tasks, other.tasks), (instance.workers, other.workers))
    ]
    for table in tables:
        table["id"] = table["id"].where(table.release < cut, "later " + table["id"])
    return Instance("online", *tables)


def test_the_docstrings_example():
    outcome = doctest.testmod(stream)
    assert outcome.attempted > 0 == outcome.failed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ONLINE)
def test_a_stream_gives_the_plan_of_solve(kind, algorithm):
    instance, where = random_case(kind, 5, 60, 24)
    expected = solve(instance, algorithm=algorithm, seed=3, **where)
    live, booked = (Dispatcher(algorithm=algorithm, seed=3, **where) for _ in range(2))
    for row in sorted(rows(instance), key=lambda row: row.release):
        live.advance(row.release)
        add(live, row)
        live.plans()
    for row in sorted(rows(instance), key=lambda row: hasattr(row, "reward")):
        add(booked, row)
    for dispatcher in (live, booked):
        dispatcher.advance(math.inf)
        plan = dispatcher.to_plan()
        assert sorted(visits(plan)) == sorted(visits(expected))
        assert sorted(plan.unassigned) == sorted(expected.unassigned)
        assert plan.objective == expected.objective == pytest.approx(dispatcher.reward)
        assert plan.travel == pytest.approx(expected.travel)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ONLINE)
def test_remembered_plans_are_never_stale(kind, algorithm):
    instance, where = random_case(kind, 6, 80, 20)
    live, seen = Dispatcher(algorithm=algorithm, **where), 0
    for row in sorted(rows(instance), key=lambda row: row.release):
        live.advance(row.release)
        add(live, row)
        for mine in live.plans().values():
            mine.append("a caller's own change")
        remembered = live.plans()
        live._listed = {}
        assert remembered == live.plans()
        seen += sum(map(len, remembered.values()))
    assert seen > 0


@pytest.mark.parametrize("kind", ["plane", "roads"])
@pytest.mark.parametrize("algorithm", ONLINE)
def test_the_future_changes_no_earlier_plan_or_visit(kind, algorithm):
    for seed, cut in enumerate([200, 400, 600]):
        instance, where = random_case(kind, seed, 60, 8)
        other, _ = random_case(kind, seed + 50, *[(9, 1), (150, 30), (60, 8)][seed])
        pair = (instance, with_another_future(instance, other, cut))
        first, second = (solve(each, algorithm=algorithm, **where) for each in pair)
        assert visits(first, cut) == visits(second, cut)
        assert visits(first) != visits(second)
        plans = []
        for each in pair:
            dispatcher = Dispatcher(algorithm=algorithm, **where)
            for row in rows(each):
                add(dispatcher, row)
            dispatcher.advance(cut - 1)
            plans.append(dispatcher.plans())
        assert plans[0] == plans[1]


@pytest.mark.parametrize("limit", [{"iterations": 6000}, {"time_limit": 30}, {}])
def test_the_pace_of_best_tells_nothing_of_the_future(limit, monkeypatch):
    instance = generate("online", tasks=300, workers=12, task_rate=2, worker_rate=0.1)
    crowded = generate("online", tasks=900, workers=40, task_rate=6, worker_rate=0.3, seed=1)
    unhurried, plans = solve(instance, iterations=10**9), []
    for each in (instance, with_another_future(instance, crowded, 120)):
        # A clock that ticks when it is read: the limit is reached, and at the same event each time.
        monkeypatch.setattr(clock, "now", itertools.count(clock.now() // 1, 4).__next__)
        plans.append(visits(solve(each, **limit), 120))
    assert plans[0] == plans[1] != visits(unhurried, 120)


def test_a_plan_taken_midway_can_be_replayed():
    instance, where = random_case("roads", 2)
    dispatcher = Dispatcher(**where)
    for row in rows(instance):
        add(dispatcher, row)
    dispatcher.advance(500)
    plan = dispatcher.to_plan()
    driven = replay(instance, plan, **where)
    assert (driven.broken, driven.delivered) == (0, plan.objective)
    assert 0 < dispatcher.reward < plan.objective


def test_a_worker_is_on_duty_from_release_to_deadline():
    dispatcher = Dispatcher()
    dispatcher.add_worker("007", (0, 0), (1, 0), release=2, deadline=9)
    for time, plans in [(1, {}), (2, {"007": []}), (9, {"007": []}), (9.1, {})]:
        dispatcher.advance(time)
        assert dispatcher.plans() == plans


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.add_task("t", (0, 0)), "Task 't' has been added already"),
        (lambda d: d.add_task("u", (0, 0), release=4), "is past"),
        (lambda d: d.add_task("u", (0, 0), deadline=4), "not a duration"),
        (lambda d: d.add_task("u", (0, 0), reward=math.nan), "reward must be a number"),
        (lambda d: d.add_task("u", (0, 0), release=math.inf), "release must be a number"),
        (lambda d: d.add_task("u", (0, 0, 0)), "two numbers"),
        (lambda d: d.add_task("u", (0, math.nan)), "Task 'u'"),
        (lambda d: d.add_worker("w", (0, 0), "home"), "two numbers"),
        (lambda d: d.add_worker("w", (0, 0), (1, 1), speed=0), "above 0"),
        (lambda d: d.advance(4), "cannot go back"),
        (lambda d: d.advance(None), "time must be a number"),
        (lambda d: Dispatcher(algorithm="offline"), "Choose from"),
        (lambda d: Dispatcher(algorithm="fast", effort=3), "effort"),
        (lambda d: Dispatcher(town()).add_task("far", (9, 9)), "Task 'far'"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(call, message):
    dispatcher = Dispatcher()
    dispatcher.advance(5)
    dispatcher.add_task("t", (3, 4))
    with pytest.raises(InputError, match=message):
        call(dispatcher)
    dispatcher.add_worker("w", (0, 0), (0, 0))
    assert dispatcher.plans() == {"w": [("t", 10.0)]}


def test_the_order_of_the_rows_does_not_matter_to_best():
    for seed in range(40):
        instance, _ = random_case("plane", seed, 60, 3)
        tasks = instance.tasks.assign(release=instance.tasks.release + instance.tasks.index / 1e3)
        tasks["deadline"] += 1
        one, other = (
            solve(Instance("online", table, instance.workers)) for table in (tasks, tasks[::-1])
        )
        assert sorted(visits(one)) == sorted(visits(other))


def test_positions_may_be_shapely_points_and_travel_goes_from_stop_to_stop(tmp_path):
    def at(x, y):
        return Point(500_000 + x, 5_600_000 + y)

    day = Dispatcher(confirm=True)
    assert day.to_plan().travel == 0
    day.add_worker("ann", at(0, 0), at(0, 0))
    day.add_worker("bob", at(90, 0), GeoSeries([at(97, 0)], crs=25832), max_tasks=0)
    day.add_task("box", at(3, 4), pickup=at(3, 0))
    assert day.to_plan().travel == 3 + 4 + 5 + 7
    day.advance(3)
    day.pick_up("box")
    day.move_worker("ann", at(50, 50))
    day.remove_worker("bob")
    day.save(tmp_path / "day")
    day = Dispatcher.load(tmp_path / "day")
    assert day.to_plan().travel == 3 + 4 + 5 + 7
    with pytest.raises(InputError, match="Shapely point"):
        day.move_worker("ann", Point())


def test_a_point_with_a_crs_is_converted_on_earth():
    day = Dispatcher(planar=False)
    day.add_worker("ann", Point(6.0, 50.0), None, speed=1)
    day.add_task("box", GeoSeries([Point(6.0, 50.01)], crs=4326).to_crs(25832))
    assert day.to_plan().travel == pytest.approx(1112, abs=2)
