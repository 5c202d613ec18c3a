"""What an online algorithm of the user's own sees and does."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.compiled.record import TABLE
from roadsc.problems.online.model import OPEN, Platform
from roadsc.problems.online.simulator import repair
from roadsc.problems.online.simulator.engine import Engine
from roadsc.tours.records import NONE
from roadsc.tours.route import between

Position = tuple[float, float]


class Task(NamedTuple):
    """A task that has appeared."""

    position: Position
    release: float
    deadline: float
    reward: float


class Worker(NamedTuple):
    """A worker on duty, who can next turn at `position`, at the time `ready`."""

    position: Position
    ready: float
    destination: Position | None
    deadline: float
    speed: float


class Names:
    """The ids of the tasks and workers that have appeared, and of no others."""

    def __init__(self) -> None:
        self.tasks: dict[str, int] = {}
        self.workers: dict[str, int] = {}
        self.of_point: dict[int, str] = {}
        self.details: dict[int, Task] = {}

    def add(self, engine: Engine, id: str, point: int) -> None:
        """Name a task or a head as it is played."""
        stop, self.of_point[point] = engine.stops[point], id
        (self.workers if stop["speed"] > 0 else self.tasks)[id] = point
        if stop["speed"] == 0:
            terms = (float(stop[name]) for name in ("opens", "deadline", "reward"))
            self.details[point] = Task(tuple(engine.space.coordinates[point].tolist()), *terms)


class Situation:
    """All that is known at one event of `closed_loop`. Tasks and workers go by their ids.

    Times and distances are the planner's: under its metric, with its margin.

    Attributes
    ----------
    now
        The time in seconds.
    new_task, new_worker
        Whichever has just appeared, else None. Both are None when a worker has reached a task.
    """

    def __init__(self, engine: Engine, names: Names, new: int) -> None:
        self._engine, self._names = engine, names
        self.now = float(engine.state["now"])
        id, is_task = names.of_point.get(new), new in names.details
        self.new_task = id if is_task else None
        self.new_worker = id if id is not None and not is_task and engine.row(new) != NONE else None

    @cached_property
    def tasks(self) -> dict[str, Task]:
        """The open tasks, planned or not, in order of release."""
        names = self._names
        return {names.of_point[task]: names.details[task] for task in self._open.tolist()}

    @cached_property
    def workers(self) -> dict[str, Worker]:
        """The workers on duty, in order of release."""
        engine, space = self._engine, self._engine.space
        heads = engine.on_duty()
        stops = engine.stops[heads]
        ends, points = engine.platform.workers["end"][stops["worker"]], stops["site"]
        moving = space.oracle["kind"] != TABLE
        here = space.frame.coordinates(space.xy[points]) if moving else space.coordinates[points]
        ends_at = engine.stops["site"][ends].tolist()
        rows = zip(
            map(tuple, here.tolist()),
            stops["leave"].tolist(),
            [None if end == NONE else tuple(space.coordinates[end].tolist()) for end in ends_at],
            engine.stops["deadline"][ends].tolist(),
            stops["speed"].tolist(),
            strict=True,
        )
        return {self._names.of_point[h]: Worker(*row) for h, row in zip(heads, rows, strict=True)}

    def waiting(self) -> list[str]:
        """The open tasks that are in nobody's plan."""
        free = self._open[self._engine.stops["worker"][self._open] == NONE]
        return [self._names.of_point[task] for task in free.tolist()]

    def plan(self, worker: str) -> list[str]:
        """The tasks that a worker has still to do, in order."""
        return [self._names.of_point[task] for task in self._engine.planned(self._head(worker))]

    def distance(self, worker: str, task: str) -> float:
        """From where a worker can next turn to a task."""
        here = self._engine.stops["site"].item(self._head(worker))
        return self._engine.space.distance(here, self._points([task])[0])

    def finish(self, worker: str, tasks: Iterable[str]) -> float:
        """When a worker would reach the destination with this plan; inf if a task would not fit."""
        engine = self._engine
        return _finish(engine.platform, engine.row(self._head(worker)), self._points(tasks))

    def assign(self, worker: str, tasks: Iterable[str]) -> None:
        """Replace a worker's plan. Tasks leave other plans, and those that do not fit wait."""
        engine = self._engine
        repair.assign(engine.platform, engine.row(self._head(worker)), self._points(tasks))
        engine.run(self.now)

    @cached_property
    def _open(self) -> Ints:
        platform = self._engine.platform
        pool = platform.pool[: self._engine.state["pool"]]
        return np.asarray(pool[self.now <= platform.briefs["closes"][pool]])

    def _head(self, worker: str) -> int:
        head = self._names.workers.get(worker)
        if head is None or self._engine.row(head) == NONE:
            raise InputError(f"No worker {worker!r} is on duty at time {self.now:g}.")
        return head

    def _points(self, tasks: Iterable[str]) -> Ints:
        ids, known, status = list(tasks), self._names.tasks, self._engine.stops["status"].item
        for id in ids:
            if id not in known or status(known[id]) != OPEN:
                raise InputError(f"No task {id!r} is open at time {self.now:g}.")
        if len(set(ids)) < len(ids):
            raise InputError(f"The plan {ids} lists a task twice.")
        return np.array([known[id] for id in ids], np.int64)


@lean
def _finish(platform: Platform, w: int, tasks: Ints) -> float:
    """Drive tasks without putting them into the route, for they may be in others."""
    worker = platform.workers[w]
    here, end = platform.stops[worker.head], platform.stops[worker.end]
    time, finish = here.leave, here.leave + between(platform, here, end) / worker.speed
    for task in tasks:
        stop = platform.stops[task]
        start = max(time + between(platform, here, stop) / worker.speed, stop.opens)
        here, time = stop, start + stop.stay
        finish = time + between(platform, stop, end) / worker.speed
        if start > stop.closes or finish > end.closes:
            return np.inf
    return float(finish)
