"""The baselines of section 4.1: a random worker gets each task, and plans alone."""

import math

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Ints
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NNH, OPEN, Platform
from roadsc.problems.online.simulator.events import (
    CHANGE,
    MORE,
    MOST_WORK,
    TASK,
    WORKER,
    next_event,
)
from roadsc.problems.online.simulator.nearby import in_reach, tasks_in, workers_near
from roadsc.problems.online.simulator.routes import is_free, locate, publish, replayable, set_owner
from roadsc.tours.records import NONE, random_index
from roadsc.tours.route import apart, link, unlink

HORIZON = 8  # tasks planned ahead; planning all at each event would take cubic time
_UNKNOWN = -1.0  # in `keys`, which holds each listed task's distance to the destination


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Answer each event, until `next_event` gives a reason to stop."""
    state = platform.state
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        w = _hand_out(platform, state.subject) if event == TASK else state.subject
        if event == WORKER:
            state.unfinished = _list_unowned(platform, w)
        if event in (WORKER, MORE):
            _first_plan(platform, w)
        elif w != NONE and (event in (TASK, CHANGE) or is_free(platform, w)):
            _plan_afresh(platform, w)


@lean
def _hand_out(platform: Platform, task: int) -> int:
    """Give a task to one of the workers who could do it if they dropped everything else."""
    state, stops, picks, count = platform.state, platform.stops, platform.picks, 0
    for k in range(workers_near(platform, platform.ranges, stops[task])):
        picks[count], worker = platform.near[k], platform.workers[platform.near[k]]
        count += in_reach(platform, worker, stops[worker.head], stops[task])
    while count > 0:
        k = random_index(platform.search, count)
        w, count = picks[k], count - 1
        picks[k], platform.keys[task] = picks[count], _UNKNOWN
        if _leg_to(platform, w, _last_kept(platform, w), task) < np.inf:
            head = platform.workers[w].head
            if stops[task].owner == NONE and task == platform.pool[state.pool - 1]:
                stops[task].owner, stops[task].older = head, stops[head].older
                stops[head].older = task
            else:  # it has come back, and belongs further down the chain
                set_owner(platform, task, head)
            return int(w)
    return NONE


@lean
def _first_plan(platform: Platform, w: int) -> None:
    """Have a new worker claim all the unowned tasks that fit. A long backlog takes many turns."""
    state = platform.state
    while state.unfinished > 0:
        state.unfinished = _take_next(platform, w, state.unfinished)
        if state.work > MOST_WORK:
            break
    publish(platform, w)


@lean
def _plan_afresh(platform: Platform, w: int) -> None:
    """Plan the start of a route. Later choices come out the same when they are made later."""
    stops, worker = platform.stops, platform.workers[w]
    last, end = _last_kept(platform, w), stops[worker.end]
    while end.prev != last:
        unlink(stops, end.prev)
    count = _list_own(platform, w)
    for _ in range(HORIZON):
        count = _take_next(platform, w, count)
    publish(platform, w)


@lean
def _take_next(platform: Platform, w: int, count: int) -> int:
    """Append the best of the tasks in `picks` to a route. Returns how many may yet follow it."""
    stops, picks, worker = platform.stops, platform.picks, platform.workers[w]
    last, end = stops[worker.end].prev, stops[worker.end]
    here, best, best_score, best_there, kept = stops[last], NONE, -np.inf, 0.0, 0
    by_nearness = platform.state.policy == NNH or end.deadline == np.inf
    left = (end.deadline - here.leave) * worker.speed
    for k in range(count):
        task = picks[k]
        if task == last:
            continue
        picks[kept] = task
        kept += 1
        least, onward = apart(here, stops[task]), max(platform.keys[task], 0.0)
        hope = -least if by_nearness else _candidate_space(left - least * (1 - 1e-9), onward)
        if hope < best_score:
            continue
        there = _leg_to(platform, w, last, task)
        if there == np.inf:
            kept -= platform.state.direct  # it will not fit later on either
            continue
        score = -there if by_nearness else _candidate_space(left - there, platform.keys[task])
        if score > best_score:
            best, best_score, best_there = task, score, there
    platform.state.work += count
    if best == NONE:
        return 0
    link(stops, last, best)
    set_owner(platform, best, worker.head)
    stops[best].leave = here.leave + best_there / worker.speed
    return kept


@lean
def _candidate_space(left: float, onward: float) -> float:
    """GMCS's score: in proportion to the area of the ellipse that stays in reach after a task.

    The worker could drive `left` more from the task, which is `onward` from the destination.
    """
    return left * math.sqrt(max(0.0, left**2 - onward**2))


@lean
def _leg_to(platform: Platform, w: int, last: int, task: int) -> float:
    """The distance from a stop to a task; inf if the task, or then the destination, is late."""
    worker, stop = platform.workers[w], platform.stops[task]
    here, end = platform.stops[last], platform.stops[worker.end]
    if not in_reach(platform, worker, here, stop):
        return np.inf
    if platform.keys[task] == _UNKNOWN:
        platform.keys[task] = distance(platform.oracle, task, end.site)
    there = distance(platform.oracle, here.site, task)
    arrival = here.leave + there / worker.speed
    home = arrival + platform.keys[task] / worker.speed
    fits = arrival <= stop.closes and home <= end.closes
    return there if fits and replayable(platform, w, last, task, there) else np.inf


@lean
def _last_kept(platform: Platform, w: int) -> int:
    """The stop after which a route is planned afresh: past all that is fixed or locked."""
    last = at = locate(platform, w)
    while at != platform.workers[w].end:
        last = at if platform.stops[at].locked else last
        at = platform.stops[at].next
    return last


@lean
def _list_unowned(platform: Platform, w: int) -> int:
    """List in `picks` the tasks in a worker's range that are nobody's, and count them."""
    picks, count = platform.picks, 0
    for k in range(tasks_in(platform, platform.ranges[w])):
        picks[count], platform.keys[picks[k]] = picks[k], _UNKNOWN
        count += platform.stops[picks[k]].owner == NONE
    return count


@lean
def _list_own(platform: Platform, w: int) -> int:
    """Likewise, the waiting tasks that are a worker's own. They are chained, newest first."""
    state, stops, picks, count = platform.state, platform.stops, platform.picks, 0
    head = platform.workers[w].head
    if not stops[head].chained:
        stops[head].older, stops[head].chained = NONE, True
        for k in range(tasks_in(platform, platform.ranges[w])):
            if stops[picks[k]].owner == head:
                stops[picks[k]].older, stops[head].older = stops[head].older, picks[k]
    newer = head
    while stops[newer].older != NONE:
        task = stops[newer].older
        if stops[task].status == OPEN and state.now <= stops[task].closes:
            picks[count], platform.keys[task], newer = task, _UNKNOWN, task
            count += stops[task].worker == NONE
        else:
            stops[newer].older = stops[task].older
    for k in range(count // 2):
        picks[k], picks[count - 1 - k] = picks[count - 1 - k], picks[k]
    return count
