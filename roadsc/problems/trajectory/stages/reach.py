"""The tasks that each worker could do alone, for the algorithms that do not group first."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.solving import Run
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.blocks import Block, map_blocks
from roadsc.problems.trajectory.stages.grouping import Coalitions


class Reach(NamedTuple):
    """One worker's tasks in rising order, with distances by task and trajectory position.

    There is no way out from a point that the worker has passed before its release.
    """

    tasks: Ints
    out: Floats
    back: Floats


def reaches(
    model: Model,
    run: Run,
    left: Callable[[], float],
    *,
    workers: Ints | None = None,
    among: Ints | None = None,
    entries: float = math.inf,
) -> tuple[dict[int, Reach], bool]:
    """For the workers who can do any task, in their order; and whether nothing was left out.

    It looks at these `workers` and `among` these tasks, by default all, while there is time `left`.
    A worker keeps at most `entries` pairs of a task and a point: those of the nearest tasks.
    """
    workers = model.able if workers is None else workers
    candidates = np.arange(model.tasks) if among is None else among
    whole = []

    def measure(block: Block) -> list[tuple[int, Reach]]:
        found, points = [], model.points(block.workers)
        for k, worker in enumerate(block.workers.tolist()):
            if left() <= 0:
                break
            near = np.flatnonzero(block.near[k])
            tasks, columns = candidates[near], block.column[near]
            own = slice(block.first[k], block.first[k + 1])
            stops, (along, passes, due, barred) = (
                block.stop[own, None],
                (p[own, None] for p in points),
            )
            out, back = block.out[stops, columns] + barred, block.back[columns, stops]
            start, speed = model.start[worker], model.speed[worker]
            # A little slack, so that rounding never hides a task that a planner would accept.
            join = np.minimum.accumulate((back - model.credit * along)[::-1])[::-1]
            fits = out + model.credit * along + join <= model.budget[worker] + TOLERANCE
            arrival = start + (passes + out) / speed
            fits &= arrival <= model.deadline[tasks] + TOLERANCE
            if due[0] < np.inf:
                done = np.maximum(arrival, model.release[tasks]) + model.service[tasks]
                leave_by = np.maximum.accumulate((due - back)[::-1])[::-1]
                fits &= done <= start + leave_by / speed + TOLERANCE
            able = fits.any(axis=0)
            kept = np.flatnonzero(able)
            whole.append(len(kept) * len(stops) <= entries)
            if len(kept) * len(stops) > entries:
                nearest = np.argsort((out + back).min(axis=0)[kept], kind="stable")
                kept = np.sort(kept[nearest[: int(entries // len(stops))]])
            if len(kept):
                found.append((worker, Reach(tasks[kept], out.T[kept], back.T[kept])))
        return found

    singles = Coalitions(np.arange(len(candidates) + 1), candidates)
    parts = map_blocks(
        measure,
        model,
        workers,
        singles,
        np.zeros(len(candidates)),
        threads=run.threads,
        wanted=lambda: left() > 0,
    )
    found = sorted((entry for part in parts for entry in part), key=lambda entry: entry[0])
    return dict(found), sum(whole) == len(workers) or not len(candidates)
