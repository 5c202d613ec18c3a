"""The simulator as an object that is told of each event as it happens."""

import math
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, StoreError, unknown
from roadsc.base.types import PathLike
from roadsc.live.book import TASK, WORKER, Book
from roadsc.live.changes import Changes, Plans, Visit
from roadsc.live.checks import (
    named,
    new_id,
    number,
    open_point,
    placed,
    released_point,
    window,
)
from roadsc.live.history import History
from roadsc.live.locks import route_with
from roadsc.live.store import Store
from roadsc.live.summary import day_plan
from roadsc.live.warm_up import load_kernels
from roadsc.metrics import CityLike, FullMetric, MetricLike, get_metric
from roadsc.problems.online.model import NONE
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator import repair
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.options import Option, checked_options
from roadsc.problems.plan import Plan
from roadsc.problems.registry import get_algorithm

_FLAG = Option(kind=bool, default=False)
_JOURNALLED = (
    *("add_task", "cancel_task", "complete_task", "lock_task", "unlock_task"),
    *("add_worker", "remove_worker", "move_worker", "advance", "plans", "changes"),
)


class Dispatcher:
    """Plans the problem `online` live: tell it what happens, advance the clock, read the plans.

    Between reports, workers are taken to follow their plans. Tasks and workers alone give the same
    routes as `solve`. A call that raises a `RoadscError` changes nothing. Use it from one thread at
    a time.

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
    confirm
        Whether a task is done only by `complete_task`. Its worker waits there until then.
    keep_next
        Whether each worker's next task stays the next, for as long as it can be done in time.
    journal
        A new file, to which each event is written before it counts. `load` carries on from it.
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
        confirm: bool = False,
        keep_next: bool = False,
        journal: PathLike | None = None,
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
        policy = POLICIES[algorithm]._replace(
            confirm=_FLAG.checked("confirm", confirm),
            keep_next=_FLAG.checked("keep_next", keep_next),
            **settings,
        )
        about = {"algorithm": algorithm, "metric": measure.name, "seed": seed, "options": settings}
        self._begin(Store(Book(measure, Engine(measure.bind(), policy, seed), History()), about))
        if journal is not None:
            self._store.start_journal(journal)

    def _begin(self, store: Store) -> None:
        self._store, self._book, self._log = store, store.book, store.log
        load_kernels(store.about["algorithm"])

    def __repr__(self) -> str:
        tasks, workers = self._book.added
        return f"<Dispatcher at time {self.now:g}: {tasks} tasks, {workers} workers>"

    @property
    def now(self) -> float:
        """The time in seconds. It starts at 0."""
        return self._book.now

    @property
    def reward(self) -> float:
        """What the tasks done so far have earned."""
        return float(self._book.engine.state["earned"])

    # Each event is checked, then written to the journal, and only then applied.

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
        who = new_id(self._book, TASK, id)
        terms = window(self._book, who, release, deadline) | {
            "reward": number(who, "reward", reward)
        }
        with placed(self._book, who, position) as (points, given):
            self._log("add_task", str(id), *given, **terms)
        self._book.engine.add_tasks(points, **terms)
        self._book.enter(TASK, str(id), int(points[0]))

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
        who = new_id(self._book, WORKER, id)
        terms = window(self._book, who, release, deadline) | {"speed": number(who, "speed", speed)}
        if terms["speed"] == 0:
            raise InputError(f"{who}: the speed must be above 0 metres per second.")
        with placed(self._book, who, position, destination) as (points, given):
            self._log("add_worker", str(id), *given, **terms)
        self._book.engine.add_workers(points[:1], points[1:], **terms)
        self._book.enter(WORKER, str(id), int(points[0]))

    def advance(self, time: float) -> None:
        """Let the clock run to `time`, while workers follow their plans. `inf` ends the day."""
        time = number("advance", "time", time, endless=True)
        if time < self.now:
            raise InputError(f"The clock is at {self.now} and cannot go back to {time}.")
        if time > self.now:
            self._log("advance", time)
        self._book.now = time
        # What appears at `time` itself waits until plans are read, for more may be added.
        self._book.play()

    def cancel_task(self, id: object) -> None:
        """Withdraw a task that is not yet done. Its worker may take others in its place."""
        task = open_point(self._book, TASK, id)
        self._log("cancel_task", str(id))
        self._apply(repair.cancel, task)

    def remove_worker(self, id: object) -> None:
        """Take a worker off duty. Their open tasks, locked ones too, go back to be planned."""
        head = open_point(self._book, WORKER, id)
        self._log("remove_worker", str(id))
        if (w := self._book.engine.row(head)) == NONE:
            self._book.strike(head)
        else:
            self._apply(repair.remove, w)

    def move_worker(self, id: object, position: ArrayLike) -> None:
        """Report where a worker is now. Tasks that have become late go back to be planned."""
        released_point(self._book, WORKER, id)
        with placed(self._book, named(WORKER, id), position) as (points, given):
            self._settle()
            w = self._book.engine.row(open_point(self._book, WORKER, id))
            self._log("move_worker", str(id), *given)
        self._apply(repair.move, w, int(points[0]))

    def complete_task(self, id: object, worker: object = None) -> None:
        """Report that a task is done now, by `worker` or by whoever has it in their plan."""
        task, head = self._task_and_worker(id, worker)
        self._log("complete_task", str(id), self._book.names[head][0])
        self._apply(repair.complete, task, self._book.engine.row(head))

    def lock_task(self, id: object, worker: object = None) -> None:
        """Promise a task to `worker`, or to whoever has it. Unlocked tasks make room for it.

        It stays with that worker for as long as they can do it in time.
        """
        task, head = self._task_and_worker(id, worker)
        engine, name = self._book.engine, self._book.names[head][0]
        if engine.row(task) == engine.row(head):
            if engine.stops["locked"][task]:
                raise InputError(f"{named(TASK, id)} is locked to worker {name!r} already.")
            self._log("lock_task", str(id), name)
            engine.stops["locked"][task] = True
            return
        if (route := route_with(engine, head, task)) is None:
            raise InputError(
                f"{named(WORKER, name)} cannot do task {str(id)!r} in time, and keep their own "
                "deadline and the tasks that are promised to them."
            )
        self._log("lock_task", str(id), name)
        self._apply(repair.assign, engine.row(head), route, task)

    def unlock_task(self, id: object) -> None:
        """Let the algorithm move a locked task again."""
        task = open_point(self._book, TASK, id)
        if not self._book.engine.stops["locked"][task]:
            raise InputError(f"{named(TASK, id)} is not locked.")
        self._log("unlock_task", str(id))
        self._book.engine.stops["locked"][task] = False

    def plans(self) -> dict[str, list[Visit]]:
        """For each worker now on duty, the tasks still to do. The destination follows the last."""
        return {worker: visits.copy() for worker, visits in self._plans().items()}

    def changes(self) -> Changes:
        """What has changed since this was last called. Call it after an event for its effect."""
        self._settle()
        return self._store.feed.changes(partial(self._log, "changes"))

    def to_plan(self) -> Plan:
        """All that is done and all that is planned, as a `Plan` to save or replay."""
        return day_plan(self._book, self._plans(), self._store.about)

    def save(self, path: PathLike) -> None:
        """Write the whole day to a file, in one step, for `load`."""
        self._store.save(path)

    @classmethod
    def load(
        cls,
        path: PathLike,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
        journal: PathLike | None = None,
    ) -> "Dispatcher":
        """Carry on from a file of `save`, or from a journal, exactly as if nothing had happened.

        Parameters
        ----------
        city, metric
            The same as before; others are refused. A built-in metric need not be given.
        journal
            A new journal to write from here on. By default a loaded journal is continued.
        """
        store, content = Store.read(path, city, metric)
        self = cls.__new__(cls)
        self._begin(store)
        for name, arguments, terms in content.events:
            if name not in _JOURNALLED:
                raise StoreError(f"{path} holds the unknown event {name!r}. Upgrade roadsc.")
            try:
                getattr(self, name)(*arguments, **terms)
            except InputError as error:
                raise StoreError(
                    f"The events in {path} do not play as they did. Was it written under another "
                    f"metric, or by another release of roadsc? {error}"
                ) from None
        store.journal = content.journal
        if journal is not None and not store.is_journal(journal):
            store.start_journal(journal)
        return self

    def _apply(self, change: Any, *arguments: Any) -> None:
        change(self._book.engine.platform, *arguments)
        self._book.play()

    def _settle(self) -> None:
        """Play what appears at this instant. That decides the order of equal times."""
        self._book.carry_on()
        if self._book.unsettled:
            self._log("plans")
            self._book.play(settle=True)

    def _plans(self) -> Plans:
        self._settle()
        return self._store.feed.plans()

    def _task_and_worker(self, id: object, worker: object) -> tuple[int, int]:
        """A released task, and the head of the given worker on duty or else of the task's own."""
        for settle in (True, False):  # a mistake must not settle, and settling may close either
            task = released_point(self._book, TASK, id)
            head = None if worker is None else released_point(self._book, WORKER, worker)
            if settle:
                self._settle()
        if head is not None:
            return task, head
        if (w := self._book.engine.row(task)) == NONE:
            raise InputError(f"{named(TASK, id)} is in nobody's plan. Name the worker as `worker`.")
        return task, int(self._book.engine.platform.workers["head"][w])
