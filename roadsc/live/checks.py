"""Checks of a caller's ids, numbers and positions, made before an event changes anything."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.io.points import as_points
from roadsc.io.skills import read_skills
from roadsc.live.history import TASK, WORKER, Closed
from roadsc.live.ledger import Json, Ledger, awaits_pickup
from roadsc.problems.online.simulator.simulate import KNOWN, SERVICE


def named(kind: int, id: object) -> str:
    """A task or worker, as an error begins."""
    return f"{('Task', 'Worker')[kind]} {str(id)!r}"


def new_id(ledger: Ledger, kind: int, id: str) -> None:
    """Refuse an id that is taken, and any after the day has ended."""
    if id in ledger.rows(kind) or ledger.history.find(kind, id):
        raise InputError(f"{named(kind, id)} has been added already. Give each an id of its own.")
    if ledger.now == math.inf:
        raise InputError(f"{named(kind, id)} comes too late: the clock has been advanced to inf.")


def open_row(ledger: Ledger, kind: int, id: str, confirm: bool) -> Json:
    """The row of a task or worker that has been added and has not ended."""
    if id not in ledger.rows(kind):
        if closed := ledger.history.find(kind, id):
            raise InputError(f"{named(kind, id)} {_ending(closed, confirm)}")
        raise InputError(f"{named(kind, id)} is unknown: nothing was added with that id.")
    if ledger.now == math.inf:
        raise InputError(f"{named(kind, id)} cannot change: the clock has been advanced to inf.")
    return ledger.rows(kind)[id]


def _ending(closed: Closed, confirm: bool) -> str:
    when = f"at time {closed.time:.10g}"
    if closed.fate == "done":
        hint = (
            "" if confirm else " Without confirm=True, a task is done when its planned time passes."
        )
        return f"was done already, {when} by worker {closed.worker!r}.{hint}"
    if closed.fate == "stranded":
        return (
            f"was on board when worker {closed.worker!r} was removed {when}. Add it as a new task."
        )
    if closed.fate == "expired":
        return f"expired {when}. With grace=, an overdue task can still be confirmed."
    return f"{'went off duty' if closed.fate == 'left' else 'was cancelled'} {when}."


def not_before(who: str, what: str, time: float, now: float, leeway: float = 0.0) -> None:
    """Refuse an event that comes before something `what`, such as "appears"."""
    if time > now + leeway:
        raise InputError(f"{who} {what} only at time {time:.10g}, and the clock is at {now:.10g}.")


def number(who: str, name: str, value: Any, *, endless: bool = False) -> float:
    """A value from 0, which may be inf if `endless`."""
    try:
        given = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        given = math.nan
    if not (0 <= given < math.inf or (endless and given == math.inf)):
        raise InputError(f"{who}: the {name} must be a number from 0, not {value!r}.")
    return given


def moment(who: str, name: str, value: Any, now: float) -> float:
    """A time that is not past, and by default now."""
    time = now if value is None else number(who, name, value)
    if time < now:
        raise InputError(
            f"{who}: the {name}, {time}, is past; the clock is at {now}. Leave it out to mean now."
        )
    return time


def deadline(who: str, name: str, value: Any, opens: float) -> float:
    """A deadline that is not before a stop opens."""
    time = number(who, name, value, endless=True)
    if time < opens:
        raise InputError(
            f"{who}: the {name}, {time}, is before the release, {opens}. "
            "A deadline is a time on the clock, not a duration."
        )
    return time


def positions(who: str, planar: bool, *given: ArrayLike) -> Floats:
    """A row for each position."""
    try:
        rows = np.array([np.squeeze(_coordinates(position, planar)) for position in given], float)
    except (TypeError, ValueError, OverflowError):
        rows = np.zeros(0)
    if rows.shape != (len(given), 2):
        raise InputError(f"{who}: a position is two numbers, lon, lat or x, y, or a Shapely point.")
    return rows


def _coordinates(position: Any, planar: bool) -> Any:
    """Only a GeoSeries or a GeoDataFrame has a CRS, and that counts only on Earth."""
    if hasattr(position, "get_coordinates"):
        return position.get_coordinates() if planar else as_points(position)
    if getattr(position, "geom_type", None) == "Point":
        return [xy[:2] for xy in position.coords]
    return as_points(position)


def task_terms(who: str, now: float, has_pickup: bool, given: Json) -> Json:
    """The arguments of `add_task` as the ledger holds them."""
    amounts = ("reward", "service", "load", "pickup_service")
    terms: Json = {name: number(who, name, given[name]) for name in amounts}
    opens = {
        name: None if given[name] is None else number(who, name, given[name])
        for name in ("pickup_release", "release")
    }
    if given["known"] is not None:
        known = moment(who, "time `known`", given["known"], now)
    elif has_pickup:
        known = max(now, next((time for time in opens.values() if time is not None), now))
    else:
        known = moment(who, "release", given["release"], now)
    for prefix in ("", "pickup_") if has_pickup else ("",):
        release = terms[prefix + "release"] = max(known, opens[prefix + "release"] or 0.0)
        terms[prefix + "deadline"] = deadline(
            who, prefix + "deadline", given[prefix + "deadline"], release
        )
    timed = opens["pickup_release"] is not None or given["pickup_deadline"] != math.inf
    if not has_pickup and (timed or terms["pickup_service"]):
        raise InputError(f"{who} has the times of a pickup, but not its position. Give `pickup`.")
    return terms | {"known": known, "skills": sorted(read_skills(given["skills"]))}


def worker_terms(who: str, now: float, given: Json) -> Json:
    """The arguments of `add_worker` as the ledger holds them."""
    release = moment(who, "release", given["release"], now)
    terms = {
        name: number(who, name, given[name], endless=True) for name in ("max_load", "max_tasks")
    }
    terms |= {"release": release, "deadline": deadline(who, "deadline", given["deadline"], release)}
    terms["speed"] = number(who, "speed", given["speed"])
    if terms["speed"] == 0:
        raise InputError(f"{who}: the speed must be above 0 metres per second.")
    if terms["max_tasks"] < math.inf and terms["max_tasks"] % 1:
        raise InputError(f"{who}: max_tasks must be a whole number, not {given['max_tasks']!r}.")
    return terms | {"skills": sorted(read_skills(given["skills"]))}


def further_rules(kind: int, terms: Json, pickup_or_open_end: bool) -> list[str]:
    """The rules of a task or a worker that the paper's methods do not have."""
    if kind == TASK:
        binding = {
            "pickups": pickup_or_open_end,
            SERVICE: terms["service"],
            KNOWN: terms["known"] < terms["release"] and not pickup_or_open_end,
            "skills": terms["skills"],
        }
    else:
        binding = {
            "routes that end anywhere": pickup_or_open_end,
            "loads": terms["max_load"] < math.inf,
            "a most number of tasks for a worker": terms["max_tasks"] < math.inf,
        }
    return [rule for rule, binds in binding.items() if binds]


def may_have(ledger: Ledger, id: str, worker: str) -> None:
    """Refuse to give a task to a worker who lacks the skills or the room, whatever else yields."""
    task, row, who = ledger.tasks[id], ledger.workers[worker], named(WORKER, worker)
    if task["carrier"] is not None:
        if task["carrier"] != worker:
            raise InputError(f"{named(TASK, id)} is on board with worker {task['carrier']!r}.")
        return
    if lacking := sorted(set(task["skills"]) - set(row["skills"])):
        raise InputError(f"{who} lacks the skills for task {id!r}: {', '.join(lacking)}.")
    cargo = [ledger.tasks[t] for t in row["plan"][0] if ledger.tasks[t]["carrier"] is not None]
    if len(cargo) >= row["max_tasks"]:
        raise InputError(f"{who} has reached max_tasks, and cannot take task {id!r}.")
    load = sum(other["load"] for other in cargo) + (0 if awaits_pickup(task) else row["past"])
    if load + task["load"] > row["max_load"] + TOLERANCE:
        raise InputError(f"{who} has no room within max_load for task {id!r}.")


def speed_note(city: City | None) -> str:
    """The warning on a worker who has no speed, other than in the plane."""
    note = "A worker has no speed, and so moves at 1 m/s (3.6 km/h). Give speed=, in m/s."
    if city is None:
        return note
    return (
        f"{note} At {city.reference_speed:.4g}, this city's reference speed, travel-time and "
        "traffic give their own seconds."
    )
