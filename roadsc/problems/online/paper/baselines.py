"""The paper's baselines: a random worker gets each task, and every worker plans alone."""

import math

import numpy as np

from roadsc.base.jit import inner
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NEAREST, NONE, Board
from roadsc.problems.online.routes import (
    apart,
    draw,
    in_time,
    link,
    locate,
    publish,
    replayable,
    unlink,
    waiting_tasks,
)

HORIZON = 8  # tasks planned ahead; planning all at each event would take cubic time


@inner
def hand_out(board: Board, task: int) -> None:
    """Give a task to one of the workers who could do it if they dropped everything else."""
    stops, picks, stop, count = board.stops, board.picks, board.stops[task], 0
    for number in range(len(board.seats)):
        seat = board.seats[number]
        if seat.head != NONE:
            head, end = stops[seat.head], stops[seat.end]
            latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
            picks[count] = number
            count += in_time(head.arrival + apart(head, stop) / seat.speed, latest)
    while count > 0:
        k = int(draw(board.state) * count)
        number, count = picks[k], count - 1
        picks[k] = picks[count]
        fixed = locate(board, number)
        if _legs(board, number, fixed, stops[fixed].arrival, task)[0] < np.inf:
            stop.worker = board.seats[number].head
            plan_alone(board, number, stop.worker)
            return


@inner
def plan_alone(board: Board, number: int, owner: int) -> None:
    """Plan a route afresh, one greedy choice at a time, from the tasks that belong to `owner`."""
    stops, picks, seat = board.stops, board.picks, board.seats[number]
    last, end = locate(board, number), stops[seat.end]
    if stops[last].next != seat.end:
        while stops[last].next != seat.end:
            unlink(stops, stops[last].next)
        end.leg = np.inf  # until a task is appended, and the one just handed out fits
    time, count = stops[last].arrival, 0
    for k in range(waiting_tasks(board)):
        picks[count] = picks[k]
        count += stops[picks[k]].worker == owner
    # Later choices come out the same when they are made later. But a first plan claims its tasks.
    for _ in range(count if owner == NONE else HORIZON):
        best, best_score, best_there, best_onward, kept = NONE, -np.inf, 0.0, 0.0, 0
        for k in range(count):
            task = picks[k]
            there, onward = _legs(board, number, last, time, task)
            if task == last or (there == np.inf and board.state.direct):
                continue
            picks[kept] = task
            kept += 1
            score = -there
            if board.state.policy != NEAREST and end.deadline < np.inf and there < np.inf:
                # The area of the ellipse that the worker could still reach from the task.
                left = (end.deadline - time) * seat.speed - there
                score = left * math.sqrt(max(0.0, left**2 - onward**2))
            if score > best_score:
                best, best_score, best_there, best_onward = task, score, there, onward
        if best == NONE:
            break
        link(stops, last, best, best_there, best_onward)
        stops[best].worker = seat.head
        last, time, count = best, time + best_there / seat.speed, kept
    publish(board, number)


@inner
def _legs(board: Board, number: int, last: int, time: float, task: int) -> tuple[float, float]:
    """To a task from a stop left at `time`, and on to the destination; inf if either is late."""
    seat, stop = board.seats[number], board.stops[task]
    here, end = board.stops[last], board.stops[seat.end]
    latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
    if in_time(time + apart(here, stop) / seat.speed, latest):
        there = distance(board.oracle, here.point, task)
        onward = distance(board.oracle, task, end.point)
        arrival = time + there / seat.speed
        fits = in_time(arrival, stop.deadline) and in_time(
            arrival + onward / seat.speed, end.deadline
        )
        if fits and replayable(board, number, last, task, there):
            return there, onward
    return np.inf, np.inf
