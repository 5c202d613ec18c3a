"""What a dispatcher tells its caller: plans, and how they have changed."""

from dataclasses import dataclass
from typing import NamedTuple

from roadsc.problems.online.dispatch.history import Closed
from roadsc.problems.tolerance import TOLERANCE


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


def changes_between(before: Plans, now: Plans, closed: list[Closed]) -> Changes:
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
