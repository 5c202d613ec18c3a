"""The simulator as an object that is told of each task and worker as it appears."""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, unknown
from roadsc.base.types import Ints
from roadsc.metrics import CityLike, FullMetric, MetricLike, get_metric
from roadsc.problems.online.algorithms import POLICIES
from roadsc.problems.online.engine import Engine
from roadsc.problems.options import Option, checked_options
from roadsc.problems.plan import Plan, tidy
from roadsc.problems.registry import get_algorithm

_TASK, _WORKER = range(2)  # their order at equal times


class Visit(NamedTuple):
    """A task, and when its worker gets there."""

    task: str
    arrival: float


class Dispatcher:
    """Plans the problem `online` live: add tasks and workers, advance the clock, read the plans.

    Workers are taken to follow their plans. The same events give the same routes as `solve`.
    Use it from one thread at a time.

    Parameters
    ----------
    city
        A city, its folder, or its name under graphs/.
    metric
        Anything that `get_metric` takes. By default `network` on a city, else `euclidean`.
    algorithm
        Any algorithm of `online` but `offline`.
    planar
        Whether positions are `x, y` rather than `lon, lat`. By default they are, without a city.
    **options
        The algorithm's own.

    Examples
    --------
    >>> dispatcher = Dispatcher()
    >>> dispatcher.add_worker("ann", (0, 0), (8, 0), deadline=12)
    >>> dispatcher.add_task("photo", (4, 3), deadline=6, reward=2)
    >>> dispatcher.plans()
    {'ann': [Visit(task='photo', arrival=5.0)]}
    >>> dispatcher.advance(6)
    >>> dispatcher.plans(), dispatcher.reward
    ({'ann': []}, 2.0)
    """

    def __init__(
        self,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
        algorithm: str = "best",
        planar: bool | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        if algorithm not in POLICIES:
            raise unknown("online algorithm", algorithm, POLICIES)
        settings = checked_options(get_algorithm("online", algorithm)[1], options, algorithm)
        seed = Option(kind=int, low=0, default=0).checked("seed", seed)
        if planar is None:
            planar = metric.planar if isinstance(metric, FullMetric) else city is None
        default = "euclidean" if planar or city is None else "network"
        measure = get_metric(metric or default, city, planar=planar)
        self._about = {"algorithm": algorithm, "metric": measure.name, "seed": seed}
        self._options = settings
        self._engine = Engine(measure.bind(), POLICIES[algorithm]._replace(**settings), seed)
        self._now = 0.0
        self._ids: tuple[set[str], set[str]] = (set(), set())
        self._names: tuple[dict[int, str], dict[int, str]] = ({}, {})  # by point
        self._coming: list[tuple[float, int, int]] = []  # a heap of release, kind, point
        self._listed: dict[int, tuple[int, list[Visit]]] = {}  # by worker: edition and visits
        self._play([])  # loads the compiled code now, not at the first event

    def __repr__(self) -> str:
        tasks, workers = map(len, self._ids)
        return f"<Dispatcher at time {self._now:g}: {tasks} tasks, {workers} workers>"

    @property
    def now(self) -> float:
        """The time in seconds. It starts at 0."""
        return self._now

    @property
    def reward(self) -> float:
        """What the tasks done before now have earned."""
        return float(self._engine.state["earned"])

    def add_task(
        self,
        id: object,
        position: ArrayLike,
        *,
        release: float | None = None,
        deadline: float = math.inf,
        reward: float = 1.0,
    ) -> None:
        """Add a task that appears now, or at a later `release`; until then it is not looked at."""
        who = self._new(_TASK, id)
        release, deadline = self._window(who, release, deadline)
        reward = _number(who, "reward", reward)
        point = self._add_points(who, position)
        self._engine.add_tasks(point, release, deadline, reward)
        self._enter(_TASK, id, int(point[0]), release)

    def add_worker(
        self,
        id: object,
        position: ArrayLike,
        destination: ArrayLike,
        *,
        release: float | None = None,
        deadline: float = math.inf,
        speed: float = 1.0,
    ) -> None:
        """Add a worker who sets out now, or at `release`, to be at `destination` by `deadline`."""
        who = self._new(_WORKER, id)
        release, deadline = self._window(who, release, deadline)
        if (speed := _number(who, "speed", speed)) == 0:
            raise InputError(f"{who}: the speed must be above 0 metres per second.")
        points = self._add_points(who, position, destination)
        self._engine.add_workers(points[:1], points[1:], release, deadline, speed)
        self._enter(_WORKER, id, int(points[0]), release)

    def advance(self, time: float) -> None:
        """Let the clock run to `time`, while workers follow their plans. `inf` ends the day."""
        time = _number("advance", "time", time, endless=True)
        if time < self._now:
            raise InputError(f"The clock is at {self._now} and cannot go back to {time}.")
        self._now = time
        # What appears at `time` itself waits until plans are read, for more may be added.
        self._play_releases(math.nextafter(time, -math.inf))

    def plans(self) -> dict[str, list[Visit]]:
        """For each worker now on duty, the tasks still to do. The destination follows the last."""
        self._play_releases(self._now)
        tasks, workers = self._names
        # An event changes few routes. Listing all anew would cost more than planning does.
        before, self._listed = self._listed, {}
        for head, edition in self._engine.on_duty():
            listed = before.get(head)
            if listed is None or listed[0] != edition:
                listed = edition, [Visit(tasks[t], time) for t, time in self._engine.planned(head)]
            self._listed[head] = listed
        return {workers[head]: visits.copy() for head, (_, visits) in self._listed.items()}

    def to_plan(self) -> Plan:
        """All that is done and all that is planned, as a `Plan` to save or replay."""
        self._play_releases(self._now)
        tasks, workers = self._names
        visits: dict[int, list[tuple[int, float]]] = {head: [] for head in workers}
        for head, task, time in zip(*(part.tolist() for part in self._engine.done()), strict=True):
            visits[head].append((task, time))
        for head, _ in self._engine.on_duty():
            visits[head] += self._engine.planned(head)
        assigned = {task for route in visits.values() for task, _ in route}
        routes = [
            {
                "worker": workers[head],
                "tasks": [tasks[task] for task, _ in route],
                "arrivals": [time for _, time in route],
            }
            for head, route in visits.items()
            if route
        ]
        return Plan(
            "online",
            objective=tidy(math.fsum(self._engine.board.stops["reward"][list(assigned)])),
            options=dict(self._options),
            notes=self._engine.notes(),
            unassigned=[name for task, name in tasks.items() if task not in assigned],
            routes=routes,
            **self._about,
        )

    def _new(self, kind: int, id: object) -> str:
        who = f"{('Task', 'Worker')[kind]} {str(id)!r}"
        if str(id) in self._ids[kind]:
            raise InputError(f"{who} has been added already. Give each an id of its own.")
        return who

    def _window(self, who: str, release: Any, deadline: Any) -> tuple[float, float]:
        if self._now == math.inf:
            raise InputError(f"{who} comes too late: the clock has been advanced to inf.")
        release = self._now if release is None else _number(who, "release", release)
        deadline = _number(who, "deadline", deadline, endless=True)
        if release < self._now:
            raise InputError(
                f"{who}: the release, {release}, is past; the clock is at {self._now}. "
                "Leave the release out to mean now."
            )
        if deadline < release:
            raise InputError(
                f"{who}: the deadline, {deadline}, is before the release, {release}. "
                "A deadline is a time on the clock, not a duration."
            )
        return release, deadline

    def _add_points(self, who: str, *positions: ArrayLike) -> Ints:
        try:
            points = np.array(positions, float)
        except (TypeError, ValueError):
            points = np.zeros(0)
        if points.shape != (len(positions), 2):
            raise InputError(f"{who}: a position is two numbers, lon, lat or x, y.")
        return self._engine.space.add(points, lambda k: who + " (destination)" * k)

    def _enter(self, kind: int, id: object, point: int, release: float) -> None:
        self._ids[kind].add(str(id))
        self._names[kind][point] = str(id)
        heapq.heappush(self._coming, (release, kind, point))

    def _play_releases(self, latest: float) -> None:
        due = []
        while self._coming and self._coming[0][0] <= latest:
            due.append(heapq.heappop(self._coming))
        self._play(due)

    def _play(self, due: list[tuple[float, int, int]]) -> None:
        try:
            for _ in self._engine.play(np.array([event[2] for event in due], np.int64), self._now):
                pass
        finally:  # after Ctrl-C, the next call carries on
            for event in due[self._engine.state["played"] :]:
                heapq.heappush(self._coming, event)


def _number(who: str, name: str, value: Any, *, endless: bool = False) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (0 <= number < math.inf or (endless and number == math.inf)):
        raise InputError(f"{who}: the {name} must be a number from 0, not {value!r}.")
    return number
