"""The dispatcher's book: its engine, and the caller's ids for what is open and what has closed."""

import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.live import snapshot
from roadsc.live.history import Closed, History
from roadsc.metrics import FullMetric
from roadsc.problems.online.model import BOOKED, CANCELLED, DONE, NONE, OPEN, Records
from roadsc.problems.online.simulator.engine import Engine

TASK, WORKER = range(2)  # their order at equal times
LEAST_GROWTH = 1000  # points that are added between two compactions


class Book:
    """Tasks and workers by id. Their points change when `add_points` compacts the engine."""

    def __init__(self, metric: FullMetric, engine: Engine, history: History) -> None:
        self.metric, self.engine, self.history = metric, engine, history
        self.now = 0.0
        self.added = [0, 0]  # tasks and workers, all day
        self.points: tuple[dict[str, int], dict[str, int]] = ({}, {})  # of those not in history
        self.names: dict[int, tuple[str, int]] = {}  # by point: the id, and its number
        self._coming: list[tuple[float, int, int]] = []  # a heap of release, kind, point
        self._most_points = 2 * len(engine.space) + LEAST_GROWTH
        self._interrupted = False

    @classmethod
    def restored(cls, metric: FullMetric, history: History, saved: dict[str, Any]) -> "Book":
        """The book that gave `saved`."""
        book = cls(metric, snapshot.restore(metric, saved["engine"]), history)
        book.now, book.added = saved["now"], saved["added"]
        for kind, id, number, point in saved["names"]:
            book._name(kind, id, number, point)
        return book

    def saved(self) -> dict[str, Any]:
        """All that is open, for JSON. The rest is then in `history`."""
        self.file_closed()
        named = np.fromiter(self.names, np.int64)
        engine, renumbered = snapshot.take(self.metric, self.engine, named)
        names = [
            (kind, id, self.names[point][1], renumbered.item(point))
            for kind in (TASK, WORKER)
            for id, point in self.points[kind].items()
        ]
        return {"now": self.now, "added": self.added.copy(), "names": names, "engine": engine}

    def add_points(self, positions: Floats, describe: Callable[[int], str]) -> Ints:
        """New points. When they have doubled, those that no longer matter are dropped first."""
        self.carry_on()
        if len(self.engine.space) > self._most_points:
            vars(self).update(vars(Book.restored(self.metric, self.history, self.saved())))
        points = self.engine.space.add(positions, describe)
        self.engine.describe(points)
        return points

    def enter(self, kind: int, id: str, point: int) -> None:
        """Name a task or head that the engine has been told of."""
        self._name(kind, id, sum(self.added), point)
        self.added[kind] += 1

    def strike(self, point: int) -> None:
        """Close a task or worker that is yet to appear."""
        self.engine.stops["status"][point] = CANCELLED
        self.engine.stops["arrival"][point] = self.now

    @property
    def unsettled(self) -> bool:
        """Whether something that appears now has not been played."""
        return bool(self._coming) and self._coming[0][0] <= self.now

    def play(self, *, settle: bool = False) -> None:
        """Bring the engine up to now. What appears at this instant is played only to `settle`."""
        latest = self.now if settle else math.nextafter(self.now, -math.inf)
        due, status = [], self.engine.stops["status"]
        while self._coming and self._coming[0][0] <= latest:
            if status[(event := heapq.heappop(self._coming))[2]] == BOOKED:
                due.append(event)
        self._interrupted, self.engine.state["played"] = True, 0
        try:
            self.engine.run(self.now, np.array([event[2] for event in due], np.int64))
            self._interrupted = False
        finally:
            for event in due[self.engine.state["played"] :]:
                heapq.heappush(self._coming, event)

    def carry_on(self) -> None:
        """Finish what Ctrl-C has cut short."""
        if self._interrupted:
            self.play()

    def closed(self, kind: int, id: str) -> Closed | None:
        """How a task or worker has ended, if it has."""
        point = self.points[kind].get(id)
        if point is None:
            return self.history.find(kind, id)
        return self._closing(point) if self._over(self.engine.stops[point]) else None

    def file_closed(self) -> None:
        """Move what has ended to `history`."""
        self.carry_on()
        points = np.fromiter(self.names, np.int64, len(self.names))
        fields = ("status", "worker", "speed", "deadline")
        over = points[self._over({name: self.engine.stops[name][points] for name in fields})]
        rows = [self._closing(point) for point in over.tolist()]
        self.history.extend(rows)
        for row in rows:
            del self.names[self.points[row.kind].pop(row.id)]

    def _over(self, stops: Records) -> Any:
        routeless = (stops["status"] == OPEN) & (stops["worker"] == NONE)
        gone = (stops["speed"] > 0) | (self.now > stops["deadline"] + TOLERANCE)
        return (stops["status"] >= DONE) | (routeless & gone)

    def _closing(self, point: int) -> Closed:
        stop, name = self.engine.stops[point], self.names[point]
        time = float(stop["arrival"])
        if stop["speed"] > 0:
            return Closed(WORKER, *name, "left", time)
        if stop["status"] == DONE:
            worker, reward = self.names[int(stop["owner"])][0], float(stop["reward"])
            return Closed(TASK, *name, "done", time, worker, reward, int(stop["serial"]))
        if stop["status"] == CANCELLED:
            return Closed(TASK, *name, "cancelled", time)
        return Closed(TASK, *name, "expired", float(stop["deadline"]))

    def _name(self, kind: int, id: str, number: int, point: int) -> None:
        self.points[kind][id], self.names[point] = point, (id, number)
        if self.engine.stops["status"][point] == BOOKED:
            heapq.heappush(self._coming, (self.engine.stops["release"].item(point), kind, point))
