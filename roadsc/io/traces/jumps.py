"""GPS points that cannot be true, and ways that leap between several travellers.

Positions here are in metres, and times in seconds with NaN where there is none.
"""

from typing import Any

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.types import Bools, Floats, Ints
from roadsc.io.traces.travel_order import steps, usual_gap

TOP_SPEED = 60.0  # metres per second
JITTER = 100.0  # by which a receiver may err without having jumped
LONGEST_RUN = 5  # of points in one jump


def too_fast(metres: Any, seconds: Any) -> Bools:
    """Whether a step is longer than anyone drives."""
    return np.asarray(metres > TOP_SPEED * seconds + JITTER)


def jumps(points: Floats, times: Floats) -> tuple[Bools, int]:
    """The points that leave the way faster than any vehicle, and the leaps that remain besides."""
    wrong = np.zeros(len(points), bool)
    lengths = steps(points)
    if len(points) < 3:
        return wrong, 0
    if np.isnan(times).all() or np.nanmin(times) == np.nanmax(times):
        return wrong, _far_and_back(points, lengths)
    known = np.flatnonzero(~np.isnan(times))
    times = np.interp(np.arange(len(times)), known, times[known])
    # Times that are rounded to the minute must not make a whole minute's way a jump.
    tick = max(usual_gap(times), 1.0) if (np.diff(times) == 0).mean() > 0.3 else 1.0

    def leaping(length: Any, seconds: Any) -> Bools:
        return too_fast(length, np.maximum(seconds, tick))

    fast = leaping(lengths, np.diff(times))
    if fast.sum() > max(2, len(fast) / 3):  # a train, or times that only count the points
        return wrong, _far_and_back(points, lengths)
    for step in np.flatnonzero(fast).tolist():
        if wrong[step] or wrong[step + 1]:
            continue
        for first, last in _runs(step, len(points)):
            if first == 0 or last == len(points) - 1:
                beyond = step + 1 if first == 0 else step - 1
                is_jump = lengths[step] > 10 * lengths[beyond] and not fast[beyond]
            else:
                past = np.linalg.norm(points[last + 1] - points[first - 1])
                shorter = past < 0.7 * min(lengths[first - 1], lengths[last])
                is_jump = shorter and not leaping(past, times[last + 1] - times[first - 1])
            if is_jump:
                wrong[first : last + 1] = True
                break
    return wrong, int(leaping(steps(points[~wrong]), np.diff(times[~wrong])).sum())


def _runs(step: int, count: int) -> list[tuple[int, int]]:
    """The runs of points that a too fast step may lead into or out of, the shortest first."""
    inner = [
        (first, last)
        for size in range(LONGEST_RUN)
        for first, last in ((step + 1, step + 1 + size), (step - size, step))
        if first > 0 and last < count - 1
    ]
    ends = [(0, step)] if step < min(LONGEST_RUN, (count - 1) // 2) else []
    if count - 1 - step <= min(LONGEST_RUN, (count - 1) // 2):
        ends.append((step + 1, count - 1))
    return inner + ends


def _far_and_back(points: Floats, lengths: Floats) -> int:
    """How many points lie far off and straight back, which without times is only suspect."""
    legs = np.minimum(lengths[:-1], lengths[1:])
    past = np.linalg.norm(points[2:] - points[:-2], axis=1)
    usual = float(np.quantile(lengths, 0.25, method="lower"))
    return int(((legs > max(1000, 10 * usual)) & (past < legs / 5)).sum())


def split_by(points: Floats, workers: Ints, groups: Ints) -> str | None:
    """Whether the values of another column are travellers of their own.

    The rows are by worker, in order of travel. Gives "surely" if the way leaps to and fro between
    the groups, and "maybe" if it leaps once from each to the next.
    """
    pairs = pd.factorize(workers * (groups.max() + 1) + groups)[0]
    sizes = np.bincount(pairs)
    if len(sizes) == workers.max() + 1 or np.median(sizes) < 2:
        return None
    lengths, within = steps(points), np.diff(workers) == 0
    changes = lengths[within & (np.diff(groups) != 0)]
    order = np.argsort(pairs, kind="stable")
    own = steps(points[order])[np.diff(pairs[order]) == 0]
    leap, returns = np.median(changes), len(changes) > len(sizes) - workers.max() - 1
    share = own.sum() / max(lengths[within].sum(), 1)  # of the way that is left when they part
    if leap >= max(2 * JITTER, 2 * np.median(own)):
        if returns and share < 0.5:
            return "surely"
        if leap > 5 * np.quantile(own, 0.9):
            return "maybe"
    take_turns = len(changes) > within.sum() / 2 and np.median(sizes) >= 3
    return "maybe" if take_turns and 0 < share < 0.7 else None
