"""DFS+W&U+TCopt: the travel cost optimisation of section 4.1 and Algorithm 4."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.paper.exact import Memo, Tree, solve_exactly
from roadsc.problems.instance import Instance


def dfs_wu_tc(
    instance: Instance, space: Space, run: Run, *, tree: Tree = "balanced", memo: Memo = True
) -> Solution:
    """Exact: `dfs-wu`, then the least travel among the plans of greatest reward."""
    return solve_exactly(instance, space, run, tree=tree, memo=memo, least_travel=True)
