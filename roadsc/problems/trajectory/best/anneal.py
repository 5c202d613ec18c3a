"""Simulated annealing over coalitions.

A move hands a worker one task, or a whole coalition that the bound hints at. The worker keeps what
still fits with it and fills up with free tasks, as do those who lost a task. Dropped tasks then
look for other workers.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.trajectory.best.graph import Graph, both_ways, may_be_near, spend

DRAWS = 5  # random numbers per move
_HINTED = 0.5  # the share of moves that hand over a whole coalition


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
    record: int,
) -> int:
    """Make a move per row of `draws`. Keep in `best` the routes that beat `record`; return that."""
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
        if not _is_news(graph, state, edges):
            continue
        _move(oracle, graph, state, edges, first, by_task, draw[2])
        gain = 0
        for k in range(state.touched[0]):
            gain += state.size[state.touched[1 + k]] - state.size[workers + k]
        if gain < temperature * np.log(draw[3]):
            _undo(graph, state)
            continue
        done += gain
        if done > record:
            record = done
            for w in range(workers):
                for i in range(best.shape[1]):
                    best[w, i] = state.route[w, i] if i < state.size[w] else -1
    return record


@lean
def _is_news(graph: Graph, state: State, edges: Ints) -> bool:
    news = False
    for edge in edges:
        news |= edge >= 0 and state.owner[graph.edge[edge]["task"]] != graph.edge[edge]["worker"]
    return news


@lean
def _move(
    oracle: Oracle, graph: Graph, state: State, edges: Ints, first: Ints, by_task: Ints, luck: float
) -> None:
    """Routes are emptied and built again, so each is checked even where dropping a task hurts."""
    state.touched[0], saved = 0, len(graph.worker)
    _vacate(graph, state, int64(graph.edge[edges[0]]["worker"]))
    for edge in edges:
        if edge >= 0:
            if state.owner[graph.edge[edge]["task"]] >= 0:
                _vacate(graph, state, state.owner[graph.edge[edge]["task"]])
            _add(oracle, graph, state, edge)
    for row in range(saved, saved + state.touched[0]):
        count = state.size[row]
        for i in range(count):
            old = state.route[row, (i + int(luck * count)) % count]
            if state.owner[graph.edge[old]["task"]] < 0:
                _add(oracle, graph, state, old)
    for k in range(state.touched[0]):
        _fill(oracle, graph, state, state.touched[1 + k], luck)
    for i in range(state.size[saved]):
        task = graph.edge[state.route[saved, i]]["task"]
        if state.owner[task] < 0:
            _rehome(oracle, graph, state, by_task[first[task] : first[task + 1]], luck)


@lean
def _fill(oracle: Oracle, graph: Graph, state: State, w: int, luck: float) -> None:
    """Add free tasks to a route while they fit, from a random one on."""
    worker = graph.worker[w]
    edge = worker["first"] + int(luck * (worker["stop"] - worker["first"]))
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
def _rehome(oracle: Oracle, graph: Graph, state: State, edges: Ints, luck: float) -> None:
    """Give a task to a worker in whose coalition it fits, or else to an idle one."""
    idle, at = int64(-1), int(luck * len(edges))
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
        _fill(oracle, graph, state, int64(graph.edge[idle]["worker"]), luck)


@lean
def _add(oracle: Oracle, graph: Graph, state: State, edge: int) -> bool:
    """Insert an edge's task into its worker's route where that spends least, if it fits."""
    new = graph.edge[edge]
    w = int64(new["worker"])
    worker, count, route, legs = graph.worker[w], state.size[w], state.route[w], state.legs[w]
    if count == worker["capacity"]:
        return False
    for i in range(count):
        if not may_be_near(new, graph.edge[route[i]], worker["range"]):
            return False
    tried, tried_legs, onward, hither = (
        state.route[-1],
        state.legs[-1],
        state.legs[-2],
        state.legs[-3],
    )
    for i in range(count):
        onward[i], hither[i] = both_ways(
            oracle, state.cache, new["task"], graph.edge[route[i]]["task"]
        )
        if max(onward[i], hither[i]) > worker["range"]:
            return False
        tried[i + 1], tried_legs[i + 1] = route[i], legs[i]
    least, best, inner = worker["budget"], -1, 0.0
    for i in range(1, count):
        inner += legs[i]
    for place in range(count + 1):  # the new task moves from the front to the back
        if place:
            tried[place - 1], tried_legs[place - 1] = route[place - 1], legs[place - 1]
            tried_legs[place] = hither[place - 1]
        if place < count:
            tried_legs[place + 1] = onward[place]
        tried[place] = edge
        added = (hither[place - 1] if place else 0.0) + (onward[place] if place < count else 0.0)
        added -= legs[place] if 0 < place < count else 0.0
        ends = graph.edge[tried[0]]["leave"] + graph.edge[tried[count]]["join"]
        if ends + inner + added > least + TOLERANCE:  # most places fail this quick test
            continue
        spent = spend(graph, tried, tried_legs, count + 1, least)
        if spent <= least:
            least, best = spent, place
    if best < 0:
        return False
    _save(graph, state, w)
    for i in range(count, best, -1):
        route[i], legs[i] = route[i - 1], legs[i - 1] if i > best + 1 else onward[best]
    route[best], legs[best] = edge, hither[best - 1] if best else 0.0
    state.size[w], state.owner[new["task"]] = count + 1, w
    return True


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
def _vacate(graph: Graph, state: State, w: int) -> None:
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
