"""Judge an online algorithm by what its workers get done in a world that it does not know."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from roadsc.base import clock
from roadsc.base.errors import unknown
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.metrics import CityLike, FullMetric, MetricLike, as_city, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.online import repair
from roadsc.problems.online.algorithms import POLICIES
from roadsc.problems.online.engine import Engine, Policy
from roadsc.problems.online.loop.drivers import Drivers
from roadsc.problems.online.loop.reports import Reports, read_orders
from roadsc.problems.online.loop.situation import Names, Situation
from roadsc.problems.online.model import CALLER, NONE, OPEN
from roadsc.problems.options import Option, checked_options
from roadsc.problems.pace import (
    MARGIN,
    Pace,
    off_clock,
    on_clock,
    pace_of,
    speed_notes,
    with_margin,
)
from roadsc.problems.problem import Lazy, Outcome, Route
from roadsc.problems.registry import get_algorithm
from roadsc.problems.replay import NOISE, Replay, default_metric, judged
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.world import leg_factors

_WHOLE = Option(kind=int, low=0, default=0)


def closed_loop(
    instance: Instance,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    world: MetricLike | None = None,
    algorithm: Lazy | None = None,
    margin: float = 0.0,
    noise: float = 0.0,
    seed: int = 0,
    draw: int = 0,
    at: Any = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    **options: Any,
) -> Replay:
    """Play one day of an `online` instance: workers drive in `world`, planned under `metric`.

    At every event the workers report where they are, and then head for their plan's next stop.
    A visit counts if the task is on time and the worker can still reach the destination in time.
    One who cannot goes there at once, and is counted in the measure `late_workers`.

    Parameters
    ----------
    metric, world
        Anything that `get_metric` takes. By default `network` on a city, else `euclidean`.
    algorithm
        Any algorithm of `online` but `offline`; by default `best`. Or a function of your own, or
        its `file.py:name`, which is called with a `Situation` at every event.
    margin, at
        As in `solve`.
    noise, seed, draw
        The world's noise as in `replay`, and which of its days. The seed is the algorithm's too.
    time_limit, iterations
        For the search of `best`, which by default has no limit, like a `Dispatcher`.
    **options
        The algorithm's own.

    Returns
    -------
    Replay
        `promised` is the reward of every task that was ever in a plan. Those of them that were not
        done are `skipped`, and listed in `broken_tasks`.
    """
    if instance.problem != "online":
        raise unknown("problem with a closed loop:", instance.problem, ["online"])
    policy, own = _policy(algorithm, options)
    margin, noise = MARGIN.checked("margin", margin or 0), NOISE.checked("noise", noise or 0)
    seed, draw = _WHOLE.checked("seed", seed), _WHOLE.checked("draw", draw)
    limit = Option(kind=float, low=0).checked("time_limit", time_limit)
    budget = Option(kind=int, low=0).checked("iterations", iterations)
    town = None if instance.planar else as_city(city)

    def pace(name: MetricLike | None) -> Pace:
        measure = get_metric(name or default_metric(instance, town), town, planar=instance.planar)
        return pace_of(instance, measure, at)

    planner, truth = pace(metric), pace(world)
    day = _Day(
        instance, planner, truth, policy, margin, seed, partial(leg_factors, noise, seed, draw)
    )
    day.engine.state["budget"] = math.inf if budget is None else budget
    day.play(own, math.inf if limit is None else limit)
    promised = set(np.flatnonzero(day.promised).tolist())
    result = judged(instance, day.outcome(), promised, None, truth.metric.name)
    notes = [*speed_notes(instance, truth.metric), *truth.notes, *day.engine.notes()]
    return replace(result, noise=noise, notes=notes)


def _policy(
    algorithm: Lazy | None, options: dict[str, Any]
) -> tuple[Policy, Callable[[Situation], Any] | None]:
    """The engine's policy, and the user's function if that is to decide."""
    name, function = get_algorithm("online", algorithm)
    if name == algorithm and name not in POLICIES:  # it would take the whole instance
        raise unknown("algorithm for a closed loop:", name, POLICIES)
    settings = checked_options(function, options, name)
    if algorithm is None or name == algorithm:
        return POLICIES[name]._replace(confirm=True, **settings), None
    return Policy(CALLER, confirm=True), partial(function, **settings)


class _Day:
    """The platform and the drivers, each on the driving clock of its own metric."""

    def __init__(
        self,
        instance: Instance,
        planner: Pace,
        truth: Pace,
        policy: Policy,
        margin: float,
        seed: int,
        factors: Callable[[Floats, Floats], Floats],
    ) -> None:
        self.instance, self._clocks = instance, (planner.clock, truth.clock)
        self._tasks = len(instance.tasks)
        self.engine = Engine(_bound(planner.metric, instance), policy, seed)
        self._arrivals = self.engine.add_instance(_timed(with_margin(instance, margin), planner))
        real, space = _timed(instance, truth), _bound(truth.metric, instance)
        self._release, self._deadline = (
            np.r_[real.task_column(name), real.worker_column(name)].tolist()
            for name in ("release", "deadline")
        )
        ends = space.coordinates
        self._drivers = Drivers(real, space, lambda a, b: factors(ends[a], ends[b]))
        self._reports = Reports(self.engine, planner.metric, self._drivers, truth.metric)
        self._destination = instance.destination_points
        self._orders = np.zeros((2, len(instance.workers)), np.int64)
        self._due = np.full(len(instance.workers) + 1, np.inf)  # when each will reach a task
        self._sent = np.zeros(len(instance.workers), bool)  # who has ever headed for one
        self._routes = [Route(worker, []) for worker in range(len(instance.workers))]
        self.promised = np.zeros(self._tasks, bool)

    def play(self, own: Callable[[Situation], Any] | None, limit: float) -> None:
        """Play all events. At equal times: new tasks, workers who reach a task, new workers."""
        names, ids = Names(), [*self.instance.task_ids, *self.instance.worker_ids]
        started, engine = clock.now(), self.engine

        def decide(now: float, new: int) -> None:
            engine.state["spent"] = (clock.now() - started) / limit if limit > 0 else 1
            heads = engine.platform.workers["head"]
            self._reports.send(heads[heads != NONE] - self._tasks, self._tasks, now)
            engine.run(engine.state["now"], np.array([] if new == NONE else [new], np.int64))
            if own is not None:
                if new != NONE:
                    names.add(engine, ids[new], new)
                own(Situation(engine, names, new))
            count = read_orders(engine.platform, self._drivers.rows, self.promised, self._orders)
            if count:
                self._send(*self._orders[:, :count], now)

        with step("Driving the day", len(self._arrivals)) as advance:
            for new in [*self._arrivals.tolist(), NONE]:
                release = math.inf if new == NONE else self._release[new]
                planned = math.inf if new == NONE else float(engine.stops["release"][new])
                while (due := float(self._due[worker := int(self._due.argmin())])) < release or (
                    due == release and new >= self._tasks
                ):
                    self._set_clock(min(self._planners_time(due), planned))
                    self._arrive(worker, due)
                    decide(due, NONE)
                if new != NONE:
                    self._set_clock(planned)
                    decide(release, new)
                    advance(1)

    def outcome(self) -> Outcome:
        """What was done, on the instance's own clock."""
        reward, truth = self.instance.task_column("reward"), self._clocks[1]
        done = [task for route in self._routes for task in route.tasks]
        routes = self._routes if truth is None else [off_clock(r, truth) for r in self._routes]
        home = self._drivers.rows["arrival"].tolist()
        late = sum(
            not _in_time(home[worker], self._deadline[self._tasks + worker])
            for worker in np.flatnonzero(self._sent).tolist()
        )
        return Outcome(
            claimed=math.fsum(reward[self.promised].tolist()),
            delivered=math.fsum(reward[done].tolist()),
            broken=np.setdiff1d(np.flatnonzero(self.promised), done).tolist(),
            routes=routes,
            measures={
                "tasks_done": len(done),
                "completion_rate": len(done) / max(1, self._tasks),
                "late_workers": late,
            },
        )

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
        if w == NONE or not _in_time(
            now + drivers.seconds(worker, task, end), self._deadline[head]
        ):
            if w != NONE:
                repair.remove(engine.platform, w)
            self._send(np.array([worker]), np.array([end]), now)
        elif engine.stops["status"][task] == OPEN and _in_time(now, self._deadline[task]):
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


def _in_time(time: float, deadline: float) -> bool:
    return time <= deadline + TOLERANCE and time < math.inf


def _bound(metric: FullMetric, instance: Instance) -> Any:
    return metric.bind(instance.points, instance.describe)


def _timed(instance: Instance, pace: Pace) -> Instance:
    return instance if pace.clock is None else on_clock(instance, pace.clock)[0]
