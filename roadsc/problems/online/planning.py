"""How both of the paper's methods fill a worker's plan with waiting tasks."""

import numpy as np

from roadsc.metrics.oracle import distance
from roadsc.problems.online.board import NONE, Board, inner
from roadsc.problems.online.routes import apart, in_time, link, publish, waiting_tasks

NEAR = 1e-6  # metres: a reward is divided by no less


@inner
def plan_by_benefit(board: Board, number: int) -> None:
    """Algorithm 1: go through the waiting tasks in order of benefit and append each that fits.

    Few of them fit, so instead of sorting, each pass finds the next that does.
    """
    oracle, stops, seat = board.oracle, board.stops, board.seats[number]
    picks, keys, end = board.picks, board.keys, stops[seat.end]
    last, time, count = end.prev, stops[end.prev].arrival, _rank(board, number)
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


@inner
def _rank(board: Board, number: int) -> int:
    """List the tasks in a worker's reach, with their benefits; their `leg` is the way onward.

    A benefit is reward over distance in the paper, and over detour in the authors' program.
    """
    oracle, stops, seat = board.oracle, board.stops, board.seats[number]
    end = stops[seat.end]
    last, time, count = stops[end.prev], stops[end.prev].arrival, 0
    for k in range(waiting_tasks(board)):
        task = board.picks[k]
        stop = stops[task]
        latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
        if not in_time(time + apart(last, stop) / seat.speed, latest):
            continue
        there = distance(oracle, last.point, task)
        if board.state.direct and not in_time(time + there / seat.speed, latest):
            continue
        stop.leg = distance(oracle, task, end.point)
        if stop.leg < np.inf:
            cost = there + stop.leg - end.leg if board.state.by_detour else there
            board.picks[count], board.keys[count] = task, stop.reward / max(cost, NEAR)
            count += 1
    return count
