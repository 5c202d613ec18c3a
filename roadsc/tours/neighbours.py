"""Short lists that keep a step local, whatever the size of the instance."""

from typing import Any

import numpy as np

from roadsc.base import clock
from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.solving import Run
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance, lower_bound
from roadsc.tours.jobs import has_room, job_table, start_of, worker_table
from roadsc.tours.model import Model
from roadsc.tours.records import Records

TAKERS, REACH = 8, 16
_SECONDS_PER_NEIGHBOUR = 1e-6  # that the run must have left; finding one takes a fifth of it
_PAIRS_PER_SLICE = 500_000
_FEW_PAIRS = 4_000_000  # of a task and a worker, which are all looked at in any case
_PARTNERS_SHARE = 0.12  # of the time
_MOST_COMPARED = 250_000  # pairs of points, in less time than it takes to load a k-d tree's library


def near_stops(
    model: Model, space: Space, stops: Records, run: Run, most: int, time_weight: float
) -> Ints:
    """For each stop, the rows of the `most` nearest; of a stop's copies, only the first.

    A second between two releases counts as `time_weight` seconds of driving.
    """
    points, first, row = np.unique(stops["site"], return_index=True, return_inverse=True)
    affordable = max(run.remaining(10), 0.01) / (_SECONDS_PER_NEIGHBOUR * len(points))
    width = int(max(1, min(most, len(points), affordable)))
    if space.oracle["floor"] > 0:  # positions say something about distance
        places = _place(model, space, points, stops["opens"][first] * time_weight)
        found = _nearest_rows(places, places, width, run.threads)
    else:
        wide = min(len(points), 2 * width)
        found, metres = space.nearest(points, points, wide, threads=run.threads)
        found = np.where(found < 0, np.arange(len(points))[:, None], found)
        when = stops["opens"][first] * time_weight * np.median(model.speed)
        order = np.argsort(metres + abs(when[found] - when[:, None]), axis=1, kind="stable")
        found = np.take_along_axis(found, order[:, :width], axis=1)
    return np.asarray(first[found][row])


def partners(model: Model, space: Space, run: Run, *, of_tasks: bool) -> Ints:
    """For each task a few workers who could do it as their only one; or for each worker, tasks.

    Short detours are preferred. A row is all -1 only if there is none.
    """
    count, others = (model.tasks, model.workers) if of_tasks else (model.workers, model.tasks)
    found = np.full((count, max(1, min(others, TAKERS if of_tasks else REACH))), -1)
    tasks, workers = job_table(model, space), worker_table(model, space)
    if space.oracle["floor"] > 0:  # detours are then compared in straight lines
        workers["direct"] = space.lower_bound(model.start, model.end) * ~model.open_ended

    # If looking at every pair would take too long, the rows that are left get a guess.
    started, done = run.elapsed(), np.zeros(count, bool)
    seconds = _PARTNERS_SHARE * run.remaining(10) if count * others > _FEW_PAIRS else np.inf
    rows = 1 + _PAIRS_PER_SLICE // (1 + others)

    def work(start: int, stop: int) -> None:
        question = space.oracle, tasks, workers, model.able, of_tasks
        for low in range(start, stop, rows):
            if run.elapsed() - started > seconds * max(done.mean(), 0.2):
                return
            high = min(stop, low + rows)
            _fill_partners(*question, low, high, found, np.empty(found.shape[1]))
            done[low:high] = True

    in_parallel(work, count, threads=run.threads, least=1 + rows // 2)
    if others and not done.all():
        places = [_place(model, space, model.first_point, model.first_release / 2)]
        places.insert(of_tasks, _place(model, space, model.start, model.worker_release / 2))
        found[~done] = _nearest_rows(places[0][~done], places[1], found.shape[1], run.threads)
    # Short rows repeat their entries, so that a random column is always one of them.
    known = np.maximum(1, (found >= 0).sum(axis=1, keepdims=True))
    return np.take_along_axis(found, np.arange(found.shape[1]) % known, axis=1)


def kd_tree(points: Floats, **options: Any) -> Any:
    """SciPy's, which is loaded only now, and off the clock."""
    with clock.paused():
        from scipy.spatial import KDTree

    return KDTree(points, **options)


def _nearest_rows(points: Floats, among: Floats, count: int, threads: int | None) -> Ints:
    """For each point, the `count` rows of `among` that are nearest, in order."""
    if len(points) * len(among) <= _MOST_COMPARED:
        squares: Any = sum(
            (ours[:, None] - theirs) ** 2 for ours, theirs in zip(points.T, among.T, strict=True)
        )
        if 0 < count < len(among):  # equal keys sort in no time
            squares[squares > np.partition(squares, count - 1)[:, [count - 1]]] = np.inf
        return np.argsort(squares, axis=1, kind="stable")[:, :count]
    tree = kd_tree(among)

    def query(start: int, stop: int) -> Ints:
        return np.reshape(tree.query(points[start:stop], count)[1], (-1, count))

    return np.concatenate(in_parallel(query, len(points), threads=threads, least=1000))


def _place(model: Model, space: Space, points: Ints, seconds: Floats) -> Floats:
    """Positions with time as a third axis, in metres."""
    return np.column_stack([space.xy[points], seconds * np.median(model.speed)])


@lean
def _fill_partners(
    oracle: Oracle,
    tasks: np.ndarray,
    workers: np.ndarray,
    able: Bools,
    of_tasks: bool,
    low: int,
    high: int,
    found: Ints,
    detours: Floats,
) -> None:
    """For the rows from `low` to `high`, keep the partners of least detour, in order.

    Detours are in straight lines where those say something, which spares most true distances.
    """
    last = len(detours) - 1
    for row in range(low, high):
        for k in range(len(detours)):
            detours[k] = np.inf
        for other in range(len(workers) if of_tasks else len(tasks)):
            t, w = (row, other) if of_tasks else (other, row)
            task, worker, worst = tasks[t], workers[w], detours[last]
            # No task further from the start than this is reached in time with a short detour.
            most = worst if worker.open_ended else worker.direct + worst / 2
            most = min(most, (task.closes - worker.clock) * worker.speed)
            dx, dy = task.x - worker.x, task.y - worker.y
            if (dx * dx + dy * dy > most * abs(most)) | (task.opens > worker.closes):
                continue
            if not (able[w, task.needs] and has_room(worker, task)):
                continue
            # Scrambled a little, or workers who share a depot would all be listed in one order.
            scramble = 1 + ((t * 40503 + w) * 2654435761 >> 12 & 255) / 512
            there, back = (
                lower_bound(oracle, worker.here, task.first),
                lower_bound(oracle, t, worker.end),
            )
            detour = _detour(task, worker, there, back) * scramble
            if detour >= worst:
                continue
            there, back = distance(oracle, worker.here, task.first), distance(oracle, t, worker.end)
            true, at = _detour(task, worker, there, back) * scramble, last
            if true == np.inf or oracle.floor == 0:
                detour = true
            if detour < worst:
                while at > 0 and detour < detours[at - 1]:
                    detours[at], found[row, at] = detours[at - 1], found[row, at - 1]
                    at -= 1
                detours[at], found[row, at] = detour, other


@lean
def _detour(task: Any, worker: Any, there: float, back: float) -> float:
    """The metres that a worker adds by doing this task alone; inf if either would be late."""
    if start_of(worker, task, there, back) == np.inf:
        return np.inf
    return float(there + task.carried + (0.0 if worker.open_ended else back) - worker.direct + 1e-3)
