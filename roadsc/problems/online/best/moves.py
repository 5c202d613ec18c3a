"""One round of `best`'s search: take tasks out of a few routes, refill them, keep or undo it."""

import math

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import inner
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NONE, ZERO, Board, Record
from roadsc.problems.online.routes import apart, draw, in_time, link, replayable, retime, unlink
from roadsc.problems.tolerance import TOLERANCE

LONGEST_STRING = 6
MOST_STRINGS = 3


@inner
def reshape(board: Board, crew: Ints, centre: int, spare: Ints, count: int) -> int:
    """Try to improve the routes of the seats in `crew` around a task, with the `spare` tasks.

    The first `count` of `spare` are the waiting tasks nearby; those taken out of a route join
    them. Returns the new count.
    """
    state, stops = board.state, board.stops
    sound = True
    for _ in range(1 + int(draw(state) * MOST_STRINGS)):
        number = crew[int(draw(state) * len(crew))]
        count = _ruin(board, number, centre, spare, count)
        sound &= in_time(0.0, stops[stops[board.seats[number].head].next].slack)
    if sound:  # a user's matrix can make a route longer for losing a task
        refill(board, crew, spare, count)
    if sound and _improved(board, crew):
        for number in crew:
            if board.seats[number].changed:
                keep(board, board.seats[number])
    else:
        _undo(board, crew)
    kept = 0
    for k in range(count):
        task = spare[k]
        if stops[task].seat == NONE and stops[task].kept_next != task:
            spare[kept], stops[task].kept_next = task, task  # marked, so that it is listed once
            kept += 1
    for k in range(kept):
        stops[spare[k]].kept_next = NONE
    return kept


@inner
def _improved(board: Board, crew: Ints) -> bool:
    """Whether the routes now earn more or, earning the same, take less time."""
    earned = before = saved = 0.0
    for number in crew:
        seat = board.seats[number]
        if seat.changed:
            earned, before = earned + _reward(board, seat), before + seat.kept_reward
            saved += seat.kept_arrival - board.stops[seat.end].arrival
    return earned > before * (1 + 1e-12) or (earned >= before * (1 - 1e-12) and saved > 0)


@inner
def _reward(board: Board, seat: Record) -> float:
    at, reward = seat.head, 0.0
    while at != seat.end:
        at = board.stops[at].next
        reward += board.stops[at].reward
    return reward


@inner
def keep(board: Board, seat: Record) -> None:
    """Remember a route as the one to go back to."""
    stops, at = board.stops, seat.head
    while at != seat.end:
        after = stops[at].next
        stops[at].kept_next, stops[after].kept_leg = after, stops[after].leg
        at = after
    seat.kept_reward, seat.kept_arrival = _reward(board, seat), stops[at].arrival
    seat.changed = False


@inner
def _undo(board: Board, crew: Ints) -> None:
    stops = board.stops
    for number in crew:
        seat = board.seats[number]
        at = stops[seat.head].next
        while seat.changed and at != seat.end:
            stops[at].seat, at = NONE, stops[at].next
    for number in crew:
        seat = board.seats[number]
        if seat.changed:
            at, seat.changed = seat.head, False
            while at != seat.end:
                after = stops[at].kept_next
                stops[at].next, stops[at].seat, stops[after].prev = after, number, at
                stops[after].leg, at = stops[after].kept_leg, after
            retime(stops, seat)


@inner
def _ruin(board: Board, number: int, centre: int, spare: Ints, count: int) -> int:
    """Take a string of tasks out of a route: near the centre, or anywhere to win time."""
    state, stops, seat = board.state, board.stops, board.seats[number]
    anywhere = draw(state) < 0.3 or board.oracle.floor == 0
    at, chosen, least = stops[seat.fixed].next, NONE, np.inf
    while at != seat.end:
        score = draw(state) * stops[at].reward if anywhere else apart(stops[at], stops[centre])
        if score < least:
            chosen, least = at, score
        at = stops[at].next
        state.steps += 1
    length = 1 + int(draw(state) ** 2 * LONGEST_STRING)
    if chosen == NONE or count + length > len(spare):
        return count
    before = stops[chosen].prev
    for _ in range(int(draw(state) * length)):
        if before != seat.fixed:
            before = stops[before].prev
    for _ in range(length):
        if stops[before].next != seat.end:
            spare[count] = stops[before].next
            unlink(stops, spare[count])
            count += 1
    after = stops[before].next
    leg = _between(board, stops[before], stops[after])
    allowed = after == seat.end or replayable(board, number, before, after, leg)
    stops[after].leg, seat.changed = leg if allowed else np.inf, True
    retime(stops, seat)
    return count


@inner
def refill(board: Board, crew: Ints, spare: Ints, count: int) -> None:
    """Insert tasks in order of reward over detour, with some noise, while they fit."""
    state, stops, size = board.state, board.stops, ZERO
    keys, queue, noise = board.keys, board.picks, draw(state)
    for k in range(count):
        task = spare[k]
        if stops[task].seat == NONE:
            cost = _cheapest(board, crew, task)[0]
            if cost < np.inf:
                key = (cost + TOLERANCE) / stops[task].reward * math.exp(3 * noise * draw(state))
                size = push(keys, queue, size, key, task)
    while size > 0:
        task = queue[0]
        size = pop(keys, queue, size)
        cost, before, there, onward = _cheapest(board, crew, task)
        if cost < np.inf and stops[task].seat == NONE:
            link(stops, before, task, there, onward)
            seat = board.seats[stops[task].seat]
            seat.changed = True
            retime(stops, seat)


@inner
def _cheapest(board: Board, crew: Ints, task: int) -> tuple[float, int, float, float]:
    """The least time at which a task fits into a route, the stop before it, and its legs."""
    stops, stop, steps = board.stops, board.stops[task], 0
    best_cost, best, best_there, best_onward = np.inf, NONE, 0.0, 0.0
    for number in crew:
        seat = board.seats[number]
        at = seat.fixed
        onward_least = apart(stops[at], stop)
        while at != seat.end and stops[at].arrival <= stop.deadline + TOLERANCE:
            before, a = at, stops[at]
            at, b = a.next, stops[a.next]
            there, onward_least = onward_least, apart(stop, b)
            room = b.leg + min(b.slack + TOLERANCE, best_cost) * seat.speed
            steps += 1
            if there + onward_least > room:
                continue
            steps += 4
            there = _between(board, a, stop)
            if there + onward_least > room or not in_time(
                a.arrival + there / seat.speed, stop.deadline
            ):
                continue
            onward = _between(board, stop, b)
            cost = (there + onward - b.leg) / seat.speed
            fits = there + onward <= room and cost < best_cost
            if fits and replayable(board, number, before, task, there):
                best_cost, best, best_there, best_onward = cost, before, there, onward
    board.state.steps += steps
    return best_cost, best, best_there, best_onward


@inner
def _between(board: Board, a: Record, b: Record) -> float:
    """The distance between two stops. Rounds ask for the same few again and again."""
    source = -a.turn if a.turn > 0 else a.point  # a cursor is another place after each move
    key = source << 32 ^ b.point
    slot = (key * -7046029254386353131 >> 40) & (len(board.memo) - 1)
    if board.memo_keys[slot] != key:
        board.memo_keys[slot], board.memo[slot] = key, distance(board.oracle, a.point, b.point)
    return float(board.memo[slot])
