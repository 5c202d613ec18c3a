"""Read the JSON that VROOM takes: vehicles, jobs, shipments, and perhaps a matrix of seconds."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.base.week import DAY
from roadsc.io.clock import UNIX_TIMES
from roadsc.problems.destination.datasets.day import (
    NOWHERE,
    Day,
    check_ignored,
    check_places,
    check_workers,
    refuse_unmodelled,
)
from roadsc.problems.destination.datasets.lines import check_window

_STOP = {"id", "description", "location", "location_index", "setup", "service", "time_windows"}
_ENDS = {"start", "start_index", "end", "end_index"}
_READ = {
    "jobs": _STOP | {"amount", "delivery", "pickup", "skills", "priority"},
    "shipments": _STOP | {"amount", "skills", "priority"},
    "vehicles": _ENDS
    | {"id", "description", "type", "profile", "capacity", "skills", "time_window"}
    | {"speed_factor", "max_tasks", "steps", "costs"},
}
_MEANINGS = {
    "breaks": "drivers' breaks",
    "max_travel_time": "a limit on the time spent driving",
    "max_distance": "a limit on a route's distance",
    "service_per_type": "service that depends on the vehicle",
    "setup_per_type": "setup that depends on the vehicle",
}
_KMH = {"bike": 15, "bicycle": 15, "cycling": 15, "foot": 5, "walking": 5, "pedestrian": 5}
_CAR_KMH = 30
_NEVER = 2**32 - 1  # the end of VROOM's time
_ANYWHERE = -1  # the row of a vehicle that has no start


class _Item(NamedTuple):
    """An object of the file, whose values are checked as they are asked for."""

    where: str
    table: str
    keys: dict[str, Any]

    def wrong(self, key: str, need: str) -> InputError:
        given = json.dumps(self.keys.get(key))[:60]
        return InputError(f"{self.where}: {key} must be {need}, not {given}.")

    def numbers(self, key: str, need: str = "a list of numbers from 0") -> list[float]:
        values = self.keys.get(key, [])
        if not isinstance(values, list) or not all(_is_number(v) and v >= 0 for v in values):
            raise self.wrong(key, need)
        return values

    def number(self, key: str, default: float = 0) -> float:
        if key in self.keys and not (_is_number(self.keys[key]) and self.keys[key] >= 0):
            raise self.wrong(key, "a number from 0")
        return float(self.keys.get(key, default))

    def window(self, key: str) -> tuple[float, float]:
        given, need = self.keys.get(key), "[start, end]"
        if given is None:
            return 0, math.inf
        if key == "time_windows":
            given, need = given[0] if isinstance(given, list) else None, "[[start, end]]"
        times = isinstance(given, list) and all(_is_number(t) and t >= 0 for t in given)
        if not times or len(given) != 2:
            raise self.wrong(key, f"{need} in seconds")
        check_window(self.where, *given)
        return given[0], given[1] if given[1] < _NEVER else math.inf

    @property
    def id(self) -> str:
        if not isinstance(self.keys.get("id"), str) and not _is_number(self.keys.get("id")):
            raise self.wrong("id", "a number")
        return str(self.keys["id"])

    @property
    def skills(self) -> str:
        skills = self.keys.get("skills", [])
        if not isinstance(skills, list) or not all(type(s) in (int, str) for s in skills):
            raise self.wrong("skills", "a list of whole numbers")
        return "; ".join(map(str, skills))


class _Task(NamedTuple):
    """A shipment and its two steps. A job is its own drop-off, and has no pickup."""

    whole: _Item
    drop: _Item
    pickup: _Item | None = None

    def amounts(self) -> list[float]:
        key = next((key for key in ("delivery", "amount") if key in self.whole.keys), "amount")
        return self.whole.numbers(key)


class _Places:
    """The distinct pairs of a row of the matrix and coordinates, numbered as they come."""

    def __init__(self, matrix: Floats | None) -> None:
        self.matrix = matrix
        self.found: dict[tuple[int | None, tuple[float, ...] | None], int] = {}

    def of(self, item: _Item, key: str) -> int:
        position, index = item.keys.get(key), item.keys.get(f"{key}_index")
        if position is None and index is None and key != "location":
            return NOWHERE
        pair = isinstance(position, list) and len(position) == 2 and all(map(_is_number, position))
        if not pair and (position is not None or self.matrix is None):
            raise item.wrong(key, "[lon, lat]" + (", for want of a matrix" if not position else ""))
        if self.matrix is None:
            if abs(position[0]) > 180 or abs(position[1]) > 90:
                raise item.wrong(key, "[lon, lat] in degrees")
            index = None
        elif type(index) is not int or not 0 <= index < len(self.matrix):
            raise item.wrong(f"{key}_index", f"a row of the matrix, 0 to {len(self.matrix) - 1}")
        return self.found.setdefault((index, position and tuple(position)), len(self.found))

    def anywhere(self, vehicle: _Item) -> int:
        """A start from which every first stop is no way at all. It is drawn at the end."""
        if self.matrix is None:
            raise InputError(
                f"{vehicle.where} has no start, which roadsc can model only in a file with a "
                "matrix. Give it one."
            )
        end = vehicle.keys.get("end")
        return self.found.setdefault((_ANYWHERE, end and tuple(end)), len(self.found))

    def give_to(self, day: Day, name: str) -> None:
        rows, positions = [row for row, _ in self.found], [position for _, position in self.found]
        if None not in positions:
            day.places = np.array(positions, float).reshape(-1, 2)
            day.planar = bool((abs(day.places) > [180, 90]).any())
        if self.matrix is not None:
            check_places(name, len(rows))
            day.matrix, free = self.matrix[np.ix_(rows, rows)], np.array(rows) == _ANYWHERE
            day.matrix[:, free], day.matrix[free] = np.inf, 0


def read_vroom(text: str, name: str, ignore: list[str]) -> Day:
    """A job or a shipment is a task. A shipment has the id of its delivery."""
    content = _parsed(text, name)
    vehicles = list(_items(content, "vehicles", name))
    check_workers(name, len(vehicles))
    tasks = [_Task(job, job) for job in _items(content, "jobs", name)]
    tasks += map(_shipment, _items(content, "shipments", name))
    items = [*vehicles, *(item for task in tasks for item in task if item)]
    profile = _profile(vehicles, name)
    matrices = _matrices(content, profile, name)
    _leave_out([*items, matrices], ignore)
    unmodelled = _unmodelled(items, tasks, vehicles)
    if "costs" in matrices.keys:
        unmodelled["matrices.costs"] = "costs other than the durations"
    refuse_unmodelled(f"{name}, a VROOM file,", unmodelled)

    places = _Places(_durations(matrices))
    kmh = next((kmh for word, kmh in _KMH.items() if word in profile), _CAR_KMH)
    speed = kmh / 3.6 if places.matrix is None else 1.0
    kind = min(_kinds_of_load(tasks), default=0)
    day = Day(
        _task_table(tasks, places, kind),
        _worker_table(vehicles, places, kind, speed, tasks),
        None,
        symbol="s",
    )
    places.give_to(day, name)
    _set_out_in_time(day)
    day.extras["task"] = _texts(
        description=[task.drop.keys.get("description") for task in tasks],
        pickup_id=[task.pickup and task.pickup.keys.get("id") for task in tasks],
        pickup_description=[task.pickup and task.pickup.keys.get("description") for task in tasks],
    )
    day.extras["worker"] = _texts(description=[v.keys.get("description") for v in vehicles])
    if places.matrix is None:
        day.warnings.append(
            f"The file has no matrix, so vehicles move at {kmh} km/h times their speed_factor."
        )
    if any(item.keys.get("setup") for item in items):
        day.warnings.append("setup is added to service, even after a stop at the same place.")
    if any("steps" in vehicle.keys for vehicle in vehicles):
        day.warnings.append("The vehicles' steps were not read: routes are planned anew.")
    if "reward" in day.tasks:
        day.notes.append(
            f"Priority comes before the number of tasks: a reward is 1 + {len(tasks)} x priority."
        )
    return day


def _parsed(text: str, name: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} starts like VROOM's JSON, but is not JSON: {error}.") from None
    if isinstance(content, dict) and "routes" in content and "vehicles" not in content:
        raise InputError(f"{name} is a plan, not an instance. Give the file that it solves.")
    if not isinstance(content, dict) or not (
        "vehicles" in content and content.keys() & {"jobs", "shipments"}
    ):
        raise InputError(
            f'{name} is JSON, but not VROOM\'s, which has "vehicles", and "jobs" or "shipments". '
            "Tables go in a folder, as tasks and workers."
        )
    return content


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _item(keys: Any, where: str, table: str) -> _Item:
    if not isinstance(keys, dict):
        raise InputError(f"{where} must be an object, in braces.")
    return _Item(where, table, {k: v for k, v in keys.items() if v not in (None, [], {})})


def _items(content: dict[str, Any], table: str, name: str) -> Iterator[_Item]:
    listed = content.get(table) or []
    if not isinstance(listed, list):
        raise InputError(f"{name}: {table} must be a list.")
    return (_item(keys, f"{name}, {table}[{row}]", table) for row, keys in enumerate(listed))


def _shipment(whole: _Item) -> _Task:
    drop, pickup = (
        _item(whole.keys.pop(key, None), f"{whole.where}.{key}", "shipments")
        for key in ("delivery", "pickup")
    )
    return _Task(whole, drop, pickup)


def _leave_out(items: list[_Item], ignore: list[str]) -> None:
    names = {name for item in items for key in item.keys for name in (key, f"{item.table}.{key}")}
    check_ignored(ignore, names)
    for item in items:
        for name in ignore:
            item.keys.pop(name.removeprefix(f"{item.table}."), None)


def _unmodelled(items: list[_Item], tasks: list[_Task], vehicles: list[_Item]) -> dict[str, str]:
    found = {}
    for item in items:
        for key in sorted(item.keys.keys() - _READ[item.table]):
            found[f"{item.table}.{key}"] = _MEANINGS.get(key, "it is unknown, and may be a rule")
        windows = item.keys.get("time_windows")
        if isinstance(windows, list) and len(windows) > 1 and isinstance(windows[0], list):
            found[f"{item.table}.time_windows"] = "several windows for one stop"
    if any("capacity" in vehicle.keys for vehicle in vehicles):
        if len(_kinds_of_load(tasks)) > 1:
            found["vehicles.capacity"] = "several kinds of load"
        # Where all that is carried is collected, a route is fullest at its end: a mirror image.
        if any(any(task.whole.numbers("pickup")) for task in tasks) and any(
            any(task.amounts()) for task in tasks
        ):
            found["jobs.pickup"] = "loads that are taken to the route's end, beside deliveries"
    shipments = sum(task.pickup is not None for task in tasks)
    if 0 < shipments < len(tasks) and any("max_tasks" in vehicle.keys for vehicle in vehicles):
        found["vehicles.max_tasks"] = "a limit in which a shipment counts twice and a job once"
    costs = [_item(v.keys.get("costs", {}), f"{v.where}.costs", "costs") for v in vehicles]
    hourly = {cost.number("per_hour", 3600) for cost in costs}
    if len(hourly) > 1 or any(c.number(key) for c in costs for key in c.keys.keys() - {"per_hour"}):
        found["vehicles.costs"] = "costs other than one rate for all driving"
    return found


def _kinds_of_load(tasks: list[_Task]) -> set[int]:
    lists = (
        amounts for task in tasks for amounts in (task.amounts(), task.whole.numbers("pickup"))
    )
    return {kind for amounts in lists for kind, amount in enumerate(amounts) if amount}


def _profile(vehicles: list[_Item], name: str) -> str:
    profiles = sorted({str(vehicle.keys.get("profile", "car")) for vehicle in vehicles}) or ["car"]
    if len(profiles) > 1:
        raise InputError(
            f"{name}, a VROOM file, has vehicles of several profiles ({', '.join(profiles)}), "
            "which roadsc cannot model. Give them one, and each its speed_factor."
        )
    return profiles[0]


def _matrices(content: dict[str, Any], profile: str, name: str) -> _Item:
    by_profile = _item(content.get("matrices") or {}, f"{name}: matrices", "matrices").keys
    if by_profile and profile not in by_profile:
        raise InputError(f"{name}: matrices has none for the vehicles' profile, {profile}.")
    own = by_profile.get(profile, {"durations": content.get("matrix")})  # the older spelling
    return _item(own, f"{name}, matrices.{profile}", "matrices")


def _durations(matrices: _Item) -> Floats | None:
    rows = matrices.keys.get("durations")
    if rows is None:
        if matrices.keys:
            raise InputError(f"{matrices.where} has no durations. Add them, or remove it.")
        return None
    wrong = InputError(f"{matrices.where}: durations must be a square of numbers from 0.")
    if not isinstance(rows, list):
        raise wrong
    check_places(matrices.where, len(rows))
    try:
        matrix = np.nan_to_num(np.array(rows, float), nan=np.inf, posinf=np.inf)  # null: no way
    except (TypeError, ValueError, OverflowError):
        raise wrong from None
    if matrix.shape != (len(rows), len(rows)) or (matrix < 0).any():
        raise wrong
    return matrix


def _stop(item: _Item, places: _Places) -> dict[str, float]:
    release, deadline = item.window("time_windows")
    service = item.number("setup") + item.number("service")
    place = places.of(item, "location")
    return {"place": place, "release": release, "deadline": deadline, "service": service}


def _task_table(tasks: list[_Task], places: _Places, kind: int) -> pd.DataFrame:
    _check_ids([task.drop for task in tasks])
    jobs, rows = {task.drop.id for task in tasks if not task.pickup}, []
    for task in tasks:
        amounts = task.amounts()[kind : kind + 1] + task.whole.numbers("pickup")[kind : kind + 1]
        row = {"id": task.drop.id, **_stop(task.drop, places), "load": sum(amounts)}
        row |= {
            "skills": task.whole.skills,
            "reward": 1 + len(tasks) * task.whole.number("priority"),
        }
        if task.pickup:
            row |= {f"pickup_{key}": value for key, value in _stop(task.pickup, places).items()}
            if task.drop.id in jobs:
                row["id"] = f"shipment {task.drop.id}"
        rows.append(row)
    table = pd.DataFrame(rows or {"id": [], "place": []}).fillna({"pickup_place": NOWHERE})
    return _without_idle(table, load=0, skills="", reward=1)


def _worker_table(
    vehicles: list[_Item], places: _Places, kind: int, speed: float, tasks: list[_Task]
) -> pd.DataFrame:
    _check_ids(vehicles)
    stops_a_task, rows = 2 if any(task.pickup for task in tasks) else 1, []
    for vehicle in vehicles:
        start, end = places.of(vehicle, "start"), places.of(vehicle, "end")
        if start == end == NOWHERE:
            raise InputError(f"{vehicle.where} needs a start or an end.")
        if not (factor := vehicle.number("speed_factor", 1)):
            raise vehicle.wrong("speed_factor", "above 0")
        capacity = vehicle.numbers("capacity") or [math.inf] * (kind + 1)
        if kind >= len(capacity):
            raise vehicle.wrong("capacity", "as long a list as the tasks' amounts")
        release, deadline = vehicle.window("time_window")
        rows.append(
            {
                "id": vehicle.id,
                "place": places.anywhere(vehicle) if start == NOWHERE else start,
                "dest_place": end,
                "release": release,
                "deadline": deadline,
                "speed": speed * factor,
                "max_load": capacity[kind],
                "max_tasks": np.floor(vehicle.number("max_tasks", math.inf) / stops_a_task),
                "skills": vehicle.skills,
            }
        )
    table = pd.DataFrame(rows or {"id": [], "place": [], "dest_place": [], "deadline": []})
    return _without_idle(table, max_load=math.inf, max_tasks=math.inf, skills="")


def _check_ids(items: list[_Item]) -> None:
    seen: dict[tuple[str, str], _Item] = {}
    for item in items:
        if seen.setdefault((item.table, item.id), item) is not item:
            raise InputError(f"{item.where}: an earlier one has the id {item.id} too.")


def _without_idle(table: pd.DataFrame, **defaults: Any) -> pd.DataFrame:
    """The table without the columns that say nothing, for which a paper's method may refuse it."""
    idle = [name for name in table if name in defaults and (table[name] == defaults[name]).all()]
    return table.drop(columns=idle)


def _set_out_in_time(day: Day) -> None:
    """Where times count from 1970, a vehicle without a window sets out a day before the first."""
    opens = day.releases()
    if (dated := opens[opens > UNIX_TIMES[0]]).size and "release" in day.workers:
        day.workers["release"] = day.workers["release"].replace(0, dated.min() - DAY)


def _texts(**columns: list[Any]) -> pd.DataFrame:
    rows = len(next(iter(columns.values())))
    given = {
        name: ["" if value is None else str(value) for value in values]
        for name, values in columns.items()
        if any(value is not None for value in values)
    }
    return pd.DataFrame(given, range(rows), dtype=str)
