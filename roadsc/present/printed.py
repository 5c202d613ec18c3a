"""Itineraries in the words and figures that go on paper, for workbooks and pages alike."""

import math
from typing import Any, NamedTuple

from roadsc.present.clock_face import Cell, ClockFace
from roadsc.present.driven import DrivenPlan
from roadsc.present.itinerary import itineraries
from roadsc.present.reasons import reasons
from roadsc.present.schedule import Terms

TEXT_COLUMNS = (1, 8, 9)  # of a `Page`
NOT_DONE = ("Task", "Window", "Why")
_MOST_NAMED = 20
_STOPS = {"start": "Start", "end": "End", "egress": "Leave the route", "ingress": "Rejoin it"}


class Page(NamedTuple):
    """One worker's itinerary."""

    worker: str
    summary: str
    rows: list[list[Cell]]


def headings(driven: DrivenPlan) -> list[str]:
    """The columns of a `Page`."""
    unit = " (s)" * (not ClockFace(driven.instance.clock).of_day)
    times = [name + unit for name in ("Arrive", "Wait", "Serve", "Leave", "Slack", "Window")]
    if driven.instance.planar:
        return ["No.", "Stop", "Distance", *times, "x, y"]
    return ["No.", "Stop", "Distance (m)", *times, "Latitude, longitude"]


def pages(driven: DrivenPlan) -> list[Page]:
    """A page for each worker who has tasks."""
    face, stops = ClockFace(driven.instance.clock), dict[str, list[Any]]()
    for stop in itineraries(driven).itertuples(index=False):
        stops.setdefault(stop.worker, []).append(stop)
    return [_page(worker, rows, face, driven.instance.planar) for worker, rows in stops.items()]


def not_done(driven: DrivenPlan) -> list[tuple[str, str, str]]:
    """The tasks that nobody does, each with its window and why: the skipped, then the rest."""
    instance = driven.instance
    terms, face = Terms.of(instance), ClockFace(instance.clock)
    done = {task for route in driven.delivered for task in route.tasks}
    why = {
        task: f"{instance.worker_ids[worker]} skips it: it would be late or break a limit."
        for worker, tasks in driven.skipped.items()
        for task in tasks
        if task not in done
    }
    why |= zip(driven.unassigned.tolist(), reasons(driven)["why"], strict=True)
    return [
        (instance.task_ids[task], _window(face, terms.opens[task], terms.closes[task]), sentence)
        for task, sentence in why.items()
    ]


def headline(driven: DrivenPlan) -> str:
    """Such as "37 of 40 tasks done by 3 workers, driven under network"."""
    done, busy = len({t for r in driven.delivered for t in r.tasks}), len(driven.delivered)
    return (
        f"{done:,} of {len(driven.instance.tasks):,} tasks done by {busy:,} "
        f"worker{'s' * (busy != 1)}, driven under {driven.metric.name}"
    )


def remarks(driven: DrivenPlan) -> list[str]:
    """The notes on the plan and its driving, and who has nothing to do."""
    busy = {route.worker for route in driven.routes if len(route.tasks)}
    idle = [name for row, name in enumerate(driven.instance.worker_ids) if row not in busy]
    who = ", ".join(idle) if len(idle) <= _MOST_NAMED else f"{len(idle):,} workers"
    notes = [*map(str, driven.plan.notes), *driven.notes, *[f"No task for {who}."] * bool(idle)]
    if driven.instance.problem == "online":
        notes.append(
            "A task is known only from its release. Time spent elsewhere shows as waiting."
        )
    return list(dict.fromkeys(notes))


def _window(face: ClockFace, release: float, deadline: float, day: int = 0) -> str:
    """Such as "09:00 to 10:00" or "by 10:00"."""
    opens, closes = (_brief(face.time(moment, day)) for moment in (release or math.nan, deadline))
    if opens and closes:
        return f"{opens} to {closes}"
    return f"from {opens}" if opens else f"by {closes}" if closes else ""


def _page(worker: str, stops: list[Any], face: ClockFace, planar: bool) -> Page:
    known = [t for stop in stops for t in (stop.arrive, stop.leave) if math.isfinite(t)]
    day = face.day(known[0]) if known and face.date else 0
    rows, number = [], 0
    for stop in stops:
        number += stop.stop == "task"
        name = _STOPS.get(stop.stop) or stop.task + " (skip: it would fail)" * (stop.stop != "task")
        place = f"{stop.x:g}, {stop.y:g}" if planar else f"{stop.lat:.5f}, {stop.lon:.5f}"
        rows.append(
            [
                number if stop.stop == "task" else None,
                name,
                round(stop.distance, 2 if planar else None)
                if math.isfinite(stop.distance)
                else None,
                face.time(stop.arrive, day),
                face.duration(stop.wait if stop.wait >= 0.05 else math.nan),
                face.duration(stop.serve or math.nan),
                face.time(stop.leave, day),
                face.duration(stop.slack),
                _window(face, stop.release, stop.deadline, day),
                place,
            ]
        )
    length = math.fsum(stop.distance for stop in stops if math.isfinite(stop.distance))
    facts = [face.day_name(day), f"{number:,} task{'s' * (number != 1)}"]
    facts.append(f"distance {length:,.2f}" if planar else f"{length / 1000:,.1f} km")
    if known:
        facts.append(f"{_brief(face.time(known[0], day))} to {_brief(face.time(known[-1], day))}")
    return Page(worker, " \N{MIDDLE DOT} ".join(filter(None, facts)), rows)


def _brief(time: Cell) -> str:
    if not isinstance(time, str):
        return "" if time is None else f"{time:,.1f}".removesuffix(".0")
    return time[:5] + time[8:] if time[5:8] == ":00" else time
