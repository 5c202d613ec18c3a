"""The objects of VROOM's JSON, checked, and which of their keys cannot be modelled."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from roadsc.base.errors import InputError
from roadsc.problems.destination.datasets.day import (
    check_ignored,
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
_NEVER = 2**32 - 1  # the end of VROOM's time


class Item(NamedTuple):
    """An object of the file, whose values are checked as they are asked for."""

    where: str
    table: str
    keys: dict[str, Any]

    def wrong(self, key: str, need: str) -> InputError:
        given = json.dumps(self.keys.get(key))[:60]
        return InputError(f"{self.where}: {key} must be {need}, not {given}.")

    def numbers(self, key: str, need: str = "a list of numbers from 0") -> list[float]:
        values = self.keys.get(key, [])
        if not isinstance(values, list) or not all(is_number(v) and v >= 0 for v in values):
            raise self.wrong(key, need)
        return values

    def number(self, key: str, default: float = 0) -> float:
        if key in self.keys and not (is_number(self.keys[key]) and self.keys[key] >= 0):
            raise self.wrong(key, "a number from 0")
        return float(self.keys.get(key, default))

    def window(self, key: str) -> tuple[float, float]:
        given: Any = self.keys.get(key)
        need = "[start, end]"
        if given is None:
            return 0, math.inf
        if key == "time_windows":
            given, need = given[0] if isinstance(given, list) else None, "[[start, end]]"
        times = isinstance(given, list) and all(is_number(t) and t >= 0 for t in given)
        if not times or len(given) != 2 or given[0] > _NEVER:
            raise self.wrong(key, f"{need} in seconds")
        check_window(self.where, *given)
        return given[0], given[1] if given[1] < _NEVER else math.inf

    @property
    def id(self) -> str:
        if not isinstance(self.keys.get("id"), str) and not is_number(self.keys.get("id")):
            raise self.wrong("id", "a number")
        return str(self.keys["id"])

    @property
    def skills(self) -> str:
        skills = self.keys.get("skills", [])
        if not isinstance(skills, list) or not all(type(s) in (int, str) for s in skills):
            raise self.wrong("skills", "a list of whole numbers")
        return "; ".join(map(str, skills))


class Task(NamedTuple):
    """A shipment and its two steps. A job is its own drop-off, and has no pickup."""

    whole: Item
    drop: Item
    pickup: Item | None = None

    def amounts(self) -> list[float]:
        key = next((key for key in ("delivery", "amount") if key in self.whole.keys), "amount")
        return self.whole.numbers(key)


def read_request(
    text: str, name: str, ignore: list[str]
) -> tuple[list[Item], list[Task], str, Item]:
    """The vehicles, the tasks, the one profile and its matrices, if all can be modelled."""
    content = _parsed(text, name)
    vehicles = list(_items(content, "vehicles", name))
    check_workers(name, len(vehicles))
    tasks = [Task(job, job) for job in _items(content, "jobs", name)]
    tasks += map(_shipment, _items(content, "shipments", name))
    items = [*vehicles, *(item for task in tasks for item in task if item)]
    profile = _profile(vehicles, name)
    matrices = _matrices(content, profile, name)
    _leave_out([*items, matrices], ignore)
    unmodelled = _unmodelled(items, tasks, vehicles)
    if "costs" in matrices.keys:
        unmodelled["matrices.costs"] = "costs other than the durations"
    refuse_unmodelled(f"{name}, a VROOM file,", unmodelled)
    return vehicles, tasks, profile, matrices


def _parsed(text: str, name: str) -> dict[str, Any]:
    try:
        content = json.loads(text, parse_float=_plain)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} looks like VROOM's JSON, but is not JSON: {error}.") from None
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


def _plain(text: str) -> float:
    """pandas writes the index 3 as 3.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _item(keys: Any, where: str, table: str) -> Item:
    if not isinstance(keys, dict):
        raise InputError(f"{where} must be an object, in braces.")
    return Item(where, table, {k: v for k, v in keys.items() if v not in (None, [], {})})


def _items(content: dict[str, Any], table: str, name: str) -> Iterator[Item]:
    listed = content.get(table) or []
    if not isinstance(listed, list):
        raise InputError(f"{name}: {table} must be a list.")
    return (_item(keys, f"{name}, {table}[{row}]", table) for row, keys in enumerate(listed))


def _shipment(whole: Item) -> Task:
    drop, pickup = (
        _item(whole.keys.pop(key, None), f"{whole.where}.{key}", "shipments")
        for key in ("delivery", "pickup")
    )
    return Task(whole, drop, pickup)


def _leave_out(items: list[Item], ignore: list[str]) -> None:
    names = {name for item in items for key in item.keys for name in (key, f"{item.table}.{key}")}
    check_ignored(ignore, names)
    for item in items:
        for name in ignore:
            item.keys.pop(name.removeprefix(f"{item.table}."), None)


def _unmodelled(items: list[Item], tasks: list[Task], vehicles: list[Item]) -> dict[str, str]:
    found = {}
    for item in items:
        for key in sorted(item.keys.keys() - _READ[item.table]):
            found[f"{item.table}.{key}"] = _MEANINGS.get(key, "it is unknown, and may be a rule")
        windows = item.keys.get("time_windows")
        if isinstance(windows, list) and len(windows) > 1 and isinstance(windows[0], list):
            found[f"{item.table}.time_windows"] = "several windows for one stop"
    if any("capacity" in vehicle.keys for vehicle in vehicles):
        if len(kinds_of_load(tasks)) > 1:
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


def kinds_of_load(tasks: list[Task]) -> set[int]:
    lists = (
        amounts for task in tasks for amounts in (task.amounts(), task.whole.numbers("pickup"))
    )
    return {kind for amounts in lists for kind, amount in enumerate(amounts) if amount}


def _profile(vehicles: list[Item], name: str) -> str:
    profiles = sorted({str(vehicle.keys.get("profile", "car")) for vehicle in vehicles}) or ["car"]
    if len(profiles) > 1:
        raise InputError(
            f"{name}, a VROOM file, has vehicles of several profiles ({', '.join(profiles)}), "
            "which roadsc cannot model. Give them one, and each its speed_factor."
        )
    return profiles[0]


def _matrices(content: dict[str, Any], profile: str, name: str) -> Item:
    by_profile = _item(content.get("matrices") or {}, f"{name}: matrices", "matrices").keys
    if by_profile and profile not in by_profile:
        raise InputError(f"{name}: matrices has none for the vehicles' profile, {profile}.")
    own = by_profile.get(profile, {"durations": content.get("matrix")})  # the older spelling
    return _item(own, f"{name}, matrices.{profile}", "matrices")
