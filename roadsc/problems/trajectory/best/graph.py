"""Who could do what, as the search and the bound read it. An edge is a worker and a task.

Time is kept as the metres that a worker could have driven since setting off.
"""

from dataclasses import dataclass

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle, distance
from roadsc.problems.trajectory.model import Model, offsets
from roadsc.problems.trajectory.stages.reach import Reach

# Columns of `Graph.exits`, by edge and trajectory point: when the task is reached by leaving there,
# the budget which that spends, the least that it takes to come back there or later, and the way
# back to that very point.
ARRIVE, LEAVE, JOIN, BACK = range(4)
# What a route is weighed by: the budget that it spends, its detour cost, or the seconds from its
# tasks' releases to their ends.
SPEND, TRAVEL, SOON = range(3)
_TIE = 1e-7  # the weight of what only breaks ties

EDGE = np.dtype(
    [(name, np.int32) for name in ("task", "worker")]
    + [("exits", np.int64)]  # its first row
    + [(name, float) for name in ("x", "y", "opens", "closes", "leave", "join")],  # the least ones
    align=True,
)
WORKER = np.dtype(
    [(name, np.int64) for name in ("first", "stop", "first_point", "points", "capacity")]
    + [(name, float) for name in ("budget", "credit", "range", "speed")],
    align=True,
)
_CACHED = np.dtype([("key", np.int64), ("up", float), ("down", float)], align=True)


@dataclass(frozen=True, eq=False)
class Graph(Bundle):
    """Workers are numbered in the order of their reaches, and own a range of the edges each."""

    edge: np.ndarray
    worker: np.ndarray
    exits: Floats
    along: Floats  # this and `due` are those of `Points`
    due: Floats
    service: Floats  # by task, in seconds


@dataclass(frozen=True, eq=False)
class Choices(Bundle):
    """The edges of each task and of each worker, in the order in which a search looks at them."""

    tasks: Ints  # that have any
    first: Ints  # a task's edges start here
    by_task: Ints
    by_worker: Ints
    alone: Floats  # by edge: no route with it weighs less


def build_graph(model: Model, found: dict[int, Reach], size: int | None, reach: float) -> Graph:
    """The graph of the workers who can do anything, of whom there must be one."""
    rows = np.array(list(found))
    degree, points = np.array([some.out.shape for some in found.values()]).T
    first, worker = offsets(degree), np.zeros(len(rows), WORKER)
    worker["first"], worker["stop"], worker["points"] = first[:-1], first[1:], points
    worker["capacity"] = np.minimum(model.capacity[rows], np.minimum(degree, size or model.tasks))
    worker["budget"], worker["range"] = model.budget[rows], reach + TOLERANCE
    worker["first_point"] = offsets(points)[:-1]
    worker["credit"], worker["speed"] = model.credit, model.speed[rows]

    edge = np.zeros(first[-1], EDGE)
    edge["task"] = task = np.concatenate([some.tasks for some in found.values()])
    edge["worker"] = owner = np.repeat(np.arange(len(rows)), degree)
    edge["exits"] = offsets(points[owner])[:-1]
    edge["x"], edge["y"] = (model.space.xy[task] * model.space.oracle["floor"]).T
    start, speed = model.start[rows][owner], model.speed[rows][owner]
    edge["opens"] = (model.release[task] - start) * speed
    edge["closes"] = (model.deadline[task] - start) * speed

    exits, passed = np.empty((degree @ points, 4)), model.points(rows)
    starts = edge["exits"][first[:-1]], worker["first_point"]
    for some, at, point in zip(found.values(), *starts, strict=True):
        own = slice(point, point + some.out.shape[1])
        along, part = passed.along[own], exits[at : at + some.out.size].reshape(*some.out.shape, 4)
        part[..., ARRIVE], part[..., BACK] = some.out + passed.passes[own], some.back
        part[..., LEAVE] = some.out + model.credit * along
        join = (some.back - model.credit * along)[:, ::-1]
        part[:, ::-1, JOIN] = np.minimum.accumulate(join, axis=1)
    edge["leave"] = np.minimum.reduceat(exits[:, LEAVE], edge["exits"])
    edge["join"] = exits[edge["exits"], JOIN]
    return Graph(edge, worker, exits, passed.along, passed.due, model.service)


def new_choices(graph: Graph, tasks: int) -> Choices:
    """The edges in their own order, with no weights yet."""
    task = graph.edge["task"]
    count, by_task = np.bincount(task, minlength=tasks), np.argsort(task, kind="stable")
    edges = len(task)
    return Choices(
        np.flatnonzero(count), offsets(count), by_task, np.arange(edges), np.zeros(edges)
    )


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
def weigh(graph: Graph, route: Ints, legs: Floats, count: int, limit: float, goal: int) -> float:
    """The weight of `best_ends`, by a short cut where only the budget matters."""
    head, tail = graph.edge[route[0]], graph.edge[route[count - 1]]
    worker, inner = graph.worker[head["worker"]], _inner(legs, count)
    if head["leave"] + inner + tail["join"] > limit:
        return np.inf
    if goal != SPEND or graph.due[worker["first_point"]] < np.inf:
        return best_ends(graph, route, legs, count, limit, goal)[0]
    least, exits, latest = np.inf, graph.exits, _latest_begin(graph, route, legs, count)
    for u in range(worker["points"] if latest > -np.inf else 0):
        if exits[head["exits"] + u, ARRIVE] <= latest:
            spent = exits[head["exits"] + u, LEAVE] + inner + exits[tail["exits"] + u, JOIN]
            least = min(least, spent)
    return least if least <= limit else np.inf


@lean
def best_ends(
    graph: Graph, route: Ints, legs: Floats, count: int, limit: float, goal: int
) -> tuple[float, int, int]:
    """The least that a route of edges weighs by a goal, with the egress and ingress that give it.

    It is inf if the route is late, or spends over `limit` of the budget. `legs[i]` is the way to
    `route[i]` from the task before.
    """
    head, tail, inner = graph.edge[route[0]], graph.edge[route[count - 1]], _inner(legs, count)
    least, egress, ingress = np.inf, 0, 0
    latest = _latest_begin(graph, route, legs, count)
    worker, exits = graph.worker[head["worker"]], graph.exits
    at, credit = worker["first_point"], worker["credit"]
    timed = goal == SOON or graph.due[at] < np.inf
    for u in range(worker["points"] if latest > -np.inf else 0):
        arrive, leave = exits[head["exits"] + u, ARRIVE], exits[head["exits"] + u, LEAVE] + inner
        if arrive > latest or leave + exits[tail["exits"] + u, JOIN] > limit:
            continue
        done, waited = _carry_out(graph, route, legs, count, arrive) if timed else (0.0, 0.0)
        for b in range(u, worker["points"]):
            if leave + exits[tail["exits"] + b, JOIN] > limit:
                break
            back, along = exits[tail["exits"] + b, BACK], graph.along[at + b]
            weight = leave + (back - credit * along)
            if weight > limit or done + back > graph.due[at + b]:
                continue
            if goal != SPEND:
                bypassed = along - graph.along[at + u]
                length = weight + credit * bypassed
                weight = max(length - bypassed, 0.0) + _TIE * length
            if goal == SOON:
                weight = waited / worker["speed"] + _TIE * weight
            if weight < least:
                least, egress, ingress = weight, u, b
    return least, egress, ingress


@lean
def _inner(legs: Floats, count: int) -> float:
    total = 0.0
    for i in range(1, count):
        total += legs[i]
    return total


@lean
def _stay(graph: Graph, edge: np.void) -> float:
    return float(graph.service[edge["task"]] * graph.worker[edge["worker"]]["speed"])


@lean
def _latest_begin(graph: Graph, route: Ints, legs: Floats, count: int) -> float:
    """The last moment to reach a route's first task that keeps every deadline, or -inf."""
    latest = np.inf
    for i in range(count - 1, -1, -1):
        edge = graph.edge[route[i]]
        latest = min(latest - _stay(graph, edge), edge["closes"])
        if edge["opens"] > latest:
            return -np.inf
        latest -= legs[i] if i else 0.0
    return latest


@lean
def _carry_out(
    graph: Graph, route: Ints, legs: Floats, count: int, now: float
) -> tuple[float, float]:
    """When a route that begins `now` ends, and the time from its tasks' releases to their ends."""
    waited = 0.0
    for i in range(count):
        edge = graph.edge[route[i]]
        now = max(now + (legs[i] if i else 0.0), edge["opens"]) + _stay(graph, edge)
        waited += now - edge["opens"]
    return now, waited
