"""SC-DisGreedy, a baseline of section IV-C: Algorithm 1, then the nearest task of one's own."""

from dataclasses import replace

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.paper.clusters import Theta, owners
from roadsc.problems.roundtrip.paper.nnh import take_nearest
from roadsc.problems.shared.tours import model_of


def sc_disgreedy(instance: Instance, space: Space, run: Run, *, theta: Theta = 0.007) -> Solution:
    """Baseline: the clusters of tamp, in each of which its worker takes the nearest task."""
    owner, notes = owners(instance, space, run, theta)
    model, (holders, cluster) = model_of(instance), np.unique(owner, return_inverse=True)
    own = np.arange(model.workers)[:, None] == holders  # as if each cluster took a skill
    solution = take_nearest(replace(model, needs=cluster, able=own), space, run)
    solution.notes += notes
    return solution
