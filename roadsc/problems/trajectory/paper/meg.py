"""MEG, Algorithm 3: a route for every pair by MST-Euler, then greedy assignment.

MST-Euler (Algorithm 2) orders a coalition by a walk around a spanning tree, and cuts that cycle
where it costs least.
"""

from dataclasses import dataclass

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.blocks import Block
from roadsc.problems.trajectory.stages.framework import Method, as_algorithm
from roadsc.problems.trajectory.stages.pair import Job, Pair, choose_exits, load, store
from roadsc.problems.trajectory.stages.planning import Planner


@dataclass(frozen=True, eq=False)
class Tree(Bundle):
    """Working space for Prim's algorithm. Nodes are the tasks, and then the trajectory's points."""

    between: Floats  # from stop to stop and back
    outside: Ints  # the nodes that have yet to join
    gap: Floats  # from each of those to the tree
    parent: Ints
    following: Ints  # the next node in a walk around the tree
    cycle: Ints  # the tasks in the order of that walk


def new_tree(between: Floats, nodes: int) -> Tree:
    """Room for so many nodes, given the distances `between` stops."""
    outside, parent, following, cycle = np.zeros((4, nodes), np.int64)
    return Tree(between + between.T, outside, np.zeros(nodes), parent, following, cycle)


def _extra(model: Model, block: Block, tasks: int, points: int) -> tuple[Tree]:
    return (new_tree(model.space.matrix(block.points, block.points, threads=1), tasks + points),)


@lean
def _plan(
    job: Job,
    pair: Pair,
    workers: Ints,
    coalitions: Ints,
    costs: Floats,
    routes: Ints,
    by_task: bool,
    by_trajectory: bool,
    tree: Tree,
) -> int:
    for at in range(len(workers)):
        k, m = load(job, workers[at], coalitions[at], pair, by_task)
        if k == 0:
            continue
        walk_tree(pair, k, m, job.stop[job.first[workers[at]] :], tree)
        for cut in range(k):
            for backwards in range(1 if k <= 2 else 2):
                for i in range(k):
                    place = cut + (k - i if backwards else i)
                    pair.order[i] = tree.cycle[place - k if place >= k else place]
                choose_exits(pair, k, m, by_trajectory)
        costs[at] = store(pair, routes[at])
    return 0


@lean
def walk_tree(pair: Pair, k: int, m: int, stop: Ints, tree: Tree) -> None:
    """Lines 5 to 8: set `tree.cycle` to the `k` tasks as a walk around the tree meets them."""
    for task in range(k):
        tree.cycle[task] = task
    if k <= 3:  # there is only one cycle
        return
    _grow(pair, k, m, stop, tree)
    node = 0
    for place in range(1, k):
        node = tree.following[node]
        while node >= k:  # the short cut past the trajectory's points
            node = tree.following[node]
        tree.cycle[place] = node


@lean
def _grow(pair: Pair, k: int, m: int, stop: Ints, tree: Tree) -> None:
    """Prim's algorithm from the first task, until the last has joined."""
    outside, gap, following = tree.outside, tree.gap, tree.following
    for node in range(k + m):
        outside[node] = node + 1
        tree.parent[node] = 0
        gap[node] = np.inf
    newest, missing, count = 0, k - 1, k + m - 1
    following[0] = 0
    while missing:
        nearest = 0
        for at in range(count):
            node = outside[at]
            weight = _there_and_back(pair, k, stop, tree.between, node, newest)
            if weight < gap[node]:
                gap[node] = weight
                tree.parent[node] = newest
            if gap[node] < gap[outside[nearest]]:
                nearest = at
        newest = outside[nearest]
        count -= 1
        outside[nearest] = outside[count]
        missing -= newest < k
        # Right behind its parent: the ring of nodes then stays in depth-first order.
        following[newest] = following[tree.parent[newest]]
        following[tree.parent[newest]] = newest


@lean
def _there_and_back(pair: Pair, k: int, stop: Ints, between: Floats, a: int, b: int) -> float:
    low, high = min(a, b), max(a, b)
    if high < k:
        return float(pair.among[low, high] + pair.among[high, low])
    if low < k:
        return float(pair.out[low, high - k] + pair.back[low, high - k])
    return float(between[stop[b - k], stop[a - k]])


MST_EULER = Planner(_plan, lambda k, m: (k + m) ** 2 + k * m * m + k * k, _extra)

meg = as_algorithm(
    Method(MST_EULER, ""), "MST-Euler routes and greedy assignment, with no pruning."
)
