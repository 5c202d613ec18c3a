"""Itineraries in the words and figures that go on paper, for workbooks and pages alike."""

import math
import re
from typing import Any, NamedTuple

import pandas as pd

from roadsc.base.formatting import counted, length, number
from roadsc.present.claims import unit_of
from roadsc.present.clock_face import Cell, ClockFace
from roadsc.present.driven import DrivenPlan
from roadsc.present.itinerary import stops
from roadsc.present.reasons import reasons, why_skipped

_MOST_NAMED = 20
_NAMES = {
    "start": "Start",
    "end": "End",
    "egress": "Leave the route",
    "ingress": "Rejoin it",
    "task": "{}",
    "pickup": "Pick up {}",
    "skipped": "{} (skip: it would fail)",
}
_NAVIGATE = "https://www.google.com/maps/dir/?api=1&destination={:.6f},{:.6f}"
_PHONE_HEADER = re.compile(r"phone|mobil|\btel|\bcell\b|handy", re.IGNORECASE)
_PHONE = re.compile(r"\+?[0-9 ()./-]{5,25}")


class Detail(NamedTuple):
    """A line beside a stop, such as its customer."""

    name: str
    text: str
    link: str = ""


class Stop(NamedTuple):
    """A row of a printed table. Its `cells` go by the keys of the table's headings."""

    kind: str
    cells: dict[str, Cell]
    details: list[Detail]
    link: str = ""  # to the way there


class Page(NamedTuple):
    """One worker's itinerary."""

    worker: str
    summary: str
    stops: list[Stop]


class Printout:
    """A page for each worker who has tasks, and a list of the tasks that nobody does."""

    def __init__(self, driven: DrivenPlan) -> None:
        self._driven, self._instance = driven, driven.instance
        self._face = ClockFace(driven.instance.clock)
        self._unit = unit_of(driven.instance)
        self._details = _task_details(driven)
        self._about_workers = _details(driven.instance.worker_extras)
        self._shares = driven.explainer.shares_in_words(driven.delivered)
        by_worker: dict[int, list[Any]] = {}
        for stop in stops(driven).itertuples(index=False):
            by_worker.setdefault(stop.worker, []).append(stop)
        self.pages = [self._page(worker, rows) for worker, rows in by_worker.items()]
        self.why = why_skipped(driven) | dict(
            zip(driven.unassigned.tolist(), reasons(driven)["why"], strict=True)
        )
        self.not_done = [self._left(task, sentence) for task, sentence in self.why.items()]

    @property
    def headings(self) -> dict[str, str]:
        """The columns of every page."""
        planar, unit = self._instance.planar, "" if self._face.of_day else " (s)"
        headings = {"number": "No.", "stop": "Stop"}
        if any(stop.details for page in self.pages for stop in page.stops):
            headings["details"] = "Details"
        headings["distance"] = f"Distance ({self._unit})" if self._unit else "Distance"
        for name in ("arrive", "wait", "serve", "leave", "slack", "window"):
            headings[name] = name.capitalize() + unit
        if "load" in self._instance.tasks:
            headings["on_board"] = "On board"
        return headings | {"position": "x, y" if planar else "Latitude, longitude"}

    @property
    def not_done_headings(self) -> dict[str, str]:
        """The columns of `not_done`."""
        details = {"details": "Details"} if any(stop.details for stop in self.not_done) else {}
        return {"stop": "Task", **details, "window": "Window", "why": "Why"}

    def _left(self, task: int, why: str) -> Stop:
        explainer = self._driven.explainer
        window = self._face.window(explainer.opens[task], explainer.closes[task])
        cells: dict[str, Cell] = {"stop": self._instance.task_ids[task], "window": window}
        return Stop("left", cells | {"why": why}, self._details[task])

    def _page(self, worker: int, rows: list[Any]) -> Page:
        face, unit = self._face, self._unit
        known = [t for row in rows for t in (row.arrive, row.leave) if math.isfinite(t)]
        day = face.day(known[0]) if known and face.date else 0
        working = [row.point for row in rows if row.stop in ("pickup", "task")]
        numbers = {point: place for place, point in enumerate(working, 1)}
        way = math.fsum(row.distance for row in rows if math.isfinite(row.distance))
        facts = [face.day_name(day), counted(sum(row.stop == "task" for row in rows), "task")]
        facts.append(f"{way / 1000:,.1f} km" if unit == "m" else f"distance {length(way, unit)}")
        if known:
            facts.append(f"{face.brief(known[0], day)} to {face.brief(known[-1], day)}")
        facts += [f"{name}: {text}" for name, text, _ in self._about_workers[worker]]
        summary = " \N{MIDDLE DOT} ".join(filter(None, facts))
        printed = [self._stop(row, numbers, day) for row in rows]
        return Page(self._instance.worker_ids[worker], summary, printed)

    def _stop(self, row: Any, numbers: dict[int, int], day: int) -> Stop:
        """`numbers` has the place of each of the route's stops, by its point."""
        instance, face = self._instance, self._face
        name, details = _NAMES[row.stop], []
        if row.task >= 0:
            details = list(self._details[row.task])
        if row.stop == "pickup":  # the user's columns, such as an address, may be the drop-off's
            details.insert(0, Detail("Goes to", f"stop {numbers[row.task]}"))
        elif row.stop == "task":
            name = "Drop off {}" if instance.pickup_points[row.task] >= 0 else name
            details += [Detail(*share) for share in self._shares.get(row.worker, [])]
        if math.isfinite(row.timetable):
            behind = face.duration(row.delay) if face.of_day else f"{row.delay:,.0f} s"
            late = f", {behind} behind" if row.delay >= 0.5 else ""
            details.append(Detail("Timetable", face.brief(row.timetable, day) + late))
        x, y = instance.points[row.point].tolist()
        digits = None if self._unit in ("m", "s") else 2
        cells: dict[str, Cell] = {
            "number": numbers.get(row.point),
            "stop": name.format(instance.task_ids[row.task] if row.task >= 0 else ""),
            "distance": round(row.distance, digits) if math.isfinite(row.distance) else None,
            "arrive": face.time(row.arrive, day),
            "wait": face.duration(row.wait if row.wait >= 0.05 else math.nan),
            "serve": face.duration(row.serve or math.nan),
            "leave": face.time(row.leave, day),
            "slack": face.duration(row.slack),
            "window": face.window(row.release, row.deadline, day),
            "on_board": _amount(row.on_board),
            "position": f"{x:g}, {y:g}" if instance.planar else f"{y:.5f}, {x:.5f}",
        }
        return Stop(row.stop, cells, details, "" if instance.planar else _NAVIGATE.format(y, x))


def headline(driven: DrivenPlan) -> str:
    """Such as "37 of 40 tasks done by 3 workers, 1 skipped, 2 unassigned, driven under network"."""
    tasks, unassigned = len(driven.instance.tasks), len(driven.unassigned)
    done = tasks - unassigned - len(driven.undone)
    parts = [f"{done:,} of {tasks:,} tasks done by {counted(len(driven.delivered), 'worker')}"]
    left = {"skipped": len(driven.undone), "unassigned": unassigned}
    parts += [f"{count:,} {name}" for name, count in left.items() if count]
    return ", ".join([*parts, f"driven under {driven.metric.name}"])


def remarks(driven: DrivenPlan) -> list[str]:
    """The notes on the plan and its driving, and who has nothing to do."""
    busy = {route.worker for route in driven.routes if len(route.tasks)}
    idle = [name for row, name in enumerate(driven.instance.worker_ids) if row not in busy]
    notes = [*map(str, driven.plan.notes), *driven.notes]
    if idle:
        who = ", ".join(idle) if len(idle) <= _MOST_NAMED else f"{len(idle):,} workers"
        notes.append(f"No task for {who}.")
    return list(dict.fromkeys([*notes, *driven.explainer.remarks]))


def _task_details(driven: DrivenPlan) -> list[list[Detail]]:
    """For each task the user's other columns, then its load and skills."""
    details, tasks = _details(driven.instance.task_extras), driven.instance.tasks
    for name in ("load", "skills"):
        for lines, value in zip(details, tasks.get(name, ()), strict=False):
            if value and pd.notna(value):
                text = value if isinstance(value, str) else number(value)
                lines.append(Detail(name.capitalize(), text))
    return details


def _details(extras: pd.DataFrame) -> list[list[Detail]]:
    """The cells of each row that hold anything. A phone number is a link that dials it."""
    details: list[list[Detail]] = [[] for _ in range(len(extras))]
    for header, values in extras.fillna("").items():
        phones = _PHONE_HEADER.search(str(header))
        for lines, text in zip(details, values.tolist(), strict=True):
            if phones and _PHONE.fullmatch(text):
                digits = re.sub(r"\(0\)|[^0-9+]", "", text)
                lines.append(Detail(str(header), text, f"tel:{digits}"))
            elif text:
                lines.append(Detail(str(header), text))
    return details


def _amount(load: float) -> Cell:
    """A sum of loads, without the noise of adding them up."""
    if not math.isfinite(load):
        return None
    return int(rounded) if (rounded := round(load, 6)).is_integer() else rounded
