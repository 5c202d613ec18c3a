"""Finding the place for a new task, with few exact distances and few workers located.

A route's head is where the worker was last located. A task that does not fit from there does not
fit from further along, and its detour is no less. So the likeliest place is tried first, and
the others only if a lower bound allows. Workers are located last, if they could still win the task.
"""

import numpy as np

from roadsc.base.jit import inner
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.online.board import DELAY, NONE, ZERO, Board
from roadsc.problems.online.planning import NEAR
from roadsc.problems.online.routes import apart, in_time, link, locate, publish, replayable
from roadsc.problems.tolerance import TOLERANCE

_TIE = 1e-9  # metres; on roads, sums of the same lengths differ by rounding


@inner
def offer(board: Board, task: int) -> None:
    """Give a new task to a worker, if it fits anywhere.

    Delay-Planning takes the idle worker with the greatest benefit, and Fast-Planning the place in
    any route with the least detour. Ties go to the earlier worker, then to the earlier place.
    """
    oracle, state, stops, stop = board.oracle, board.state, board.stops, board.stops[task]
    keys, queue, size = board.keys, board.picks, _shortlist(board, task)
    by_distance = state.policy == DELAY and not state.by_detour
    best, best_order, best_cost, best_there, best_onward = NONE, ZERO, np.inf, 0.0, 0.0
    pin(oracle, task, False, board.from_task)
    pin(oracle, task, True, board.to_task)
    k = -1
    while k + 1 < size:  # heads that are worth locating join the end, made odd
        k += 1
        if keys[k] > best_cost + _TIE and not by_distance:
            continue
        before, promising = queue[k] >> 1, queue[k] & 1
        a, b = stops[before], stops[stops[before].next]
        seat = board.seats[a.seat]
        if state.direct and best_cost <= _TIE / 2 and seat.order > best_order:
            continue  # a task on an earlier worker's very road cannot be won
        if promising:
            locate(board, a.seat)
        room = (b.slack + TOLERANCE) * seat.speed
        onward = pinned(oracle, task, b.point, False, board.from_task)
        least = max(apart(a, stop) - b.leg, min(0.0, state.now - b.arrival) * seat.speed) + onward
        if state.direct and (least > room or (least > best_cost + _TIE and not by_distance)):
            continue
        there = pinned(oracle, task, a.point, True, board.to_task)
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
                best_order = seat.order
    unpin(oracle, task, False, board.from_task)
    unpin(oracle, task, True, board.to_task)
    if best != NONE:
        link(stops, best, task, best_there, best_onward)
        publish(board, stop.seat)


@inner
def _shortlist(board: Board, task: int) -> int:
    """List the stops after which a task may fit, doubled, each with a bound on the detour."""
    stops, stop, now, size = board.stops, board.stops[task], board.state.now, ZERO
    keys, queue, likeliest = board.keys, board.picks, np.inf
    for k in range(_seats_near(board, stop.x, stop.y)):
        seat = board.seats[board.near[k]]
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
def _earlier(board: Board, one: int, other: int) -> bool:
    """Whether a stop's worker came before the other's, or it is the earlier in the same route."""
    stops = board.stops
    seat = board.seats[stops[one].seat]
    if stops[one].seat != stops[other].seat:
        return bool(seat.order < board.seats[stops[other].seat].order)
    while one != other and one != seat.end:
        one = stops[one].next
    return one == other
