"""Short lists that keep a step local, whatever the size of the instance."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.problems.shared.routing.model import Model

NEAR, TAKERS, REACH = 64, 8, 16


def near_tasks(model: Model, space: Space, usable: Ints, threads: int | None) -> Ints:
    """For each of the usable tasks, the nearest of them in space and in time of release."""
    width = min(NEAR, len(usable))
    if space.oracle["floor"] > 0:  # positions say something about distance
        from scipy.spatial import KDTree

        moment = model.release[usable] * np.median(model.speed) * 0.5
        points = np.column_stack([space.xy[usable], moment])
        tree = KDTree(points)

        def query(start: int, stop: int) -> Ints:
            return np.reshape(tree.query(points[start:stop], width)[1], (-1, width))

        found = np.concatenate(in_parallel(query, len(usable), threads=threads, least=1000))
    else:
        found = space.nearest(usable, usable, width, threads=threads)[0]
        found = np.where(found < 0, np.arange(len(usable))[:, None], found)
    near = np.zeros((model.tasks, width), np.int64)
    near[usable] = usable[found]
    return near


def partners(model: Model, space: Space, *, of_tasks: bool, threads: int | None = None) -> Ints:
    """For each task a few workers who could do it as their only one; or for each worker, tasks.

    Short detours are preferred. A row is all -1 only if there is none.
    """
    count, others = (model.tasks, model.workers) if of_tasks else (model.workers, model.tasks)
    found = np.full((count, max(1, min(others, TAKERS if of_tasks else REACH))), -1)
    tasks = np.column_stack([model.release, model.closes, model.service])
    direct = np.nan_to_num(space.pairs(model.start, model.end), posinf=0)
    times = [model.worker_release, model.worker_closes, model.worker_service, model.lead]
    workers = np.column_stack([*times, 1 / model.speed, direct])

    def work(start: int, stop: int) -> None:
        ends, keys = (model.start, model.end), np.empty(found.shape[1])
        _fill_partners(space.oracle, tasks, workers, *ends, of_tasks, start, stop, found, keys)

    in_parallel(work, count, threads=threads, least=1 + 200_000 // (1 + others))
    # Short rows repeat their entries, so that a random column is always one of them.
    known = np.maximum(1, (found >= 0).sum(axis=1, keepdims=True))
    return np.take_along_axis(found, np.arange(found.shape[1]) % known, axis=1)


@lean
def _fill_partners(
    oracle: Oracle,
    tasks: Floats,
    workers: Floats,
    start: Ints,
    end: Ints,
    of_tasks: bool,
    low: int,
    high: int,
    found: Ints,
    keys: Floats,
) -> None:
    last = len(keys) - 1
    for row in range(low, high):
        for k in range(len(keys)):
            keys[k] = np.inf
        for other in range(len(workers) if of_tasks else len(tasks)):
            t, w = (row, other) if of_tasks else (other, row)
            sets_out, pace, stay = workers[w, 0], workers[w, 4], tasks[t, 2] + workers[w, 2]
            opens, closes, ends = tasks[t, 0], tasks[t, 1] - workers[w, 3], workers[w, 1]
            if (sets_out > closes) | (opens > ends):
                continue
            # Scrambled a little, or workers who share a depot would all be listed in one order.
            scramble = 1 + ((t * 40503 + w) * 2654435761 >> 12 & 255) / 512
            key = np.inf
            for exact in range(2):
                if exact:
                    there, back = distance(oracle, start[w], t), distance(oracle, t, end[w])
                else:
                    there, back = lower_bound(oracle, start[w], t), lower_bound(oracle, t, end[w])
                begins = max(sets_out + there * pace, opens)
                key = (there + back - workers[w, 5] + 1e-3) * scramble
                if (key >= keys[last]) | (begins > closes) | (begins + stay + back * pace > ends):
                    key = np.inf
                    break
            if key < np.inf:
                at = last
                while at > 0 and key < keys[at - 1]:
                    keys[at], found[row, at] = keys[at - 1], found[row, at - 1]
                    at -= 1
                keys[at], found[row, at] = key, other
