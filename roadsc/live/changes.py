"""What a dispatcher tells its caller: plans, and how they have changed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roadsc.live.history import Closed
from roadsc.live.ledger import Ledger, same_plan, stops_of


class Visit(NamedTuple):
    """A task, and when its worker begins it: on getting there, or when it opens."""

    task: str
    arrival: float

    @property
    def kind(self) -> str:
        """The word "task", or "pickup" where the worker collects the task's load."""
        return "pickup" if isinstance(self, Pickup) else "task"


class Pickup(Visit):
    """The visit at which a task is picked up. Its own visit follows later in the plan."""

    __slots__ = ()


Plans = dict[str, list[Visit]]


@dataclass(frozen=True)
class Changes:
    """What has changed since `Dispatcher.changes` was last called. It is false if nothing has.

    Attributes
    ----------
    plans
        The whole plan of each worker who is new, or whose stops or times have changed.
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
    picked_up
        Each task that has been taken on board, with its worker.
    late
        Those of `done` that were late, within the grace, with the seconds.
    cargo
        Each task that has closed while it was on board, with the worker who still has its load.
        It has expired or been cancelled, or that worker has been removed.
    """

    plans: Plans
    assigned: dict[str, str]
    dropped: list[str]
    done: dict[str, str]
    expired: list[str]
    cancelled: list[str]
    left: list[str]
    picked_up: dict[str, str] = field(default_factory=dict)
    late: dict[str, float] = field(default_factory=dict)
    cargo: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __repr__(self) -> str:
        parts = (f"{name}={part!r}" for name, part in vars(self).items() if part)
        return f"Changes({', '.join(parts)})"


def plans_of(ledger: Ledger) -> Plans:
    """The plan of each worker on duty, in order of arrival."""
    return _listed(ledger, list(ledger.workers))


def untold(ledger: Ledger) -> Changes:
    """What has changed since the ledger's feed was last emptied."""
    feed, workers, tasks = ledger.feed, ledger.workers, ledger.tasks
    changed = [
        worker
        for worker, old in feed["plans"].items()
        if worker in workers and not same_plan(old, workers[worker]["plan"])
    ]
    plans, closed = _listed(ledger, changed), ledger.history.since(feed["closed"])
    closed.sort(key=lambda row: (row.time, row.serial, row.number))
    fates: dict[str, list[Closed]] = {fate: [] for fate in ("done", "expired", "cancelled", "left")}
    for row in closed:
        fates.setdefault(row.fate, []).append(row)
    ids = {fate: [row.id for row in rows] for fate, rows in fates.items()}
    before = {worker: feed["plans"].get(worker) for worker in [*plans, *ids["left"]]}
    had = {task: worker for worker, plan in before.items() if plan for task in plan[0]}
    has = {visit.task: worker for worker, visits in plans.items() for visit in visits}
    collected = [(row.picked_up, row.id, str(row.worker)) for row in closed if row.picked_up]
    collected += [
        (tasks[id]["picked_up"], id, w) for id, w in has.items() if tasks[id]["picked_up"]
    ]
    return Changes(
        plans=plans,
        assigned={task: worker for task, worker in has.items() if had.get(task) != worker},
        dropped=[task for task in had if task in tasks and task not in has],
        done={row.id: str(row.worker) for row in fates["done"]},
        expired=ids["expired"],
        cancelled=ids["cancelled"],
        left=ids["left"],
        picked_up={id: w for (_, serial), id, w in sorted(collected) if serial >= feed["stops"]},
        late={row.id: row.late for row in fates["done"] if row.late},
        cargo={row.id: str(row.worker) for row in closed if row.picked_up and row.fate != "done"},
    )


def _listed(ledger: Ledger, workers: list[str]) -> Plans:
    rows = ledger.workers
    workers.sort(key=lambda id: (rows[id]["release"], rows[id]["number"]))
    return {id: _visits(rows[id]["plan"]) for id in workers if rows[id]["plan"] is not None}


def _visits(plan: list[list[Any]]) -> list[Visit]:
    if len(set(plan[0])) == len(plan[0]):
        return list(map(Visit, *plan))
    return [(Pickup if is_pickup else Visit)(id, time) for id, time, is_pickup in stops_of(plan)]
