"""The rules of `destination`, which are those of any tour, and its paper's measures."""

import math

import numpy as np

from roadsc.base.solving import Outcome, Route
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import itinerary as itinerary
from roadsc.problems.shared.tours import model_of
from roadsc.tours.rules import drive


def rules(instance: Instance, space: Space, routes: list[Route]) -> Outcome:
    """Drive the routes. Where a task has too many workers, those listed first count."""
    model = model_of(instance)
    outcome, _ = drive(model, space, routes)
    travel = outcome.travel or 0.0
    bare = model.to_end(space, model.start, range(model.workers))
    outcome.measures = {
        "assignments": sum(len(route.tasks) for route in outcome.routes),
        "travel_cost": travel,
        "detour": travel - math.fsum(bare[np.isfinite(bare)].tolist()),
    }
    return outcome
