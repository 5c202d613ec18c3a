"""After each event, search for better plans of the tasks that are open.

It sees the platform and nothing else, and the platform holds nothing that is yet to be released.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.best.moves import keep, refill, reshape
from roadsc.problems.online.model import FIRST_PICK, NONE, Platform, Record
from roadsc.problems.online.paper.benefit_greedy import benefit_greedy
from roadsc.problems.online.paper.fast import insert_cheapest
from roadsc.problems.online.simulator.events import TASK, VISIT, WORKER, next_event
from roadsc.problems.online.simulator.routes import (
    apart,
    draw,
    drop_closed,
    in_reach,
    is_free,
    locate,
    publish,
    tasks_in_range,
    workers_near,
)

NEARBY = 16  # waiting tasks that a group of routes may take
ROUNDS = 8  # around one task
STEPS = 4000  # per round of effort, so that long routes and large fleets cannot hold up an event


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Answer each event as Fast-Planning would, or better, and then search."""
    state = platform.state
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        task, w = (state.subject, NONE) if event == TASK else (NONE, state.subject)
        steps = state.steps
        if event == TASK:
            insert_cheapest(platform, task)
        elif event != VISIT:
            _take_waiting(platform, w)
        if event != TASK and (event != VISIT or is_free(platform, w)):
            benefit_greedy(platform, w)  # of a long backlog, more may fit than were picked
        # Searching after a visit improves plans after the last arrival too.
        _search(platform, task, w, 1.0 if event == TASK else 2.0 if event == WORKER else 0.25)
        state.work += state.steps - steps


@lean
def _take_waiting(platform: Platform, w: int) -> None:
    """Fill a worker's route with the waiting tasks that are most worth their detour."""
    stops, worker, count = platform.stops, platform.workers[w], 0
    head, end = stops[worker.head], stops[worker.end]
    for k in range(tasks_in_range(platform, w)):
        task = platform.picks[k]
        if stops[task].worker == NONE and in_reach(platform, worker, head, stops[task]):
            detour = _gap(platform, head, stops[task]) + _gap(platform, stops[task], end)
            score = (detour - _gap(platform, head, end)) / stops[task].reward
            count = _rank(platform.ranks, platform.spare[:FIRST_PICK], count, score, task)
    platform.group[0] = w
    _enlist(platform, w)
    refill(platform, platform.group[:1], platform.spare, count)


@lean
def _search(platform: Platform, first: int, w: int, share: float) -> None:
    """Spend a share of the effort, first around one task, and with one worker in every group."""
    state = platform.state
    # Full effort for the first half of a limit, then less and less: only the past sets the pace.
    used = max(state.spent, state.rounds / state.budget) if state.budget > 0 else 1.0
    effort = share * state.effort * min(1.0, max(0.0, 2 * (1 - used))) ** 2
    batches = int(effort / ROUNDS + draw(state))
    last_step = state.steps + STEPS * ROUNDS * batches
    if batches == 0 or drop_closed(platform) == 0:
        return
    for batch in range(batches):
        if state.steps > last_step or state.rounds >= state.budget:
            break
        centre = first if batch == 0 and first != NONE else _pick_centre(platform, w)
        group = platform.group[: _pick_group(platform, centre, w)]
        if len(group) == 0:
            continue
        count = _pick_nearby(platform, centre)
        for member in group:
            _enlist(platform, member)
        for _ in range(ROUNDS):
            if state.steps <= last_step and state.rounds < state.budget:
                count = reshape(platform, group, centre, platform.spare, count)
                state.rounds += 1
        for member in group:
            publish(platform, member)


@lean
def _enlist(platform: Platform, w: int) -> None:
    """Make a route ready for rounds of search."""
    platform.workers[w].fixed = locate(platform, w)
    keep(platform, platform.workers[w])


@lean
def _pick_centre(platform: Platform, w: int) -> int:
    """A random open task; if a worker is given, the one of a few that is most on its way."""
    stops, best, least = platform.stops, NONE, np.inf
    for _ in range(1 if w == NONE else 8):
        task = platform.pool[int(draw(platform.state) * platform.state.pool)]
        detour = 0.0 if w == NONE else _detour(platform, platform.workers[w], stops[task])
        if best == NONE or detour < least:
            best, least = task, detour
    return best


@lean
def _pick_group(platform: Platform, centre: int, given: int) -> int:
    """List the workers that pass closest to a task in time, and return how many there are."""
    stop, count = platform.stops[centre], 0
    for w in (min(given, stop.worker), max(given, stop.worker)):  # these always take part
        if w != NONE and (count == 0 or given != stop.worker):
            platform.group[count], platform.ranks[count] = w, -np.inf
            count += 1
    for k in range(workers_near(platform, platform.ranges, stop)):
        w, worker = platform.near[k], platform.workers[platform.near[k]]
        enlisted = w in (given, stop.worker)
        if not enlisted and in_reach(platform, worker, platform.stops[worker.head], stop):
            score = _detour(platform, worker, stop) * (0.2 + draw(platform.state))
            count = _rank(platform.ranks, platform.group, count, score, w)
    platform.state.steps += len(platform.workers)
    return count


@lean
def _pick_nearby(platform: Platform, centre: int) -> int:
    """List the nearest of the waiting tasks; a greater reward counts as nearer."""
    stops, count, to_beat = platform.stops, 0, np.inf
    x, y = stops[centre].x, stops[centre].y
    for k in range(platform.state.pool):
        task = platform.pool[k]
        brief = platform.briefs[task]
        if (brief.x - x) ** 2 + (brief.y - y) ** 2 > to_beat * brief.reward:
            continue
        if stops[task].worker == NONE:
            score = _gap(platform, stops[centre], stops[task]) ** 2 / brief.reward
            count = _rank(platform.ranks, platform.spare[:NEARBY], count, score, task)
            to_beat = platform.ranks[NEARBY - 1] * (1 + 1e-9) if count == NEARBY else np.inf
    platform.state.steps += platform.state.pool
    return count


@lean
def _detour(platform: Platform, worker: Record, stop: Record) -> float:
    """Roughly, the least detour to a task from the legs that begin before its deadline."""
    at, least = worker.head, np.inf
    while at != worker.end and platform.stops[at].arrival <= stop.deadline:
        a, b = platform.stops[at], platform.stops[platform.stops[at].next]
        least = min(least, _gap(platform, a, stop) + _gap(platform, stop, b) - _gap(platform, a, b))
        at = a.next
        platform.state.steps += 1
    return least


@lean
def _gap(platform: Platform, a: Record, b: Record) -> float:
    """A cheap stand-in for a distance: its lower bound, or itself where the metric has none."""
    return apart(a, b) if platform.oracle.floor > 0 else distance(platform.oracle, a.point, b.point)


@lean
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
