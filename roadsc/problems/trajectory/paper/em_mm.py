"""Em-MM, section VIII-A: the routes of Emt-greedy, assigned by min-cost max-flow."""

from roadsc.problems.trajectory.paper.em_greedy import ENUMERATION, SECONDS
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm, assign_by_flow

em_mm = as_algorithm(
    Method(ENUMERATION, "gt", assign_by_flow, SECONDS),
    "The routes of emt-greedy, then the best assignment by min-cost flow.",
)
