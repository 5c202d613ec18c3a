"""The event loop, which every online algorithm shares."""

import numpy as np

from roadsc.base.jit import inner, lean
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import BEST, DELAY, FAST, NONE, ZERO, Board
from roadsc.problems.online.paper.baselines import hand_out, plan_alone
from roadsc.problems.online.paper.offer import offer
from roadsc.problems.online.paper.planning import plan_by_benefit
from roadsc.problems.online.routes import announce, in_time, publish, schedule, set_position, unlink

FINISHED, PAUSED, NO_SEAT = range(3)


@lean
def play(board: Board, arrivals: Ints, until: float, most: int) -> int:
    """Play the rest of `arrivals`, tasks and heads in order, and all that happens before `until`.

    At equal times new tasks come first, then workers who reach a task, then new workers. It
    pauses after `most` events.
    """
    state, stops = board.state, board.stops
    for _ in range(most):
        new = arrivals[state.played] if state.played < len(arrivals) else NONE
        time = until if new == NONE else stops[new].release
        is_worker = new != NONE and stops[new].speed > 0
        number = board.soonest[1]
        wake = board.seats[number].wake
        if wake < time or (wake == time and is_worker):
            state.now = max(state.now, wake)
            _wake(board, number)
            continue
        if new == NONE:
            return FINISHED
        state.now = time
        if not is_worker:
            _release(board, new)
        elif not _admit(board, new):
            return NO_SEAT
        state.played += 1
    return PAUSED


@inner
def _release(board: Board, task: int) -> None:
    state = board.state
    set_position(board, board.stops[task])
    board.open[state.open] = task
    state.open += 1
    if state.policy in (DELAY, FAST, BEST):
        offer(board, task)
    else:
        hand_out(board, task)
    state.latest = task


@inner
def _admit(board: Board, new: int) -> bool:
    """Seat a new worker and make the first plan. False if all seats are taken."""
    state, head = board.state, board.stops[new]
    end = board.stops[head.next]
    end.leg = distance(board.oracle, head.point, end.point)
    if not in_time(state.now + end.leg / head.speed, end.deadline):
        state.stranded += 1
        return True
    number = ZERO
    while board.seats[number].head != NONE:
        number += 1
        if number == len(board.seats):
            return False
    seat = board.seats[number]
    seat.head, seat.end, seat.speed, seat.order = new, head.next, head.speed, state.workers
    seat.last_point, seat.last_time, seat.way_to = new, state.now, NONE
    head.seat, head.arrival, end.prev = number, state.now, new
    state.workers += 1
    state.latest = new
    set_position(board, head)
    set_position(board, end)
    if state.policy in (DELAY, FAST):
        plan_by_benefit(board, number)
    elif state.policy == BEST:
        publish(board, number)
    else:
        plan_alone(board, number, NONE)
    return True


@inner
def _wake(board: Board, number: int) -> None:
    """A worker reaches a task or, with none left, the deadline."""
    state, seat = board.state, board.seats[number]
    head = board.stops[seat.head]
    task = head.next
    if task == seat.end:
        seat.head, seat.wake, board.boxes[number, 0] = NONE, np.inf, np.nan
        schedule(board, number)
        return
    stop = board.stops[task]
    unlink(board.stops, task)
    stop.turn, stop.worker = state.done, seat.head
    state.done += 1
    state.earned += stop.reward
    head.point, head.x, head.y, head.arrival = task, stop.x, stop.y, stop.arrival
    head.turn = NONE
    seat.last_point, seat.last_time, seat.way_to = task, stop.arrival, NONE
    if head.next != seat.end or state.policy == FAST:
        announce(board, number)
    elif state.policy in (DELAY, BEST):
        plan_by_benefit(board, number)
    else:
        plan_alone(board, number, seat.head)
    state.latest = task
