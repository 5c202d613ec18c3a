"""Between detours and the search's routes, which are rows of edges filled up with -1."""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.graph import Graph, best_ends, both_ways
from roadsc.problems.trajectory.detours import Detour
from roadsc.problems.trajectory.stages.reach import Reach

MOST_REORDERED = 6  # tasks; a longer route is only tried both ways round


class Weighed(NamedTuple):
    """Routes, each with its weight by a goal and the egress and ingress that give it."""

    routes: Ints
    weight: Floats
    ends: Ints


def as_edges(found: dict[int, Reach], graph: Graph, detours: dict[int, list[Detour]]) -> Ints:
    """The routes of those detours whose tasks the graph holds."""
    routes = np.full((len(found), graph.worker["capacity"].max()), -1)
    for w, (worker, reach) in enumerate(found.items()):
        tasks = detours[worker][0].tasks if worker in detours else []
        rows = np.minimum(np.searchsorted(reach.tasks, tasks), len(reach.tasks) - 1)
        if reach.tasks[rows].tolist() == tasks:
            routes[w, : len(tasks)] = graph.worker["first"][w] + rows
    return routes


def as_detours(found: dict[int, Reach], graph: Graph, plan: Weighed) -> dict[int, list[Detour]]:
    """The reverse of `as_edges`."""
    detours = {}
    for worker, edges, weight, ends in zip(found, *plan, strict=True):
        if edges[0] >= 0 and weight < np.inf:  # else rounding differed at the edge of the tolerance
            tasks = graph.edge["task"][edges[edges >= 0]]
            detours[worker] = [Detour(int(ends[0]), tasks.tolist(), int(ends[1]))]
    return detours


def in_best_order(
    oracle: Oracle, graph: Graph, cache: np.ndarray, routes: Ints, goal: int, *, reorder: bool
) -> Weighed:
    """Each route with its best ends and order. Without `reorder` it is at most reversed."""
    count, most = routes.shape
    best = Weighed(routes.copy(), np.zeros(count), np.zeros((count, 2), np.int64))
    order, swaps = np.zeros((2, most), np.int64)
    _try_orders(
        oracle,
        graph,
        cache,
        goal,
        MOST_REORDERED if reorder else 0,
        best,
        order,
        swaps,
        np.zeros(most),
    )
    return best


@lean
def _try_orders(
    oracle: Oracle,
    graph: Graph,
    cache: np.ndarray,
    goal: int,
    most_reordered: int,
    best: Weighed,
    order: Ints,
    swaps: Ints,
    legs: Floats,
) -> None:
    for row, route in enumerate(best.routes):
        count = 0
        while count < len(route) and route[count] >= 0:
            order[count], swaps[count] = route[count], 0
            count += 1
        best.weight[row], more, tried = (np.inf if count else 0.0), count > 0, 0
        while more:
            for i in range(1, count):
                before, task = graph.edge[order[i - 1]]["task"], graph.edge[order[i]]["task"]
                legs[i] = both_ways(oracle, cache, before, task)[0]
            budget = graph.worker[graph.edge[order[0]]["worker"]]["budget"]
            weight, egress, ingress = best_ends(graph, order, legs, count, budget, goal)
            if weight < best.weight[row]:
                best.weight[row], best.ends[row, 0], best.ends[row, 1] = weight, egress, ingress
                for i in range(count):
                    route[i] = order[i]
            tried += 1
            if count <= most_reordered:
                more = _next_order(order, swaps, count)
            else:
                more = tried < min(count, 2)
                for i in range(count // 2):
                    order[i], order[count - 1 - i] = order[count - 1 - i], order[i]


@lean
def _next_order(order: Ints, swaps: Ints, count: int) -> bool:
    """One step of Heap's algorithm, whose counters are `swaps`. False after the last order."""
    for i in range(1, count):
        if swaps[i] < i:
            other = swaps[i] if i % 2 else 0
            order[i], order[other] = order[other], order[i]
            swaps[i] += 1
            return True
        swaps[i] = 0
    return False
