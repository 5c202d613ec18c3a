"""SC-DisGreedy, a baseline of section IV-C: Algorithm 1, then the nearest task of one's own."""

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.paper.clusters import Theta, owners
from roadsc.problems.roundtrip.paper.nnh import nearest_first
from roadsc.problems.roundtrip.progress import Progress


def sc_disgreedy(instance: Instance, space: Space, run: Run, *, theta: Theta = 0.007) -> Solution:
    """Baseline: the clusters of tamp, in each of which its worker takes the nearest task."""
    owner, notes = owners(instance, space, run, theta)
    solution = nearest_first(
        Progress.of(instance), space, run, owner, np.arange(len(instance.worker_ids))
    )
    solution.notes += notes
    return solution
