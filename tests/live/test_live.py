import gc
import math
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from roadsc import Dispatcher, InputError, get_metric
from roadsc.live import book
from tests.live.days import LiveSimulation, call, random_day
from tests.problems.online.cases import KINDS, ONLINE, random_case, town, visits
from tests.problems.online.reference import Plane, Roads


def orders(dispatcher):
    return {w: [visit.task for visit in plan] for w, plan in dispatcher.plans().items()}


def street(algorithm="fast", **settings):
    """Ann has both tasks. Bob could do them too."""
    dispatcher = Dispatcher(algorithm=algorithm, **settings)
    dispatcher.add_worker("ann", (0, 0), (10, 0), deadline=30)
    dispatcher.add_task("a", (3, 0), deadline=8, reward=2)
    dispatcher.add_task("b", (6, 0), deadline=12)
    dispatcher.plans()
    dispatcher.add_worker("bob", (0, 4), (10, 4), deadline=30)
    assert orders(dispatcher) == {"ann": ["a", "b"], "bob": []}
    dispatcher.changes()
    return dispatcher


@pytest.mark.parametrize("kind", ["plane", "roads"])
@pytest.mark.parametrize("algorithm", ONLINE[:4])
def test_random_days_equal_a_plain_simulation(kind, algorithm):
    for seed in (len(algorithm), 20 + len(algorithm)):
        instance = random_case(kind, seed, 40, 8)[0]
        world = Plane(instance) if kind == "plane" else Roads(instance, town())
        plain = LiveSimulation(world, algorithm)

        def compare(dispatcher, event, plain=plain):
            call(plain, event)
            if not event[0].startswith("add"):
                ours, theirs = (
                    {
                        (w, k, t): time
                        for w, plan in plans.items()
                        for k, (t, time) in enumerate(plan)
                    }
                    for plans in (dispatcher.plans(), plain.plans())
                )
                assert ours == pytest.approx(theirs), event

        dispatcher, _, _ = random_day(kind, seed, locks=False, algorithm=algorithm, watch=compare)
        done = {(w, t): time for w, t, time in visits(dispatcher.to_plan())}
        assert done == pytest.approx({(w, t): time for w, t, time in plain.visits})


class Auditor:
    """Knows the day from the events and from `changes` alone, and checks the plans by the rules."""

    def __init__(self, kind, seed, confirm, keep_next):
        instance, where = random_case(kind, seed, 40, 8)
        self.space = get_metric(
            where.get("metric", "euclidean"), where.get("city"), planar=instance.planar
        ).bind()
        self.confirm, self.keep_next, self.triangle = confirm, keep_next, kind != "matrix"
        self.tasks, self.workers, self.plans, self.holder = {}, {}, {}, {}
        self.closed, self.locked, self.last_seen, self.earned = {}, {}, {}, 0.0

    def __call__(self, dispatcher, event):
        name, *arguments = event
        if name == "changes":
            return
        now, before = dispatcher.now, dict(self.plans)
        if name == "add_task":
            self.tasks[arguments[0]] = {"at": self.space.add(arguments[1])[0], **arguments[2]}
        elif name == "add_worker":
            start, end = self.space.add(arguments[1:3])
            self.workers[arguments[0]] = {"end": end, **arguments[3]}
            self.last_seen[arguments[0]] = start, now
        elif name == "move_worker":
            self.last_seen[arguments[0]] = self.space.add(arguments[1])[0], now
        changes = dispatcher.changes()
        self.take_in(changes, name, now)
        assert {w: [t for t, _ in plan] for w, plan in self.plans.items()} == orders(dispatcher)
        assert self.holder == {t: w for w, plan in self.plans.items() for t, _ in plan}
        assert sum(map(len, self.plans.values())) == len(self.holder)
        assert dispatcher.reward == pytest.approx(self.earned)
        assert not dispatcher.changes()
        for worker, plan in self.plans.items():
            self.check_plan(worker, plan, now)
        self.check_promises(name, arguments, before, changes)

    def take_in(self, changes, name, now):
        for task, worker in changes.done.items():
            assert name == "complete_task" or not self.confirm
            self.earned += self.tasks[task]["reward"]
            if name == "complete_task":
                self.last_seen[worker] = self.tasks[task]["at"], now
        for task in [*changes.done, *changes.expired, *changes.cancelled]:
            assert task not in self.closed
            self.closed[task] = self.holder.pop(task, None)
        assert all(
            self.tasks[task]["deadline"] < now or now == math.inf for task in changes.expired
        )
        for task in changes.dropped:
            del self.holder[task]
        for worker in changes.left:
            self.plans.pop(worker, None)
        self.plans |= changes.plans
        self.holder |= changes.assigned

    def check_plan(self, worker, plan, now):
        terms, (seen, when) = self.workers[worker], self.last_seen[worker]
        stops = [(self.tasks[task]["at"], time) for task, time in plan]
        for task, time in plan:
            assert task not in self.closed
            assert now - 1e-5 <= time or now == math.inf
            assert time <= self.tasks[task]["deadline"] + 1e-5
        for (a, leave), (b, arrive) in pairwise(stops):
            assert abs(arrive - leave - self.space.distance(a, b) / terms["speed"]) < 1e-5
        if stops:
            home = stops[-1][1] + self.space.distance(stops[-1][0], terms["end"]) / terms["speed"]
            assert home <= terms["deadline"] + 1e-5
            soonest = when + self.space.distance(seen, stops[0][0]) / terms["speed"]
            assert stops[0][1] >= soonest - 1e-5 or not self.triangle

    def check_promises(self, name, arguments, before, changes):
        """Only a report, a removal, an order or waiting for a confirmation may break a promise."""
        if name == "unlock_task":
            self.locked.pop(arguments[0], None)
        promised = dict(self.locked)
        if self.keep_next:
            promised |= {plan[0].task: w for w, plan in before.items() if plan}
        if name == "lock_task":
            promised.pop(arguments[0], None)
            self.locked[arguments[0]] = self.holder[arguments[0]]
            assert arguments[1:] in ([], [self.holder[arguments[0]]])
        upset = set(changes.done.values()) if name == "complete_task" else {*arguments[:1]}
        excused = (name == "advance" and self.confirm) or (
            not self.triangle and name in ("cancel_task", "complete_task", "lock_task")
        )
        for task, worker in promised.items():
            if task in changes.done or task in changes.cancelled or worker in upset or excused:
                self.locked.pop(task, None)
                continue
            assert self.holder.get(task) == worker, (name, task)
            if self.keep_next and before[worker][0].task == task:
                assert self.plans[worker][0].task == task


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ["delay", "fast", "nnh", "best"])
def test_random_days_keep_the_rules_and_the_promises(kind, algorithm):
    for seed, (confirm, keep_next) in enumerate([(False, False), (True, False), (False, True)]):
        auditor = Auditor(kind, seed, confirm, keep_next)
        settings = {"algorithm": algorithm, "confirm": confirm, "keep_next": keep_next}
        dispatcher, _, _ = random_day(kind, seed, watch=auditor, **settings)
        assert dispatcher.reward > 0
        unassigned = set(dispatcher.to_plan().unassigned)
        assert unassigned >= set(auditor.tasks) - set(auditor.closed) - set(auditor.holder)


@pytest.mark.parametrize("algorithm", ONLINE)
def test_the_tasks_of_a_worker_who_leaves_or_is_late_go_to_another(algorithm):
    for event in [("remove_worker", "ann"), ("move_worker", "ann", (20, 20))]:
        dispatcher = street(algorithm)
        call(dispatcher, event)
        changes = dispatcher.changes()
        assert changes.assigned["a"] == "bob"
        assert changes.left == ["ann"] * (event[0] == "remove_worker")
        dispatcher.advance(math.inf)
        assert dispatcher.reward == 3


@pytest.mark.parametrize("algorithm", ONLINE)
def test_a_cancellation_makes_room(algorithm):
    dispatcher = Dispatcher(algorithm=algorithm)
    dispatcher.add_worker("ann", (0, 0), (8, 0), deadline=10)
    dispatcher.add_task("north", (4, 3), reward=2)
    dispatcher.changes()
    dispatcher.add_task("south", (4, -3))
    assert orders(dispatcher) == {"ann": ["north"]}
    dispatcher.cancel_task("north")
    changes = dispatcher.changes()
    assert (changes.cancelled, changes.assigned) == (["north"], {"south": "ann"})
    assert dispatcher.to_plan().unassigned == []


def test_what_is_booked_can_be_withdrawn_before_it_appears():
    dispatcher = Dispatcher()
    dispatcher.add_worker("ann", (0, 0), (8, 0), release=5)
    dispatcher.add_worker("bob", (0, 0), (8, 0), release=6)
    dispatcher.add_task("a", (1, 0), release=5)
    dispatcher.add_task("b", (2, 0), release=5)
    dispatcher.cancel_task("a")
    dispatcher.remove_worker("ann")
    dispatcher.advance(math.inf)
    assert visits(dispatcher.to_plan()) == [("bob", "b", 8)]


def test_with_confirm_a_worker_waits_at_the_task_until_it_is_confirmed():
    dispatcher = street(confirm=True)
    dispatcher.advance(7)
    assert (dispatcher.reward, dispatcher.plans()["ann"]) == (0, [("a", 7), ("b", 10)])
    dispatcher.complete_task("a")
    assert (dispatcher.reward, dispatcher.changes().done) == (2, {"a": "ann"})
    dispatcher.advance(13)
    assert (dispatcher.reward, dispatcher.changes().expired) == (2, ["b"])


def test_waiting_for_a_confirmation_gives_up_what_it_makes_late():
    dispatcher = Dispatcher(confirm=True)
    dispatcher.add_worker("ann", (0, 0), (10, 0), deadline=30)
    dispatcher.add_task("a", (3, 0), reward=5)
    dispatcher.add_task("b", (6, 0), deadline=12)
    dispatcher.changes()
    dispatcher.lock_task("a")
    dispatcher.advance(9.5)
    assert dispatcher.changes().dropped == ["b"]


@pytest.mark.parametrize("promise", [None, "lock", "keep_next"])
def test_best_gives_up_a_task_for_a_better_one_unless_it_is_promised(promise):
    dispatcher = Dispatcher(keep_next=promise == "keep_next")
    dispatcher.add_worker("ann", (0, 0), (10, 0), deadline=12)
    dispatcher.add_task("poor", (5, 3))
    if promise == "lock":
        dispatcher.lock_task("poor")
    dispatcher.advance(0.1)
    dispatcher.add_task("rich", (5, -3), reward=9)
    assert orders(dispatcher) == {"ann": ["poor" if promise else "rich"]}


@pytest.mark.parametrize("algorithm", ONLINE)
def test_a_lock_takes_a_task_from_one_worker_and_makes_room_with_another(algorithm):
    dispatcher = street(algorithm)
    dispatcher.add_task("c", (0, 9), deadline=5)
    assert orders(dispatcher)["bob"] == ["c"]
    dispatcher.lock_task("a", "bob")
    assert orders(dispatcher) == {"ann": ["b"], "bob": ["a"]}
    with pytest.raises(InputError, match="'bob' cannot do task 'c'"):
        dispatcher.lock_task("c", "bob")


def test_a_late_worker_gives_up_other_tasks_before_a_locked_one():
    for locked in "ab":
        dispatcher = Dispatcher(algorithm="fast")
        dispatcher.add_worker("ann", (0, 0), (0, 0), deadline=12)
        dispatcher.add_task("a", (3, 0))
        dispatcher.add_task("b", (0, 4))
        dispatcher.lock_task(locked)
        dispatcher.move_worker("ann", (-1, -1))
        assert orders(dispatcher) == {"ann": [locked]}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (("cancel_task", "nope"), "Task 'nope' is unknown"),
        (("cancel_task", "gone"), "was cancelled at time 0"),
        (("cancel_task", "a"), "was done already, at time 3 by worker 'ann'"),
        (("complete_task", "a"), "Without confirm=True"),
        (("complete_task", "far"), "in nobody's plan"),
        (("complete_task", "old", "ann"), "expired at time 1"),
        (("complete_task", "later"), "appears only at time 99"),
        (("complete_task", "b", "cy"), "Worker 'cy' went off duty at time 0"),
        (("remove_worker", "cy"), "went off duty"),
        (("remove_worker", "a"), "Worker 'a' is unknown"),
        (("move_worker", "ann", (math.nan, 0)), "Worker 'ann'"),
        (("move_worker", "ann", "here"), "two numbers"),
        (("lock_task", "far", "ann"), "cannot do task 'far'"),
        (("lock_task", "b"), "locked to worker 'ann' already"),
        (("unlock_task", "far"), "is not locked"),
        (("add_task", "gone", (0, 0)), "added already"),
        (("add_worker", "cy", (0, 0), (0, 0)), "added already"),
        (("advance", 3), "cannot go back"),
    ],
)
def test_a_wrong_event_is_refused_and_changes_nothing(event, message, tmp_path):
    dispatcher = street("best")
    dispatcher.add_worker("cy", (0, 0), (0, 0))
    dispatcher.remove_worker("cy")
    for id, terms in [
        ("gone", {}),
        ("far", {}),
        ("old", {"deadline": 1}),
        ("later", {"release": 99}),
    ]:
        dispatcher.add_task(id, (99, 99), **terms)
    dispatcher.cancel_task("gone")
    dispatcher.lock_task("b")
    dispatcher.advance(4)
    dispatcher.save(tmp_path / "before")
    with pytest.raises(InputError, match=message):
        call(dispatcher, event)
    dispatcher.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_a_report_off_the_map_is_refused():
    dispatcher, here = Dispatcher(town()), town().graph.lonlat[0]
    dispatcher.add_worker("ann", here, here)
    with pytest.raises(InputError, match=r"Worker 'ann'.*off the map"):
        dispatcher.move_worker("ann", (9, 9))


def test_memory_follows_what_is_open(monkeypatch):
    monkeypatch.setattr(book, "LEAST_GROWTH", 50)
    dispatcher, held = Dispatcher(algorithm="fast"), []
    dispatcher.add_worker("ann", (0, 0), (0, 0))
    tracemalloc.start()
    for k, spot in enumerate(np.random.default_rng(0).uniform(0, 9, (600, 2))):
        dispatcher.advance(9.0 * k)
        dispatcher.add_task(k, spot, deadline=9.0 * k + 30)
        if k in (199, 599):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 400 * 100  # bytes a task, where one that is kept takes 600
    assert len(visits(dispatcher.to_plan())) == 600
    with pytest.raises(InputError, match="added already"):
        dispatcher.add_task(0, (0, 0))
