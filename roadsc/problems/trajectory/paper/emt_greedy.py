"""Emt-greedy, section VIII-A: Em-greedy, dropping a route as soon as it is over budget."""

from roadsc.problems.trajectory.paper.em_greedy import ENUMERATION, SECONDS
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm

emt_greedy = as_algorithm(
    Method(ENUMERATION, "gt", seconds=SECONDS),
    "The plan of em-greedy, dropping routes once they are over budget.",
)
