"""Baseline-NNH, section 4.1: the nearest-neighbour heuristic. Its steps are in `baselines`."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import NNH
from roadsc.problems.online.paper.baselines import play
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.simulate import simulate

POLICY = Policy(NNH, play)


def nnh(instance: Instance, space: Space, run: Run) -> Solution:
    """Baseline: a random worker gets each task, and always goes to the nearest."""
    return simulate(instance, space, run, POLICY)
