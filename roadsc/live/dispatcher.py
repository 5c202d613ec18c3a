"""The simulator as an object that is told of each event as it happens."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, unknown
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, PathLike
from roadsc.io.clock import Clock
from roadsc.live import checks, format_1
from roadsc.live.book import Book
from roadsc.live.changes import Changes, Visit, plans_of, untold
from roadsc.live.checks import named
from roadsc.live.decisions import decisions
from roadsc.live.history import TASK, WORKER, Closed
from roadsc.live.identity import identify, same_metric
from roadsc.live.journal import FORMAT, READ
from roadsc.live.ledger import TASK_ROW, WORKER_ROW, Json, Ledger, awaits_pickup, differences
from roadsc.live.places import places_of
from roadsc.live.settings import Settings
from roadsc.live.store import Store
from roadsc.live.summary import day_plan
from roadsc.live.warm_up import load_kernels
from roadsc.metrics import CityLike, FullMetric, MetricLike
from roadsc.problems.conditions import Conditions
from roadsc.problems.online.model import CANCELLED
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator import repair
from roadsc.problems.options import WHOLE, Option, checked_options
from roadsc.problems.plan import Plan
from roadsc.problems.registry import get_algorithm
from roadsc.problems.shared.tours import refuse_rules

log = logging.getLogger("roadsc.live")


class _Default(float):
    """A number that the caller has not given."""


_FLAG, _SECONDS = Option(kind=bool, default=False), Option(kind=float, low=0, default=0.0)
_NO_SPEED = _Default(1.0)


class Dispatcher:
    """Plans the problem `online` live: tell it what happens, advance the clock, read the plans.

    Between reports, workers are taken to follow their plans. Tasks and workers alone give the same
    routes as `solve`. A call that raises a `RoadscError` changes nothing, and one that Ctrl-C cuts
    short counts whole or not at all. Use it from one thread at a time.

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
        A position is a pair of numbers or a Shapely point.
    confirm
        Whether a task is done only by `complete_task`, and picked up only by `pick_up`. Its
        worker waits there until then.
    keep_next
        Whether each worker's next stop stays the next, for as long as it can be done in time.
    prefer
        Among plans of equal reward, `best` seeks the least "travel", or to end each task "soon".
    start
        What second 0 is, such as "08:30". `traffic` and `fitted` then follow the hour.
    margin
        0.2 plans as if every leg were 20% longer.
    grace
        Seconds for which an overdue task stays with its worker, and can be done late.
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
        prefer: Literal["travel", "soon"] = "travel",
        start: Any = None,
        margin: float | None = None,
        grace: float = 0.0,
        journal: PathLike | None = None,
        **options: Any,
    ) -> None:
        if algorithm not in POLICIES:
            raise unknown("online algorithm", algorithm, POLICIES)
        if algorithm == "best":
            options["prefer"] = prefer
        elif prefer != "travel":
            refuse_rules([f"prefer={prefer!r}"])
        if planar is None:
            planar = metric.planar if isinstance(metric, FullMetric) else city is None
        conditions = Conditions.of(metric, city, planar=planar, margin=margin)
        about = {
            "algorithm": algorithm,
            "metric": conditions.metric.name,
            "seed": WHOLE.checked("seed", seed),
            "options": checked_options(get_algorithm("online", algorithm)[1], options, algorithm),
            "confirm": _FLAG.checked("confirm", confirm),
            "keep_next": _FLAG.checked("keep_next", keep_next),
            "start": None if start is None else Clock.at(start).start,
            "margin": conditions.margin,
            "grace": _SECONDS.checked("grace", grace),
        }
        self._begin(Store({"format": FORMAT, "about": about}), conditions.metric)
        for note in conditions.notes:
            log.warning("%s", note)
        if journal is not None:
            self._identified().start_journal(journal)

    def _begin(self, store: Store, metric: FullMetric) -> None:
        load_kernels(store.header["about"]["algorithm"])
        self._store, self._settings = store, Settings.of(store.header["about"], metric)
        self._book: Book | None = Book(self._settings, store.ledger)
        self._logging = True

    def __repr__(self) -> str:
        tasks, workers = self._ledger.day["added"]
        return f"<Dispatcher at time {self.now:g}: {tasks} tasks, {workers} workers>"

    @property
    def now(self) -> float:
        """The time in seconds. It starts at 0."""
        return self._ledger.now

    @property
    def reward(self) -> float:
        """What the tasks done so far have earned."""
        return float(self._ledger.day["earned"])

    def add_task(
        self,
        id: object,
        position: ArrayLike,
        *,
        release: float | None = None,
        deadline: float = math.inf,
        reward: float = 1.0,
        service: float = 0.0,
        known: float | None = None,
        load: float = 0.0,
        skills: Any = (),
        pickup: ArrayLike | None = None,
        pickup_release: float | None = None,
        pickup_deadline: float = math.inf,
        pickup_service: float = 0.0,
    ) -> None:
        """Add a task, with the columns of `online`. It is not looked at before it is `known`.

        By default that is its first release, and the release is now.
        """
        given, id, who = locals(), str(id), named(TASK, id)
        checks.new_id(self._ledger, TASK, id)
        row = checks.task_terms(who, self.now, pickup is not None, given)
        self._check_rules(checks.further_rules(TASK, row, pickup is not None))
        spots = self._positions(who, *([position] if pickup is None else [position, pickup]))
        with self._event("add_task", id) as (book, entry):
            points = book.locate(spots, lambda k: f"{who} (pickup)" if k else who)
            row |= zip(("place", "pickup"), places_of(book.engine.space, points), strict=False)
            book.add_tasks({id: self._enter(entry, TASK, id, row)}, points)

    def add_worker(
        self,
        id: object,
        position: ArrayLike,
        destination: ArrayLike | None,
        *,
        release: float | None = None,
        deadline: float = math.inf,
        speed: float = _NO_SPEED,
        max_load: float = math.inf,
        max_tasks: float = math.inf,
        skills: Any = (),
    ) -> None:
        """Add a worker who sets out now, or at `release`, to be at `destination` by `deadline`.

        With the destination None, the route ends at its last stop. The speed is in m/s.
        """
        given, id, who = locals(), str(id), named(WORKER, id)
        checks.new_id(self._ledger, WORKER, id)
        row, metric = checks.worker_terms(who, self.now, given), self._settings.conditions.metric
        self._check_rules(checks.further_rules(WORKER, row, destination is None))
        spots = self._positions(who, position, position if destination is None else destination)
        warn = speed is _NO_SPEED and not metric.planar and not self._ledger.day["slow"]
        with self._event("add_worker", id) as (book, entry):
            points = book.locate(spots, lambda k: f"{who} (destination)" if k else who)
            start, end = places_of(book.engine.space, points)
            row["seen"] = [start, float(self._settings.driving(row["release"]))]
            row["last_stop"], row["destination"] = start, None if destination is None else end
            book.add_workers({id: self._enter(entry, WORKER, id, row)}, points[:1], points[1:])
            if not self._ledger.day["added"][WORKER]:
                entry["day"]["travel"] = 0.0
            if warn:
                entry["day"]["slow"] = True
        if warn:
            log.warning("%s: %s", who, checks.speed_note(metric.city))

    def advance(self, time: float) -> None:
        """Let the clock run to `time`, while workers follow their plans. `inf` ends the day."""
        time = checks.number("advance", "time", time, endless=True)
        if time < self.now:
            raise InputError(f"The clock is at {self.now} and cannot go back to {time}.")
        if time > self.now:
            # What appears at `time` itself waits until plans are read, for more may be added.
            with self._event("advance") as (book, _):
                book.now = time

    def cancel_task(self, id: object) -> None:
        """Withdraw a task that is not yet done. Its worker may take others in its place."""
        self._open(TASK, id := str(id))
        with self._event("cancel_task", id) as (book, _):
            repair.cancel(book.engine.platform, book.points[TASK][id])

    def remove_worker(self, id: object) -> None:
        """Take a worker off duty. Their open tasks, locked ones too, go back to be planned.

        What they have on board does not: it closes, and `changes` reports it as `cargo`.
        """
        row = self._open(WORKER, id := str(id))
        with self._event("remove_worker", id) as (book, entry):
            if row["seat"] is None:
                book.engine.stops["status"][book.points[WORKER][id]] = CANCELLED
                entry["closed"] = [Closed(WORKER, id, row["number"], "left", book.now)]
            else:
                repair.remove(book.engine.platform, book.row(id))

    def move_worker(self, id: object, position: ArrayLike) -> None:
        """Report where a worker is now. Tasks that have become late go back to be planned."""
        who, spot = named(WORKER, id), self._positions(named(WORKER, id), position)
        self._present(None, id := str(id))
        with self._event("move_worker", id) as (book, _):
            point = int(book.locate(spot, lambda _: who)[0])
            repair.move(book.engine.platform, book.row(id), point)

    def pause_worker(self, id: object, until: float) -> None:
        """Have a worker rest from now `until` a time. Tasks that this makes late go back.

        A second call replaces the first, so `until=now` ends a break early.
        """
        until = checks.number(named(WORKER, id), "end of the break", until)
        checks.moment(named(WORKER, id), "end of the break", until, self.now)
        self._present(None, id := str(id))
        with self._event("pause_worker", id) as (book, _):
            repair.pause(book.engine.platform, book.row(id), float(self._settings.driving(until)))

    def pick_up(self, id: object, worker: object = None) -> None:
        """Report that a task is now on board with `worker`, or with whoever has it planned."""
        row = self._open(TASK, id := str(id))
        if row["pickup"] is None:
            raise InputError(f"{named(TASK, id)} has no pickup.")
        name = self._worker_for(id, worker)
        if not awaits_pickup(row := self._ledger.tasks[id]):
            hint = (
                "" if self._settings.policy.confirm else " Without confirm=True, that is assumed."
            )
            raise InputError(f"{named(TASK, id)} has been picked up already, by {name!r}.{hint}")
        checks.not_before(
            named(TASK, id), "can be picked up", row["pickup_release"], self.now, TOLERANCE
        )
        with self._event("pick_up", id, name) as (book, _):
            repair.make_stop(book.engine.platform, book.pickups[id], book.row(name))

    def complete_task(self, id: object, worker: object = None) -> None:
        """Report that a task is done now, by `worker` or by whoever has it in their plan."""
        name = self._worker_for(id := str(id), worker)
        if awaits_pickup(row := self._ledger.tasks[id]):
            raise InputError(f"{named(TASK, id)} has not been picked up. Call pick_up first.")
        checks.not_before(named(TASK, id), "opens", row["release"], self.now, TOLERANCE)
        with self._event("complete_task", id, name) as (book, _):
            repair.make_stop(book.engine.platform, book.points[TASK][id], book.row(name))

    def lock_task(self, id: object, worker: object = None) -> None:
        """Promise a task to `worker`, or to whoever has it. Unlocked tasks make room for it.

        It stays with that worker for as long as they can do it in time.
        """
        name = self._worker_for(id := str(id), worker)
        if self._ledger.tasks[id]["locked"] and id in self._ledger.workers[name]["plan"][0]:
            raise InputError(f"{named(TASK, id)} is locked to worker {name!r} already.")
        with self._event("lock_task", id, name) as (book, _):
            if not repair.promise(book.engine.platform, book.points[TASK][id], book.row(name)):
                raise InputError(
                    f"{named(WORKER, name)} cannot do task {id!r} in time, and keep their own "
                    "limits and the tasks that are promised to them."
                )

    def unlock_task(self, id: object) -> None:
        """Let the algorithm move a locked task again."""
        if not self._open(TASK, id := str(id))["locked"]:
            raise InputError(f"{named(TASK, id)} is not locked.")
        with self._event("unlock_task", id) as (book, _):
            repair.unlock(book.engine.platform, book.points[TASK][id])

    def plans(self) -> dict[str, list[Visit]]:
        """For each worker on duty, the stops still to make. The destination follows the last."""
        return plans_of(self._settled())

    def changes(self) -> Changes:
        """What has changed since this was last called. Call it after an event for its effect."""
        ledger = self._settled()
        changes, before = untold(ledger), ledger.feed
        if not changes:
            return changes
        told = {"plans": {}, "closed": len(ledger.history), "stops": ledger.day["stops"]}
        try:
            self._store.commit(READ, {"feed": told})
            return changes
        except BaseException:  # the caller has not been told after all
            if self._ledger.feed is not before:
                self._store.commit(READ, {"feed": before})
            raise

    def to_plan(self) -> Plan:
        """All that is done and all that is planned, as a `Plan` to save or replay.

        Its `travel` goes from stop to stop, as in `replay`, whatever positions have been reported.
        """
        ledger = self._settled()
        assert self._book is not None
        return day_plan(ledger, self._book)

    def save(self, path: PathLike) -> None:
        """Write the whole day to a file, in one step, for `load`."""
        self._identified().save(path)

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
        store, calls, end = Store.read(path)
        self = cls.__new__(cls)
        self._begin(store, same_metric(store.header["metric"], path, city, metric))
        self._logging = False
        format_1.play(self, calls, path)
        self._logging = True
        if journal is not None and (end is None or Path(journal).resolve() != Path(path).resolve()):
            store.start_journal(journal)
        elif end is not None:
            store.continue_journal(path, end)
        return self

    @property
    def _ledger(self) -> Ledger:
        return self._store.ledger

    @contextmanager
    def _event(self, name: str, *ids: str) -> Iterator[tuple[Book, Json]]:
        """Let the caller change the book and begin an entry, play on, and commit what has changed.

        If anything goes wrong on the way, the book is dropped, and built again when it is needed.
        """
        ledger, book, self._book = self._ledger, self._book, None
        if book is None or book.outgrown:
            book = Book(self._settings, ledger)
        entry: Json = {}
        yield book, entry
        book.play(settle=name == READ)
        entry = decisions(book, ledger, entry)
        self._store.commit(name, entry)
        self._book = book
        if self._logging:
            _log_event(book.now, name, ids, entry)

    def _settled(self) -> Ledger:
        """The ledger, once what appears at this instant is planned. That orders equal times."""
        if self._book is None:
            self._book = Book(self._settings, self._ledger)
        if self._book.unsettled:
            with self._event(READ):
                pass
        return self._ledger

    def _identified(self) -> Store:
        """The store, with the identity of the metric that its files begin with."""
        if "metric" not in self._store.header:
            self._store.header["metric"] = identify(self._settings.conditions.metric)
        return self._store

    def _enter(self, entry: Json, kind: int, id: str, values: Json) -> Json:
        """Put a new task or worker into an entry, and return the whole row."""
        table, defaults = ("tasks", TASK_ROW) if kind == TASK else ("workers", WORKER_ROW)
        added = list(self._ledger.day["added"])
        row = defaults | values | {"number": sum(added)}
        added[kind] += 1
        entry |= {"day": {"added": added}, table: {id: differences(defaults, row)}}
        return row

    def _positions(self, who: str, *given: ArrayLike) -> Floats:
        return checks.positions(who, self._settings.conditions.metric.planar, *given)

    def _check_rules(self, rules: list[str]) -> None:
        if self._settings.about["algorithm"] != "best":
            refuse_rules(rules)

    def _open(self, kind: int, id: str) -> Json:
        return checks.open_row(self._ledger, kind, id, self._settings.policy.confirm)

    def _present(self, task: str | None, worker: str | None) -> None:
        """Refuse a task or a worker that is yet to appear or has closed, and settle."""
        subjects = [(TASK, task, "known"), (WORKER, worker, "release")]
        for kind, id, name in subjects:
            if id is not None:
                checks.not_before(named(kind, id), "appears", self._open(kind, id)[name], self.now)
        self._settled()
        for kind, id, _ in subjects:
            if id is not None:
                self._open(kind, id)  # settling may have closed it

    def _worker_for(self, id: str, worker: object) -> str:
        """The given worker, who must be able to have a task, or else the one who has it."""
        self._present(id, None if worker is None else str(worker))
        if worker is None:
            assert self._book is not None
            if (worker := self._book.holder(id)) is None:
                raise InputError(
                    f"{named(TASK, id)} is in nobody's plan. Name the worker as `worker`."
                )
        checks.may_have(self._ledger, id, str(worker))
        return str(worker)


def _log_event(now: float, name: str, ids: tuple[str, ...], entry: Json) -> None:
    if name != READ:
        level = logging.DEBUG if name == "advance" else logging.INFO
        log.log(level, "At %.10g: %s(%s)", now, name, ", ".join(map(repr, ids)))
    for row in entry.get("closed", ()):
        who = named(row.kind, row.id)
        if row.picked_up and row.fate != "done":
            text = "At %.10g: %s is not delivered, and is still on board with worker %r."
            log.warning(text, row.time, who, row.worker)
        else:
            late = f", {row.late:.10g} s late" if row.late else ""
            log.info("At %.10g: %s: %s%s", row.time, who, row.fate, late)
