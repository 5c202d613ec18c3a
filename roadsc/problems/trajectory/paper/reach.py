"""The tasks that each worker could do alone, for the algorithms that do not group first."""

import math
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.problems.problem import Run
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.paper.blocks import Block, map_blocks
from roadsc.problems.trajectory.paper.grouping import Coalitions


class Reach(NamedTuple):
    """One worker's tasks in rising order, with distances by task and trajectory position."""

    tasks: Ints
    out: Floats
    back: Floats


def reaches(
    model: Model, run: Run, *, seconds: float = math.inf, entries: float = math.inf
) -> tuple[dict[int, Reach], bool]:
    """For the workers who can do any task, in their order; and whether nothing was left out.

    It stops at the time limit, by default `seconds`. A worker keeps at most `entries` pairs of a
    task and a point: those of the nearest tasks.
    """
    whole = []

    def measure(block: Block) -> list[tuple[int, Reach]]:
        found = []
        for k, worker in enumerate(block.workers.tolist()):
            tasks = np.flatnonzero(block.near[k])
            stops, columns = block.stop[block.first[k] : block.first[k + 1]], block.column[tasks]
            out, back = block.out[stops][:, columns], block.back[columns][:, stops].T
            along = model.along[model.span(worker), None]
            # A little slack, so that rounding never hides a task that a planner would accept.
            join = np.minimum.accumulate((back - model.credit * along)[::-1])[::-1]
            cheap = out + model.credit * along + join <= model.budget[worker] + TOLERANCE
            arrival = model.start[worker] + (along + out) / model.speed[worker]
            able = (cheap & (arrival <= model.deadline[tasks] + TOLERANCE)).any(axis=0)
            kept = np.flatnonzero(able)
            whole.append(len(kept) * len(stops) <= entries)
            if len(kept) * len(stops) > entries:
                nearest = np.argsort((out + back).min(axis=0)[kept], kind="stable")
                kept = np.sort(kept[nearest[: int(entries // len(stops))]])
            if len(kept):
                found.append((worker, Reach(tasks[kept], out.T[kept], back.T[kept])))
        return found

    singles = Coalitions(np.arange(model.tasks + 1), np.arange(model.tasks))
    parts = map_blocks(
        measure,
        model,
        model.able,
        singles,
        np.zeros(model.tasks),
        threads=run.threads,
        wanted=lambda: run.remaining(seconds) > 0,
    )
    found = sorted((entry for part in parts for entry in part), key=lambda entry: entry[0])
    return dict(found), sum(whole) == len(model.able) or not model.tasks
