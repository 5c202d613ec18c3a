"""The second stage (section VI): a route for every worker and coalition that can have one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.model import Model, offsets, ranges
from roadsc.problems.trajectory.stages.blocks import Block, map_blocks
from roadsc.problems.trajectory.stages.grouping import Coalitions
from roadsc.problems.trajectory.stages.pair import TRIED, Job, new_pair

_SLICE_STEPS = 30_000_000


class Planner(NamedTuple):
    """A way to route one worker through one coalition."""

    # (job, pair, workers, coalitions, costs, routes, by_task, by_trajectory, *extra) -> how many
    # of the pairs it had to cut short
    kernel: Callable[..., int]
    steps: Callable[[int, int], float]  # roughly, per pair of so many tasks and points
    extra: Callable[[Model, Block, int, int], tuple[Any, ...]]


class Pairs(NamedTuple):
    """The valid pairs. A row of `route` is egress, ingress, then positions in the coalition."""

    worker: Ints
    coalition: Ints
    cost: Floats
    route: Ints
    planned: int  # how many were handed to the planner
    exits: int  # how many choices of egress and ingress it costed
    complete: bool


def plan_pairs(
    model: Model,
    workers: Ints,
    start: Floats,
    coalitions: Coalitions,
    planner: Planner,
    pruning: str,
    *,
    threads: int | None = None,
    wanted: Callable[[], bool] = lambda: True,
) -> Pairs:
    """Plan while it is `wanted`. In `pruning`, "g" is task-based and "t" trajectory-based."""
    member, largest = coalitions.member, int(np.diff(coalitions.first).max())
    window = np.column_stack([model.release[member], model.deadline[member], model.service[member]])
    first_among, among, inner = _among(model, coalitions)
    limits = np.column_stack([start, model.speed, model.budget])
    prunings = "g" in pruning, "t" in pruning

    def plan(block: Block) -> tuple[list[Pairs], int]:
        job = Job(
            first=block.first,
            stop=block.stop,
            points=np.array(model.points(block.workers, start)),
            limits=limits[block.workers],
            first_member=coalitions.first,
            column=block.column,
            window=window,
            first_among=first_among,
            among=among,
            inner=inner,
            out=block.out,
            back=block.back,
        )
        longest = int(np.diff(block.first).max())
        pair = new_pair(largest, longest, model.credit)
        extra = planner.extra(model, block, largest, longest)
        who, which = np.divmod(np.flatnonzero(block.near), block.near.shape[1])
        size, parts = int(max(1, _SLICE_STEPS // planner.steps(largest, longest))), list[Pairs]()
        for at in range(0, len(who), size):
            if not wanted():
                return parts, 0
            w, g = who[at : at + size], which[at : at + size]
            cost, route = np.full(len(w), np.inf), np.empty((len(w), largest + 2), np.int32)
            pair.state[TRIED] = 0
            cut = planner.kernel(job, pair, w, g, cost, route, *prunings, *extra)
            ok = np.flatnonzero(cost < np.inf)
            effort = len(w), int(pair.state[TRIED]), not cut
            parts.append(Pairs(block.workers[w[ok]], g[ok], cost[ok], route[ok], *effort))
        return parts, len(block.workers)

    done = map_blocks(
        plan, model, workers, coalitions, inner, prune=prunings[0], threads=threads, wanted=wanted
    )
    none = np.zeros(0, np.int64)
    finished = sum(count for _, count in done) == len(workers)
    empty = Pairs(none, none, np.zeros(0), np.zeros((0, largest + 2), np.int32), 0, 0, finished)
    *arrays, planned, exits, complete = zip(
        empty, *(part for some, _ in done for part in some), strict=True
    )
    worker, coalition, cost, route = map(np.concatenate, arrays)
    return Pairs(worker, coalition, cost, route, sum(planned), sum(exits), all(complete))


def _among(model: Model, coalitions: Coalitions) -> tuple[Ints, Floats, Floats]:
    """Each coalition's square of distances, and the least ways on from all its tasks but one."""
    sizes = np.diff(coalitions.first)
    own = np.repeat(np.arange(len(sizes)), sizes)
    sources = np.repeat(coalitions.member, sizes[own])
    targets = coalitions.member[ranges(coalitions.first, own)]
    among, apart = np.zeros(len(sources)), sources != targets
    among[apart] = model.space.pairs(sources[apart], targets[apart])
    onward = np.minimum.reduceat(np.where(apart, among, np.inf), offsets(sizes[own])[:-1])
    onward[np.lexsort((onward, own))[coalitions.first[1:] - 1]] = 0.0
    return offsets(sizes**2), among, np.add.reduceat(onward, coalitions.first[:-1])
