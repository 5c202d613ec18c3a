"""The first half of a step: take strings of tasks out of a few routes near one task.

String removal follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from roadsc.base.jit import lean
from roadsc.metrics.oracle import Oracle
from roadsc.metrics.record import longs
from roadsc.problems.shared.routing.edits import cut, offer, refresh, touch
from roadsc.problems.shared.routing.records import (
    Lane,
    below,
    chance,
    route_at,
    stop_at,
    task_at,
    worker_at,
)


@lean
def ruin(oracle: Oracle, lane: Lane) -> None:
    """Choose the step's routes, thin them out, and offer the open tasks around them."""
    seed, w = _seed(lane)
    offer(lane, seed)
    strings = 1 + below(int(lane.p0))
    longest = 1 + below(int(lane.p1))
    for k in range(lane.near_width):
        t = longs(lane.near)[seed * lane.near_width + k]
        holder = task_at(lane.tasks, t).holder
        if holder < 0:
            continue
        again = worker_at(lane.workers, holder).touched == lane.step
        if (not again or chance() < lane.p2) and touch(lane, holder):
            _cut_string(oracle, lane, holder, _position(lane, holder, t), longest)
            strings -= 1
            if strings == 0:
                break
    if w >= 0 and (lane.active_count == 0 or chance() < lane.p3):
        touch(lane, w)
    if lane.active_count and chance() < lane.p4:
        # Time that is freed anywhere on a route can be spent near the seed.
        w = longs(lane.active)[below(lane.active_count)]
        size = worker_at(lane.workers, w).size
        if size > 0:
            _cut_string(oracle, lane, w, 1 + below(size), longest)
    for a in range(lane.active_count):
        refresh(lane, worker_at(lane.workers, longs(lane.active)[a]))
    _offer_open_tasks(lane, seed)


@lean
def _seed(lane: Lane) -> tuple[int, int]:
    """A task, and a worker who could do it or -1. Drawn either way, so that neither is missed."""
    if chance() < 0.1:
        w = longs(lane.crew)[below(lane.crew_count)]
        t = longs(lane.reach)[w * lane.reach_width + below(lane.reach_width)]
        if t >= 0:
            return t, w
    t = longs(lane.seeds)[below(lane.seed_count)]
    return t, longs(lane.takers)[t * lane.takers_width + below(lane.takers_width)]


@lean
def _position(lane: Lane, w: int, t: int) -> int:
    first, at = worker_at(lane.workers, w).first, 1
    while stop_at(lane.stops, first + at).task != t:
        at += 1
    return at


@lean
def _cut_string(oracle: Oracle, lane: Lane, w: int, at: int, longest: int) -> None:
    """Cut a string of stops around `at`."""
    size = worker_at(lane.workers, w).size
    count = 1 + below(min(size, longest))
    low, high = max(1, at - count + 1), min(at, size - count + 1)
    cut(oracle, lane, w, low + below(high - low + 1), count)


@lean
def _offer_open_tasks(lane: Lane, seed: int) -> None:
    most = lane.offer_count + int(lane.p5)
    _offer_near(lane, seed, lane.offer_count + int(lane.p5) // 2)
    for _ in range(int(lane.p6) * (lane.active_count > 0)):
        w = longs(lane.active)[below(lane.active_count)]
        worker = worker_at(lane.workers, w)
        route = route_at(lane.stops, worker.first, worker.size)
        t = route[below(len(route))].task
        if t < 0:
            t = longs(lane.reach)[w * lane.reach_width + below(lane.reach_width)]
        if t >= 0:
            _offer_near(lane, t, min(most, lane.offer_count + int(lane.p7)))


@lean
def _offer_near(lane: Lane, t: int, most: int) -> None:
    for k in range(t * lane.near_width, (t + 1) * lane.near_width):
        if lane.offer_count >= most:
            break
        offer(lane, longs(lane.near)[k])
