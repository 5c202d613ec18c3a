"""The methods that cluster the tasks and then schedule mixed priority queues."""

from typing import Annotated

from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.problem import Run, Solution
from roadsc.problems.roundtrip.model import Model
from roadsc.problems.roundtrip.paper.clusters import Theta, owners
from roadsc.problems.roundtrip.paper.queues import schedule

Alpha = Annotated[float, Option("weight of distance, against urgency, in a queue", low=0, high=1)]


def tamp(
    instance: Instance, space: Space, run: Run, *, theta: Theta = 0.007, alpha: Alpha = 0.65
) -> Solution:
    """The paper's method: spectral clusters, then queues by distance and urgency."""
    return schedule(Model.of(instance), space, owners(instance, space, run, theta), alpha)


def k_mp(instance: Instance, space: Space, run: Run, *, alpha: Alpha = 0.65) -> Solution:
    """Baseline: k-means clusters of the coordinates, then the queues of tamp."""
    return schedule(Model.of(instance), space, owners(instance, space, run, None), alpha)
