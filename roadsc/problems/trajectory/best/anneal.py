"""Simulated annealing over coalitions.

A move hands a worker one task, or a whole coalition that the bound hints at. The worker keeps what
still fits with it and fills up with free tasks, as do those who lost a task. Dropped tasks then
look for other workers.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.graph import Graph, both_ways, may_be_near, spend

DRAWS = 5  # random numbers per move
_HINTED = 0.5  # the share of moves that hand over a whole coalition
# The spare rows of `State`: a route on trial, and the ways from and to a task that may join it.
_TRIED, _FROM_NEW, _TO_NEW = -1, -2, -3


class State(NamedTuple):
    """Row `w` of the first three is a worker's route. Later rows are working space."""

    route: Ints  # of edges
    legs: Floats
    size: Ints
    owner: Ints  # by task: the worker, or -1
    touched: Ints  # how many workers this move has changed, and then which
    cache: np.ndarray


def new_state(graph: Graph, tasks: int, cache: np.ndarray) -> State:
    """No task assigned. After the workers come a saved route per touched one, and three spare."""
    most = int(graph.worker["capacity"].max())
    rows = len(graph.worker) + 2 * most + 1 + 3
    routes = np.zeros((rows, most), np.int64), np.zeros((rows, most)), np.zeros(rows, np.int64)
    return State(*routes, np.full(tasks, -1), np.zeros(2 * most + 2, np.int64), cache)


@lean
def anneal(
    oracle: Oracle,
    graph: Graph,
    state: State,
    tasks: Ints,
    first: Ints,
    by_task: Ints,
    draws: Floats,
    temperature: float,
    hints: Ints,
    best: Ints,
    most_done: int,
) -> int:
    """Make a move per row of `draws`. Routes that beat `most_done` go to `best`; return that."""
    workers, done = len(graph.worker), 0
    for w in range(workers):
        done += state.size[w]
    for draw in draws:
        if len(hints) and draw[4] < _HINTED:
            edges = hints[int(draw[0] * len(hints))]
        else:
            task = tasks[int(draw[0] * len(tasks))]
            at = first[task] + int(draw[1] * (first[task + 1] - first[task]))
            edges = by_task[at : at + 1]
        if not _changes_anything(graph, state, edges):
            continue
        _move(oracle, graph, state, edges, first, by_task, draw[2])
        gain = 0
        for k in range(state.touched[0]):
            gain += state.size[state.touched[1 + k]] - state.size[workers + k]
        if gain < temperature * np.log(draw[3]):
            _undo(graph, state)
            continue
        done += gain
        if done > most_done:
            most_done = done
            for w in range(workers):
                for i in range(best.shape[1]):
                    best[w, i] = state.route[w, i] if i < state.size[w] else -1
    return most_done


@lean
def _changes_anything(graph: Graph, state: State, edges: Ints) -> bool:
    changes = False
    for edge in edges:
        changes |= edge >= 0 and state.owner[graph.edge[edge]["task"]] != graph.edge[edge]["worker"]
    return changes


@lean
def _move(
    oracle: Oracle,
    graph: Graph,
    state: State,
    edges: Ints,
    first: Ints,
    by_task: Ints,
    offset: float,
) -> None:
    """Routes are emptied and built again, so each is checked even where dropping a task hurts."""
    state.touched[0], saved = 0, len(graph.worker)
    _empty(graph, state, as_int(graph.edge[edges[0]]["worker"]))
    for edge in edges:
        if edge >= 0:
            if state.owner[graph.edge[edge]["task"]] >= 0:
                _empty(graph, state, state.owner[graph.edge[edge]["task"]])
            _add(oracle, graph, state, edge)
    for row in range(saved, saved + state.touched[0]):
        count = state.size[row]
        for i in range(count):
            old = state.route[row, (i + int(offset * count)) % count]
            if state.owner[graph.edge[old]["task"]] < 0:
                _add(oracle, graph, state, old)
    for k in range(state.touched[0]):
        _fill(oracle, graph, state, state.touched[1 + k], offset)
    for i in range(state.size[saved]):
        task = graph.edge[state.route[saved, i]]["task"]
        if state.owner[task] < 0:
            _reassign(oracle, graph, state, by_task[first[task] : first[task + 1]], offset)


@lean
def _fill(oracle: Oracle, graph: Graph, state: State, w: int, offset: float) -> None:
    """Add free tasks to a route while they fit, from a random one on."""
    worker = graph.worker[w]
    edge = worker["first"] + int(offset * (worker["stop"] - worker["first"]))
    for _ in range(worker["stop"] - worker["first"]):
        if state.size[w] == worker["capacity"]:
            return
        edge = edge + 1 if edge + 1 < worker["stop"] else worker["first"]
        new = graph.edge[edge]
        near = state.size[w] == 0 or may_be_near(
            new, graph.edge[state.route[w, 0]], worker["range"]
        )
        if near and state.owner[new["task"]] < 0:
            _add(oracle, graph, state, edge)


@lean
def _reassign(oracle: Oracle, graph: Graph, state: State, edges: Ints, offset: float) -> None:
    """Give a task to a worker in whose coalition it fits, or else to an idle one."""
    idle, at = -1, int(offset * len(edges))
    for _ in range(len(edges)):
        at = at + 1 if at + 1 < len(edges) else 0
        new = graph.edge[edges[at]]
        w = new["worker"]
        if state.size[w] == 0:
            idle = edges[at]
        elif (
            state.size[w] < graph.worker[w]["capacity"]
            and may_be_near(new, graph.edge[state.route[w, 0]], graph.worker[w]["range"])
            and _add(oracle, graph, state, edges[at])
        ):
            return
    if idle >= 0 and _add(oracle, graph, state, idle):
        _fill(oracle, graph, state, as_int(graph.edge[idle]["worker"]), offset)


@lean
def _add(oracle: Oracle, graph: Graph, state: State, edge: int) -> bool:
    """Insert an edge's task into its worker's route where that spends least, if it fits."""
    new = graph.edge[edge]
    w = as_int(new["worker"])
    count, route, legs = state.size[w], state.route[w], state.legs[w]
    if count == graph.worker[w]["capacity"] or not _in_range(oracle, graph, state, edge):
        return False
    place = _cheapest_place(graph, state, edge)
    if place < 0:
        return False
    _save(graph, state, w)
    for i in range(count, place, -1):
        route[i] = route[i - 1]
        legs[i] = legs[i - 1] if i > place + 1 else state.legs[_FROM_NEW, place]
    route[place] = edge
    legs[place] = state.legs[_TO_NEW, place - 1] if place else 0.0
    state.size[w] = count + 1
    state.owner[new["task"]] = w
    return True


@lean
def _in_range(oracle: Oracle, graph: Graph, state: State, edge: int) -> bool:
    """Whether an edge's task is in range of its worker's others. Notes the ways to and from it."""
    new = graph.edge[edge]
    w = new["worker"]
    reach, route = graph.worker[w]["range"], state.route[w, : state.size[w]]
    for old in route:
        if not may_be_near(new, graph.edge[old], reach):
            return False
    for i in range(len(route)):
        there, back = both_ways(oracle, state.cache, new["task"], graph.edge[route[i]]["task"])
        if max(there, back) > reach:
            return False
        state.legs[_FROM_NEW, i], state.legs[_TO_NEW, i] = there, back
    return True


@lean
def _cheapest_place(graph: Graph, state: State, edge: int) -> int:
    """Where in its worker's route an edge spends least, or -1. It moves from front to back."""
    w = graph.edge[edge]["worker"]
    count, route, legs = state.size[w], state.route[w], state.legs[w]
    tried, tried_legs = state.route[_TRIED], state.legs[_TRIED]
    least, best, inner = graph.worker[w]["budget"], -1, 0.0
    for i in range(count):
        tried[i + 1], tried_legs[i + 1] = route[i], legs[i]
        inner += legs[i] if i else 0.0
    for place in range(count + 1):
        tried[place], added = edge, 0.0
        if place > 0:
            tried[place - 1], tried_legs[place - 1] = route[place - 1], legs[place - 1]
            tried_legs[place] = state.legs[_TO_NEW, place - 1]
            added += tried_legs[place]
        if place < count:
            tried_legs[place + 1] = state.legs[_FROM_NEW, place]
            added += tried_legs[place + 1]
        if 0 < place < count:
            added -= legs[place]
        ends = graph.edge[tried[0]]["leave"] + graph.edge[tried[count]]["join"]
        if ends + inner + added > least + TOLERANCE:  # most places fail this quick test
            continue
        spent = spend(graph, tried, tried_legs, count + 1, least)
        if spent <= least:
            least, best = spent, place
    return best


@lean
def _save(graph: Graph, state: State, w: int) -> None:
    """Keep a copy of a route, the first time that a move changes it."""
    count = state.touched[0]
    for k in range(count):
        if state.touched[1 + k] == w:
            return
    state.touched[0], state.touched[1 + count] = count + 1, w
    _copy(state, w, len(graph.worker) + count)


@lean
def _empty(graph: Graph, state: State, w: int) -> None:
    _save(graph, state, w)
    _clear(graph, state, w)


@lean
def _clear(graph: Graph, state: State, w: int) -> None:
    for i in range(state.size[w]):
        state.owner[graph.edge[state.route[w, i]]["task"]] = -1
    state.size[w] = 0


@lean
def _undo(graph: Graph, state: State) -> None:
    for k in range(state.touched[0]):
        _clear(graph, state, state.touched[1 + k])
    for k in range(state.touched[0]):
        w = state.touched[1 + k]
        _copy(state, len(graph.worker) + k, w)
        for i in range(state.size[w]):
            state.owner[graph.edge[state.route[w, i]]["task"]] = w


@lean
def _copy(state: State, source: int, target: int) -> None:
    state.size[target] = state.size[source]
    for i in range(state.size[source]):
        state.route[target, i] = state.route[source, i]
        state.legs[target, i] = state.legs[source, i]
