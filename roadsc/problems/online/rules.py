"""The rules of `online`, which are those of any tour, and its paper's measures.

A plan fixes each worker's order and no more, so a worker is taken to drive straight from stop to
stop, and to wait at one that is not yet released.
"""

from roadsc.base.solving import Outcome, Route
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import itinerary as itinerary
from roadsc.problems.shared.tours import model_of
from roadsc.tours import rules


def drive(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. A task in several routes belongs to the first that does it in time."""
    outcome, _ = rules.drive(model_of(instance), space, routes)
    done = sum(len(route.tasks) for route in outcome.routes)
    share = done / max(1, len(instance.task_ids))
    outcome.measures = {"tasks_done": done, "completion_rate": share}
    return outcome
