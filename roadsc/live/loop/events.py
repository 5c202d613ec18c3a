"""The events of a closed loop, in the order in which they happen in the world."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.solving import Route
from roadsc.base.types import Ints
from roadsc.live.loop.drivers import Drivers
from roadsc.live.loop.reports import Reports, read_orders
from roadsc.live.loop.situation import Names, Situation
from roadsc.metrics import FullMetric, Space
from roadsc.metrics.street_world import roads_of
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import NONE, OPEN
from roadsc.problems.online.simulator import repair
from roadsc.problems.online.simulator.engine import Engine, Policy
from roadsc.problems.online.simulator.routes import in_time
from roadsc.problems.pace import Pace, off_clock, on_clock, with_margin


class Loop:
    """The platform and the drivers, each on the driving clock of its own metric."""

    def __init__(
        self,
        instance: Instance,
        planner: Pace,
        truth: Pace,
        policy: Policy,
        margin: float,
        seed: int,
        day_in: Callable[[Space], World],
    ) -> None:
        self.instance, self._clocks = instance, (planner.clock, truth.clock)
        self._tasks = len(instance.tasks)
        self.engine = Engine(_bound(planner.metric, instance), policy, seed)
        self._arrivals = self.engine.add_instance(_timed(with_margin(instance, margin), planner))
        real, world = _timed(instance, truth), day_in(_bound(truth.metric, instance))
        self._release, self._deadline = (
            np.r_[real.task_column(name), real.worker_column(name)].tolist()
            for name in ("release", "deadline")
        )
        self._drivers = Drivers(real, world.ways, world.over_ways)
        self._reports = Reports(self.engine, planner.metric, self._drivers, roads_of(truth.metric))
        self._destination = instance.destination_points
        self._orders = np.zeros((2, len(instance.workers)), np.int64)
        self._due = np.full(len(instance.workers) + 1, np.inf)  # when each will reach a task
        self._sent = np.zeros(len(instance.workers), bool)  # who has ever headed for one
        self._routes = [Route(worker, []) for worker in range(len(instance.workers))]
        self.promised = np.zeros(self._tasks, bool)

    def play(self, own: Callable[[Situation], object] | None, limit: float) -> None:
        """Play all events. At equal times: new tasks, workers who reach a task, new workers."""
        started, ids = clock.now(), [*self.instance.task_ids, *self.instance.worker_ids]
        names, engine = Names(), self.engine
        with step("Driving the day", len(self._arrivals)) as advance:
            for now, new in self._events():
                engine.state["spent"] = (clock.now() - started) / limit if limit > 0 else 1
                heads = engine.platform.workers["head"]
                self._reports.send(heads[heads != NONE] - self._tasks, self._tasks, now)
                engine.run(engine.state["now"], np.array([] if new == NONE else [new], np.int64))
                if own is not None:
                    if new != NONE:
                        names.add(engine, ids[new], new)
                    own(Situation(engine, names, new))
                rows, orders = self._drivers.rows, self._orders
                if count := read_orders(engine.platform, rows, self.promised, orders):
                    self._send(orders[0, :count], orders[1, :count], now)
                advance(new != NONE)

    def routes(self) -> list[Route]:
        """The visits that count, on the instance's own clock."""
        truth = self._clocks[1]
        return self._routes if truth is None else [off_clock(r, truth) for r in self._routes]

    def late_workers(self) -> list[int]:
        """Those who were sent to a task, and reach the destination after the deadline."""
        home, sent = self._drivers.rows["arrival"].tolist(), np.flatnonzero(self._sent).tolist()
        return [w for w in sent if not in_time(home[w], self._deadline[self._tasks + w])]

    def _events(self) -> Iterator[tuple[float, int]]:
        """Each event's time in the world, and what appears; NONE if a worker has reached a task."""
        for new in [*self._arrivals.tolist(), NONE]:
            release = math.inf if new == NONE else self._release[new]
            planned = math.inf if new == NONE else float(self.engine.stops["release"][new])
            while True:
                due = float(self._due[worker := int(self._due.argmin())])
                if due > release or (due == release and new < self._tasks):
                    break
                self._set_clock(min(self._planners_time(due), planned))
                self._arrive(worker, due)
                yield due, NONE
            if new != NONE:
                self._set_clock(planned)
                yield release, new

    def _planners_time(self, time: float) -> float:
        planner, truth = self._clocks
        wall = time if truth is None else truth.to_wall(time)
        return float(wall if planner is None else planner.to_driving(wall))

    def _set_clock(self, time: float) -> None:
        """Let the platform's time pass. It reckons where workers are only if it cannot be told."""
        if self._reports.heard:
            self.engine.state["now"] = max(time, self.engine.state["now"])
        else:
            self.engine.run(time)

    def _arrive(self, worker: int, now: float) -> None:
        """A worker reaches the task that they were sent to."""
        engine, drivers, head = self.engine, self._drivers, self._tasks + worker
        task, end, w = (
            int(drivers.rows["target"][worker]),
            self._destination[worker],
            engine.row(head),
        )
        drivers.stop(worker)
        self._due[worker] = np.inf
        if w == NONE or not in_time(now + drivers.seconds(worker, task, end), self._deadline[head]):
            if w != NONE:
                repair.remove(engine.platform, w)
            self._send(np.array([worker]), np.array([end]), now)
        elif engine.stops["status"][task] == OPEN and in_time(now, self._deadline[task]):
            repair.complete(engine.platform, task, w)
            self._routes[worker].tasks.append(task)
            self._routes[worker].arrivals.append(now)
        else:
            repair.cancel(engine.platform, task)
            repair.move(engine.platform, w, task)

    def _send(self, workers: Ints, targets: Ints, now: float) -> None:
        self._drivers.send(workers, targets, now)
        to_task = targets < self._tasks
        self._due[workers] = np.where(to_task, self._drivers.rows["arrival"][workers], np.inf)
        self._sent[workers] |= to_task


def _bound(metric: FullMetric, instance: Instance) -> Space:
    return metric.bind(instance.points, instance.describe)


def _timed(instance: Instance, pace: Pace) -> Instance:
    return instance if pace.clock is None else on_clock(instance, pace.clock)[0]
