"""What no plan can beat, even one made with every task and worker known from the start."""

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.tours import Model
from roadsc.tours.bound import bound_of, usable_tasks
from roadsc.tours.lagrangian import GAP_WORTH_CLOSING, lagrangian_bound
from roadsc.tours.neighbours import partners


def hindsight_bound(instance: Instance, space: Space, run: Run, solution: Solution) -> float:
    """A bound that is worked out after the day, in the time that is left."""
    model = routing_model(instance)
    usable = usable_tasks(model, space, partners(model, space, run, of_tasks=True))
    bound = bound_of(model, space, usable, run)
    if (solution.objective or 0.0) >= (1 - GAP_WORTH_CLOSING) * bound:
        return bound
    done = np.array([task for route in solution.routes for task in route.tasks], np.int64)
    return min(bound, lagrangian_bound(model, space, run, done))


def routing_model(instance: Instance) -> Model:
    """The instance as a routing problem, with nothing hidden."""
    task, worker = instance.task_column, instance.worker_column
    return Model(
        start=instance.worker_points,
        end=instance.destination_points,
        reward=task("reward"),
        release=task("release"),
        deadline=task("deadline"),
        worker_release=worker("release"),
        worker_deadline=worker("deadline"),
        speed=worker("speed"),
    )
