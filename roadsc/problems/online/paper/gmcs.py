"""Baseline-GMCS, section 4.1: keep the most candidate space. Its steps are in `baselines`."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import GMCS
from roadsc.problems.online.paper.baselines import play
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.simulate import simulate

POLICY = Policy(GMCS, play)


def gmcs(instance: Instance, space: Space, run: Run) -> Solution:
    """Baseline: a random worker gets each task, and goes where the most area stays in reach."""
    return simulate(instance, space, run, POLICY)
