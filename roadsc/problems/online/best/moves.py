"""One round of `best`'s search: take tasks out of a few routes, refill them, keep or undo it."""

import math

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NONE, Platform, Record
from roadsc.problems.online.simulator.routes import (
    apart,
    draw,
    in_time,
    link,
    replayable,
    retime,
    unlink,
)

LONGEST_STRING = 6
MOST_STRINGS = 3


@lean
def reshape(platform: Platform, group: Ints, centre: int, spare: Ints, count: int) -> int:
    """Try to improve the routes of the workers in `group` around a task, with the `spare` tasks.

    The first `count` of `spare` are the waiting tasks nearby; those taken out of a route join
    them. Returns the new count.
    """
    state, stops = platform.state, platform.stops
    sound = True
    for _ in range(1 + int(draw(state) * MOST_STRINGS)):
        w = group[int(draw(state) * len(group))]
        count = _ruin(platform, w, centre, spare, count)
        sound &= in_time(0.0, stops[stops[platform.workers[w].head].next].slack)
    if sound:  # a user's matrix can make a route longer for losing a task
        refill(platform, group, spare, count)
    if sound and _improved(platform, group):
        for w in group:
            if platform.workers[w].changed:
                keep(platform, platform.workers[w])
    else:
        _undo(platform, group)
    kept = 0
    for k in range(count):
        task = spare[k]
        if stops[task].worker == NONE and stops[task].kept_next != task:
            spare[kept], stops[task].kept_next = task, task  # marked, so that it is listed once
            kept += 1
    for k in range(kept):
        stops[spare[k]].kept_next = NONE
    return kept


@lean
def _improved(platform: Platform, group: Ints) -> bool:
    """Whether the routes now earn more or, earning the same, take less time."""
    earned = before = saved = 0.0
    for w in group:
        worker = platform.workers[w]
        if worker.changed:
            earned, before = earned + _reward(platform, worker), before + worker.kept_reward
            saved += worker.kept_arrival - platform.stops[worker.end].arrival
    return earned > before * (1 + 1e-12) or (earned >= before * (1 - 1e-12) and saved > 0)


@lean
def _reward(platform: Platform, worker: Record) -> float:
    at, reward = worker.head, 0.0
    while at != worker.end:
        at = platform.stops[at].next
        reward += platform.stops[at].reward
    return reward


@lean
def keep(platform: Platform, worker: Record) -> None:
    """Remember a route as the one to go back to."""
    stops, at = platform.stops, worker.head
    while at != worker.end:
        after = stops[at].next
        stops[at].kept_next, stops[after].kept_leg = after, stops[after].leg
        at = after
    worker.kept_reward, worker.kept_arrival = _reward(platform, worker), stops[at].arrival
    worker.changed = False


@lean
def _undo(platform: Platform, group: Ints) -> None:
    stops = platform.stops
    for w in group:
        worker = platform.workers[w]
        at = stops[worker.head].next
        while worker.changed and at != worker.end:
            stops[at].worker, at = NONE, stops[at].next
    for w in group:
        worker = platform.workers[w]
        if worker.changed:
            at, worker.changed = worker.head, False
            while at != worker.end:
                after = stops[at].kept_next
                stops[at].next, stops[at].worker, stops[after].prev = after, w, at
                stops[after].leg, at = stops[after].kept_leg, after
            retime(stops, worker)


@lean
def _ruin(platform: Platform, w: int, centre: int, spare: Ints, count: int) -> int:
    """Take a string of tasks out of a route: near the centre, or anywhere to win time."""
    state, stops, worker = platform.state, platform.stops, platform.workers[w]
    anywhere = draw(state) < 0.3 or platform.oracle.floor == 0
    at, chosen, least = stops[worker.fixed].next, NONE, np.inf
    while at != worker.end:
        score = draw(state) * stops[at].reward if anywhere else apart(stops[at], stops[centre])
        if score < least and not stops[at].locked:
            chosen, least = at, score
        at = stops[at].next
        state.steps += 1
    length = 1 + int(draw(state) ** 2 * LONGEST_STRING)
    if chosen == NONE or count + length > len(spare):
        return count
    before = stops[chosen].prev
    for _ in range(int(draw(state) * length)):
        if before != worker.fixed and not stops[before].locked:
            before = stops[before].prev
    for _ in range(length):
        if stops[before].next != worker.end and not stops[stops[before].next].locked:
            spare[count] = stops[before].next
            unlink(stops, spare[count])
            count += 1
    after = stops[before].next
    leg = _between(platform, stops[before], stops[after])
    allowed = after == worker.end or replayable(platform, w, before, after, leg)
    stops[after].leg, worker.changed = leg if allowed else np.inf, True
    retime(stops, worker)
    return count


@lean
def refill(platform: Platform, group: Ints, spare: Ints, count: int) -> None:
    """Insert tasks in order of reward over detour, with some noise, while they fit."""
    state, stops, size = platform.state, platform.stops, 0
    keys, queue, noise = platform.keys, platform.picks, draw(state)
    for k in range(count):
        task = spare[k]
        if stops[task].worker == NONE:
            cost = _cheapest(platform, group, task)[0]
            if cost < np.inf:
                key = (cost + TOLERANCE) / stops[task].reward * math.exp(3 * noise * draw(state))
                size = push(keys, queue, size, key, task)
    while size > 0:
        task = queue[0]
        size = pop(keys, queue, size)
        cost, before, there, onward = _cheapest(platform, group, task)
        if cost < np.inf and stops[task].worker == NONE:
            link(stops, before, task, there, onward)
            worker = platform.workers[stops[task].worker]
            worker.changed = True
            retime(stops, worker)


@lean
def _cheapest(platform: Platform, group: Ints, task: int) -> tuple[float, int, float, float]:
    """The least time at which a task fits into a route, the stop before it, and its legs."""
    stops, stop, steps = platform.stops, platform.stops[task], 0
    best_cost, best, best_there, best_onward = np.inf, NONE, 0.0, 0.0
    for w in group:
        worker = platform.workers[w]
        at = worker.fixed
        onward_least = apart(stops[at], stop)
        while at != worker.end and stops[at].arrival <= stop.deadline + TOLERANCE:
            before, a = at, stops[at]
            at, b = a.next, stops[a.next]
            there, onward_least = onward_least, apart(stop, b)
            room = b.leg + min(b.slack + TOLERANCE, best_cost) * worker.speed
            steps += 1
            if there + onward_least > room:
                continue
            steps += 4
            there = _between(platform, a, stop)
            if there + onward_least > room or not in_time(
                a.arrival + there / worker.speed, stop.deadline
            ):
                continue
            onward = _between(platform, stop, b)
            cost = (there + onward - b.leg) / worker.speed
            fits = there + onward <= room and cost < best_cost
            if fits and replayable(platform, w, before, task, there):
                best_cost, best, best_there, best_onward = cost, before, there, onward
    platform.state.steps += steps
    return best_cost, best, best_there, best_onward


@lean
def _between(platform: Platform, a: Record, b: Record) -> float:
    """The distance between two stops. Rounds ask for the same few again and again."""
    source = -a.serial if a.serial > 0 else a.point  # a cursor is another place after each move
    key = source << 32 ^ b.point
    slot = (key * -7046029254386353131 >> 40) & (len(platform.memo) - 1)
    if platform.memo_keys[slot] != key:
        platform.memo_keys[slot], platform.memo[slot] = (
            key,
            distance(platform.oracle, a.point, b.point),
        )
    return float(platform.memo[slot])
