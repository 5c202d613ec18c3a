"""An instance of `destination`, `roundtrip` or `online` as the one model of tours."""

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.solving import Route
from roadsc.problems.instance import Instance
from roadsc.tours.model import Model, new_model
from roadsc.tours.rules import points_of

TOUR_PROBLEMS = ("destination", "roundtrip", "online")
_TASK_COLUMNS = ("reward", "release", "deadline", "service", "load", "max_workers")
_PICKUP_COLUMNS = ("pickup_release", "pickup_deadline", "pickup_service")
_WORKER_COLUMNS = {
    "release": "worker_release",
    "deadline": "worker_deadline",
    "service": "worker_service",
    "speed": "speed",
    "max_load": "max_load",
    "max_tasks": "max_tasks",
}


def model_of(instance: Instance) -> Model:
    """The model, with its defaults for the columns that the instance does not have."""
    columns = {"reward": np.ones(len(instance.task_ids))}
    for name in (*_TASK_COLUMNS, *_PICKUP_COLUMNS):
        if name in instance.arrays_of("tasks"):
            columns[name] = instance.task_column(name)
    for name, argument in _WORKER_COLUMNS.items():
        if name in instance.arrays_of("workers"):
            columns[argument] = instance.worker_column(name)
    at_home = instance.problem == "roundtrip"
    return new_model(
        **columns,
        start=instance.worker_points,
        end=instance.worker_points if at_home else instance.destination_points,
        open_ended=instance.open_ends,
        pickup=instance.pickup_points,
        skills=instance.task_skills,
        worker_skills=instance.worker_skills,
        finish_by_deadline=at_home,
    )


def itinerary(instance: Instance, route: Route) -> list[int]:
    """The points that a worker passes: the start, the stops, and the end unless it is open."""
    start = len(instance.task_ids) + route.worker
    points = [start, *points_of(route, instance.pickup_points)]
    if instance.open_ends[route.worker]:
        return points
    return [*points, start if instance.problem == "roundtrip" else start + len(instance.worker_ids)]


def refuse_rules(rules: list[str]) -> None:
    """Refuse to run a paper's method under rules that its paper does not have."""
    if rules:
        raise InputError(
            f"The paper's methods cannot plan with {' or '.join(rules)}. "
            "Use the algorithm best, which can."
        )
