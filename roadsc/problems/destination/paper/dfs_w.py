"""DFS+W: the first optimisation of section 3.3.3, re-ordering the subtrees."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.paper.exact import Memo, Tree, solve_exactly
from roadsc.problems.instance import Instance


def dfs_w(
    instance: Instance, space: Space, run: Run, *, tree: Tree = "balanced", memo: Memo = True
) -> Solution:
    """Exact: `dfs`, with the subtrees of fewest workers searched first."""
    return solve_exactly(instance, space, run, tree=tree, memo=memo, bottom_up=False)
