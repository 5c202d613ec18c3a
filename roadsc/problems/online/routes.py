"""Keeping a worker's route up to date: its links, its times, and where the worker is."""

import math

import numpy as np

from roadsc.base.jit import inner, kernel
from roadsc.base.types import Floats
from roadsc.metrics.motion import trace_from, turn
from roadsc.metrics.oracle import Oracle, distance, position
from roadsc.problems.online.model import NONE, Board, Record, Records
from roadsc.problems.tolerance import TOLERANCE

MOST_BOXED = 64  # legs; a longer route is not walked at every visit, and may go anywhere


@inner
def apart(a: Record, b: Record) -> float:
    """A lower bound on the distance between two stops."""
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@inner
def in_time(time: float, deadline: float) -> bool:
    return time <= deadline + TOLERANCE and time < np.inf


@inner
def link(stops: Records, before: int, task: int, there: float, onward: float) -> None:
    """Put a task after a stop, given its two legs. `retime` must follow."""
    stop, after = stops[task], stops[before].next
    stop.prev, stop.next, stop.seat, stop.leg = before, after, stops[before].seat, there
    stops[before].next, stops[after].prev, stops[after].leg = task, task, onward


@inner
def unlink(stops: Records, task: int) -> None:
    """Take a task out of its route. The leg of the next stop is the caller's to set."""
    stop = stops[task]
    stops[stop.prev].next, stops[stop.next].prev, stop.seat = stop.next, stop.prev, NONE


@inner
def retime(stops: Records, seat: Record) -> None:
    """Work out a route's arrivals and slacks from its legs."""
    at, time = seat.head, stops[seat.head].arrival
    while at != seat.end:
        at = stops[at].next
        time += stops[at].leg / seat.speed
        stops[at].arrival = time
    slack = np.inf if time < np.inf else -np.inf
    while at != seat.head:
        slack = min(slack, stops[at].deadline - stops[at].arrival)
        stops[at].slack = slack
        at = stops[at].prev


@inner
def publish(board: Board, number: int) -> None:
    """Bring all that depends on a route up to date, after it has changed."""
    retime(board.stops, board.seats[number])
    announce(board, number)


@inner
def announce(board: Board, number: int) -> None:
    """Note a timed route's next event, and the box in which it could take on a task."""
    stops, seat = board.stops, board.seats[number]
    seat.edition += 1
    first = stops[seat.head].next
    seat.wake = stops[first].deadline + TOLERANCE if first == seat.end else stops[first].arrival
    schedule(board, number)
    west = south = np.inf
    east = north = -np.inf
    at, legs = seat.head, 0
    while at != seat.end:
        legs += 1
        if legs > MOST_BOXED:
            west, east, south, north = -np.inf, np.inf, -np.inf, np.inf
            break
        # A task that fits into a leg lies in an ellipse whose foci are the leg's ends.
        a, b = stops[at], stops[stops[at].next]
        axis = b.leg + (b.slack + 2 * TOLERANCE) * seat.speed
        wide = math.sqrt(max(0.0, axis**2 - (a.y - b.y) ** 2))
        high = math.sqrt(max(0.0, axis**2 - (a.x - b.x) ** 2))
        west, east = min(west, (a.x + b.x - wide) / 2), max(east, (a.x + b.x + wide) / 2)
        south, north = min(south, (a.y + b.y - high) / 2), max(north, (a.y + b.y + high) / 2)
        at = a.next
    box = board.boxes[number]
    box[0], box[1], box[2], box[3] = west, east, south, north


@inner
def schedule(board: Board, number: int) -> None:
    """Restore the tournament after a seat's `wake` has changed."""
    tree, seats = board.soonest, board.seats
    node = (len(seats) + number) >> 1
    while node > 0:
        a, b = seats[tree[2 * node]], seats[tree[2 * node + 1]]
        right = b.wake < a.wake or (b.wake == a.wake and b.order < a.order)
        tree[node] = tree[2 * node + right]
        node >>= 1


@inner
def locate(board: Board, number: int) -> int:
    """Move a route's head to where the worker can next turn. Returns the last stop that is fixed.

    That is the head, or the first task if there is no turning before it.
    """
    seat, now = board.seats[number], board.state.now
    head = board.stops[seat.head]
    first = board.stops[head.next]
    if now > head.arrival:
        along = _follow(board, number, (now - head.arrival) * seat.speed)
        along = first.leg if along >= first.leg * (1 - 1e-12) else along
        first.leg -= along
        head.arrival = max(now, head.arrival + along / seat.speed)
        head.point = seat.cursor
        set_position(board, head)
        board.state.moves += 1
        head.turn = board.state.moves
        if head.next == seat.end and first.leg == 0:  # waiting at the destination
            first.arrival, first.slack = head.arrival, first.deadline - head.arrival
    return int(head.next if first.leg == 0 and head.next != seat.end else seat.head)


@inner
def set_position(board: Board, stop: Record) -> None:
    x, y = position(board.oracle, stop.point)
    stop.x, stop.y = board.oracle.floor * x, board.oracle.floor * y


@inner
def _follow(board: Board, number: int, travelled: float) -> float:
    """Put the cursor on the next turn after `travelled` from the head, and say how far that is."""
    seat, way = board.seats[number], board.ways[number]
    head = board.stops[seat.head]
    target = board.stops[head.next].point
    if seat.way_to != target or (
        seat.way_offset + travelled > way[0, -1] and way[1, -1] != way[1, -2]
    ):
        _trace_stretch(board.oracle, head.point, target, travelled, way)
        seat.way_to, seat.way_offset = target, 0.0
    # Off roads there is no way to follow: its rows are NaN, and each move starts afresh.
    offset = seat.way_offset if way[0, 0] >= 0 else 0.0
    seat.way_offset = turn(board.oracle, seat.cursor, head.point, target, way, offset + travelled)
    return float(seat.way_offset - offset)


@kernel
def _trace_stretch(oracle: Oracle, a: int, b: int, travelled: float, stretch: Floats) -> None:
    """Keep the part of a way that follows `travelled`, repeating its end to fill the room."""
    way = trace_from(oracle, a, b, travelled, stretch.shape[1])
    last = way.shape[1] - 1
    if last < 0:
        stretch[0, 0] = stretch[0, -1] = np.nan
        return
    for k in range(stretch.shape[1]):
        stretch[0, k], stretch[1, k] = way[0, min(k, last)], way[1, min(k, last)]


@inner
def replayable(board: Board, number: int, before: int, task: int, there: float) -> bool:
    """Whether a task is reached no sooner than by driving to it from the last task done.

    A plan lists only tasks. So where a user's matrix makes the way through a worker's destination
    a short cut, a plan that relied on it could not be replayed.
    """
    seat = board.seats[number]
    if board.state.direct or before != seat.head:
        return True
    straight = seat.last_time + distance(board.oracle, seat.last_point, task) / seat.speed
    return bool(straight <= board.stops[before].arrival + there / seat.speed + TOLERANCE / 1000)


@inner
def waiting_tasks(board: Board) -> int:
    """List in `picks` the tasks that are in no route, and return how many there are."""
    state, kept, count = board.state, 0, 0
    for k in range(state.open):
        task = board.open[k]
        stop = board.stops[task]
        alive = (stop.turn == NONE) & (state.now <= stop.deadline + TOLERANCE)
        board.open[kept], board.picks[count] = task, task
        kept += alive
        count += alive & (stop.seat == NONE)
    state.open = kept
    return count


@inner
def draw(state: Record) -> float:
    """A random number from 0 up to 1."""
    state.random = state.random * 6364136223846793005 + 1442695040888963407
    return float((state.random >> 11 & (2**53 - 1)) / 2**53)
