"""The tasks that each worker could do alone, for the algorithms that do not group first."""

from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.trajectory.blocks import Block, map_blocks
from roadsc.problems.trajectory.grouping import Coalitions
from roadsc.problems.trajectory.model import Model


class Reach(NamedTuple):
    """One worker's tasks in rising order, with distances by task and trajectory position."""

    tasks: Ints
    out: Floats
    back: Floats


def reaches(model: Model, threads: int | None) -> dict[int, Reach]:
    """For the workers who can do any task, in their order."""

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
            if able.any():
                found.append((worker, Reach(tasks[able], out.T[able], back.T[able])))
        return found

    singles = Coalitions(np.arange(model.tasks + 1), np.arange(model.tasks))
    parts = map_blocks(measure, model, model.able, singles, threads=threads)
    return dict(sorted((entry for part in parts for entry in part), key=lambda entry: entry[0]))
