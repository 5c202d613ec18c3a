"""Simulated annealing that gives up no task, and lowers the detours or the time that tasks wait.

A move hands a worker one task, or another worker's whole coalition. Tasks that lose their place go
where they weigh least, and free tasks stand in for those that find none.
"""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.edits import State, add, best_place, empty, remove, undo
from roadsc.problems.trajectory.best.graph import Choices, Graph, may_be_near

_WHOLE = 0.2  # the share of moves that hand over a whole coalition
_LOOKED_AT = 24  # of a task's workers, when it or its coalition needs a new one


def ranked_choices(graph: Graph, choices: Choices, alone: Floats) -> Choices:
    """The same choices, the lightest first. `alone` is what each edge weighs as a route."""
    lightest = np.argsort(alone, kind="stable")
    by_task, by_worker = (
        lightest[np.argsort(graph.edge[key][lightest], kind="stable")] for key in ("task", "worker")
    )
    return Choices(choices.tasks, choices.first, by_task, by_worker, alone)


def takers(graph: Graph, choices: Choices, routes: Ints) -> tuple[Ints, Ints]:
    """Each of these routes as its own worker and a few likely others would have it.

    Returns which route each is, and its edges.
    """
    edge, tasks = graph.edge, len(choices.first)
    task, own = edge["task"][routes], edge["worker"][routes[:, 0]]
    count = np.diff(choices.first)[task[:, 0]]
    which, rank = np.nonzero(np.arange(_LOOKED_AT) < count[:, None])
    worker = edge["worker"][choices.by_task[choices.first[task[which, 0]] + rank]].astype(np.int64)
    keys = edge["worker"].astype(np.int64) * tasks + edge["task"]  # they rise
    wanted = worker[:, None] * tasks + task[which]
    found, used = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1), routes[which] >= 0
    able = ((keys[found] == wanted) | ~used).all(axis=1) & (worker != own[which])
    able &= used.sum(axis=1) <= graph.worker["capacity"][worker]
    theirs = np.where(used, found, -1)[able]
    return np.concatenate([np.arange(len(routes)), which[able]]), np.concatenate([routes, theirs])


@lean
def refine(
    oracle: Oracle, graph: Graph, state: State, choices: Choices, draws: Floats, temperature: float
) -> None:
    """Make a move per row of `draws`."""
    for draw in draws:
        task = choices.tasks[int(draw[0] * len(choices.tasks))]
        count = choices.first[task + 1] - choices.first[task]
        rank = min(int((count + 1) ** draw[1]), count) - 1  # the k-th has a chance of about 1 / k
        edge, allowed = choices.by_task[choices.first[task] + rank], -temperature * np.log(draw[3])
        owner, w = state.owner[task], graph.edge[edge]["worker"]
        saving = state.weight[w] + (state.weight[owner] if owner >= 0 else 0.0)
        if state.size[w] and choices.alone[edge] > saving + allowed:
            continue  # this task alone would weigh more than the routes that change
        state.touched[0] = 0
        if _hand_over(oracle, graph, state, edge, draw[4] < _WHOLE, draw[2]):
            _mend(oracle, graph, state, choices, allowed)
        gain, rise = _change(graph, state)
        if gain < 0 or not rise < np.inf or (gain == 0 and rise > allowed):
            undo(graph, state)


@lean
def _hand_over(
    oracle: Oracle, graph: Graph, state: State, edge: int, whole: bool, offset: float
) -> bool:
    """Give an edge's worker its task, or the coalition of that task. False if nothing fits."""
    task, w = as_int(graph.edge[edge]["task"]), as_int(graph.edge[edge]["worker"])
    owner = state.owner[task]
    if whole and owner >= 0 and owner != w:
        empty(graph, state, owner)
        empty(graph, state, w)
        saved = len(graph.worker)
        for i in range(state.size[saved]):
            new = _edge_of(graph, w, as_int(graph.edge[state.route[saved, i]]["task"]))
            if new >= 0:
                add(oracle, graph, state, new)
        return bool(state.size[w])
    if owner >= 0:
        remove(oracle, graph, state, task)
    if add(oracle, graph, state, edge):
        return True
    if state.size[w] > 1:
        dropped = graph.edge[state.route[w, int(offset * state.size[w])]]["task"]
        remove(oracle, graph, state, as_int(dropped))
        if add(oracle, graph, state, edge):
            return True
    empty(graph, state, w)
    return add(oracle, graph, state, edge)


@lean
def _mend(oracle: Oracle, graph: Graph, state: State, choices: Choices, allowed: float) -> None:
    """Place the tasks that the move has dropped, and then free ones until none is missing."""
    movers = state.touched[0]
    for row in range(len(graph.worker), len(graph.worker) + movers):
        for i in range(state.size[row]):
            task = as_int(graph.edge[state.route[row, i]]["task"])
            if state.owner[task] < 0:
                gain, rise = _change(graph, state)
                # More tasks only weigh more, so a move that cannot gain one may be lost already.
                room = allowed - rise if gain < 0 else np.inf
                _place(oracle, graph, state, choices, task, movers, room)
    for k in range(movers):
        w = state.touched[1 + k]
        gain, rise = _change(graph, state)
        worker, ceiling = graph.worker[w], state.weight[w] + allowed - rise
        for at in range(worker["first"], worker["stop"]):
            edge = choices.by_worker[at]
            if gain >= 0 or state.size[w] == worker["capacity"] or choices.alone[edge] > ceiling:
                break
            new = graph.edge[edge]
            if state.owner[new["task"]] < 0 and (
                state.size[w] == 0
                or may_be_near(new, graph.edge[state.route[w, 0]], worker["range"])
            ):
                gain += add(oracle, graph, state, edge)


@lean
def _place(
    oracle: Oracle,
    graph: Graph,
    state: State,
    choices: Choices,
    task: int,
    movers: int,
    room: float,
) -> None:
    """Add a task where that weighs least, and under `room`: at a mover, or at one of its best."""
    first, best = choices.first[task], -1
    for k in range(-movers, min(choices.first[task + 1] - first, _LOOKED_AT)):
        edge = _edge_of(graph, state.touched[-k], task) if k < 0 else choices.by_task[first + k]
        if edge < 0:
            continue
        before = state.weight[graph.edge[edge]["worker"]]
        if choices.alone[edge] - before < room:
            rise = best_place(oracle, graph, state, edge)[1] - before
            if rise < room:
                best, room = edge, rise
    if best >= 0:
        add(oracle, graph, state, best)


@lean
def _edge_of(graph: Graph, w: int, task: int) -> int:
    """The edge of a worker and a task, or -1. A worker's edges are in order of task."""
    low, high = graph.worker[w]["first"], graph.worker[w]["stop"] - 1
    while low < high:
        middle = (low + high) // 2
        if graph.edge[middle]["task"] < task:
            low = middle + 1
        else:
            high = middle
    return int(low) if graph.edge[low]["task"] == task else -1


@lean
def _change(graph: Graph, state: State) -> tuple[int, float]:
    """The tasks and the weight that the move has added so far."""
    gain, rise = 0, 0.0
    for k in range(state.touched[0]):
        w, saved = state.touched[1 + k], len(graph.worker) + k
        gain += state.size[w] - state.size[saved]
        rise += state.weight[w] - state.weight[saved]
    return gain, rise
