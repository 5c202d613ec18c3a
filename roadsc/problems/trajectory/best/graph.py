"""Who could do what, as the search and the bound read it. An edge is a worker and a task.

Time is kept as the metres that a worker could have driven since setting off.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle, distance
from roadsc.problems.trajectory.model import Model, offsets
from roadsc.problems.trajectory.stages.reach import Reach

# Columns of `Graph.exits`, by edge and trajectory point: when the task is reached by leaving there,
# the budget which that spends, and the least that it takes to come back there or later.
ARRIVE, LEAVE, JOIN = range(3)

EDGE = np.dtype(
    [(name, np.int32) for name in ("task", "worker")]
    + [("exits", np.int64)]  # its first row
    + [(name, float) for name in ("x", "y", "opens", "closes", "leave", "join")],  # the least ones
    align=True,
)
WORKER = np.dtype(
    [(name, np.int64) for name in ("first", "stop", "points", "capacity")]
    + [("budget", float), ("range", float)],
    align=True,
)
_CACHED = np.dtype([("key", np.int64), ("up", float), ("down", float)], align=True)


class Graph(NamedTuple):
    """Workers are numbered in the order of their reaches, and own a range of the edges each."""

    edge: np.ndarray
    worker: np.ndarray
    exits: Floats


def build_graph(model: Model, found: dict[int, Reach], size: int | None, reach: float) -> Graph:
    """The graph of the workers who can do anything, of whom there must be one."""
    rows = np.array(list(found))
    degree, points = np.array([some.out.shape for some in found.values()]).T
    first, worker = offsets(degree), np.zeros(len(rows), WORKER)
    worker["first"], worker["stop"], worker["points"] = first[:-1], first[1:], points
    worker["capacity"] = np.minimum(model.capacity[rows], np.minimum(degree, size or model.tasks))
    worker["budget"], worker["range"] = model.budget[rows], reach + TOLERANCE

    edge = np.zeros(first[-1], EDGE)
    edge["task"] = task = np.concatenate([some.tasks for some in found.values()])
    edge["worker"] = owner = np.repeat(np.arange(len(rows)), degree)
    edge["exits"] = offsets(points[owner])[:-1]
    edge["x"], edge["y"] = (model.space.xy[task] * model.space.oracle["floor"]).T
    start, speed = model.start[rows][owner], model.speed[rows][owner]
    edge["opens"] = (model.release[task] - start) * speed
    edge["closes"] = (model.deadline[task] - start) * speed

    exits = np.empty((degree @ points, 3))
    for (row, some), at in zip(found.items(), edge["exits"][first[:-1]], strict=True):
        along = model.along[model.span(row)]
        part = exits[at : at + some.out.size].reshape(*some.out.shape, 3)
        part[..., ARRIVE], part[..., LEAVE] = some.out + along, some.out + model.credit * along
        join = (some.back - model.credit * along)[:, ::-1]
        part[:, ::-1, JOIN] = np.minimum.accumulate(join, axis=1)
    edge["leave"] = np.minimum.reduceat(exits[:, LEAVE], edge["exits"])
    edge["join"] = exits[edge["exits"], JOIN]
    return Graph(edge, worker, exits)


def edges_by_task(graph: Graph, tasks: int) -> tuple[Ints, Ints]:
    """Where each task's edges start in the second array, which lists them."""
    task = graph.edge["task"]
    return offsets(np.bincount(task, minlength=tasks)), np.argsort(task, kind="stable")


def new_cache(tasks: int) -> np.ndarray:
    """Room for recent distances between tasks. Each thread needs its own."""
    return np.zeros(2 ** min(21, int(64 * tasks).bit_length()), _CACHED)


@lean
def may_be_near(a: np.void, b: np.void, reach: float) -> bool:
    """Whether the lower bound leaves the tasks of two edges in range."""
    return bool((a["x"] - b["x"]) ** 2 + (a["y"] - b["y"]) ** 2 <= reach * reach)


@lean
def both_ways(oracle: Oracle, cache: np.ndarray, a: int, b: int) -> tuple[float, float]:
    """From task `a` to another task `b`, and back."""
    low, high = as_int(min(a, b)), as_int(max(a, b))
    slot = cache[(low * 40_503 + (high * 2_654_435_761 >> 9)) & (len(cache) - 1)]
    if slot["key"] != (low << 32) + high:
        slot["key"] = (low << 32) + high
        slot["up"], slot["down"] = distance(oracle, low, high), distance(oracle, high, low)
    return (slot["up"], slot["down"]) if a < b else (slot["down"], slot["up"])


@lean
def spend(graph: Graph, route: Ints, legs: Floats, count: int, limit: float) -> float:
    """The least budget that a route of edges takes; inf if it is late, or takes over `limit`.

    `legs[i]` is the way to `route[i]` from the task before.
    """
    head, tail, inner = graph.edge[route[0]], graph.edge[route[count - 1]], 0.0
    for i in range(1, count):
        inner += legs[i]
    if head["leave"] + inner + tail["join"] > limit:
        return np.inf
    latest = np.inf
    for i in range(count - 1, -1, -1):
        edge = graph.edge[route[i]]
        latest = min(latest, edge["closes"])
        if edge["opens"] > latest:
            return np.inf
        latest -= legs[i] if i else 0.0
    least, exits = np.inf, graph.exits
    for u in range(graph.worker[head["worker"]]["points"]):
        if exits[head["exits"] + u, ARRIVE] <= latest:
            spent = exits[head["exits"] + u, LEAVE] + inner + exits[tail["exits"] + u, JOIN]
            least = min(least, spent)
    return least if least <= limit else np.inf
