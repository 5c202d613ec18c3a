"""Arrange choosers in trees whose sibling branches share no item (section 3.2.3, RTC)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Ints
from roadsc.problems.shared.tree.cliques import induce, maximal_cliques, most_balanced, split


class Forest(NamedTuple):
    """Choosers in preorder. The members of a clique form a chain, with the branches below it."""

    chooser: Ints
    parent: Ints  # a place in the same order, or -1
    end: Ints  # the subtree of place `v` is the places from `v` up to, not including, `end[v]`
    depth: int  # the most choosers on a way from a root to a leaf


def build_forest(
    graph: tuple[Ints, Ints],
    groups: list[Ints],
    *,
    rng: np.random.Generator | None = None,
    small_first: bool = True,
    late: Callable[[], bool] = lambda: False,
) -> Forest:
    """A tree for each connected group of the dependency graph.

    Each root is the clique that splits its group most evenly or, given `rng`, any clique.
    Once it is `late`, what is left is not split further.
    """
    local, ends = np.full(len(graph[0]) - 1, -1), np.empty_like(graph[1])
    chooser: list[int] = []
    parent: list[int] = []
    depth, waiting = 0, [(group, -1, 0) for group in reversed(groups)]
    while waiting:
        members, above, level = waiting.pop()
        part = np.full(len(members), -1)
        if len(members) > 2 and not late():
            starts = np.empty(len(members) + 1, np.int64)
            induce(*graph, members, local, starts, ends)
            _remove_clique(starts, ends, rng, part)
        for member in members[part < 0].tolist():
            chooser.append(member)
            parent.append(above)
            above, level = len(chooser) - 1, level + 1
        depth = max(depth, level)
        branches = [members[part == number] for number in range(part.max() + 1)]
        if small_first:
            branches.sort(key=len)
        waiting += [(branch, above, level) for branch in reversed(branches)]
    end = list(range(1, len(chooser) + 1))
    for place in reversed(range(len(chooser))):
        if parent[place] >= 0:
            end[parent[place]] = max(end[parent[place]], end[place])
    return Forest(
        np.array(chooser, np.int64), np.array(parent, np.int64), np.array(end, np.int64), depth
    )


def _remove_clique(first: Ints, other: Ints, rng: np.random.Generator | None, part: Ints) -> None:
    clique, rows = maximal_cliques(first, other)
    queue = np.empty_like(part)
    row = rng.choice(rows) if rng else most_balanced(first, other, clique, rows, part, queue)
    split(first, other, clique[row], part, queue)
