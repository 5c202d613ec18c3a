"""Random days that mix every rule and event, and a judge that knows them from outside."""

import copy
import math
from functools import cache
from itertools import pairwise

import numpy as np

from roadsc import InputError, MatrixMetric, get_metric
from roadsc.city.traffic.rhythm import Rhythm
from tests.live.days import call
from tests.problems.online.cases import calibrated_town, town
from tests.towns import random_nodes

SKILLS = [[], [], [], ["a"], ["b"], ["a", "b"]]
SLACK = 1e-4


@cache
def changing_traffic():
    """A metric whose pace changes every five minutes."""
    metric = copy.copy(get_metric("traffic", calibrated_town()))
    metric.rhythm = Rhythm(np.tile(np.random.default_rng(0).uniform(0.6, 1.8, 288), (8, 1)))
    return metric


def setting(kind, seed):
    """The points of a day, the metric to give `load`, and a dispatcher's other arguments."""
    rng = np.random.default_rng(seed)
    on_roads = kind in ("roads", "traffic")
    points = random_nodes(town(), 40, rng) if on_roads else rng.uniform(0, 800, (40, 2))
    if kind == "matrix":  # directed, with short cuts and with pairs that have no way
        table = np.where(rng.random((40, 40)) < 0.05, math.inf, rng.uniform(20, 900, (40, 40)))
        np.fill_diagonal(table, 0)
        metric = get_metric(MatrixMetric(points, table), planar=True)
    elif kind == "traffic":
        metric = changing_traffic()
    else:
        metric = get_metric("network" if on_roads else "euclidean", town(), planar=not on_roads)
    settings = {
        "confirm": seed % 2 == 1,
        "grace": [0, 0, 90, 90, 1000][seed % 5],
        "keep_next": seed % 3 == 0,
        "prefer": ["travel", "soon"][rng.integers(2)],
        "margin": [0, 0.2][rng.integers(2)],
        "start": "08:00",
    }
    return points.tolist(), metric, settings | {"seed": seed, "effort": 8}


def events(seed, points, judge, steps=45):
    """Events that suit the day as the judge knows it. Some are mistakes."""
    rng = np.random.default_rng(seed)

    def one(items):
        return items[rng.integers(len(items))] if len(items) else "none"

    def sometimes(share, value, otherwise):
        return value if rng.random() < share else otherwise

    for step in range(steps):
        yield "advance", (now := judge.now + sometimes(0.9, rng.uniform(0, 70), 0))
        if step % 6 == 0:
            release = now + sometimes(0.3, rng.uniform(0, 100), 0)
            terms = {
                "release": release,
                "deadline": sometimes(0.9, release + rng.uniform(500, 1500), math.inf),
                "speed": rng.uniform(3, 7),
                "max_load": sometimes(0.7, int(rng.integers(4, 12)), math.inf),
                "max_tasks": sometimes(0.3, int(rng.integers(1, 5)), math.inf),
                "skills": one(SKILLS[2:]),
            }
            yield "add_worker", f"w{step}", one(points), sometimes(0.5, one(points), None), terms
        known = now + sometimes(0.2, rng.uniform(0, 100), 0)
        release = known + sometimes(0.5, rng.uniform(0, 300), 0)
        terms = {
            "known": known,
            "release": release,
            "deadline": sometimes(0.9, release + rng.uniform(150, 700), math.inf),
            "reward": int(rng.integers(1, 4)),
            "service": sometimes(0.7, rng.uniform(0, 50), 0),
            "load": int(rng.integers(5)),
            "skills": one(SKILLS),
        }
        if rng.random() < 0.55:
            ready = known + sometimes(0.5, rng.uniform(0, 150), 0)
            terms |= {"pickup": one(points), "pickup_release": ready}
            terms["pickup_deadline"] = sometimes(0.5, ready + rng.uniform(80, 400), math.inf)
            terms["pickup_service"] = sometimes(0.7, rng.uniform(0, 40), 0)
        yield "add_task", f"t{step}", one(points), terms
        for plan in list(judge.plans.values()):
            if plan and plan[0].arrival <= now and rng.random() < 0.6:
                yield {"task": "complete_task", "pickup": "pick_up"}[plan[0].kind], plan[0].task
        worker, planned = one(list(judge.plans)), [v for p in judge.plans.values() for v in p]
        task = one(planned).task if planned and rng.random() < 0.8 else one(list(judge.tasks))
        yield one(
            [
                *[("move_worker", worker, one(points))] * 5,
                *[("pause_worker", worker, now + rng.uniform(0, 200))] * 2,
                *[(name, task, worker) for name in ("pick_up", "complete_task", "lock_task")] * 2,
                *[(name, task) for name in ("pick_up", "complete_task", "lock_task")],
                *[(name, task) for name in ("cancel_task", "cancel_task", "unlock_task")],
                ("remove_worker", worker),
            ]
        )
    for time in judge.now + np.array([100, 400, math.inf]):
        yield "advance", time


class Judge:
    """Knows a day from its events and from `changes` alone, and checks every plan by the rules."""

    def __init__(self, metric, settings):
        self.metric, self.now, self.grace = metric, 0.0, settings["grace"]
        self.confirm, self.margin = settings["confirm"], settings["margin"]
        self.clock = metric.rhythm and metric.rhythm.clock(settings["start"])
        self.tasks, self.workers, self.plans, self.holder, self.rests = {}, {}, {}, {}, {}
        self.fates, self.on_board, self.late, self.collected = {}, {}, {}, {}
        self._lengths = {}

    def play(self, dispatcher, event):
        """Send an event and judge what follows. Returns the changes, or None if it is refused."""
        name, *arguments = event
        try:
            call(dispatcher, event)
        except InputError:
            assert not name.startswith("add"), event
            assert not dispatcher.changes()
            return None
        self.now = dispatcher.now
        if name == "add_task":
            self.tasks[arguments[0]] = {"at": arguments[1], **arguments[2]}
        elif name == "add_worker":
            self.workers[arguments[0]] = {"end": arguments[2], **arguments[3]}
        elif name == "pause_worker":
            self.rests[arguments[0]] = arguments[1]
        self._take_in(changes := dispatcher.changes(), name)
        assert self.plans == dispatcher.plans()
        assert self.holder == {v.task: w for w, plan in self.plans.items() for v in plan}
        assert self.on_board.items() <= self.holder.items()
        done = [task for task, fate in self.fates.items() if fate == "done"]
        assert dispatcher.reward == sum(self.tasks[task]["reward"] for task in done)
        for worker in changes.plans:
            self._check_times(worker, self.plans[worker])
        for route in dispatcher.to_plan().routes if name == "advance" else ():
            self._check_whole_route(route)
        return changes

    def _take_in(self, changes, name):
        assert not (self.confirm and changes.picked_up) or name == "pick_up"
        assert not (self.confirm and changes.done) or name == "complete_task"
        assert not changes.picked_up.keys() & self.collected.keys()
        self.on_board |= changes.picked_up
        self.collected |= changes.picked_up
        for task, worker in changes.done.items():
            assert "pickup" not in self.tasks[task] or self.on_board.pop(task) == worker
        for task, worker in changes.cargo.items():
            assert self.on_board.pop(task) == worker
        stranded = changes.cargo.keys() - {*changes.expired, *changes.cancelled}
        assert not stranded or name == "remove_worker"
        ended = {"done": changes.done, "expired": changes.expired, "stranded": stranded}
        for fate, tasks in (ended | {"cancelled": changes.cancelled}).items():
            for task in tasks:
                assert task not in self.fates
                self.fates[task] = fate
                self.holder.pop(task, None)
        for terms in map(self.tasks.get, changes.expired):
            assert min(terms["deadline"], terms.get("pickup_deadline", math.inf)) <= self.now
        for task in changes.dropped:
            del self.holder[task]
        for worker in changes.left:
            self.plans.pop(worker, None)
        self.plans |= changes.plans
        self.holder |= changes.assigned
        self.late |= changes.late

    def _stop(self, task, kind):
        """A stop's position, release, deadline and service."""
        terms, prefix = self.tasks[task], "pickup_" if kind == "pickup" else ""
        times = (terms[prefix + name] for name in ("release", "deadline", "service"))
        return terms["pickup" if prefix else "at"], *times

    def _arrival(self, worker, leave, a, b):
        if (key := (*a, *b)) not in self._lengths:
            self._lengths[key] = self.metric.pairs([a], [b])[0]
        seconds = self._lengths[key] * (1 + self.margin) / self.workers[worker]["speed"]
        if not self.clock:
            return leave + seconds
        return self.clock.to_wall(self.clock.to_driving(leave) + seconds)

    def _check_times(self, worker, plan):
        stops = [(*self._stop(visit.task, visit.kind), visit.arrival) for visit in plan]
        for visit, (_, release, deadline, _, time) in zip(plan, stops, strict=True):
            assert self.tasks[visit.task]["known"] <= self.now
            assert time >= max(release, self.rests.get(worker, 0)) - SLACK
            assert time <= deadline + self.grace + SLACK or visit.task in self.on_board
        for (a, _, _, service, time), (b, release, _, _, then) in pairwise(stops):
            expected = max(release, self._arrival(worker, max(time + service, self.now), a, b))
            assert math.isclose(then, expected, abs_tol=SLACK)
        if any(visit.task not in self.on_board for visit in plan):
            (last, _, _, service, time), terms = stops[-1], self.workers[worker]
            home = self._arrival(worker, time + service, last, terms["end"] or last)
            assert home <= terms["deadline"] + self.grace + SLACK

    def _check_whole_route(self, route):
        """What is done and what is planned must keep the worker's limits together."""
        terms, tasks = self.workers[route["worker"]], route["tasks"]
        assert len(tasks) <= terms["max_tasks"]
        assert all({*self.tasks[task]["skills"]} <= {*terms["skills"]} for task in tasks)
        load = sum(self.tasks[task]["load"] for task in tasks if "pickup" not in self.tasks[task])
        plain = [
            {"task": task, "kind": "task", "arrival": time}
            for task, time in zip(tasks, route["arrivals"], strict=True)
        ]
        picked, lateness = set(), {}
        for task, kind, time in (stop.values() for stop in route.get("stops", plain)):
            assert load <= terms["max_load"]
            assert (task in picked) == (kind == "task" and "pickup" in self.tasks[task])
            picked.add(task)
            load += self.tasks[task]["load"] * (1 if kind == "pickup" else -1)
            _, release, deadline, _ = self._stop(task, kind)
            assert time >= release - SLACK
            lateness[task] = max(lateness.get(task, 0), time - deadline)
        for task in tasks:
            if self.fates.get(task) == "done":
                assert math.isclose(self.late.get(task, 0), lateness[task], abs_tol=SLACK)
                assert lateness[task] <= self.grace + SLACK
