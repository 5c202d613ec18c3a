"""Simulated annealing over coalitions.

A move hands a worker one task, or a whole coalition that the bound hints at. The worker keeps what
still fits with it and fills up with free tasks, as do those who lost a task. Dropped tasks then
look for other workers.
"""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.trajectory.best.edits import State, add, empty, undo
from roadsc.problems.trajectory.best.graph import Choices, Graph, may_be_near

DRAWS = 5  # random numbers per move
_HINTED = 0.5  # the share of moves that hand over a whole coalition


@lean
def anneal(
    oracle: Oracle,
    graph: Graph,
    state: State,
    choices: Choices,
    draws: Floats,
    temperature: float,
    hints: Ints,
    best: Ints,
    most_done: int,
) -> int:
    """Make a move per row of `draws`. Routes that beat `most_done` go to `best`; return that."""
    workers, done, first = len(graph.worker), 0, choices.first
    for w in range(workers):
        done += state.size[w]
    for draw in draws:
        if len(hints) and draw[4] < _HINTED:
            edges = hints[int(draw[0] * len(hints))]
        else:
            task = choices.tasks[int(draw[0] * len(choices.tasks))]
            at = first[task] + int(draw[1] * (first[task + 1] - first[task]))
            edges = choices.by_task[at : at + 1]
        if not _changes_anything(graph, state, edges):
            continue
        _move(oracle, graph, state, choices, edges, draw[2])
        gain = 0
        for k in range(state.touched[0]):
            gain += state.size[state.touched[1 + k]] - state.size[workers + k]
        if gain < temperature * np.log(draw[3]):
            undo(graph, state)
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
    oracle: Oracle, graph: Graph, state: State, choices: Choices, edges: Ints, offset: float
) -> None:
    """Routes are emptied and built again, so each is checked even where dropping a task hurts."""
    state.touched[0], saved = 0, len(graph.worker)
    empty(graph, state, as_int(graph.edge[edges[0]]["worker"]))
    for edge in edges:
        if edge >= 0:
            if state.owner[graph.edge[edge]["task"]] >= 0:
                empty(graph, state, state.owner[graph.edge[edge]["task"]])
            add(oracle, graph, state, edge)
    for row in range(saved, saved + state.touched[0]):
        count = state.size[row]
        for i in range(count):
            old = state.route[row, (i + int(offset * count)) % count]
            if state.owner[graph.edge[old]["task"]] < 0:
                add(oracle, graph, state, old)
    for k in range(state.touched[0]):
        _fill(oracle, graph, state, state.touched[1 + k], offset)
    for i in range(state.size[saved]):
        task = as_int(graph.edge[state.route[saved, i]]["task"])
        if state.owner[task] < 0:
            _reassign(oracle, graph, state, choices, task, offset)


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
            add(oracle, graph, state, edge)


@lean
def _reassign(
    oracle: Oracle, graph: Graph, state: State, choices: Choices, task: int, offset: float
) -> None:
    """Give a task to a worker in whose coalition it fits, or else to an idle one."""
    start, stop = choices.first[task], choices.first[task + 1]
    idle, at = -1, start + int(offset * (stop - start))
    for _ in range(stop - start):
        at = at + 1 if at + 1 < stop else start
        edge = choices.by_task[at]
        new = graph.edge[edge]
        w = new["worker"]
        if state.size[w] == 0:
            idle = edge
        elif (
            state.size[w] < graph.worker[w]["capacity"]
            and may_be_near(new, graph.edge[state.route[w, 0]], graph.worker[w]["range"])
            and add(oracle, graph, state, edge)
        ):
            return
    if idle >= 0 and add(oracle, graph, state, idle):
        _fill(oracle, graph, state, as_int(graph.edge[idle]["worker"]), offset)
