"""Read the JSON that VROOM takes: vehicles, jobs, shipments, and perhaps a matrix of seconds."""

import math
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.base.week import DAY
from roadsc.io.clock import UNIX_TIMES
from roadsc.io.schema import PICKUP_COLUMNS
from roadsc.problems.destination.datasets.day import (
    NOWHERE,
    Day,
    check_places,
)
from roadsc.problems.destination.datasets.vroom_request import (
    Item,
    Task,
    is_number,
    kinds_of_load,
    read_request,
)

_KMH = {"bike": 15, "bicycle": 15, "cycling": 15, "foot": 5, "walking": 5, "pedestrian": 5}
_CAR_KMH = 30
_NO_PICKUP = {"pickup_place": NOWHERE} | {c.name: c.default for c in PICKUP_COLUMNS}
_ANYWHERE = -1  # the row of a vehicle that has no start


class _Places:
    """The distinct pairs of a row of the matrix and coordinates, numbered as they come."""

    def __init__(self, matrix: Floats | None) -> None:
        self.matrix = matrix
        self.found: dict[tuple[Any, tuple[float, ...] | None], int] = {}

    def of(self, item: Item, key: str) -> int:
        position: Any = item.keys.get(key)
        index = item.keys.get(f"{key}_index")
        if position is None and index is None and key != "location":
            return NOWHERE
        pair = isinstance(position, list) and len(position) == 2 and all(map(is_number, position))
        if not pair and (position is not None or self.matrix is None):
            raise item.wrong(key, "[lon, lat]" + (", for want of a matrix" if not position else ""))
        if self.matrix is None:
            if abs(position[0]) > 180 or abs(position[1]) > 90:
                raise item.wrong(key, "[lon, lat] in degrees")
            index = None
        elif type(index) is not int or not 0 <= index < len(self.matrix):
            raise item.wrong(f"{key}_index", f"a row of the matrix, 0 to {len(self.matrix) - 1}")
        return self.found.setdefault((index, position and tuple(position)), len(self.found))

    def anywhere(self, vehicle: Item) -> int:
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
    vehicles, tasks, profile, matrices = read_request(text, name, ignore)
    places = _Places(_durations(matrices))
    kmh = next((kmh for word, kmh in _KMH.items() if word in profile), _CAR_KMH)
    speed = kmh / 3.6 if places.matrix is None else 1.0
    kind = min(kinds_of_load(tasks), default=0)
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
    if any(item.keys.get("setup") for task in tasks for item in task if item):
        day.warnings.append("setup is added to service, even after a stop at the same place.")
    if any("steps" in vehicle.keys for vehicle in vehicles):
        day.warnings.append("The vehicles' steps were not read: routes are planned anew.")
    if "reward" in day.tasks:
        day.notes.append(
            f"Priority comes before the number of tasks: a reward is 1 + {len(tasks)} x priority."
        )
    return day


def _durations(matrices: Item) -> Floats | None:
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
    np.fill_diagonal(matrix, 0)
    return matrix


def _stop(item: Item, places: _Places) -> dict[str, float]:
    release, deadline = item.window("time_windows")
    service = item.number("setup") + item.number("service")
    place = places.of(item, "location")
    return {"place": place, "release": release, "deadline": deadline, "service": service}


def _task_table(tasks: list[Task], places: _Places, kind: int) -> pd.DataFrame:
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
    table = pd.DataFrame(rows or {"id": [], "place": []}).fillna(_NO_PICKUP)
    return _without_idle(table, load=0, skills="", reward=1)


def _worker_table(
    vehicles: list[Item], places: _Places, kind: int, speed: float, tasks: list[Task]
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


def _check_ids(items: list[Item]) -> None:
    seen: dict[tuple[str, str], Item] = {}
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
