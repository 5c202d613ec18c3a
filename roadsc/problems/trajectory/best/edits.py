"""The routes that a search works on, and the edits that it makes and takes back."""

from dataclasses import dataclass

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.graph import SPEND, Graph, both_ways, may_be_near, weigh

# The spare rows of `State`: a route on trial, and the ways from and to a task that may join it.
_TRIED, _FROM_NEW, _TO_NEW = -1, -2, -3


@dataclass(frozen=True, eq=False)
class State(Bundle):
    """Row `w` of the first four is a worker's route. Later rows are working space."""

    route: Ints  # of edges
    legs: Floats
    size: Ints
    weight: Floats  # by the goal
    owner: Ints  # by task: the worker, or -1
    touched: Ints  # how many workers this move has changed, and then which
    cache: np.ndarray
    goal: Ints  # its one item says what routes are weighed by


def new_state(graph: Graph, tasks: int, cache: np.ndarray) -> State:
    """No task assigned. After the workers come a saved route per touched one, and three spare."""
    most = int(graph.worker["capacity"].max())
    touched = 2 * most + 2
    rows = len(graph.worker) + touched + 3
    routes = np.zeros((rows, most), np.int64), np.zeros((rows, most)), np.zeros(rows, np.int64)
    owner, changed = np.full(tasks, -1), np.zeros(touched + 1, np.int64)
    return State(*routes, np.zeros(rows), owner, changed, cache, np.array([SPEND]))


@lean
def add(oracle: Oracle, graph: Graph, state: State, edge: int) -> bool:
    """Insert an edge's task into its worker's route where that weighs least, if it fits."""
    new = graph.edge[edge]
    w = as_int(new["worker"])
    count, route, legs = state.size[w], state.route[w], state.legs[w]
    place, weight = best_place(oracle, graph, state, edge)
    if place < 0:
        return False
    _save(graph, state, w)
    for i in range(count, place, -1):
        route[i] = route[i - 1]
        legs[i] = legs[i - 1] if i > place + 1 else state.legs[_FROM_NEW, place]
    route[place] = edge
    legs[place] = state.legs[_TO_NEW, place - 1] if place else 0.0
    state.size[w], state.weight[w] = count + 1, weight
    state.owner[new["task"]] = w
    return True


@lean
def remove(oracle: Oracle, graph: Graph, state: State, task: int) -> None:
    """Take a task from its worker. Without the triangle inequality the rest may then weigh inf."""
    w = state.owner[task]
    _save(graph, state, w)
    route, legs, count = state.route[w], state.legs[w], 0
    for i in range(state.size[w]):
        other = graph.edge[route[i]]["task"]
        if other != task:
            route[count], legs[count] = route[i], legs[i]
            if 0 < count < i:
                before = graph.edge[route[count - 1]]["task"]
                legs[count] = both_ways(oracle, state.cache, before, other)[0]
            count += 1
    state.owner[task], state.size[w], state.weight[w] = -1, count, 0.0
    if count:
        state.weight[w] = weigh(graph, route, legs, count, graph.worker[w]["budget"], state.goal[0])


@lean
def _in_range(oracle: Oracle, graph: Graph, state: State, edge: int) -> bool:
    """Whether an edge's task is in range of its worker's others. Notes the ways to and from it."""
    new = graph.edge[edge]
    w = new["worker"]
    reach, route = graph.worker[w]["range"], state.route
    for i in range(state.size[w]):
        if not may_be_near(new, graph.edge[route[w, i]], reach):
            return False
    for i in range(state.size[w]):
        there, back = both_ways(oracle, state.cache, new["task"], graph.edge[route[w, i]]["task"])
        if max(there, back) > reach:
            return False
        state.legs[_FROM_NEW, i], state.legs[_TO_NEW, i] = there, back
    return True


@lean
def best_place(oracle: Oracle, graph: Graph, state: State, edge: int) -> tuple[int, float]:
    """Where in its worker's route an edge weighs least, or -1; and that weight."""
    w = graph.edge[edge]["worker"]
    if state.size[w] == graph.worker[w]["capacity"] or not _in_range(oracle, graph, state, edge):
        return -1, np.inf
    count, route, legs = state.size[w], state.route[w], state.legs[w]
    tried, tried_legs = state.route[_TRIED], state.legs[_TRIED]
    limit, least, best, inner = graph.worker[w]["budget"], np.inf, -1, 0.0
    for i in range(count):
        tried[i + 1], tried_legs[i + 1] = route[i], legs[i]
        inner += legs[i] if i else 0.0
    for place in range(count + 1):  # the edge moves from front to back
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
        if ends + inner + added > limit + TOLERANCE:  # most places fail this quick test
            continue
        weight = weigh(graph, tried, tried_legs, count + 1, limit, state.goal[0])
        if weight <= least and weight < np.inf:
            least, best = weight, place
            limit = weight if state.goal[0] == SPEND else limit
    return best, least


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
def empty(graph: Graph, state: State, w: int) -> None:
    _save(graph, state, w)
    _clear(graph, state, w)


@lean
def _clear(graph: Graph, state: State, w: int) -> None:
    for i in range(state.size[w]):
        state.owner[graph.edge[state.route[w, i]]["task"]] = -1
    state.size[w], state.weight[w] = 0, 0.0


@lean
def undo(graph: Graph, state: State) -> None:
    for k in range(state.touched[0]):
        _clear(graph, state, state.touched[1 + k])
    for k in range(state.touched[0]):
        w = state.touched[1 + k]
        _copy(state, len(graph.worker) + k, w)
        for i in range(state.size[w]):
            state.owner[graph.edge[state.route[w, i]]["task"]] = w


@lean
def _copy(state: State, source: int, target: int) -> None:
    state.size[target], state.weight[target] = state.size[source], state.weight[source]
    for i in range(state.size[source]):
        state.route[target, i] = state.route[source, i]
        state.legs[target, i] = state.legs[source, i]
