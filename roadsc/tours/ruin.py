"""The first half of a step: take strings of tasks out of a few routes near one task.

String removal follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from roadsc.base.jit import lean
from roadsc.metrics.compiled.record import longs
from roadsc.metrics.oracle import Oracle
from roadsc.tours.edits import cut, offer, refresh, touch
from roadsc.tours.records import (
    State,
    offer_at,
    random_index,
    stop_at,
    task_at,
    uniform,
    worker_at,
)

_MOST_STRINGS, _LONGEST_STRING = 3, 11
_OPEN_NEAR_SEED, _SPOTS, _OPEN_PER_SPOT = 15, 8, 3  # open tasks offered; spots are on the routes
_FEWEST_STOPS = 24  # of a step's routes together, below which others are drawn in


@lean
def ruin(oracle: Oracle, state: State) -> int:
    """Choose the step's routes, thin them out, and offer open tasks. Returns the central task."""
    seed, taker = _seed(state)
    offer(state, seed)
    strings, longest = (
        1 + random_index(state, _MOST_STRINGS),
        1 + random_index(state, _LONGEST_STRING),
    )
    for k in range(seed * state.near_width, (seed + 1) * state.near_width):
        t = longs(state.near)[k]
        w = task_at(state.tasks, t).holder
        if w >= 0 and (_untouched(state, w) or uniform(state) < 0.1) and touch(state, w):
            _cut_string(oracle, state, w, _position(state, w, t), longest)
            strings -= 1
            if strings == 0:
                break
    wanted = (
        taker >= 0
        and _untouched(state, taker)
        and (state.active_count == 0 or uniform(state) < 0.8)
    )
    if wanted and touch(state, taker) and uniform(state) < 0.5:
        _cut_anywhere(oracle, state, taker, longest)
    if state.active_count == 0:
        return seed
    if uniform(state) < 0.5:  # time that is freed anywhere on a route can be spent near the seed
        _cut_anywhere(oracle, state, _any_active(state), longest)
    _add_helpers(state)
    for a in range(state.active_count):
        refresh(state, worker_at(state.workers, longs(state.active)[a]))
    _offer_open_tasks(state, seed)
    return seed


@lean
def _seed(state: State) -> tuple[int, int]:
    """A task, and a worker who could do it or -1. Drawn either way, so that neither is missed."""
    if uniform(state) < 0.1:
        w = longs(state.fleet)[random_index(state, state.fleet_size)]
        t = _in_reach(state, w)
        if t >= 0:
            return t, w
    # Half the time an open task is sought, since there may be few of them left.
    for _ in range(32 if uniform(state) < 0.5 else 1):
        t = longs(state.seeds)[random_index(state, state.seed_count)]
        if task_at(state.tasks, t).left:
            break
    return t, _taker(state, t)


@lean
def _add_helpers(state: State) -> None:
    """While the step's routes are short, add those of others who could take what was cut."""
    stops = 0
    for a in range(state.active_count):
        stops += worker_at(state.workers, longs(state.active)[a]).size + 2
    for _ in range(2 * state.offer_count):
        if stops >= _FEWEST_STOPS:
            return
        w = _taker(state, offer_at(state.offers, random_index(state, state.offer_count)).task)
        if w >= 0 and touch(state, w):
            stops += worker_at(state.workers, w).size + 2


@lean
def _cut_string(oracle: Oracle, state: State, w: int, at: int, longest: int) -> None:
    """Cut a string of stops that includes stop `at`."""
    size = worker_at(state.workers, w).size
    count = 1 + random_index(state, min(size, longest))
    low, high = max(1, at - count + 1), min(at, size - count + 1)
    cut(oracle, state, w, low + random_index(state, high - low + 1), count)


@lean
def _cut_anywhere(oracle: Oracle, state: State, w: int, longest: int) -> None:
    size = worker_at(state.workers, w).size
    if size > 0:
        _cut_string(oracle, state, w, 1 + random_index(state, size), longest)


@lean
def _offer_open_tasks(state: State, seed: int) -> None:
    _offer_near(state, seed, state.offer_count + _OPEN_NEAR_SEED)
    for _ in range(_SPOTS):
        w = _any_active(state)
        worker = worker_at(state.workers, w)
        t = stop_at(state.stops, worker.first + random_index(state, worker.size + 2)).task
        if t < 0:  # an end of the route
            t = _in_reach(state, w)
        if t >= 0:
            _offer_near(state, t, state.offer_count + _OPEN_PER_SPOT)


@lean
def _offer_near(state: State, t: int, most: int) -> None:
    offer(state, t)
    for k in range(t * state.near_width, (t + 1) * state.near_width):
        if state.offer_count >= most:
            break
        offer(state, longs(state.near)[k])


@lean
def _position(state: State, w: int, t: int) -> int:
    first, at = worker_at(state.workers, w).first, 1
    while stop_at(state.stops, first + at).task != t:
        at += 1
    return at


@lean
def _untouched(state: State, w: int) -> bool:
    return bool(worker_at(state.workers, w).touched != state.step)


@lean
def _any_active(state: State) -> int:
    return int(longs(state.active)[random_index(state, state.active_count)])


@lean
def _taker(state: State, t: int) -> int:
    return int(
        longs(state.takers)[t * state.takers_width + random_index(state, state.takers_width)]
    )


@lean
def _in_reach(state: State, w: int) -> int:
    return int(longs(state.reach)[w * state.reach_width + random_index(state, state.reach_width)])
