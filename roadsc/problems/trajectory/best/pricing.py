"""A worker's most profitable coalition at given prices of tasks, by branch and bound.

It relies on the triangle inequality: a worker who can do a coalition can do any part of it.
"""

from dataclasses import dataclass

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.graph import (
    SPEND,
    Choices,
    Graph,
    both_ways,
    may_be_near,
    weigh,
)

MOST_STEPS = 300_000  # for one worker, after which a looser bound stands in


@dataclass(frozen=True, eq=False)
class Work(Bundle):
    """Working space. Depth `d` has chosen `d` edges."""

    options: Ints  # by depth: the edges that could join, most profitable first
    listed: Ints  # by depth: the number of options
    cursor: Ints  # and the next one
    order: Ints  # a permutation of the chosen edges
    tried: Ints  # by place in it: the last that was swapped there
    chosen: Ints
    route: Ints  # the chosen edges in an order that works
    legs: Floats
    among: Floats
    cache: np.ndarray
    steps: Ints


def new_work(graph: Graph, cache: np.ndarray) -> Work:
    """Room for the graph's largest worker."""
    most = int(graph.worker["capacity"].max())
    degree = int((graph.worker["stop"] - graph.worker["first"]).max())
    return Work(
        options=np.zeros((most + 1, degree), np.int64),
        listed=np.zeros(most + 1, np.int64),
        cursor=np.zeros(most + 1, np.int64),
        order=np.zeros(most, np.int64),
        tried=np.zeros(most, np.int64),
        chosen=np.zeros(most, np.int64),
        route=np.zeros(most, np.int64),
        legs=np.zeros(most),
        among=np.zeros((most, most)),
        cache=cache,
        steps=np.zeros(1, np.int64),
    )


@lean
def rank_edges(graph: Graph, tasks: Ints, choices: Choices, at: Ints, out: Ints) -> None:
    """List each worker's edges, from `at[worker]`, in the order of `tasks`."""
    for task in tasks:
        for k in range(choices.first[task], choices.first[task + 1]):
            edge = choices.by_task[k]
            w = graph.edge[edge]["worker"]
            out[at[w]] = edge
            at[w] += 1


@lean
def price_workers(
    oracle: Oracle,
    graph: Graph,
    work: Work,
    start: int,
    steps: int,
    ranked: Ints,
    profit: Floats,
    best: Ints,
    bound: Floats,
) -> tuple[int, int]:
    """Update the workers' `best` coalitions and a `bound` of their profit, for so many steps.

    Returns the next worker, and the steps that are left.
    """
    for w in range(start, len(graph.worker)):
        if steps <= 0:
            return w, steps
        known = 0.0
        for edge in best[w]:
            known += profit[graph.edge[edge]["task"]] if edge >= 0 else 0.0
        bound[w] = explore(oracle, graph, work, w, ranked, profit, known, best[w : w + 1], False)[0]
        steps -= work.steps[0] + 10
    return len(graph.worker), steps


@lean
def explore(
    oracle: Oracle,
    graph: Graph,
    work: Work,
    w: int,
    ranked: Ints,
    profit: Floats,
    floor: float,
    found: Ints,
    listing: bool,
) -> tuple[float, int]:
    """Find coalitions with a profit over `floor`, as routes of edges filled up with -1.

    When `listing`, each gets a row of `found`. Otherwise each replaces the last and raises `floor`.
    Returns a bound of the profit, and the number of rows, which is -1 if it had to give up.
    """
    worker, options, chosen = graph.worker[w], work.options, work.chosen
    count, cursor = work.listed, work.cursor
    depth = rows = 0
    count[0] = cursor[0] = work.steps[0] = 0
    for k in range(worker["first"], worker["stop"]):
        options[0, count[0]] = edge = ranked[k]
        count[0] += listing or profit[graph.edge[edge]["task"]] > 0
    while depth >= 0:
        at, held = cursor[depth], 0.0
        for i in range(depth):
            held += profit[graph.edge[chosen[i]]["task"]]
        hope = held + _top(graph, work, profit, depth, at, worker["capacity"] - depth)
        if at == count[depth] or hope <= floor + 1e-9:
            depth -= 1
            continue
        chosen[depth], cursor[depth] = options[depth, at], at + 1
        held += profit[graph.edge[chosen[depth]]["task"]]
        room = worker["capacity"] - depth - 1
        count[depth + 1] = _companions(oracle, graph, work, depth) if room else 0
        cursor[depth + 1] = 0
        hope = held + _top(graph, work, profit, depth + 1, 0, room)
        works = hope > floor + 1e-9 and _ordered(oracle, graph, work, depth + 1)
        work.steps[0] += 4
        if work.steps[0] > MOST_STEPS or rows == len(found):
            return max(floor, _top(graph, work, profit, 0, cursor[0] - 1, worker["capacity"])), -1
        if works:
            depth += 1
            if held > floor + 1e-9:
                for i in range(found.shape[1]):
                    found[rows, i] = work.route[i] if i < depth else -1
                rows, floor = (rows + 1, floor) if listing else (rows, held)
    return floor, rows


@lean
def _top(graph: Graph, work: Work, profit: Floats, depth: int, start: int, count: int) -> float:
    """The profit of so many options of a depth, from `start` on."""
    total = 0.0
    for i in range(start, min(start + count, work.listed[depth])):
        total += profit[graph.edge[work.options[depth, i]]["task"]]
    return total


@lean
def _companions(oracle: Oracle, graph: Graph, work: Work, depth: int) -> int:
    """Hand on to the next depth the later options that are in range and budget with the chosen."""
    a, count = graph.edge[work.chosen[depth]], 0
    worker, start, stop = graph.worker[a["worker"]], work.cursor[depth], work.listed[depth]
    for at in range(start, stop):
        other = work.options[depth, at]
        b = graph.edge[other]
        if may_be_near(a, b, worker["range"]):
            there, back = both_ways(oracle, work.cache, a["task"], b["task"])
            least = min(a["leave"] + there + b["join"], b["leave"] + back + a["join"])
            work.options[depth + 1, count] = other
            count += max(there, back) <= worker["range"] and least <= worker["budget"] + TOLERANCE
            work.steps[0] += 2
    work.steps[0] += (stop - start) // 4
    return count


@lean
def _ordered(oracle: Oracle, graph: Graph, work: Work, count: int) -> bool:
    """Look for an order of the chosen edges, the last of them new, and leave it in `work.route`."""
    chosen, among, order, tried = work.chosen, work.among, work.order, work.tried
    new = graph.edge[chosen[count - 1]]
    for i in range(count):
        order[i] = i
        if i < count - 1:
            ways = both_ways(oracle, work.cache, graph.edge[chosen[i]]["task"], new["task"])
            among[i, count - 1], among[count - 1, i] = ways
    budget, depth = graph.worker[new["worker"]]["budget"], 0
    tried[0] = -1
    while depth >= 0 and work.steps[0] <= MOST_STEPS:
        undone, other = max(tried[depth], depth), tried[depth] + 1
        order[depth], order[undone] = order[undone], order[depth]
        tried[depth] = other
        if other == count:
            depth -= 1
            continue
        order[depth], order[other] = order[other], order[depth]
        work.route[depth] = chosen[order[depth]]
        work.legs[depth] = among[order[depth - 1], order[depth]] if depth else 0.0
        work.steps[0] += 3
        if weigh(graph, work.route, work.legs, depth + 1, budget, SPEND) < np.inf:
            if depth == count - 1:
                return True
            depth += 1
            tried[depth] = depth - 1
    return False
