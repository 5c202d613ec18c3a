"""What no plan can beat, even one made with every task and worker known from the start."""

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import model_of
from roadsc.tours.bound import upper_bound
from roadsc.tours.lagrangian import GAP_WORTH_CLOSING, lagrangian_bound


def hindsight_bound(instance: Instance, space: Space, run: Run, solution: Solution) -> float:
    """A bound that is worked out after the day, in the time that is left."""
    model = model_of(instance)
    bound = upper_bound(model, space, run)
    if (solution.objective or 0.0) >= (1 - GAP_WORTH_CLOSING) * bound:
        return bound
    done = np.array([task for route in solution.routes for task in route.tasks], np.int64)
    return min(bound, lagrangian_bound(model, space, run, done))
