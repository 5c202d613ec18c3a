"""The engine that plans a ledger's day, and which of its points are which tasks and workers.

All that it knows is in the ledger too. So it can be thrown away, after an event that failed or to
free the memory of what has closed, and the one that is built in its place decides the same.
"""

import heapq
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from roadsc.base.geo import Projection
from roadsc.base.types import Floats, Ints
from roadsc.live.history import TASK, WORKER
from roadsc.live.ledger import Json, Ledger, awaits_pickup, stops_of
from roadsc.live.places import add_places
from roadsc.live.settings import Settings
from roadsc.problems.online.model import BOOKED, GONE
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.restore import open_tasks, put_on_duty
from roadsc.tours.records import NONE, fill

LEAST_GROWTH = 1000  # points that are added before a book is worth building again


class Book:
    """A task's point is that of its drop-off, and a worker's that of the route's head."""

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.settings, self.now = settings, ledger.now
        self.points: tuple[dict[str, int], dict[str, int]] = ({}, {})  # of tasks and of workers
        self.pickups: dict[str, int] = {}
        self.ids: dict[int, str] = {}  # of all three
        self.last_stops: dict[str, int] = {}  # by worker: that point, or the start
        self.ends: dict[str, list[int]] = {}  # and the destination, if there is one
        self.deadlines: list[tuple[float, str]] = []  # a heap of the tasks' first
        self.overdue: list[str] = []  # the open tasks that have left that heap
        self._coming: list[tuple[float, int, int, int]] = []  # a heap of time, kind, number, point
        space, clock, day = settings.conditions.metric.bind(), settings.conditions.clock, ledger.day
        if day["centre"]:
            space.frame.projection = Projection(*day["centre"])
        tasks, workers = ledger.tasks, ledger.workers
        task_points = add_places(space, [at for row in tasks.values() for at in _places(row)])
        starts = add_places(space, [row["seen"][0] for row in workers.values()])
        destinations = [
            row["seen"][0] if (to := row["destination"]) is None else to for row in workers.values()
        ]
        ends = add_places(space, destinations)
        knots = None if clock is None else np.array(clock.knots)
        self.engine = engine = Engine(space, settings.policy, settings.about["seed"], knots)
        self.add_tasks(tasks, task_points)
        self.add_workers(workers, starts, ends)
        made = {id: row["last_stop"] for id, row in workers.items() if row["last_stop"] is not None}
        self.last_stops.update(zip(made, add_places(space, [*made.values()]).tolist(), strict=True))
        state = engine.state
        state["now"] = settings.driving(self.now if self.now < math.inf else 0.0)
        state["earned"], state["done"] = day["earned"], day["stops"]
        state["stranded"] = day["stranded"]
        if day["random"] is not None:
            engine.platform.search["random"] = day["random"]
        self._restore_tasks(tasks)
        self._restore_routes(workers)
        engine.stops["noted"], state["notes"] = False, 0
        self._most_points = 2 * len(space) + LEAST_GROWTH

    @property
    def outgrown(self) -> bool:
        """Whether many of its points may no longer matter."""
        return len(self.engine.space) > self._most_points

    @property
    def unsettled(self) -> bool:
        """Whether something that appears now has not been played."""
        return bool(self._coming) and self._coming[0][0] <= self.now

    def row(self, worker: str) -> int:
        """A worker's row in the engine, or NONE before they are on duty."""
        return self.engine.row(self.points[WORKER][worker])

    def holder(self, task: str) -> str | None:
        """The worker who has a task in their plan."""
        w = self.engine.row(self.points[TASK][task])
        return None if w == NONE else self.ids[self.engine.platform.workers["head"].item(w)]

    def planned(self, worker: Json) -> list[int]:
        """The points of the stops in a worker's plan."""
        return [
            self.pickups[task] if is_pickup else self.points[TASK][task]
            for task, _, is_pickup in stops_of(worker["plan"])
        ]

    def way_on(self, worker: str, points: list[int]) -> list[tuple[int, int]]:
        """The legs from a worker's last stop by these points to the end."""
        return list(pairwise([self.last_stops[worker], *points, *self.ends[worker]]))

    def length(self, legs: list[tuple[int, int]]) -> float:
        """The sum of those legs for which there is a way."""
        lengths = self.engine.space.pairs([a for a, _ in legs], [b for _, b in legs])
        return float(lengths[np.isfinite(lengths)].sum())

    def locate(self, positions: Floats, describe: Callable[[int], str]) -> Ints:
        """New points at the caller's positions."""
        return self.engine.space.add(positions, describe)

    def add_tasks(self, rows: dict[str, Json], points: Ints) -> None:
        """Describe tasks, given the point of each and, after it, that of a pickup still to make."""
        engine, window, given = self.engine, self.settings.window, iter(points.tolist())
        for id, row in rows.items():
            self._name(TASK, id, next(given), row["known"], row)
            first = row["deadline"]
            if awaits_pickup(row):
                self.pickups[id], first = next(given), min(first, row["pickup_deadline"])
                self.ids[self.pickups[id]] = id
            heapq.heappush(self.deadlines, (first, id))
        tasks = np.array([self.points[TASK][id] for id in rows], np.int64)
        engine.describe(tasks, **window(*_columns(rows, "release", "deadline", "service")))
        known, reward, load = _columns(rows, "known", "reward", "load")
        engine.add_tasks(tasks, self.settings.driving(known), reward, load, _skills(rows))
        if rows := {id: row for id, row in rows.items() if id in self.pickups}:
            pickups = np.array([self.pickups[id] for id in rows])
            times = _columns(rows, "pickup_release", "pickup_deadline", "pickup_service")
            engine.describe(pickups, **window(*times))
            engine.add_pickups(pickups, np.array([self.points[TASK][id] for id in rows]))

    def add_workers(self, rows: dict[str, Json], starts: Ints, ends: Ints) -> None:
        """Describe workers. The end of an open route is any point of its own."""
        settings = self.settings
        for (id, row), start, end in zip(rows.items(), starts.tolist(), ends.tolist(), strict=True):
            self._name(WORKER, id, start, row["release"], row)
            self.last_stops[id], self.ends[id] = start, [] if row["destination"] is None else [end]
        release, deadline, speed, capacity, max_tasks = _columns(
            rows, "release", "deadline", "speed", "max_load", "max_tasks"
        )
        limit = settings.driving(deadline + settings.grace)
        self.engine.describe(ends, settings.driving(deadline), limit=limit)
        self.engine.add_workers(
            starts,
            ends,
            np.array([row["destination"] is None for row in rows.values()], bool),
            _skills(rows),
            appears=settings.driving(release),
            speed=speed / (1 + settings.conditions.margin),
            capacity=capacity,
            max_tasks=max_tasks,
        )

    def play(self, *, settle: bool = False) -> None:
        """Bring the engine up to now. What appears at this instant is played only to `settle`."""
        latest = self.now if settle else math.nextafter(self.now, -math.inf)
        due, status = [], self.engine.stops["status"]
        while self._coming and self._coming[0][0] <= latest:
            if status[point := heapq.heappop(self._coming)[-1]] == BOOKED:
                due.append(point)
        self.engine.run(float(self.settings.driving(self.now)), np.array(due, np.int64))

    def _name(self, kind: int, id: str, point: int, appears: float, row: Json) -> None:
        self.points[kind][id], self.ids[point] = point, id
        if not (row["appeared"] if kind == TASK else row["seat"] is not None):
            heapq.heappush(self._coming, (appears, kind, row["number"], point))

    def _restore_tasks(self, rows: dict[str, Json]) -> None:
        appeared = [
            (row["known"], row["number"], id) for id, row in rows.items() if row["appeared"]
        ]
        rows = {id: rows[id] for *_, id in sorted(appeared)}
        points, heads = (
            np.array([self.points[TASK][id] for id in rows], np.int64),
            self.points[WORKER],
        )
        owners = [row["owner"] for row in rows.values()]
        promised = np.array([row["locked"] for row in rows.values()], bool)
        fill(
            self.engine.stops,
            points,
            promised=promised,
            locked=promised,
            carried=[row["carrier"] is not None for row in rows.values()],
            owner=[NONE if owner is None else heads.get(owner, GONE) for owner in owners],
        )
        open_tasks(self.engine.platform, points)

    def _restore_routes(self, rows: dict[str, Json]) -> None:
        engine = self.engine
        on_duty = [
            (r["release"], r["number"], id) for id, r in rows.items() if r["seat"] is not None
        ]
        rows = {id: rows[id] for *_, id in sorted(on_duty)}
        while any(row["seat"] >= len(engine.platform.workers) for row in rows.values()):
            engine.add_rows(len(engine.platform.workers))
        turns = [row["turn"][0] for row in rows.values() if row["turn"][0] is not None]
        moved = iter(add_places(engine.space, turns).tolist())
        for id, row in rows.items():
            head, (place, time, metres) = self.points[WORKER][id], row["turn"]
            route = self.planned(row)
            turn = head if place is None else next(moved), float(time), float(metres)
            past = float(row["seen"][1]), row["busy"], row["resumes"], row["past"]
            put_on_duty(engine.platform, head, row["seat"], np.array(route, np.int64), turn, past)


def _places(task: Json) -> list[object]:
    return [task["place"], task["pickup"]] if awaits_pickup(task) else [task["place"]]


def _columns(rows: dict[str, Json], *names: str) -> Floats:
    return np.array([[row[name] for row in rows.values()] for name in names], float)


def _skills(rows: dict[str, Json]) -> list[frozenset[str]]:
    return [frozenset(row["skills"]) for row in rows.values()]
