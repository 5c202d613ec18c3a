"""How a route of a plan says where its worker leaves and rejoins the trajectory."""

import numbers
from typing import Annotated, Any, Literal, NamedTuple

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option

Budget = Annotated[
    Literal["distance", "cost"],
    Option("what a worker's budget limits: the length of detours, or what they add to the trip"),
]
MaxDetours = Annotated[
    int | None, Option("how often a worker may leave its trajectory; by default any number", low=1)
]


class Detour(NamedTuple):
    """Tasks done between two positions of a trajectory, which count from 0."""

    egress: int
    tasks: list[int]
    ingress: int


def route_keys(detours: list[Detour], start: float | None = None) -> dict[str, Any]:
    """The keys that a route with these detours has in PLAN.json."""
    keys: dict[str, Any] = {"egress": detours[0].egress, "ingress": detours[-1].ingress}
    if len(detours) > 1:
        keys["detours"] = [
            {"egress": egress, "ingress": ingress, "count": len(tasks)}
            for egress, tasks, ingress in detours
        ]
    return keys if start is None else {**keys, "start": start}


def is_complete(route: Route) -> bool:
    """Whether a route states both ends of every detour."""
    given = {key for key, value in route.details.items() if value is not None}
    return "detours" in given or given >= {"egress", "ingress"}


def read_detours(instance: Instance, route: Route) -> list[Detour]:
    """A route's detours. A missing egress is the first point, and a missing ingress the last."""
    first = instance.trajectory_first
    last = int(first[route.worker + 1] - first[route.worker]) - 1
    parts = route.details.get("detours")
    if parts is None:
        given = {key: value for key, value in route.details.items() if value is not None}
        parts = [{"egress": 0, "ingress": last, **given, "count": len(route.tasks)}]
    if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
        raise _refusal(instance, route, '"detours" must list {"egress", "ingress", "count"}.')
    detours, passed, done = [], 0, 0
    for part in parts:
        egress = _whole(instance, route, part, "egress", passed, last)
        passed = _whole(instance, route, part, "ingress", egress, last)
        count = _whole(instance, route, part, "count", 1, len(route.tasks))
        detours.append(Detour(egress, route.tasks[done : done + count], passed))
        done += count
    if done != len(route.tasks):
        sums = f"its detours count {done} tasks and it lists {len(route.tasks)}. Make them agree."
        raise _refusal(instance, route, sums)
    return detours


def read_start(instance: Instance, route: Route) -> float | None:
    """When the worker was handed the route, if it was planned in batches."""
    start = route.details.get("start")
    if start is not None and not _is_number(start):
        raise _refusal(instance, route, f'"start" must be a time in seconds, not {start!r}.')
    return start


def itinerary(instance: Instance, route: Route) -> list[int]:
    """The points that a worker passes, from the first of the trajectory to the last."""
    first, end = instance.trajectory_first[route.worker : route.worker + 2].tolist()
    points, at = [], first
    for egress, tasks, ingress in read_detours(instance, route) if route.tasks else []:
        points += [*range(at, first + egress + 1), *tasks]
        at = first + ingress
    return [*points, *range(at, end)]


def _is_number(value: Any) -> bool:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(abs(value) < 1e300)


def _whole(
    instance: Instance, route: Route, part: dict[str, Any], key: str, low: int, high: int
) -> int:
    value: Any = part.get(key)
    if _is_number(value) and low <= value <= high and value == int(value):
        return int(value)
    mend = "" if key == "count" else " Positions on a trajectory count from 0 and never go back."
    fault = f'"{key}" must be a whole number from {low} to {high}, not {value!r}.{mend}'
    raise _refusal(instance, route, fault)


def _refusal(instance: Instance, route: Route, fault: str) -> InputError:
    return InputError(f"The route of the worker {instance.worker_ids[route.worker]!r}: {fault}")
