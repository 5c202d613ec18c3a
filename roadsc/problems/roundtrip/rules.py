"""The rules of `roundtrip`, which are those of any tour, and its paper's measures.

A worker leaves home at time 0, must finish each task by its deadline, and must be home again by
the worker's own.
"""

import math

from roadsc.base.solving import Outcome, Route
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import itinerary as itinerary
from roadsc.problems.shared.tours import model_of
from roadsc.tours.rules import drive


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. Of several workers who are given one task, the first listed has it."""
    outcome, trips = drive(model_of(instance), space, routes)
    done, tasks = outcome.delivered, len(instance.task_ids)
    seconds = sum(trip.finish for trip in trips if trip.points)
    outcome.measures = {
        "completion_rate": done / tasks if tasks else math.nan,
        "time_per_task": seconds / done if done else math.nan,
    }
    return outcome
