"""Finding the place for a new task, with few exact distances and few workers located.

A route's head is where the worker was last located. A task that does not fit from there does not
fit from further along, and its detour is no less. So places are tried in order of a lower bound,
and a worker is located only if the task could still be theirs.
"""

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.online.board import DELAY, NONE, Board, inner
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
    if size == 0:
        return
    by_distance = state.policy == DELAY and not state.by_detour
    pin(oracle, task, np.bool_(True), board.inward)
    pin(oracle, task, np.bool_(False), board.outward)
    best, best_cost, best_there, best_onward = np.int64(NONE), np.inf, 0.0, 0.0
    while size > 0 and (by_distance or keys[0] <= best_cost + _TIE):
        before, promising = queue[0] >> 1, queue[0] & 1
        size = pop(keys, queue, size)
        a, b = stops[before], stops[stops[before].next]
        seat = board.seats[a.seat]
        if promising:
            locate(board, a.seat)
        room = (b.slack + TOLERANCE) * seat.speed
        onward = pinned(oracle, task, b.point, np.bool_(False), board.outward)
        least = max(apart(a, stop) - b.leg, min(0.0, state.now - b.arrival) * seat.speed) + onward
        if state.direct and (least > room or (least > best_cost + _TIE and not by_distance)):
            continue
        there = pinned(oracle, task, a.point, np.bool_(True), board.inward)
        detour = there + onward - b.leg
        fits = in_time(a.arrival + there / seat.speed, stop.deadline) and detour <= room
        if a.arrival < state.now:
            if fits or not state.direct:
                least = max(least, detour) if state.direct else -np.inf
                size = push(keys, queue, size, least, 2 * before + 1)
            continue
        no_turning = before == seat.head and b.leg == 0 and a.next != seat.end
        if fits and onward < np.inf and not no_turning:
            cost = there if by_distance else detour
            cost = max(cost, NEAR) if state.policy == DELAY else cost
            better = (
                _earlier(board, before, best) if abs(cost - best_cost) <= _TIE else cost < best_cost
            )
            if better and replayable(board, a.seat, before, task, there):
                best, best_cost, best_there, best_onward = before, cost, there, onward
    unpin(oracle, task, np.bool_(True), board.inward)
    unpin(oracle, task, np.bool_(False), board.outward)
    if best != NONE:
        link(stops, best, task, best_there, best_onward)
        publish(board, stop.seat)


@inner
def _shortlist(board: Board, task: int) -> int:
    """Heap the stops after which a task may fit, doubled, by a bound on the detour."""
    stops, stop, now, size = board.stops, board.stops[task], board.state.now, np.int64(0)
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
                size = push(board.keys, board.picks, size, least, 2 * at)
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
