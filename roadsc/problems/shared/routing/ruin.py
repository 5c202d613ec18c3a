"""The first half of a step: take strings of tasks out of a few routes near one task.

String removal follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import longs
from roadsc.metrics.oracle import Oracle
from roadsc.problems.shared.routing.edits import cut, offer, refresh, touch
from roadsc.problems.shared.routing.records import (
    Lane,
    below,
    chance,
    offer_at,
    stop_at,
    task_at,
    worker_at,
)

_MOST_STRINGS, _LONGEST_STRING = 3, 11
_OPEN_NEAR_SEED, _SPOTS, _OPEN_PER_SPOT = 15, 8, 3  # open tasks offered; spots are on the routes
_FEWEST_STOPS = 24  # of a step's routes together, below which others are drawn in


@lean
def ruin(oracle: Oracle, lane: Lane) -> int:
    """Choose the step's routes, thin them out, and offer open tasks. Returns the central task."""
    seed, taker = _seed(lane)
    offer(lane, seed)
    strings, longest = 1 + below(_MOST_STRINGS), 1 + below(_LONGEST_STRING)
    for k in range(seed * lane.near_width, (seed + 1) * lane.near_width):
        t = longs(lane.near)[k]
        w = task_at(lane.tasks, t).holder
        if w >= 0 and (_untouched(lane, w) or chance() < 0.1) and touch(lane, w):
            _cut_string(oracle, lane, w, _position(lane, w, t), longest)
            strings -= 1
            if strings == 0:
                break
    wanted = taker >= 0 and _untouched(lane, taker) and (lane.active_count == 0 or chance() < 0.8)
    if wanted and touch(lane, taker) and chance() < 0.5:
        _cut_anywhere(oracle, lane, taker, longest)
    if lane.active_count == 0:
        return seed
    if chance() < 0.5:  # time that is freed anywhere on a route can be spent near the seed
        _cut_anywhere(oracle, lane, _any_active(lane), longest)
    _add_helpers(lane)
    for a in range(lane.active_count):
        refresh(lane, worker_at(lane.workers, longs(lane.active)[a]))
    _offer_open_tasks(lane, seed)
    return seed


@lean
def _seed(lane: Lane) -> tuple[int, int]:
    """A task, and a worker who could do it or -1. Drawn either way, so that neither is missed."""
    if chance() < 0.1:
        w = longs(lane.crew)[below(lane.crew_count)]
        t = _in_reach(lane, w)
        if t >= 0:
            return t, w
    # Half the time an open task is sought, since there may be few of them left.
    for _ in range(32 if chance() < 0.5 else 1):
        t = longs(lane.seeds)[below(lane.seed_count)]
        if task_at(lane.tasks, t).left:
            break
    return t, _taker(lane, t)


@lean
def _add_helpers(lane: Lane) -> None:
    """While the step's routes are short, add those of others who could take what was cut."""
    stops = 0
    for a in range(lane.active_count):
        stops += worker_at(lane.workers, longs(lane.active)[a]).size + 2
    for _ in range(2 * lane.offer_count):
        if stops >= _FEWEST_STOPS:
            return
        w = _taker(lane, offer_at(lane.offers, below(lane.offer_count)).task)
        if w >= 0 and touch(lane, w):
            stops += worker_at(lane.workers, w).size + 2


@lean
def _cut_string(oracle: Oracle, lane: Lane, w: int, at: int, longest: int) -> None:
    """Cut a string of stops that includes stop `at`."""
    size = worker_at(lane.workers, w).size
    count = 1 + below(min(size, longest))
    low, high = max(1, at - count + 1), min(at, size - count + 1)
    cut(oracle, lane, w, low + below(high - low + 1), count)


@lean
def _cut_anywhere(oracle: Oracle, lane: Lane, w: int, longest: int) -> None:
    size = worker_at(lane.workers, w).size
    if size > 0:
        _cut_string(oracle, lane, w, 1 + below(size), longest)


@lean
def _offer_open_tasks(lane: Lane, seed: int) -> None:
    _offer_near(lane, seed, lane.offer_count + _OPEN_NEAR_SEED)
    for _ in range(_SPOTS):
        w = _any_active(lane)
        worker = worker_at(lane.workers, w)
        t = stop_at(lane.stops, worker.first + below(worker.size + 2)).task
        if t < 0:  # an end of the route
            t = _in_reach(lane, w)
        if t >= 0:
            _offer_near(lane, t, lane.offer_count + _OPEN_PER_SPOT)


@lean
def _offer_near(lane: Lane, t: int, most: int) -> None:
    offer(lane, t)
    for k in range(t * lane.near_width, (t + 1) * lane.near_width):
        if lane.offer_count >= most:
            break
        offer(lane, longs(lane.near)[k])


@lean
def _position(lane: Lane, w: int, t: int) -> int:
    first, at = worker_at(lane.workers, w).first, 1
    while stop_at(lane.stops, first + at).task != t:
        at += 1
    return at


@lean
def _untouched(lane: Lane, w: int) -> bool:
    return bool(worker_at(lane.workers, w).touched != lane.step)


@lean
def _any_active(lane: Lane) -> int:
    return int(longs(lane.active)[below(lane.active_count)])


@lean
def _taker(lane: Lane, t: int) -> int:
    return int(longs(lane.takers)[t * lane.takers_width + below(lane.takers_width)])


@lean
def _in_reach(lane: Lane, w: int) -> int:
    return int(longs(lane.reach)[w * lane.reach_width + below(lane.reach_width)])
