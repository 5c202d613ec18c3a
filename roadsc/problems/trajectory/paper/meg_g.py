"""MEG+G: MEG with task-based pruning (Lemma 1), which is in `stages.pair.load`."""

from roadsc.problems.trajectory.paper.meg import MST_EULER
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm

meg_g = as_algorithm(Method(MST_EULER, "g"), "The plan of meg, with task-based pruning.")
