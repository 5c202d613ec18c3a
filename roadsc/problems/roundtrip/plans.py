"""What the methods of `roundtrip` return, and say about it."""

from roadsc.base.solving import Solution
from roadsc.metrics import Space
from roadsc.tours.first_plan import routes_of_visits
from roadsc.tours.model import Model
from roadsc.tours.records import Records
from roadsc.tours.rules import travel_of


def solution_of(model: Model, space: Space, visits: Records, cut_short: bool) -> Solution:
    """The plan of a paper's method, in which workers take one task after another."""
    routes, notes = routes_of_visits(visits), idle_notes(model, len(visits))
    if cut_short:
        notes.append("Stopped at the time limit, while workers could still take tasks.")
    return Solution(routes, len(visits), notes=notes, travel=travel_of(model, space, routes))


def idle_notes(model: Model, done: float) -> list[str]:
    """What to tell a user whose plan does no task."""
    if done or not model.tasks or not model.workers:
        return []
    return [
        "No task was assigned: none was found that a worker can finish and be home in time. "
        "Speeds are metres per second, and deadlines seconds from the start."
    ]
