"""DFS+W&U: both optimisations of section 3.3.3; the second tightens Equation 4's bound."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.paper.exact import Memo, Tree, solve_exactly
from roadsc.problems.instance import Instance


def dfs_wu(
    instance: Instance, space: Space, run: Run, *, tree: Tree = "balanced", memo: Memo = True
) -> Solution:
    """Exact: `dfs-w`, with each subtree bounded by its own optimum (the paper's method)."""
    return solve_exactly(instance, space, run, tree=tree, memo=memo)
