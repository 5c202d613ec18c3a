"""MEG+GT: MEG+G with trajectory-based pruning (Lemmas 2, 3, 5) in `stages.pair.choose_exits`."""

from roadsc.problems.trajectory.paper.meg import MST_EULER
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm

MEG_GT = Method(MST_EULER, "gt")

meg_gt = as_algorithm(MEG_GT, "The plan of meg, with both prunings: the paper's main method.")
