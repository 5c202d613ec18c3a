"""DFS: Algorithms 2 and 3 as they stand."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.paper.exact import Memo, Tree, solve_exactly
from roadsc.problems.instance import Instance


def dfs(
    instance: Instance, space: Space, run: Run, *, tree: Tree = "balanced", memo: Memo = True
) -> Solution:
    """Exact: a bounded depth-first search over a tree of workers."""
    return solve_exactly(
        instance, space, run, tree=tree, memo=memo, small_first=False, bottom_up=False
    )
