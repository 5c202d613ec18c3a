"""Distances between trajectories and tasks, a neighbourhood of workers at a time.

Workers that run close together share most of their stops and candidate tasks. Two small matrices
serve them all, which on roads is many times cheaper than asking pair by pair.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.progress import step
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.trajectory.model import Model, offsets, ranges
from roadsc.problems.trajectory.stages.grouping import Coalitions
from roadsc.problems.trajectory.timetable import passing

T = TypeVar("T")

_POINTS = 1400  # trajectory points in a block
_STOPS = 700  # of which so many may differ. Buses share most of theirs
_CELLS = 5_000_000  # and at most this many stops times tasks


class Block(NamedTuple):
    """Some workers, and the coalitions that may be within their reach."""

    workers: Ints
    near: Bools  # by the block's workers and all coalitions
    first: Ints  # the block's worker `k` passes `stop[first[k]:first[k + 1]]`
    stop: Ints
    points: Ints  # of the space, by stop
    column: Ints  # by position in `Coalitions.member`; valid for coalitions that are near
    out: Floats  # from stop to column
    back: Floats  # from column to stop


def map_blocks(
    work: Callable[[Block], T],
    model: Model,
    workers: Ints,
    coalitions: Coalitions,
    inner: Floats,
    *,
    prune: bool = True,
    threads: int | None = None,
    wanted: Callable[[], bool] = lambda: True,
) -> list[T]:
    """Call `work` on blocks that cover the workers, in parallel, for as long as it is `wanted`.

    No way through a coalition, from its first task to its last, is shorter than its `inner`.
    """
    if not len(workers) or not len(coalitions.member):
        return []
    space, sizes = model.space, np.diff(coalitions.first)
    floor = space.oracle["floor"]
    task_xy, point_xy = space.xy[coalitions.member] * floor, space.xy[model.point] * floor
    # A detour passes each of its tasks, so in a straight line none is over half its length away.
    radius = (model.budget + model.credit * model.length) / 2 + TOLERANCE
    parts = neighbourhoods(model, workers, _POINTS, min(_STOPS, _CELLS // len(coalitions.member)))

    def block_of(some: Ints) -> Block:
        near = sizes <= model.capacity[some, None]
        if prune:
            _keep_near(some, model.first, point_xy, radius, coalitions.first, task_xy, inner, near)
        used = np.repeat(near.any(axis=0), sizes)
        tasks = coalitions.member[used]
        points, stop = np.unique(model.point[ranges(model.first, some)], return_inverse=True)
        first = offsets(model.first[some + 1] - model.first[some])
        out, back = space.matrix(points, tasks, threads=1), space.matrix(tasks, points, threads=1)
        return Block(
            some, near, first, stop, points, np.cumsum(used) - 1, out, passing(space, back)
        )

    def run(start: int, stop: int) -> list[T]:
        results = []
        for some in parts[start:stop]:
            if wanted():
                results.append(work(block_of(some)))
                advance(len(some))
        return results

    with step("Planning detours", len(workers)) as advance:
        done = in_parallel(run, len(parts), threads=threads, least=1)
    return [result for some in done for result in some]


def neighbourhoods(model: Model, workers: Ints, points: int, stops: float = np.inf) -> list[Ints]:
    """Workers that run close together, with at most so many points, and `stops` that differ.

    They come in scattered order, so that those that a time limit allows are all over the map.
    """
    parts = _halved(model, workers, points, stops)
    return [parts[k] for k in np.random.default_rng(0).permutation(len(parts))]


def _halved(model: Model, workers: Ints, points: int, stops: float) -> list[Ints]:
    """Halve the workers across their longer side until each part has few enough points."""
    start, stop = model.first[workers], model.first[workers + 1]
    small = (stop - start).sum() <= points
    if len(workers) == 1 or (small and _stops(model, workers) <= stops):
        return [workers]
    middle = model.space.xy[model.point[(start + stop) // 2]]
    order = np.argsort(middle[:, np.ptp(middle, axis=0).argmax()], kind="stable")
    halves = np.array_split(workers[order], 2)
    return [part for half in halves for part in _halved(model, half, points, stops)]


def _stops(model: Model, workers: Ints) -> int:
    return len(np.unique(model.point[ranges(model.first, workers)]))


@lean
def _keep_near(
    workers: Ints,
    first_point: Ints,
    point_xy: Floats,
    radius: Floats,
    first_task: Ints,
    task_xy: Floats,
    inner: Floats,
    near: Bools,
) -> None:
    """Clear `near` where straight lines show that the detour is longer than twice the radius."""
    for k in range(len(workers)):
        start, stop = first_point[workers[k]], first_point[workers[k] + 1]
        reach, centre = radius[workers[k]], (start + stop) // 2
        x, y, outer = point_xy[centre, 0], point_xy[centre, 1], 0.0
        for at in range(start, stop):
            outer = max(outer, np.sqrt((point_xy[at, 0] - x) ** 2 + (point_xy[at, 1] - y) ** 2))
        for g in range(near.shape[1]):
            nearest = np.inf
            for t in range(first_task[g], first_task[g + 1]):
                east, north, least = task_xy[t, 0], task_xy[t, 1], np.inf
                if (east - x) ** 2 + (north - y) ** 2 <= (outer + reach) ** 2:
                    for at in range(start, stop):
                        squared = (point_xy[at, 0] - east) ** 2 + (point_xy[at, 1] - north) ** 2
                        least = min(least, squared)
                if least > reach * reach:
                    nearest = np.inf
                    break
                nearest = min(nearest, least)
            near[k, g] &= np.sqrt(nearest) + inner[g] / 2 <= reach
