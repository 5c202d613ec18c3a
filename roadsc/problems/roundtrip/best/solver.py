"""The best plan that the shared routing search finds, with a bound."""

import numpy as np

from roadsc import tours as routing
from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.model import Model


def best(instance: Instance, space: Space, run: Run) -> Solution:
    """Improves a nearest-neighbour plan by ruin and recreate: most tasks, then least time."""
    model = routing_model(instance)
    start = routing.first_plan(model, space, run)
    found = routing.search(model, space, run, start, prove=True, polish=True)
    found.notes += Model.of(instance).notes(found.objective or 0)
    return found


def routing_model(instance: Instance) -> routing.Model:
    """The instance in the terms of the routing search."""
    return routing.Model(
        start=instance.worker_points,
        end=instance.worker_points,
        reward=np.ones(len(instance.tasks)),
        deadline=instance.task_column("deadline"),
        worker_deadline=instance.worker_column("deadline"),
        speed=instance.worker_column("speed"),
        worker_service=instance.worker_column("service"),
        finish_by_deadline=True,
    )
