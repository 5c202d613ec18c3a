"""K-MP, a baseline of section IV-C: k-means in place of Algorithm 1, then Algorithms 2 to 5."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.paper.clusters import owners
from roadsc.problems.roundtrip.paper.queues import Alpha, schedule
from roadsc.problems.shared.tours import model_of


def k_mp(instance: Instance, space: Space, run: Run, *, alpha: Alpha = 0.65) -> Solution:
    """Baseline: k-means clusters of the coordinates, then the queues of tamp."""
    owner, notes = owners(instance, space, run, theta=None)
    solution = schedule(model_of(instance), space, run, owner, alpha)
    solution.notes += notes
    return solution
