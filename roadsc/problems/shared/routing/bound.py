"""An upper bound on the reward of any plan."""

import numpy as np

from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import partners


def usable_tasks(model: Model, space: Space, takers: Ints) -> Ints:
    """The tasks that earn something and that some plan might hold."""
    # Without the triangle inequality, a task may be reachable only by way of another.
    reachable = (takers[:, 0] >= 0) | (not space.triangle)
    return np.flatnonzero(reachable & (model.reward > 0) & (model.max_workers > 0))


def upper_bound(model: Model, space: Space, takers: Ints | None = None) -> float:
    """No plan earns more than this. `takers` are the tasks' `partners`, if they are at hand."""
    takers = partners(model, space, of_tasks=True) if takers is None else takers
    usable = usable_tasks(model, space, takers)
    return float(model.reward[usable] @ model.max_workers[usable])
