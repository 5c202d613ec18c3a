"""What an event has decided: what has changed in a book's engine, as an entry for the ledger."""

import heapq
import math
from typing import Any

import numpy as np

from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Ints
from roadsc.live.book import Book
from roadsc.live.history import TASK, WORKER, Closed
from roadsc.live.ledger import Json, Ledger, awaits_pickup, differences, same_plan
from roadsc.live.places import places_of
from roadsc.problems.online.model import BEST, BOOKED, CANCELLED, DONE, EXPIRED, STRANDED
from roadsc.problems.online.simulator.restore import list_routes
from roadsc.tours.records import NONE

_FATES = {DONE: "done", CANCELLED: "cancelled", EXPIRED: "expired", STRANDED: "stranded"}


def decisions(book: Book, ledger: Ledger, entry: Json) -> Json:
    """An event's own entry, such as the row of a new task, with all else that it has changed."""
    return _Reader(book, ledger, entry).read()


class _Reader:
    def __init__(self, book: Book, ledger: Ledger, entry: Json) -> None:
        self.book, self.ledger, self.engine = book, ledger, book.engine
        self.entry: Json = {"day": {}, "tasks": {}, "workers": {}, "closed": []} | entry
        self.closed: dict[str, Closed] = {}  # tasks
        self.made: list[tuple[int, str, int]] = []  # each stop's serial, worker and point

    def read(self) -> Json:
        engine, ledger, ids = self.engine, self.ledger, self.book.ids
        noted = engine.platform.notes[: engine.state["notes"]]
        engine.stops["noted"][noted], engine.state["notes"] = False, 0
        is_head = engine.stops["speed"][noted] > 0
        for point in noted[~is_head].tolist():
            if ids[point] in ledger.tasks:  # or it has expired, which the engine does not mark
                self._read_task(ids[point], point)
        if is_head.any():
            self._read_workers(noted[is_head])
        self._count_travel()
        self._expire()
        self.entry["closed"] += self.closed.values()
        projection, state = engine.space.frame.projection, engine.state
        day = {
            "now": self.book.now,
            "earned": float(state["earned"]),
            "stops": int(state["done"]),
            "stranded": int(state["stranded"]),
            "random": int(engine.platform.search["random"]),
            "centre": projection and [projection.lon, projection.lat],
        }
        self.entry["day"] |= differences(ledger.day, day)
        return {key: part for key, part in self.entry.items() if part}

    def _set(self, table: str, id: str, values: Json) -> None:
        if changed := differences(getattr(self.ledger, table)[id], values):
            self.entry[table].setdefault(id, {}).update(changed)

    def _task(self, id: str) -> Json:
        """A task's row as it is after this event."""
        return dict(self.ledger.tasks[id] | self.entry["tasks"].get(id, {}))

    def _wall(self, time: float) -> float:
        settings, now = self.book.settings, self.book.now
        return now if time == settings.driving(now) else float(settings.wall(time))

    def _read_task(self, id: str, point: int) -> None:
        stops, row = self.engine.stops, self.ledger.tasks[id]
        stop = stops[point]
        status, owner = int(stop["status"]), self.book.ids.get(int(stop["owner"]))
        if stop["carried"] and row["carrier"] is None:
            pickup = stops[at := self.book.pickups.pop(id)]
            self.made.append((int(pickup["serial"]), str(owner), at))
            time = self._wall(pickup["start"])
            made = {"picked_up": [time, int(pickup["serial"])], "carrier": owner}
            self._set("tasks", id, made | {"late": _lateness(time, row["pickup_deadline"])})
        if status == DONE:
            self.made.append((int(stop["serial"]), str(owner), point))
            self._close(id, "done", self._wall(stop["start"]), owner, int(stop["serial"]))
        elif status in _FATES:
            self._close(id, _FATES[status], self._wall(stop["start"]))
        else:
            self._set("tasks", id, {"appeared": status != BOOKED, "locked": bool(stop["promised"])})
            if self.engine.state["policy"] < BEST and (owner is not None or stop["owner"] == NONE):
                self._set("tasks", id, {"owner": owner})

    def _close(
        self, id: str, fate: str, time: float, worker: str | None = None, serial: int = 0
    ) -> None:
        row = self._task(id)
        closed = Closed(TASK, id, row["number"], fate, time, row["carrier"])
        if fate == "done":
            late = max(row["late"], _lateness(time, row["deadline"]))
            closed = closed._replace(worker=worker, reward=row["reward"], serial=serial, late=late)
        self.closed[id] = closed._replace(picked_up=row["picked_up"])

    def _read_workers(self, heads: Ints) -> None:
        stops, platform, ids = self.engine.stops, self.engine.platform, self.book.ids
        rows = stops["worker"][heads]
        for head in heads[rows == NONE].tolist():
            id, time = ids[head], self._wall(stops["start"][head])
            number = self.ledger.workers[id]["number"]
            self.entry["closed"].append(Closed(WORKER, id, number, "left", time))
        heads, rows = heads[rows != NONE], rows[rows != NONE]
        here, workers = stops[heads], platform.workers[rows]
        places = places_of(self.engine.space, np.concatenate([workers["last_point"], here["site"]]))
        turns = zip(places[len(rows) :], here["move"].tolist(), strict=True)
        columns = {
            "seat": rows.tolist(),
            "seen": _rows(places[: len(rows)], workers["last_time"].tolist()),
            "turn": _rows(
                [place if moved else None for place, moved in turns],
                here["leave"].tolist(),
                stops["leg"][here["next"]].tolist(),
            ),
            "max_load": here["capacity"].tolist(),
            **{name: workers[name].tolist() for name in ("max_tasks", "busy", "resumes", "past")},
        }
        plans = self._plans(rows, workers["length"])
        for head, plan, *values in zip(heads.tolist(), plans, *columns.values(), strict=True):
            self._set("workers", ids[head], dict(zip(columns, values, strict=True)))
            if not same_plan(self.ledger.workers[ids[head]]["plan"], plan):
                self._set("workers", ids[head], {"plan": plan})
                self._note_planned(plan[0])

    def _count_travel(self) -> None:
        book, before, legs = self.book, self.ledger.day["travel"], []
        if before is None:
            return
        for _, worker, point in sorted(self.made):
            legs.append((book.last_stops[worker], point))
            book.last_stops[worker] = point
            (place,) = places_of(self.engine.space, np.array([point]))
            self.entry["workers"].setdefault(worker, {})["last_stop"] = place
        for left in self.entry["closed"]:  # which are only workers so far
            legs += book.way_on(left.id, [])
        if legs:
            self.entry["day"]["travel"] = before + book.length(legs)

    def _plans(self, rows: Ints, lengths: Ints) -> list[list[list[Any]]]:
        ends = np.cumsum(lengths).tolist()
        points, times = np.empty(sum(ends[-1:]), np.int64), np.empty(sum(ends[-1:]))
        list_routes(self.engine.platform, rows, points, times)
        tasks = [self.book.ids[point] for point in points.tolist()]
        wall = self.book.settings.wall(times).tolist()
        return [[tasks[a:b], wall[a:b]] for a, b in zip([0, *ends], ends, strict=False)]

    def _note_planned(self, tasks: list[str]) -> None:
        if self.book.settings.grace or self.book.settings.policy.confirm:
            for id in tasks:
                row = self.ledger.tasks[id]
                if not row["planned"] and self._last_chance(row) > _deadline(row):
                    self._set("tasks", id, {"planned": True})

    def _last_chance(self, row: Json) -> float:
        """Until when a task that has had a worker can be confirmed."""
        settings = self.book.settings
        return _deadline(row, with_service=settings.policy.confirm) + settings.grace

    def _expire(self) -> None:
        """Close tasks that are past their time and in nobody's plan. The day's end closes all."""
        book, tasks, now = self.book, self.ledger.tasks, self.book.now
        if now == math.inf:
            for id in [id for id in tasks if id not in self.closed]:
                self._close(id, "expired", _deadline(self._task(id)))
            for head in self.engine.on_duty():
                self.entry["workers"].setdefault(book.ids[head], {})["plan"] = [[], []]
            return
        while book.deadlines and now > book.deadlines[0][0] + TOLERANCE:
            book.overdue.append(heapq.heappop(book.deadlines)[1])
        book.overdue = [id for id in book.overdue if id in tasks and id not in self.closed]
        for id in book.overdue:
            if self.engine.row(book.points[TASK][id]) == NONE:
                row = self._task(id)
                time = self._last_chance(row) if row["planned"] else _deadline(row)
                if now > time + TOLERANCE:
                    self._close(id, "expired", time)


def _deadline(row: Json, *, with_service: bool = False) -> float:
    """The sooner of a task's deadline and that of a pickup still to make."""
    prefixes = ("", "pickup_") if awaits_pickup(row) else ("",)
    stays = [row[prefix + "service"] if with_service else 0.0 for prefix in prefixes]
    return float(min(row[p + "deadline"] + stay for p, stay in zip(prefixes, stays, strict=True)))


def _lateness(time: float, deadline: float) -> float:
    return time - deadline if time > deadline + TOLERANCE else 0.0


def _rows(*columns: list[Any]) -> list[list[Any]]:
    return [list(row) for row in zip(*columns, strict=True)]
