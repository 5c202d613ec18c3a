"""A day in plain words: what has been asked, and what has been decided. This is what is stored.

It names no field of the kernels, and every read is answered from it. An event changes it by one
entry, which has any of these keys:

    day       new values for `Ledger.day`
    tasks     by id, new values for a row like `TASK_ROW`
    workers   by id, new values for a row like `WORKER_ROW`
    closed    rows of `Closed`, each of which ends a task or a worker
    feed      what `changes` has still to tell, in place of `Ledger.feed`

A place is a node of the city's routing graph or, off roads, a list of coordinates that is not
snapped or projected again. Times are the caller's, except where the driving clock is named: that is
the same clock unless the traffic changes through the day.
"""

import math
from typing import Any

from roadsc.base.tolerance import TOLERANCE
from roadsc.live.history import TASK, WORKER, Closed, History

Json = dict[str, Any]

# What a row holds where nothing else is stored. Each also has its `number`, as in `Closed`.
TASK_ROW: Json = {
    "place": None,
    "known": 0.0,
    "release": 0.0,
    "deadline": math.inf,
    "reward": 1.0,
    "service": 0.0,
    "load": 0.0,
    "skills": [],
    "pickup": None,  # a place
    "pickup_release": 0.0,
    "pickup_deadline": math.inf,
    "pickup_service": 0.0,
    "appeared": False,  # whether the algorithm has been told of it
    "locked": False,
    "planned": False,  # whether it has had a worker; noted only where that lets it close later
    "owner": None,  # the worker to whom a baseline has given it
    "carrier": None,  # the worker who has it on board
    "picked_up": None,  # as in `Closed`
    "late": 0.0,  # seconds by which its pickup was
}
WORKER_ROW: Json = {
    "destination": None,  # a place, or None for an open route
    "release": 0.0,
    "deadline": math.inf,
    "speed": 1.0,
    "max_load": math.inf,  # less the load on board of tasks that have closed undone
    "max_tasks": math.inf,  # less those that are done
    "skills": [],
    "seat": None,  # once on duty: the least number that was free. It orders random choices
    "seen": None,  # the place and the driving time of the start, the last stop or the last report
    "last_stop": None,  # the place of the start or the last stop, from which `travel` goes on
    "turn": None,  # those of the next turn, its place None if the same, and the metres on from it
    "busy": 0.0,  # the driving time at which the last stop's service ends
    "resumes": 0.0,  # and a break
    "past": 0.0,  # how much more than now was ever on board
    "plan": None,  # ids and times of the stops. Of two stops with one id, the first is the pickup
}


class Ledger:
    """The open tasks and workers by id, those that have closed, and what `changes` has told."""

    def __init__(self) -> None:
        self.day: Json = {
            "now": 0.0,
            "added": [0, 0],  # tasks and workers
            "earned": 0.0,
            "stops": 0,  # that have been made
            # The length of the ways to those, and on to the ends of workers who have left. It is
            # counted from the first worker on, and so stays None in a day that was stored without.
            "travel": None,
            "stranded": 0,  # workers who could not reach the destination from the start
            "slow": False,  # whether a worker on Earth has been added without a speed
            "random": None,  # the state of the algorithm's random numbers, once they are drawn
            "centre": None,  # of the projection
        }
        self.tasks: dict[str, Json] = {}
        self.workers: dict[str, Json] = {}
        self.history = History()
        # The plans as they were last told, of those that have changed since; None for a new worker.
        # And how many rows of the history, and how many stops, have been told.
        self.feed: Json = {"plans": {}, "closed": 0, "stops": 0}

    @property
    def now(self) -> float:
        return float(self.day["now"])

    def rows(self, kind: int) -> dict[str, Json]:
        """The open tasks, or the open workers."""
        return self.tasks if kind == TASK else self.workers

    def merge(self, entry: Json) -> None:
        """Take in an entry. If that is cut short, doing it again finishes it."""
        self.day.update(entry.get("day", ()))
        for id, values in entry.get("tasks", {}).items():
            self.tasks.setdefault(id, TASK_ROW.copy()).update(values)
        for id, values in entry.get("workers", {}).items():
            row = self.workers.setdefault(id, WORKER_ROW.copy())
            if "plan" in values:
                self.feed["plans"].setdefault(id, row["plan"])
            row.update(values)
        closed = [Closed(*row) for row in entry.get("closed", ())]
        self.history.extend(closed)
        for kind, id, *_ in closed:
            if kind == WORKER and id in self.workers:
                self.feed["plans"].setdefault(id, self.workers[id]["plan"])
            self.rows(kind).pop(id, None)
            if kind == WORKER and not stops_of(self.feed["plans"].get(id)):
                self.feed["plans"].pop(id, None)
        if feed := entry.get("feed"):
            self.feed = feed | {"plans": dict(feed["plans"])}

    def whole(self) -> Json:
        """The one entry that makes an empty ledger like this one."""
        return {
            "day": self.day,
            "tasks": {id: differences(TASK_ROW, row) for id, row in self.tasks.items()},
            "workers": {id: differences(WORKER_ROW, row) for id, row in self.workers.items()},
            "closed": self.history.since(0),
            "feed": self.feed,
        }


def differences(row: Json, values: Json) -> Json:
    """Those of the values that a row does not have."""
    return {name: value for name, value in values.items() if name not in row or row[name] != value}


def same_plan(old: list[list[Any]] | None, new: list[list[Any]]) -> bool:
    """Whether two plans have the same stops and, but for rounding, the same times."""
    if old is None or old[0] != new[0]:
        return False
    pairs = zip(old[1], new[1], strict=True)
    return old[1] == new[1] or all(a == b or abs(a - b) <= TOLERANCE for a, b in pairs)


def awaits_pickup(task: Json) -> bool:
    """Whether a task has a pickup that is still to be made."""
    return task["pickup"] is not None and task["carrier"] is None


def stops_of(plan: list[list[Any]] | None) -> list[tuple[str, float, bool]]:
    """Each stop of a worker's plan as its task, its time, and whether it is the pickup."""
    ids, times = plan or ([], [])
    last = {id: k for k, id in enumerate(ids)}
    return [(id, times[k], k != last[id]) for k, id in enumerate(ids)]
