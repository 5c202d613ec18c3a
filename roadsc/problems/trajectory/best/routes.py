"""Between detours and the search's routes, which are rows of edges filled up with -1."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.best.graph import Graph
from roadsc.problems.trajectory.detours import Detour
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.paper.em_greedy import try_orders
from roadsc.problems.trajectory.stages.pair import (
    BUDGET,
    COST,
    LENGTH,
    Pair,
    choose_exits,
    new_pair,
)
from roadsc.problems.trajectory.stages.reach import Reach

_MOST_REORDERED = 6  # tasks; a longer route keeps its order


def as_edges(found: dict[int, Reach], graph: Graph, detours: dict[int, list[Detour]]) -> Ints:
    """The routes of those detours whose tasks the graph holds."""
    routes = np.full((len(found), graph.worker["capacity"].max()), -1)
    for w, (worker, reach) in enumerate(found.items()):
        tasks = detours[worker][0].tasks if worker in detours else []
        rows = np.minimum(np.searchsorted(reach.tasks, tasks), len(reach.tasks) - 1)
        if reach.tasks[rows].tolist() == tasks:
            routes[w, : len(tasks)] = graph.worker["first"][w] + rows
    return routes


def as_detours(
    model: Model, found: dict[int, Reach], graph: Graph, routes: Ints
) -> dict[int, list[Detour]]:
    """Each coalition in the order, and with the egress and ingress, of the least detour cost."""
    most = routes.shape[1]
    pair, detours = new_pair(most, int(graph.worker["points"].max()), model.credit), {}
    for w, (worker, reach) in enumerate(found.items()):
        edges = routes[w, routes[w] >= 0]
        if not len(edges):
            continue
        rows, k, m = edges - graph.worker["first"][w], len(edges), reach.out.shape[1]
        tasks = reach.tasks[rows]
        pair.out[:k, :m], pair.back[:k, :m] = reach.out[rows], reach.back[rows]
        pair.among[:k, :k] = model.space.pairs(tasks[:, None], tasks)
        pair.along[:m], pair.order[:k] = model.along[model.span(worker)], np.arange(k)
        pair.opens[:k], pair.closes[:k] = graph.edge["opens"][edges], graph.edge["closes"][edges]
        pair.state[[BUDGET, COST, LENGTH]] = model.budget[worker], np.inf, np.inf
        _cheapest_detour(pair, k, m, np.empty(k), np.empty(k, np.int64))
        if pair.state[COST] < np.inf:  # else rounding differed at the very edge of the tolerance
            egress, ingress = pair.best[:2].tolist()
            detours[worker] = [Detour(egress, tasks[pair.best[2 : 2 + k]].tolist(), ingress)]
    return detours


@lean
def _cheapest_detour(pair: Pair, k: int, m: int, spent: Floats, tried: Ints) -> None:
    choose_exits(pair, k, m, True)
    if k <= _MOST_REORDERED:
        try_orders(pair, k, m, True, spent, tried)
