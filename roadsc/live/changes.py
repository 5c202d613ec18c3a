"""What a dispatcher tells its caller: plans, and how they have changed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from roadsc.base.tolerance import TOLERANCE
from roadsc.live.book import Book
from roadsc.live.history import Closed


class Visit(NamedTuple):
    """A task, and when its worker gets there."""

    task: str
    arrival: float


Plans = dict[str, list[Visit]]


@dataclass(frozen=True)
class Changes:
    """What has changed since `Dispatcher.changes` was last called. It is false if nothing has.

    Attributes
    ----------
    plans
        The whole plan of each worker who is new, or whose tasks or times have changed.
    assigned
        Each task that has a worker and had none or another, with that worker.
    dropped
        Tasks that had a worker and now wait for one.
    done
        Each task that has been done, with its worker.
    expired, cancelled
        Tasks that have closed without being done.
    left
        Workers who have gone off duty, or could not reach the destination from the start.
    """

    plans: Plans
    assigned: dict[str, str]
    dropped: list[str]
    done: dict[str, str]
    expired: list[str]
    cancelled: list[str]
    left: list[str]

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __repr__(self) -> str:
        parts = (f"{name}={part!r}" for name, part in vars(self).items() if part)
        return f"Changes({', '.join(parts)})"


class Feed:
    """Lists a book's plans, and remembers which of them the caller has been told of."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._listed: dict[str, tuple[int, list[Visit]]] = {}  # by worker: revision and visits
        self._told: Plans = {}  # as `changes` last gave them
        self._compared: Plans = {}  # the very lists that it last looked at
        self._told_closed = 0  # rows of the history

    def plans(self) -> Plans:
        """Each worker's plan. The lists are shared between calls, and must not be changed."""
        engine, names = self._book.engine, self._book.names
        # An event changes few routes. Listing all anew would cost more than planning does.
        before, self._listed = self._listed, {}
        for head, revision in engine.on_duty():
            listed = before.get(worker := names[head][0])
            if listed is None or listed[0] != revision:
                listed = revision, [Visit(names[t][0], time) for t, time in engine.planned(head)]
            self._listed[worker] = listed
        return {worker: visits for worker, (_, visits) in self._listed.items()}

    def changes(self, log: Callable[[], None]) -> Changes:
        """What the caller has not been told. If there is any, it counts as told once `log` ran."""
        plans, history = self.plans(), self._book.history
        self._book.file_closed()
        relisted = {w: plan for w, plan in plans.items() if plan is not self._compared.get(w)}
        changes = _between(self._told, relisted, history.since(self._told_closed))
        if changes:
            log()
            self._told |= {worker: plans[worker] for worker in changes.plans}
            for worker in changes.left:
                self._told.pop(worker, None)
            self._told_closed = len(history)
        self._compared = plans
        return changes

    def saved(self) -> dict[str, Any]:
        """What has been told, for JSON."""
        return {"told": self._told, "told_closed": self._told_closed}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take up what `saved` gave."""
        self._told = {w: [Visit(*visit) for visit in plan] for w, plan in saved["told"].items()}
        self._told_closed = saved["told_closed"]


def _between(before: Plans, now: Plans, closed: list[Closed]) -> Changes:
    """From all plans `before` to those that may differ `now`, given what has closed in between."""
    plans = {w: visits.copy() for w, visits in now.items() if not _same(before.get(w), visits)}
    fates: dict[str, list[Closed]] = {"done": [], "expired": [], "cancelled": [], "left": []}
    for row in sorted(closed, key=lambda row: (row.time, row.serial, row.number)):
        fates[row.fate].append(row)
    ids = {fate: [row.id for row in rows] for fate, rows in fates.items()}
    had = {visit.task: w for w in [*plans, *ids["left"]] for visit in before.get(w, ())}
    has = {visit.task: w for w, visits in plans.items() for visit in visits}
    accounted = {*has, *ids["done"], *ids["expired"], *ids["cancelled"]}
    return Changes(
        plans=plans,
        assigned={task: w for task, w in has.items() if had.get(task) != w},
        dropped=[task for task in had if task not in accounted],
        done={row.id: str(row.worker) for row in fates["done"]},
        expired=ids["expired"],
        cancelled=ids["cancelled"],
        left=ids["left"],
    )


def _same(old: list[Visit] | None, new: list[Visit]) -> bool:
    if old is None or len(old) != len(new):
        return False
    return old == new or all(
        a.task == b.task and abs(a.arrival - b.arrival) <= TOLERANCE
        for a, b in zip(old, new, strict=True)
    )
