"""Em-MM, section VIII-A: the routes of Emt-greedy, assigned by min-cost max-flow."""

from collections.abc import Callable

import numpy as np

from roadsc.base.types import Ints
from roadsc.problems.shared import flow
from roadsc.problems.trajectory.paper.em_greedy import ENUMERATION, SECONDS
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm
from roadsc.problems.trajectory.stages.planning import Pairs


def assign_by_flow(pairs: Pairs, sizes: Ints, left: Callable[[], float]) -> list[int]:
    """The most tasks, and then the least detour cost."""
    ones = np.ones(pairs.worker.max(initial=0) + 1), np.ones(len(sizes))
    gain = sizes[pairs.coalition]
    ends = pairs.worker, pairs.coalition
    return list(flow.assign(*ends, *ones, gain=gain, cost=pairs.cost, time_left=left))


em_mm = as_algorithm(
    Method(ENUMERATION, "gt", assign_by_flow, SECONDS),
    "The routes of emt-greedy, then the best assignment by min-cost flow.",
)
