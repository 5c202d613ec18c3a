"""What a plan records: who does which tasks, by id, and how it was made."""

import json
import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.files import write_text
from roadsc.base.machine import without_collecting
from roadsc.base.solving import Route
from roadsc.base.types import PathLike
from roadsc.io.ids import normal_id
from roadsc.problems.instance import Instance

FORMAT = 1
_ROUTE_KEYS = ("worker", "tasks", "arrivals")


@dataclass(repr=False)
class PlanRecord:
    """The fields of PLAN.json. Users meet it as `Plan`, which can also show itself."""

    problem: str
    algorithm: str = ""
    metric: str = ""
    seed: int = 0
    objective: float | None = None
    seconds: float = 0.0
    bound: float | None = None
    optimal: bool | None = None
    options: dict[str, Any] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unassigned: list[str] = field(default_factory=list)
    routes: list[dict[str, Any]] = field(default_factory=list)
    margin: float | None = None
    at: str | float | None = None
    start: str | None = None  # what second 0 is, where the instance has a clock
    reading: dict[str, Any] | None = None  # the `columns`, `ignore` and `ends` of the instance
    travel: float | None = None  # in metres of the metric; in `trajectory`, the detours
    travel_optimal: bool | None = None  # whether no plan that earns as much travels less

    def __repr__(self) -> str:
        return (
            f"<{self.problem} plan by {self.algorithm} under {self.metric}: objective "
            f"{self.objective}, {len(self.routes)} routes, {len(self.unassigned)} tasks unassigned>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of PLAN.json. What is unknown is left out."""
        known = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) is not None}
        return {"format": FORMAT, **plain(known)}

    def save(self, path: PathLike) -> None:
        """Write PLAN.json, a route per line."""
        content = self.to_dict()
        routes = ",".join(f"\n  {json.dumps(route)}" for route in content.pop("routes"))
        lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in content.items()]
        write_text(path, "\n".join(["{", *lines, f' "routes": [{routes}\n ]', "}\n"]))


@without_collecting()
def named_routes(routes: list[Route], instance: Instance) -> list[dict[str, Any]]:
    """Routes by id, in the workers' order, without those that have no task."""
    tasks, workers = instance.task_ids, instance.worker_ids
    return [
        {
            "worker": workers[route.worker],
            "tasks": [tasks[task] for task in route.tasks],
            "arrivals": [float(time) for time in route.arrivals],
            **_with_tasks(route.details, tasks.__getitem__),
        }
        for route in sorted(routes, key=lambda route: route.worker)
        if len(route.tasks)
    ]


def numbered_routes(plan: PlanRecord, instance: Instance) -> list[Route]:
    """A plan's routes by row number, refused if they are not routes of this instance."""
    if plan.problem not in ("", instance.problem):
        raise InputError(f"This is a plan for {plan.problem}, not for {instance.problem}.")
    tasks = _rows(plan, instance, "tasks", (t for route in plan.routes for t in route["tasks"]))
    workers = _rows(plan, instance, "workers", (route.get("worker") for route in plan.routes))
    routes, seen = [], set()
    for number, route in enumerate(plan.routes, 1):
        worker = _id(route.get("worker"), workers)
        visits = [_id(task, tasks) for task in route["tasks"]]
        strangers = [] if worker in workers else [f"worker {worker!r}"]
        strangers += [f"task {task!r}" for task in visits if task not in tasks]
        if strangers:
            raise InputError(
                f"Route {number} of the plan names the {strangers[0]}, which the instance lacks. "
                "Was the plan made for another instance?"
            )
        if worker in seen:
            raise InputError(f"The plan has two routes for the worker {worker!r}. Join them.")
        if len(set(visits)) < len(visits):
            raise InputError(f"Route {number} of the plan lists a task twice. Keep one visit.")
        seen.add(worker)
        details = {key: value for key, value in route.items() if key not in _ROUTE_KEYS}
        if instance.pickup_points.max(initial=-1) >= 0 or _lists_stops(details):
            _check_stops(details, number, visits, tasks)
            details = _with_tasks(details, lambda task: tasks[_id(task, tasks)])
        rows = [tasks[task] for task in visits]
        routes.append(Route(workers[worker], rows, route.get("arrivals") or [], details))
    return routes


def _lists_stops(details: dict[str, Any]) -> bool:
    """Whether a route has the `stops` of a tour. A user's problem may mean something else by it."""
    stops = details.get("stops")
    return isinstance(stops, list) and all(
        isinstance(stop, dict) and "task" in stop and stop.get("kind") in ("pickup", "task")
        for stop in stops
    )


def _with_tasks(details: dict[str, Any], renamed: Callable[[Any], Any]) -> dict[str, Any]:
    """A route's further keys, with the tasks of its `stops` by id in place of row, or back."""
    if not _lists_stops(details):
        return details
    return details | {"stops": [s | {"task": renamed(s["task"])} for s in details["stops"]]}


def _check_stops(
    details: dict[str, Any], number: int, visits: list[str], tasks: Container[str]
) -> None:
    if "stops" not in details:
        return
    if not _lists_stops(details):
        raise InputError(
            f'Route {number} of the plan: write each stop as {{"task": ID, "kind": KIND}}, where '
            'KIND is "pickup" or "task".'
        )
    stops = [(_id(stop["task"], tasks), stop["kind"]) for stop in details["stops"]]
    agree = [task for task, kind in stops if kind == "task"] == visits
    if not agree or len(set(stops)) < len(stops) or not {task for task, _ in stops} <= set(visits):
        raise InputError(
            f'Route {number} of the plan has "stops" that do not agree with its "tasks". Each task '
            "is one stop, in the same order, and has at most one pickup."
        )


def _rows(plan: PlanRecord, instance: Instance, table: str, named: Iterable[Any]) -> dict[str, int]:
    """The row of each id that a plan may use for a table."""
    ids = instance.arrays_of(table)["id"].tolist()
    # Release 0.1 kept no `reading`, and numbered the rows unless their ids stood under `id`.
    if plan.reading is None and plan.algorithm and f"{table}.id" in instance.defaulted:
        numbers = {str(row): row for row in range(len(ids))}
        if all(str(name) in numbers for name in named):
            return numbers
    return {name: row for row, name in enumerate(ids)}


def _id(given: Any, known: Container[str]) -> str:
    """An id in the form that reading a table gives it."""
    return str(given) if str(given) in known else normal_id(str(given))


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has null for inf and NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else repr(value)


def tidy(objective: float) -> float:
    """An objective as an int where it is whole, so that 42 tasks do not print as 42.0."""
    return int(objective) if float(objective).is_integer() else float(objective)
