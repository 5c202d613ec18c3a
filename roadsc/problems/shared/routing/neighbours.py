"""Short lists that keep a step local, whatever the size of the instance."""

import numpy as np
from scipy.spatial import KDTree

from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.problems.problem import Run
from roadsc.problems.shared.routing.model import Model

NEAR, TAKERS, REACH = 64, 8, 16
_PAIRS_PER_SLICE = 4_000_000


def near_tasks(model: Model, space: Space, usable: Ints, threads: int | None) -> Ints:
    """For each of the usable tasks, the nearest of them in space and in time of release."""
    width = min(NEAR, len(usable))
    if space.oracle["floor"] > 0:  # positions say something about distance
        points = _place(model, space, usable, model.release[usable])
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


def partners(model: Model, space: Space, run: Run, *, of_tasks: bool) -> Ints:
    """For each task a few workers who could do it as their only one; or for each worker, tasks.

    Short detours are preferred. A row is all -1 only if there is none.
    """
    count, others = (model.tasks, model.workers) if of_tasks else (model.workers, model.tasks)
    found = np.full((count, max(1, min(others, TAKERS if of_tasks else REACH))), -1)
    xy = space.xy * space.oracle["floor"]  # straight lines between these are lower bounds
    tasks = np.column_stack([*xy[: model.tasks].T, model.release, model.closes, model.service])
    direct = np.nan_to_num(space.pairs(model.start, model.end), posinf=0)
    times = [model.worker_release, model.worker_closes, model.worker_service, model.lead]
    workers = np.column_stack([*xy[model.start].T, direct, model.speed, *times])

    # Looking at every pair may take a fifth of the time; the rows that are left get a guess.
    stop_at, done = 0.8 * run.remaining(10), np.zeros(count, bool)
    rows = 1 + _PAIRS_PER_SLICE // (1 + others)

    def work(start: int, stop: int) -> None:
        question = space.oracle, tasks, workers, model.start, model.end, of_tasks
        for low in range(start, stop, rows):
            if count > rows and run.remaining(10) < stop_at:
                return
            high = min(stop, low + rows)
            _fill_partners(*question, low, high, found, np.empty(found.shape[1]))
            done[low:high] = True

    in_parallel(work, count, threads=run.threads, least=1 + rows // 16)
    if others and not done.all():
        places = [_place(model, space, np.arange(model.tasks), model.release)]
        places.insert(of_tasks, _place(model, space, model.start, model.worker_release))
        nearest = KDTree(places[1]).query(places[0][~done], found.shape[1])[1]
        found[~done] = nearest.reshape(-1, found.shape[1])
    # Short rows repeat their entries, so that a random column is always one of them.
    known = np.maximum(1, (found >= 0).sum(axis=1, keepdims=True))
    return np.take_along_axis(found, np.arange(found.shape[1]) % known, axis=1)


def _place(model: Model, space: Space, points: Ints, release: Floats) -> Floats:
    """Positions with time as a third axis, in metres."""
    return np.column_stack([space.xy[points], release * np.median(model.speed) / 2])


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
            direct, speed, sets_out = workers[w, 2], workers[w, 3], workers[w, 4]
            # No task further from the start than this is reached in time with a short detour.
            most = min(direct + keys[last] / 2, (tasks[t, 3] - sets_out) * speed)
            dx, dy = tasks[t, 0] - workers[w, 0], tasks[t, 1] - workers[w, 1]
            if (dx * dx + dy * dy > most * abs(most)) | (tasks[t, 2] > workers[w, 5]):
                continue
            opens, closes, ends = tasks[t, 2], tasks[t, 3] - workers[w, 7], workers[w, 5]
            pace, stay = 1 / speed, tasks[t, 4] + workers[w, 6]
            # Scrambled a little, or workers who share a depot would all be listed in one order.
            scramble = 1 + ((t * 40503 + w) * 2654435761 >> 12 & 255) / 512
            key = np.inf
            for exact in range(2):
                if exact:
                    there, back = distance(oracle, start[w], t), distance(oracle, t, end[w])
                else:
                    there, back = lower_bound(oracle, start[w], t), lower_bound(oracle, t, end[w])
                begins = max(sets_out + there * pace, opens)
                key = (there + back - direct + 1e-3) * scramble
                if (key >= keys[last]) | (begins > closes) | (begins + stay + back * pace > ends):
                    key = np.inf
                    break
            if key < np.inf:
                at = last
                while at > 0 and key < keys[at - 1]:
                    keys[at], found[row, at] = keys[at - 1], found[row, at - 1]
                    at -= 1
                keys[at], found[row, at] = key, other
