"""`best`: after each event, search for better plans of the tasks that are open.

It sees the board and nothing else, and the board holds nothing that is yet to be released.
"""

import numpy as np

from roadsc.base.jit import inner, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.best.moves import keep, refill, reshape
from roadsc.problems.online.events import PAUSED, play
from roadsc.problems.online.model import NONE, ZERO, Board, Record
from roadsc.problems.online.paper.planning import plan_by_benefit
from roadsc.problems.online.routes import apart, draw, in_time, locate, publish, waiting_tasks

CREW = 4  # routes that are planned together
NEARBY = 16  # waiting tasks that they may take
FIRST_PICK = 128  # waiting tasks that a new worker's first plan may take
ROUNDS = 8  # around one task
STEPS = 4000  # per round of effort, so that long routes and large fleets cannot hold up an event


@lean
def play_and_search(board: Board, arrivals: Ints, until: float, most: int) -> int:
    """Like `play`, with a search after every event."""
    state = board.state
    for _ in range(most):
        state.latest = NONE
        status = play(board, arrivals, until, ZERO + 1)
        if status != PAUSED:
            return status
        if state.latest == NONE:
            continue
        stop = board.stops[state.latest]
        if stop.speed > 0:
            _first_plan(board, stop.seat)
            task, number, share = NONE, stop.seat, 2.0
        elif stop.turn == NONE:
            task, number, share = state.latest, NONE, 1.0
        else:  # a task is done; searching now improves plans after the last arrival too
            task, number, share = NONE, board.stops[stop.worker].seat, 0.25
        _search(board, task, number, share)
    return PAUSED


@inner
def _first_plan(board: Board, number: int) -> None:
    """Fill a new worker's route with the waiting tasks that are most worth their detour."""
    stops, seat, count = board.stops, board.seats[number], ZERO
    head, end = stops[seat.head], stops[seat.end]
    for k in range(waiting_tasks(board)):
        task = board.picks[k]
        if _in_reach(board, seat, stops[task]):
            detour = _gap(board, head, stops[task]) + _gap(board, stops[task], end)
            score = (detour - _gap(board, head, end)) / stops[task].reward
            count = _rank(board.ranks, board.spare[:FIRST_PICK], count, score, task)
    board.crew[0] = number
    _enlist(board, number)
    refill(board, board.crew[:1], board.spare, count)
    plan_by_benefit(board, number)  # of a long backlog, more may fit than were picked


@inner
def _search(board: Board, first: int, number: int, share: float) -> None:
    """Spend a share of the effort, first around one task, and with one seat in every crew."""
    state = board.state
    # Full effort for the first half of a limit, then less and less: only the past sets the pace.
    used = max(state.spent, state.rounds / state.budget) if state.budget > 0 else 1.0
    effort = share * state.effort * min(1.0, max(0.0, 2 * (1 - used))) ** 2
    batches = int(effort / ROUNDS + draw(state))
    last_step = state.steps + STEPS * ROUNDS * batches
    for batch in range(batches):
        if state.steps > last_step or state.rounds >= state.budget:
            break
        waiting = waiting_tasks(board)
        if state.open == 0:
            break
        centre = first if batch == 0 and first != NONE else _pick_centre(board, number)
        crew = board.crew[: _pick_crew(board, centre, number)]
        if len(crew) == 0:
            continue
        count = _pick_nearby(board, centre, waiting)
        for member in crew:
            _enlist(board, member)
        for _ in range(ROUNDS):
            if state.steps <= last_step and state.rounds < state.budget:
                count = reshape(board, crew, centre, board.spare, count)
                state.rounds += 1
        for member in crew:
            publish(board, member)


@inner
def _enlist(board: Board, number: int) -> None:
    """Make a route ready for rounds of search."""
    board.seats[number].fixed = locate(board, number)
    keep(board, board.seats[number])


@inner
def _pick_centre(board: Board, number: int) -> int:
    """A random open task; if a seat is given, the one of a few that is most on its way."""
    stops, best, least = board.stops, NONE, np.inf
    for _ in range(1 if number == NONE else 8):
        task = board.open[int(draw(board.state) * board.state.open)]
        detour = 0.0 if number == NONE else _detour(board, board.seats[number], stops[task])
        if best == NONE or detour < least:
            best, least = task, detour
    return best


@inner
def _pick_crew(board: Board, centre: int, given: int) -> int:
    """List the seats that pass closest to a task in time, and return how many there are."""
    stop, count = board.stops[centre], ZERO
    for number in range(len(board.seats)):
        seat = board.seats[number]
        if seat.head == NONE:
            continue
        if number in (given, stop.seat):
            count = _rank(board.ranks, board.crew, count, -np.inf, number)
        elif _in_reach(board, seat, stop):
            score = _detour(board, seat, stop) * (0.2 + draw(board.state))
            count = _rank(board.ranks, board.crew, count, score, number)
    board.state.steps += len(board.seats)
    return count


@inner
def _pick_nearby(board: Board, centre: int, waiting: int) -> int:
    """List the nearest of the waiting tasks in `picks`; a greater reward counts as nearer."""
    stops, count = board.stops, ZERO
    for k in range(waiting):
        stop = stops[board.picks[k]]
        score = _gap(board, stops[centre], stop) ** 2 / stop.reward
        if count < NEARBY or score < board.ranks[NEARBY - 1]:
            count = _rank(board.ranks, board.spare[:NEARBY], count, score, board.picks[k])
    board.state.steps += board.state.open
    return count


@inner
def _detour(board: Board, seat: Record, stop: Record) -> float:
    """Roughly, the least detour to a task from the legs that begin before its deadline."""
    at, least = seat.head, np.inf
    while at != seat.end and board.stops[at].arrival <= stop.deadline:
        a, b = board.stops[at], board.stops[board.stops[at].next]
        least = min(least, _gap(board, a, stop) + _gap(board, stop, b) - _gap(board, a, b))
        at = a.next
        board.state.steps += 1
    return least


@inner
def _in_reach(board: Board, seat: Record, stop: Record) -> bool:
    head, end = board.stops[seat.head], board.stops[seat.end]
    latest = min(stop.deadline, end.deadline - apart(stop, end) / seat.speed)
    return in_time(head.arrival + apart(head, stop) / seat.speed, latest)


@inner
def _gap(board: Board, a: Record, b: Record) -> float:
    """A cheap stand-in for a distance: its lower bound, or itself where the metric has none."""
    return apart(a, b) if board.oracle.floor > 0 else distance(board.oracle, a.point, b.point)


@inner
def _rank(scores: Floats, items: Ints, count: int, score: float, item: int) -> int:
    """Offer an item to a list of those with the least scores, and return its new length."""
    if not score < np.inf:
        return count
    at = count
    while at > 0 and score < scores[at - 1]:
        at -= 1
        if at + 1 < len(items):
            scores[at + 1], items[at + 1] = scores[at], items[at]
    if at < len(items):
        scores[at], items[at] = score, item
    return min(count + 1, len(items))
