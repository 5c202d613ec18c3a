"""The paper's two methods, Delay-Planning and Fast-Planning."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.oracle import distance, pin, pinned, unpin
from roadsc.problems.online.board import NONE, Board
from roadsc.problems.online.routes import (
    apart,
    in_time,
    link,
    locate,
    publish,
    replayable,
    seats_near,
    waiting_tasks,
)
from roadsc.problems.tolerance import TOLERANCE

_NEAR = 1e-6  # metres: a benefit is divided by no less


@lean
def benefit(board: Board, task: int, there: float, onward: float, direct: float) -> float:
    """Reward over distance as in the paper, or over detour as in the authors' program."""
    cost = there + onward - direct if board.state.by_detour else there
    return float(board.stops[task].reward / max(cost, _NEAR))


@lean
def plan_by_benefit(board: Board, number: int) -> None:
    """Algorithm 1: go through the waiting tasks in order of benefit and append each that fits.

    Few of them fit, so instead of sorting, each pass finds the next that does.
    """
    oracle, stops, seat = board.oracle, board.stops, board.seats[number]
    picks, keys, end = board.picks, board.keys, stops[seat.end]
    last, time, count = seat.head, board.state.now, _rank(board, number)
    ceiling, previous = np.inf, NONE
    while count > 0:
        here, kept, best = stops[last], 0, NONE
        best_there = best_onward = 0.0
        for k in range(count):
            task, key = picks[k], keys[k]
            if key > ceiling or (key == ceiling and k <= previous):
                continue
            stop = stops[task]
            soonest = time + apart(here, stop) / seat.speed
            onward = stop.leg  # see _rank
            if not in_time(soonest, min(stop.deadline, end.deadline - onward / seat.speed)):
                if board.state.direct:  # then it cannot fit later either
                    continue
            elif best == NONE or key > keys[best]:
                there = distance(oracle, here.point, task)
                arrival = time + there / seat.speed
                if in_time(arrival, min(stop.deadline, end.deadline - onward / seat.speed)):
                    best, best_there, best_onward = kept, there, onward
                elif board.state.direct:
                    continue
            picks[kept], keys[kept] = task, key
            kept += 1
        if best == NONE:
            break
        link(stops, last, picks[best], best_there, best_onward)
        last, time = picks[best], time + best_there / seat.speed
        count, ceiling, previous = kept, keys[best], best
    publish(board, number)


@lean
def _rank(board: Board, number: int) -> int:
    """List the tasks in a worker's reach, with benefits; each one's `leg` is its way onward."""
    oracle, stops, seat = board.oracle, board.stops, board.seats[number]
    head, end, now, count = stops[seat.head], stops[seat.end], board.state.now, 0
    pin(oracle, head.point, np.bool_(False), board.outward)
    pin(oracle, end.point, np.bool_(True), board.inward)
    for k in range(waiting_tasks(board)):
        task = board.picks[k]
        stop = stops[task]
        latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
        if not in_time(now + apart(head, stop) / seat.speed, latest):
            continue
        there = pinned(oracle, head.point, task, np.bool_(False), board.outward)
        if board.state.direct and not in_time(now + there / seat.speed, latest):
            continue
        stop.leg = pinned(oracle, end.point, task, np.bool_(True), board.inward)
        if stop.leg < np.inf:
            board.picks[count] = task
            board.keys[count] = benefit(board, task, there, stop.leg, end.leg)
            count += 1
    unpin(oracle, head.point, np.bool_(False), board.outward)
    unpin(oracle, end.point, np.bool_(True), board.inward)
    return count


@lean
def offer(board: Board, task: int, to_idle: bool) -> None:
    """Give a new task to a worker, if it fits anywhere.

    Algorithm 2 (`to_idle`) takes the idle worker with the greatest benefit, and Algorithm 3 the
    place in any route with the least detour.
    """
    oracle, stops, now = board.oracle, board.stops, board.state.now
    stop, is_pinned = stops[task], False
    best, best_cost, best_there, best_onward = NONE, np.inf, 0.0, 0.0
    for k in range(seats_near(board, task)):
        number = board.picks[k]
        seat = board.seats[number]
        at = seat.head
        if to_idle and stops[at].next != seat.end:
            continue
        while at != seat.end and in_time(stops[at].arrival, stop.deadline):
            before, a = at, stops[at]
            at, b = a.next, stops[a.next]
            # Every test is first made from where the head was last put. If a task does not fit
            # from there it cannot from further on, so few workers need to be located.
            room = (b.slack + TOLERANCE) * seat.speed
            room = b.leg + (room if to_idle else min(room, best_cost + _NEAR))
            reach = (stop.deadline + TOLERANCE - a.arrival) * seat.speed
            there, onward = apart(a, stop), apart(stop, b)
            if there > reach or there + onward > room:
                continue
            if not is_pinned:
                pin(oracle, task, np.bool_(True), board.inward)
                pin(oracle, task, np.bool_(False), board.outward)
                is_pinned = True
            onward = pinned(oracle, task, b.point, np.bool_(False), board.outward)
            if there + onward > room and board.state.direct:
                continue
            there = pinned(oracle, task, a.point, np.bool_(True), board.inward)
            if before == seat.head and now > a.arrival:
                if board.state.direct and (there > reach or there + onward > room):
                    continue
                locate(board, number)
                there = pinned(oracle, task, a.point, np.bool_(True), board.inward)
            if before == seat.head and b.leg == 0 and at != seat.end:
                continue  # there is no turning before the first task
            detour = there + onward - b.leg
            if not (
                in_time(a.arrival + there / seat.speed, stop.deadline)
                and in_time(detour / seat.speed, b.slack)
                and replayable(board, number, before, task, there)
            ):
                continue
            cost = -benefit(board, task, there, onward, b.leg) if to_idle else detour
            tie = best != NONE and abs(cost - best_cost) <= (0.0 if to_idle else _NEAR / 1000)
            if seat.order < board.seats[stops[best].seat].order if tie else cost < best_cost:
                best, best_cost, best_there, best_onward = before, cost, there, onward
    if is_pinned:
        unpin(oracle, task, np.bool_(True), board.inward)
        unpin(oracle, task, np.bool_(False), board.outward)
    if best != NONE:
        link(stops, best, task, best_there, best_onward)
        publish(board, stop.seat)
