"""Finding the place for a new task, with few exact distances and few workers located.

A route's head is where the worker was last located. A task that does not fit from there does not
fit from further along, and its detour is no less. So the likeliest place is tried first, and
the others only if a lower bound allows. Workers are located last, if they could still win the task.
"""

import numpy as np

from roadsc.base.jit import inner
from roadsc.base.types import Ints
from roadsc.metrics.compiled.record import ROADS
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.online.model import DELAY, NONE, ZERO, Board
from roadsc.problems.online.paper.planning import NEAR
from roadsc.problems.online.routes import apart, in_time, link, locate, publish, replayable
from roadsc.problems.tolerance import TOLERANCE

Place = tuple[int, float, float, float]  # the stop before, the cost, and the two new legs

_FEW = 64  # seats, which are not worth dividing
_TIE = 1e-9  # metres; on roads, sums of the same lengths differ by rounding


@inner
def offer(board: Board, task: int) -> None:
    """Give a new task to a worker, if it fits anywhere.

    Delay-Planning takes the idle worker with the greatest benefit, and Fast-Planning the place in
    any route with the least detour. Ties go to the earlier worker, then to the earlier place.
    """
    stop, best = board.stops[task], (NONE, np.inf, 0.0, 0.0)
    count, seen, size = _seats_near(board, stop.x, stop.y), ZERO, ZERO
    pin(board.oracle, task, False, board.from_pinned)
    pin(board.oracle, task, True, board.to_pinned)
    # On roads a task often lies on someone's very way, and no later worker can then win it. So
    # workers are taken in groups, earliest first, and until the last only such places are tried.
    while seen < count and not _costs_nothing(board, best[1]):
        older = seen + _older_first(board, board.near[seen:count])
        size = _shortlist(board, task, board.near[seen:older], size)
        size, best = _choose(board, task, size, _TIE if older < count else np.inf, best)
        seen = older
    unpin(board.oracle, task, False, board.from_pinned)
    unpin(board.oracle, task, True, board.to_pinned)
    before, _, there, onward = best
    if before != NONE:
        link(board.stops, before, task, there, onward)
        publish(board, stop.seat)


@inner
def _costs_nothing(board: Board, cost: float) -> bool:
    """Whether no place can cost less, so that only an earlier one could win."""
    return bool(board.state.direct and cost <= _TIE / 2)


@inner
def _choose(board: Board, task: int, size: int, most: float, in_hand: Place) -> tuple[int, Place]:
    """Try the listed places whose bound is at most `most`. Returns the list's size and the best."""
    best, best_cost, best_there, best_onward = in_hand
    oracle, state, stops, stop = board.oracle, board.state, board.stops, board.stops[task]
    keys, queue = board.keys, board.picks
    by_distance = state.policy == DELAY and not state.by_detour
    most, k = most if by_distance else min(most, best_cost + _TIE), -1
    while k + 1 < size:  # heads that are worth locating join the end, made odd
        k += 1
        if not keys[k] <= most:
            continue
        before, promising = queue[k] >> 1, queue[k] & 1
        keys[k] = np.nan  # tried
        a, b = stops[before], stops[stops[before].next]
        seat = board.seats[a.seat]
        if _costs_nothing(board, best_cost) and not _earlier(board, before, best):
            continue
        if promising:
            locate(board, a.seat)
        room = (b.slack + TOLERANCE) * seat.speed
        onward = pinned(oracle, task, b.point, False, board.from_pinned)
        least = max(apart(a, stop) - b.leg, min(0.0, state.now - b.arrival) * seat.speed) + onward
        if state.direct and (least > room or (least > best_cost + _TIE and not by_distance)):
            continue
        there = pinned(oracle, task, a.point, True, board.to_pinned)
        detour = there + onward - b.leg
        fits = in_time(a.arrival + there / seat.speed, stop.deadline) and detour <= room
        if a.arrival < state.now:
            if fits or not state.direct:
                keys[size] = max(least, detour) if state.direct else -np.inf
                queue[size], size = 2 * before + 1, size + 1
            continue
        no_turning = before == seat.head and b.leg == 0 and a.next != seat.end
        if fits and onward < np.inf and not no_turning:
            cost = there if by_distance else detour
            cost = max(cost, NEAR) if state.policy == DELAY else cost
            tie = abs(cost - best_cost) <= _TIE
            better = _earlier(board, before, best) if tie else cost < best_cost
            if better and replayable(board, a.seat, before, task, there):
                best, best_cost, best_there, best_onward = before, cost, there, onward
                most = most if by_distance else min(most, cost + _TIE)
    return size, (best, best_cost, best_there, best_onward)


@inner
def _shortlist(board: Board, task: int, numbers: Ints, size: int) -> int:
    """Add the stops after which a task may fit to the list, doubled, with bounds on the detour."""
    stops, stop, now = board.stops, board.stops[task], board.state.now
    keys, queue, likeliest = board.keys, board.picks, np.inf
    for number in numbers:
        seat = board.seats[number]
        at, a = seat.head, stops[seat.head]
        if board.state.policy == DELAY and a.next != seat.end:
            continue
        there = apart(a, stop)
        while at != seat.end and a.arrival <= stop.deadline + TOLERANCE:
            b = stops[a.next]
            onward = apart(stop, b)
            least = there + onward - b.leg
            near_enough = there <= (stop.deadline + TOLERANCE - a.arrival) * seat.speed
            if near_enough & (least <= (b.slack + TOLERANCE) * seat.speed):
                if board.state.direct:  # a worker who has passed the task must go back
                    least = max(least, min(0.0, now - b.arrival) * seat.speed + onward)
                keys[size], queue[size] = least, 2 * at
                guess = there + onward - apart(a, b)
                if guess < likeliest and at != seat.head:
                    keys[size], queue[size] = keys[0], queue[0]
                    keys[0], queue[0], likeliest = least, 2 * at, guess
                size += 1
            at, a, there = a.next, b, onward
    return size


@inner
def _seats_near(board: Board, x: float, y: float) -> int:
    """List in `near` the seats whose box holds a position, and return how many there are."""
    boxes, count = board.boxes, 0
    for number in range(len(boxes)):
        board.near[count] = number
        across = (boxes[number, 0] <= x) & (x <= boxes[number, 1])
        count += across & (boxes[number, 2] <= y) & (y <= boxes[number, 3])
    return count


@inner
def _older_first(board: Board, numbers: Ints) -> int:
    """Move the seats of about the earlier third of the workers to the front, and count them."""
    if len(numbers) <= _FEW or board.oracle.kind != ROADS:  # elsewhere a detour is seldom zero
        return len(numbers)
    total, least = 0, 2**62
    for number in numbers:
        total += board.seats[number].order
        least = min(least, board.seats[number].order)
    cut, older = least + 0.8 * (total / len(numbers) - least), 0
    for k in range(len(numbers)):
        number = numbers[k]
        numbers[k], numbers[older] = numbers[older], number
        older += board.seats[number].order <= cut
    return older


@inner
def _earlier(board: Board, one: int, other: int) -> bool:
    """Whether a stop's worker came before the other's, or it is the earlier in the same route."""
    stops = board.stops
    seat = board.seats[stops[one].seat]
    if stops[one].seat != stops[other].seat:
        return bool(seat.order < board.seats[stops[other].seat].order)
    while one != other and one != seat.end:
        one = stops[one].next
    return one == other
