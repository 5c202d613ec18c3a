"""Baseline-GMCS, section 4.1: keep the most candidate space. `baselines` runs it."""

import math

from roadsc.base.jit import lean


@lean
def candidate_space(left: float, onward: float) -> float:
    """A task's score: in proportion to the area of the ellipse that stays in reach after it.

    The worker could drive `left` more from the task, which is `onward` from the destination.
    """
    return left * math.sqrt(max(0.0, left**2 - onward**2))
