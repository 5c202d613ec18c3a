"""The paper's algorithms that group first. They differ in how they plan, prune and assign."""

from collections.abc import Callable

from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.problem import Run, Solution
from roadsc.problems.trajectory.detours import Budget
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.paper.em import ENUMERATION
from roadsc.problems.trajectory.paper.framework import (
    DEFAULT_RANGE,
    Batch,
    Framework,
    Grouping,
    GroupRange,
    GroupSize,
    Method,
    assign_by_flow,
)
from roadsc.problems.trajectory.paper.insert import INSERTION
from roadsc.problems.trajectory.paper.meg import MST_EULER

_ENUMERATION_SECONDS = 60.0

MEG_GT = Method(MST_EULER, "gt")


def _algorithm(method: Method, summary: str) -> Callable[..., Solution]:
    def algorithm(
        instance: Instance,
        space: Space,
        run: Run,
        *,
        budget: Budget = "distance",
        grouping: Grouping = "greedy",
        group_size: GroupSize = None,
        group_range: GroupRange = DEFAULT_RANGE,
        batch: Batch = None,
    ) -> Solution:
        model = Model(instance, space, budget)
        return Framework(model, run, method, grouping, group_size, group_range).solve(batch)

    algorithm.__doc__ = summary
    return algorithm


meg = _algorithm(Method(MST_EULER, ""), "MST-Euler routes and greedy assignment, with no pruning.")
meg_g = _algorithm(Method(MST_EULER, "g"), "The plan of meg, with task-based pruning.")
meg_gt = _algorithm(MEG_GT, "The plan of meg, with both prunings: the paper's main method.")
em_greedy = _algorithm(
    Method(ENUMERATION, "", seconds=_ENUMERATION_SECONDS),
    "Every order of every coalition, then greedy assignment.",
)
emt_greedy = _algorithm(
    Method(ENUMERATION, "gt", seconds=_ENUMERATION_SECONDS),
    "The plan of em-greedy, dropping routes once they are over budget.",
)
em_mm = _algorithm(
    Method(ENUMERATION, "gt", assign_by_flow, _ENUMERATION_SECONDS),
    "The routes of emt-greedy, then the best assignment by min-cost flow.",
)
insert = _algorithm(
    Method(INSERTION, ""),
    "Cheapest insertion for every egress and ingress, then greedy assignment.",
)
insert_prune = _algorithm(Method(INSERTION, "gt"), "The plan of insert, with both prunings.")
