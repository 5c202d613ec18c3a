"""The simulator as an object that is told of each event as it happens."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, RoadscError, StoreError, unknown
from roadsc.base.types import Ints, PathLike
from roadsc.metrics import CityLike, FullMetric, MetricLike, get_metric
from roadsc.problems.online.dispatch import journal as files
from roadsc.problems.online.dispatch.book import TASK, WORKER, Book
from roadsc.problems.online.dispatch.changes import Changes, Plans, Visit, changes_between
from roadsc.problems.online.dispatch.checks import (
    named,
    new_id,
    number,
    open_point,
    released_point,
    window,
)
from roadsc.problems.online.dispatch.history import Closed, History
from roadsc.problems.online.dispatch.identity import identify, same_metric
from roadsc.problems.online.dispatch.locks import route_with
from roadsc.problems.online.dispatch.summary import day_plan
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
        self._begin(Book(measure, Engine(measure.bind(), policy, seed), History()), about)
        if journal is not None:
            self._start_journal(journal)

    def _begin(self, book: Book, about: dict[str, Any]) -> None:
        self._book, self._about = book, about
        self._listed: dict[str, tuple[int, list[Visit]]] = {}  # by worker: revision and visits
        self._told: Plans = {}  # as `changes` last gave them
        self._compared: Plans = {}  # the very lists that it last looked at
        self._told_closed = self._journalled_closed = 0  # rows of the history
        self._journal: files.Journal | None = None
        _load_kernels(about["algorithm"])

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
        with self._placed(who, position) as (points, given):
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
        with self._placed(who, position, destination) as (points, given):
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
        with self._placed(named(WORKER, id), position) as (points, given):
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
        plans, history = self._plans(), self._book.history
        self._book.file_closed()
        relisted = {w: plan for w, plan in plans.items() if plan is not self._compared.get(w)}
        changes = changes_between(self._told, relisted, history.since(self._told_closed))
        if changes:
            self._log("changes")
            self._told |= {worker: plans[worker] for worker in changes.plans}
            for worker in changes.left:
                self._told.pop(worker, None)
            self._told_closed = len(history)
        self._compared = plans
        return changes

    def to_plan(self) -> Plan:
        """All that is done and all that is planned, as a `Plan` to save or replay."""
        return day_plan(self._book, self._plans(), self._about)

    def save(self, path: PathLike) -> None:
        """Write the whole day to a file, in one step, for `load`."""
        if self._journal is not None and Path(path).resolve() == self._journal.path:
            raise InputError(f"{path} is this dispatcher's journal, which is up to date as it is.")
        self._write(path, journal=False)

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
        history = History()
        content = files.read(path, lambda rows: history.extend(Closed(*row) for row in rows))
        measure = same_metric(content.header["metric"], path, city, metric)
        saved, self = content.checkpoint, cls.__new__(cls)
        self._begin(Book.restored(measure, history, saved["book"]), content.header["about"])
        self._told = {w: [Visit(*visit) for visit in plan] for w, plan in saved["told"].items()}
        self._told_closed, self._journalled_closed = saved["told_closed"], len(history)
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
        self._journal = content.journal
        if journal is not None and not (
            self._journal and Path(journal).resolve() == self._journal.path
        ):
            self._start_journal(journal)
        return self

    def _start_journal(self, path: PathLike) -> None:
        if Path(path).is_file() and Path(path).stat().st_size:
            raise InputError(
                f"{path} exists, and a journal is never overwritten. Carry on from it with "
                "Dispatcher.load, or give a new file."
            )
        self._journal = self._write(path, journal=True)
        self._journalled_closed = len(self._book.history)

    def _write(self, path: PathLike, *, journal: bool) -> files.Journal:
        header = {"metric": identify(self._book.metric), "about": self._about}
        return files.write(path, header, self._checkpoint(0), journal=journal)

    def _checkpoint(self, closed_before: int) -> dict[str, Any]:
        book = self._book.saved()
        closed = self._book.history.since(closed_before)
        told = {"told": self._told, "told_closed": self._told_closed}
        return {"book": book, "closed": closed, **told}

    def _log(self, name: str, *arguments: Any, **terms: Any) -> None:
        if self._journal is not None:
            if self._journal.checkpoint_due:
                self._journal.add_checkpoint(self._checkpoint(self._journalled_closed))
                self._journalled_closed = len(self._book.history)
            self._journal.add_event([name, arguments, terms])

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
        engine, names = self._book.engine, self._book.names
        # An event changes few routes. Listing all anew would cost more than planning does.
        before, self._listed = self._listed, {}
        for head, revision in engine.on_duty():
            listed = before.get(worker := names[head][0])
            if listed is None or listed[0] != revision:
                listed = revision, [Visit(names[t][0], time) for t, time in engine.planned(head)]
            self._listed[worker] = listed
        return {worker: visits for worker, (_, visits) in self._listed.items()}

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

    @contextmanager
    def _placed(self, who: str, *positions: ArrayLike) -> Iterator[tuple[Ints, list[Any]]]:
        """The positions as points and as lists. If the event is refused, the points lie unused."""
        try:
            given = np.array(positions, float)
        except (TypeError, ValueError, OverflowError):
            given = np.zeros(0)
        if given.shape != (len(positions), 2):
            raise InputError(f"{who}: a position is two numbers, lon, lat or x, y.")
        centre = self._book.engine.space.frame.projection  # which a first point may fix
        try:
            points = self._book.add_points(given, lambda k: who + " (destination)" * k)
            yield points, given.tolist()
        except RoadscError:
            self._book.engine.space.frame.projection = centre
            raise


@cache
def _load_kernels(algorithm: str) -> None:
    """Load the compiled code now, by playing a tiny day, so that no event has to wait for it."""
    space, points = get_metric("euclidean", planar=True).bind(np.eye(3, 2)), np.arange(3)
    tiny = Engine(space, POLICIES[algorithm], 0)
    tiny.add_tasks(points[:1], 0.0, math.inf, 1.0)
    tiny.add_workers(points[1:2], points[2:], 0.0, math.inf, 1.0)
    tiny.run(0.5, points[1:2])
    route_with(tiny, 1, 0)
    repair.assign(tiny.platform, 0, points[:1], 0)
    repair.wait_at_task(tiny.platform, 0)
    repair.move(tiny.platform, 0, 1)
    repair.complete(tiny.platform, 0, 0)
    repair.cancel(tiny.platform, 0)
    repair.remove(tiny.platform, 0)
