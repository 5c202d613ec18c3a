"""Baseline-NNH, section 4.1: the nearest-neighbour heuristic. `baselines` runs it."""

from roadsc.base.jit import lean


@lean
def nearness(there: float) -> float:
    """A task's score, from the distance to it: the nearest is taken next."""
    return -there
