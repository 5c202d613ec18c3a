"""The events of a closed loop, in the order in which they happen in the world."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.solving import Route
from roadsc.base.types import Floats, Ints
from roadsc.live.loop.drivers import Drivers
from roadsc.live.loop.reports import Reports, read_orders
from roadsc.live.loop.situation import Names, Situation
from roadsc.metrics import Space
from roadsc.metrics.street_world import roads_of
from roadsc.metrics.world import World
from roadsc.problems.conditions import Conditions
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import OPEN
from roadsc.problems.online.simulator import repair
from roadsc.problems.online.simulator.engine import Engine, Policy
from roadsc.problems.online.simulator.simulate import add_instance
from roadsc.problems.pace import off_clock, on_clock, with_margin
from roadsc.tours.model import closing
from roadsc.tours.records import NONE
from roadsc.tours.rules import Stop, route_of


class Loop:
    """The platform and the drivers, each on the driving clock of its own metric."""

    def __init__(
        self,
        instance: Instance,
        planner: Conditions,
        truth: Conditions,
        policy: Policy,
        seed: int,
        day_in: Callable[[Space], World],
    ) -> None:
        self.instance, self._clocks = instance, (planner.clock, truth.clock)
        self._tasks = len(instance.tasks)
        ours, theirs = (c.metric.bind(instance.points, instance.describe) for c in (planner, truth))
        self.engine, cautious = Engine(ours, policy, seed), with_margin(instance, planner.margin)
        self._arrivals = add_instance(self.engine, _timed(cautious, planner))
        real, world = _timed(instance, truth), day_in(theirs)
        self._appears = np.r_[real.task_column("known"), real.worker_column("release")].tolist()
        self._opens, self._closes = _by_point(real, "release"), closing(_by_point(real, "deadline"))
        self._service = _by_point(instance, "service")
        self._drivers = Drivers(real, world.ways, world.over_ways)
        self._reports = Reports(self.engine, planner.metric, self._drivers, roads_of(truth.metric))
        self._destination = instance.destination_points
        self._orders = np.zeros((2, len(instance.workers)), np.int64)
        self._due = np.full(len(instance.workers) + 1, np.inf)  # when each will begin a stop
        self._sent = np.zeros(len(instance.workers), bool)  # who has ever headed for one
        self._made: list[list[tuple[Stop, float]]] = [[] for _ in self._sent]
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
        truth, routes = self._clocks[1], []
        for worker, made in enumerate(self._made):
            delivered = {stop.task for stop, _ in made if stop.kind == "task"}
            routes.append(route_of(worker, [pair for pair in made if pair[0].task in delivered]))
        return routes if truth is None else [off_clock(route, truth) for route in routes]

    def late_workers(self) -> list[int]:
        """Those who were sent to a task, and reach the destination after the deadline."""
        late = self._drivers.rows["arrival"] > self._closes[self._destination]
        return list(np.flatnonzero(self._sent & late).tolist())

    def _events(self) -> Iterator[tuple[float, int]]:
        """Each event's time in the world, and what appears; NONE if a worker has reached a task."""
        for new in [*self._arrivals.tolist(), NONE]:
            release = math.inf if new == NONE else self._appears[new]
            planned = math.inf if new == NONE else float(self.engine.stops["appears"][new])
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
        """A worker is at the stop that they were sent to, and it is open."""
        engine, drivers, head = self.engine, self._drivers, self._tasks + worker
        at, end = int(drivers.rows["target"][worker]), self._destination[worker]
        task = at if at < self._tasks else int(engine.stops["partner"][at])
        w, is_open = engine.row(head), engine.stops["status"][task] == OPEN
        counts = is_open and now <= self._closes[at]
        leave = self._service_ends(at, now) if counts else now
        self._due[worker] = np.inf
        if w == NONE or not leave + drivers.seconds(worker, at, end) <= self._closes[end]:
            drivers.stop(worker, now)
            if w != NONE:
                repair.remove(engine.platform, w)
            self._send(np.array([worker]), np.array([end]), now)
            return
        drivers.stop(worker, leave)
        if counts:
            repair.make_stop(engine.platform, at, w)
            self._made[worker].append((Stop(task, "task" if at == task else "pickup"), now))
            if leave > now:
                repair.pause(engine.platform, w, self._planners_time(leave))
        else:
            if is_open:
                repair.cancel(engine.platform, task)
            repair.move(engine.platform, w, at)

    def _service_ends(self, at: int, start: float) -> float:
        """Service does not slow with the traffic."""
        truth, seconds = self._clocks[1], float(self._service[at])
        if truth is None or not seconds:
            return start + seconds
        return float(truth.to_driving(truth.to_wall(start) + seconds))

    def _send(self, workers: Ints, targets: Ints, now: float) -> None:
        self._drivers.send(workers, targets, now)
        to_stop = targets != self._destination[workers]
        begins = np.maximum(self._drivers.rows["arrival"][workers], self._opens[targets])
        self._due[workers] = np.where(to_stop, begins, np.inf)
        self._sent[workers] |= to_stop


def _by_point(instance: Instance, name: str) -> Floats:
    """A column's value at each task and each pickup; at a destination, the worker's deadline."""
    values, picked = np.zeros(len(instance.points)), instance.pickup_points >= 0
    values[: len(picked)] = instance.task_column(name)
    values[instance.pickup_points[picked]] = instance.task_column(f"pickup_{name}")[picked]
    if name == "deadline":
        values[instance.destination_points] = instance.worker_column(name)
    return values


def _timed(instance: Instance, conditions: Conditions) -> Instance:
    return instance if conditions.clock is None else on_clock(instance, conditions.clock)[0]
