"""TAMP: Algorithm 1 (spectral.py) divides the tasks, and Algorithms 2 to 5 (queues.py) do them."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.paper.clusters import Theta, owners
from roadsc.problems.roundtrip.paper.queues import Alpha, schedule
from roadsc.problems.shared.tours import model_of


def tamp(
    instance: Instance, space: Space, run: Run, *, theta: Theta = 0.007, alpha: Alpha = 0.65
) -> Solution:
    """The paper's method: spectral clusters, then queues by distance and urgency."""
    owner, notes = owners(instance, space, run, theta)
    solution = schedule(model_of(instance), space, run, owner, alpha)
    solution.notes += notes
    return solution
