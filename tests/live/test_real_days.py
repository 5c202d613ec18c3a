import logging
import math

import numpy as np
import pytest

from roadsc import Dispatcher, InputError, Instance, get_metric, solve
from tests.live.days import call
from tests.live.real_days import Judge, changing_traffic, events, setting
from tests.live.test_live import orders
from tests.problems.online.cases import ONLINE, town


def play_real_day(kind, seed, path):
    """A judged day, beside a twin that is loaded from its journal at random moments."""
    points, metric, settings = setting(kind, seed)
    day, judge = Dispatcher(metric=metric, **settings), Judge(metric, settings)
    twin, rng = Dispatcher(metric=metric, journal=path, **settings), np.random.default_rng(seed)
    for event in events(seed, points, judge):
        if (changes := judge.play(day, event)) is not None:
            if rng.random() < 0.06:
                twin = Dispatcher.load(path, metric=metric)
            call(twin, event)
            assert twin.changes() == changes, event
    assert judge.fates.keys() == judge.tasks.keys()
    assert Dispatcher.load(path, metric=metric).to_plan() == day.to_plan()
    assert day.to_plan().objective == day.reward > 0
    return judge


@pytest.mark.parametrize("kind", ["plane", "roads", "traffic", "matrix"])
def test_random_days_keep_every_rule_and_reload_exactly(kind, tmp_path):
    judges = [play_real_day(kind, len(kind) + k, tmp_path / str(k)) for k in range(4)]
    assert any(judge.late for judge in judges)
    assert any(judge.fates[task] != "done" for judge in judges for task in judge.collected)


def courier(**settings):
    day = Dispatcher(**settings)
    day.add_worker("ann", (0, 0), None, max_load=5)
    return day


def stops(day, worker="ann"):
    return [(visit.kind, *visit) for visit in day.plans()[worker]]


def meal(day, **terms):
    day.add_task("meal", (10, 0), pickup=(4, 0), pickup_service=2, service=3, load=4, **terms)


def test_service_takes_time_and_an_open_route_ends_at_its_last_stop():
    day = courier()
    meal(day, pickup_release=6, known=0)
    assert stops(day) == [("pickup", "meal", 6), ("task", "meal", 14)]
    day.advance(7)
    assert day.changes().picked_up == {"meal": "ann"}
    day.advance(15)
    day.add_task("next", (11, 0))
    assert stops(day) == [("task", "next", 18)]
    day.advance(99)
    day.add_task("last", (12, 0))
    assert stops(day) == [("task", "last", 100)]


def test_cargo_stays_with_a_late_worker_and_is_reported_when_they_are_removed(caplog):
    day = courier(confirm=True)
    meal(day, deadline=30)
    day.advance(6)
    with pytest.raises(InputError, match="Call pick_up first"):
        day.complete_task("meal")
    day.pick_up("meal")
    day.add_worker("bob", (4, 0), None)
    day.move_worker("ann", (-50, 0))
    assert orders(day) == {"ann": ["meal"], "bob": []}
    for event in ("lock_task", "complete_task", "pick_up"):
        with pytest.raises(InputError, match="on board with worker 'ann'"):
            call(day, (event, "meal", "bob"))
    day.remove_worker("ann")
    assert (day.changes().cargo, orders(day)) == ({"meal": "ann"}, {"bob": []})
    assert day.to_plan().unassigned == ["meal"]
    assert "still on board with worker 'ann'" in caplog.text


def test_the_load_of_a_cancelled_task_stays_on_board():
    day = courier()
    meal(day)
    day.advance(5)
    day.cancel_task("meal")
    for id, load in (("heavy", 2), ("light", 1)):
        day.add_task(id, (10, 0), pickup=(5, 0), load=load)
    assert (day.changes().cargo, orders(day)) == ({"meal": "ann"}, {"ann": ["light", "light"]})


def test_a_task_that_is_known_ahead_is_planned_and_can_be_locked():
    day = courier()
    day.add_worker("bob", (9, 0), None)
    day.add_task("later", (1, 0), known=0, release=50)
    day.lock_task("later", "bob")
    day.advance(20)
    with pytest.raises(InputError, match="opens only at time 50"):
        day.complete_task("later")
    day.add_task("meanwhile", (2, 0), deadline=21)  # bob is waiting, but is free to go
    assert stops(day, "bob") == [("task", "meanwhile", 21), ("task", "later", 50)]


@pytest.mark.parametrize(("grace", "time", "late"), [(0, 9, 0), (5, 10, 1), (5, 14, 5)])
def test_within_the_grace_a_task_is_confirmed_and_recorded_as_late(grace, time, late):
    for moment in (time, 9.01 + grace):
        day = courier(confirm=True, grace=grace)
        day.add_task("a", (3, 0), deadline=7, service=2)
        day.advance(moment)
        if moment == time:
            day.complete_task("a")
            assert (day.reward, day.changes().late) == (1, {"a": late} if late else {})
            assert day.to_plan().stats.get("late", 0) == (late > 0)
    with pytest.raises(InputError, match="expired"):
        day.complete_task("a")


def test_a_grace_keeps_a_late_task_with_its_worker_but_is_never_planned_with():
    day = courier(grace=10)
    day.add_task("a", (3, 0), deadline=5)
    day.add_task("far", (9, 0), deadline=5, reward=9)
    day.add_worker("bob", (3, 4), None)
    day.move_worker("ann", (-4, 0))
    assert orders(day) == {"ann": ["a"], "bob": []}
    day.advance(8)
    changes = day.changes()
    assert (changes.late, changes.expired) == ({"a": 2}, ["far"])


def test_a_report_from_the_stop_does_not_begin_its_service_again():
    day = courier(confirm=True)
    day.add_task("a", (3, 0), deadline=3, service=10)
    day.add_task("b", (4, 0))
    day.advance(9)
    day.move_worker("ann", (3, 0))
    assert stops(day) == [("task", "a", 3), ("task", "b", 14)]


@pytest.mark.parametrize("algorithm", ONLINE)
def test_a_break_gives_up_what_it_makes_late_and_can_end_early(algorithm):
    day = Dispatcher(algorithm=algorithm)
    day.add_task("soon", (3, 0), deadline=10)
    day.add_task("whenever", (6, 0))
    day.add_worker("ann", (0, 0), (9, 0))
    day.advance(1)
    day.changes()
    day.pause_worker("ann", until=20)
    assert (day.changes().dropped, stops(day)) == (["soon"], [("task", "whenever", 25)])
    day.advance(15)
    day.move_worker("ann", (2, 0))
    assert stops(day) == [("task", "whenever", 24)]
    day.pause_worker("ann", until=15)
    assert stops(day) == [("task", "whenever", 19)]


@pytest.mark.parametrize("start", ["03:00", "08:32"])
def test_a_dispatcher_plans_by_the_hour_and_the_margin_as_solve_does(start):
    metric, (home, a, b) = changing_traffic(), town().graph.lonlat[[0, 40, 80]]
    tasks = {"id": ["a", "b"], "lon": [a[0], b[0]], "lat": [a[1], b[1]], "service": [400, 0]}
    worker = {"id": ["w"], "lon": [home[0]], "lat": [home[1]], "speed": [2]}
    instance = Instance("online", tasks, worker, ends="anywhere", clock=start)
    times = []
    for settings in ({"start": start}, {}):
        day = Dispatcher(metric=metric, margin=0.25, **settings)
        day.add_task("a", a, service=400)
        day.add_task("b", b)
        day.add_worker("w", home, None, speed=2)
        times.append([visit.arrival for visit in day.plans()["w"]])
        day.advance(math.inf)
        assert day.to_plan().routes[0]["arrivals"] == pytest.approx(times[-1])
    expected = solve(instance, metric=metric, margin=0.25).routes[0]["arrivals"]
    assert times[0] == pytest.approx(expected) != times[1]


def test_soon_serves_first_whom_it_delays_least():
    for prefer, first in (("travel", "lone"), ("soon", "a")):
        day = courier(prefer=prefer)
        for id, x in (("lone", -4), ("a", 5), ("b", 5.1), ("c", 5.2)):
            day.add_task(id, (x, 0))
        assert orders(day)["ann"][0] == first


def test_a_worker_without_a_speed_on_a_city_is_warned_of_once(caplog):
    day, here = Dispatcher(town()), town().graph.lonlat[0]
    day.add_worker("slow on purpose", here, here, speed=1.0)
    Dispatcher(metric=get_metric("euclidean", planar=True)).add_worker("flat", here, here)
    assert not caplog.text + "".join(day.to_plan().notes)
    for id in ("ann", "bob"):
        day.add_worker(id, here, here)
    assert caplog.text.count("1 m/s") == " ".join(day.to_plan().notes).count("1 m/s") == 1


def test_events_are_logged_and_reads_are_not(caplog):
    caplog.set_level(logging.INFO, "roadsc")
    day = courier()
    day.add_task("a", (3, 0))
    day.changes()
    day.advance(5)
    assert caplog.messages == [
        "At 0: add_worker('ann')",
        "At 0: add_task('a')",
        "At 3: Task 'a': done",
    ]


@pytest.mark.parametrize("confirm", [False, True])
def test_the_end_of_the_day_closes_every_task(confirm):
    day = courier(confirm=confirm)
    day.add_task("t", (1, 0), reward=7)
    day.add_task("heavy", (1, 0), load=9)
    day.advance(math.inf)
    assert day.changes().expired == day.to_plan().unassigned == ["t", "heavy"][not confirm :]
    assert (day.reward, day.plans()) == (day.to_plan().objective, {"ann": []})


@pytest.mark.parametrize(
    "event",
    [
        ("add_task", "t", (1, 0), {"service": 1}),
        ("add_task", "t", (1, 0), {"known": 0, "release": 5}),
        ("add_task", "t", (1, 0), {"pickup": (2, 0)}),
        ("add_task", "t", (1, 0), {"skills": "cold"}),
        ("add_worker", "w", (1, 0), None),
        ("add_worker", "w", (1, 0), (1, 0), {"max_load": 3}),
        ("add_worker", "w", (1, 0), (1, 0), {"max_tasks": 3}),
    ],
)
def test_a_papers_method_refuses_a_rule_that_it_lacks(event):
    with pytest.raises(InputError, match="Use the algorithm best"):
        call(Dispatcher(algorithm="fast"), event)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (("add_task", "t", (1, 0), {"pickup_service": 1}), "Give `pickup`"),
        (("add_task", "t", (1, 0), {"pickup": "here"}), "two numbers"),
        (("add_task", "t", (1, 0), {"load": -1}), "load must be a number"),
        (("add_task", "t", (1, 0), {"known": 0}), "is past"),
        (("add_worker", "w", (1, 0), None, {"max_tasks": 1.5}), "whole number"),
        (("pause_worker", "ann", 0), "is past"),
        (("pause_worker", "ann", math.inf), "must be a number"),
        (("pick_up", "cold"), "has no pickup"),
        (("pick_up", "meal"), "can be picked up only at time 9"),
        (("pick_up", "piano", "ann"), "no room within max_load"),
        (("lock_task", "cold", "ann"), "lacks the skills for task 'cold': fridge"),
    ],
)
def test_a_mistake_in_a_real_day_is_refused(event, message):
    day = courier()
    meal(day, known=0, pickup_release=9)
    day.add_task("cold", (1, 0), skills="Fridge")
    day.add_task("piano", (1, 0), pickup=(2, 0), load=6)
    day.advance(1)
    with pytest.raises(InputError, match=message):
        call(day, event)
