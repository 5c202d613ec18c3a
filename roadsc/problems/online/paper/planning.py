"""How both of the paper's methods fill a worker's plan with waiting tasks."""

import numpy as np

from roadsc.base.jit import inner, kernel
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import distance, pin, pinned, unpin
from roadsc.problems.online.model import Board
from roadsc.problems.online.routes import apart, in_time, link, publish, waiting_tasks

NEAR = 1e-6  # metres: a reward is divided by no less


@inner
def plan_by_benefit(board: Board, number: int) -> None:
    """Algorithm 1: go through the waiting tasks in order of benefit and append each that fits."""
    stops, seat = board.stops, board.seats[number]
    end, count = stops[seat.end], _rank(board, number)
    _sort(board.picks[:count], board.keys[:count])
    time = stops[end.prev].arrival
    for task in board.picks[:count]:
        last, stop = stops[end.prev], stops[task]
        onward = stop.leg
        latest = min(stop.deadline, end.deadline - onward / seat.speed)
        if in_time(time + apart(last, stop) / seat.speed, latest):
            there = distance(board.oracle, last.point, task)
            if in_time(time + there / seat.speed, latest):
                link(stops, end.prev, task, there, onward)
                time += there / seat.speed
    publish(board, number)


@kernel
def _sort(tasks: Ints, benefits: Floats) -> None:
    """Put the tasks in order of benefit, greatest first; equals keep their order."""
    given, order = tasks.copy(), np.argsort(-benefits, kind="mergesort")
    for k in range(len(tasks)):
        tasks[k] = given[order[k]]


@inner
def _rank(board: Board, number: int) -> int:
    """List the tasks in a worker's reach, with their benefits; their `leg` is the way onward.

    A benefit is reward over distance in the paper, and over detour in the authors' program.
    """
    oracle, stops, seat = board.oracle, board.stops, board.seats[number]
    end = stops[seat.end]
    last, time, count = stops[end.prev], stops[end.prev].arrival, 0
    pin(oracle, last.point, False, board.from_pinned)
    pin(oracle, end.point, True, board.to_pinned)
    for k in range(waiting_tasks(board)):
        task = board.picks[k]
        stop = stops[task]
        latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
        if not in_time(time + apart(last, stop) / seat.speed, latest):
            continue
        there = pinned(oracle, last.point, task, False, board.from_pinned)
        if board.state.direct and not in_time(time + there / seat.speed, latest):
            continue
        stop.leg = pinned(oracle, end.point, task, True, board.to_pinned)
        if stop.leg < np.inf:
            cost = there + stop.leg - end.leg if board.state.by_detour else there
            board.picks[count], board.keys[count] = task, stop.reward / max(cost, NEAR)
            count += 1
    unpin(oracle, last.point, False, board.from_pinned)
    unpin(oracle, end.point, True, board.to_pinned)
    return count
