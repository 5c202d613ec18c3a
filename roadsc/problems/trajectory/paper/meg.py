"""MEG, Algorithm 3: a route for every pair by MST-Euler, then greedy assignment.

MST-Euler (Algorithm 2) orders a coalition by a walk around a spanning tree, and cuts that cycle
where it costs least.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.paper.stages.blocks import Block
from roadsc.problems.trajectory.paper.stages.framework import Method, as_algorithm
from roadsc.problems.trajectory.paper.stages.pair import Job, Pair, choose_exits, load, store
from roadsc.problems.trajectory.paper.stages.planning import Planner


def _extra(model: Model, block: Block, tasks: int, points: int) -> tuple[Floats, Floats, Ints]:
    between = model.space.matrix(block.points, block.points, threads=1)
    return between + between.T, np.empty(tasks + points), np.empty((4, tasks + points), np.int64)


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
    between: Floats,
    gap: Floats,
    links: Ints,
) -> int:
    for at in range(len(workers)):
        k, m = load(job, workers[at], coalitions[at], pair, by_task)
        if k == 0:
            continue
        walk_tree(pair, k, m, job.stop[job.first[workers[at]] :], between, gap, links)
        for cut in range(k):
            for backwards in range(1 if k <= 2 else 2):
                for i in range(k):
                    place = cut + (k - i if backwards else i)
                    pair.order[i] = links[0, place - k if place >= k else place]
                choose_exits(pair, k, m, by_trajectory)
        costs[at] = store(pair, routes[at])
    return 0


@lean
def walk_tree(
    pair: Pair, k: int, m: int, stop: Ints, between: Floats, gap: Floats, links: Ints
) -> None:
    """Put the tasks in `links[0]` as a walk around the tree of tasks and trajectory meets them.

    The tree is Prim's, on distance there plus back. Tasks are its first `k` nodes.
    """
    cycle, outside, parent, following = links[0], links[1], links[2], links[3]
    for node in range(k + m):
        cycle[node], outside[node], parent[node], gap[node] = node, node + 1, 0, np.inf
    if k <= 3:  # there is only one cycle
        return
    newest, missing, count = 0, k - 1, k + m - 1
    following[0] = 0
    while missing:  # the points that would join after the last task change nothing
        nearest = 0
        for at in range(count):
            node = outside[at]
            low, high = min(node, newest), max(node, newest)
            if high < k:
                weight = pair.among[low, high] + pair.among[high, low]
            elif low < k:
                weight = pair.out[low, high - k] + pair.back[low, high - k]
            else:
                weight = between[stop[newest - k], stop[node - k]]
            if weight < gap[node]:
                gap[node], parent[node] = weight, newest
            if gap[node] < gap[outside[nearest]]:
                nearest = at
        newest, count = outside[nearest], count - 1
        outside[nearest] = outside[count]
        missing -= newest < k
        # Right behind its parent: the ring of nodes then stays in depth-first order.
        following[newest], following[parent[newest]] = following[parent[newest]], newest
    node = 0
    for place in range(1, k):
        node = following[node]
        while node >= k:
            node = following[node]
        cycle[place] = node


MST_EULER = Planner(_plan, lambda k, m: (k + m) ** 2 + k * m * m + k * k, _extra)

meg = as_algorithm(
    Method(MST_EULER, ""), "MST-Euler routes and greedy assignment, with no pruning."
)
