"""InsertPrun, section VIII-A: Insert with the prunings of section VI-B."""

from roadsc.problems.trajectory.paper.insert import INSERTION
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm

insert_prune = as_algorithm(Method(INSERTION, "gt"), "The plan of insert, with both prunings.")
