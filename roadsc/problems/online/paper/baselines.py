"""What the baselines of section 4.1 share: a random worker gets each task, and plans alone."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.metrics.oracle import distance
from roadsc.problems.online.model import NNH, NONE, Platform
from roadsc.problems.online.paper.gmcs import candidate_space
from roadsc.problems.online.paper.nnh import nearness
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


@lean
def hand_out(platform: Platform, task: int) -> None:
    """Give a task to one of the workers who could do it if they dropped everything else."""
    stops, picks, stop, count = platform.stops, platform.picks, platform.stops[task], 0
    for w in range(len(platform.workers)):
        worker = platform.workers[w]
        if worker.head != NONE:
            head, end = stops[worker.head], stops[worker.end]
            latest = min(stop.deadline, end.deadline - apart(stop, end) / worker.speed)
            picks[count] = w
            count += in_time(head.arrival + apart(head, stop) / worker.speed, latest)
    while count > 0:
        k = int(draw(platform.state) * count)
        w, count = picks[k], count - 1
        picks[k] = picks[count]
        fixed = _last_kept(platform, w)
        if _legs(platform, w, fixed, stops[fixed].arrival, task)[0] < np.inf:
            stop.owner = platform.workers[w].head
            plan_alone(platform, w, stop.owner)
            return


@lean
def plan_alone(platform: Platform, w: int, owner: int) -> None:
    """Plan a route afresh, one greedy choice at a time, from the tasks that belong to `owner`."""
    stops, picks, worker = platform.stops, platform.picks, platform.workers[w]
    last, end = _last_kept(platform, w), stops[worker.end]
    if stops[last].next != worker.end:
        while stops[last].next != worker.end:
            unlink(stops, stops[last].next)
        end.leg = distance(platform.oracle, stops[last].point, end.point)
    time, count = stops[last].arrival, 0
    for k in range(waiting_tasks(platform)):
        picks[count] = picks[k]
        count += stops[picks[k]].owner == owner
    by_nearness = platform.state.policy == NNH or end.deadline == np.inf
    # Later choices come out the same when they are made later. But a first plan claims its tasks.
    for _ in range(count if owner == NONE else HORIZON):
        best, best_score, best_there, best_onward, kept = NONE, -np.inf, 0.0, 0.0, 0
        for k in range(count):
            task = picks[k]
            if task == last:
                continue
            picks[kept] = task
            kept += 1
            if by_nearness and nearness(apart(stops[last], stops[task])) < best_score:
                continue
            there, onward = _legs(platform, w, last, time, task)
            if there == np.inf:
                kept -= platform.state.direct  # it will not fit later on either
                continue
            left = (end.deadline - time) * worker.speed - there
            score = nearness(there) if by_nearness else candidate_space(left, onward)
            if score > best_score:
                best, best_score, best_there, best_onward = task, score, there, onward
        if best == NONE:
            break
        link(stops, last, best, best_there, best_onward)
        stops[best].owner = worker.head
        last, time, count = best, time + best_there / worker.speed, kept
    publish(platform, w)


@lean
def _last_kept(platform: Platform, w: int) -> int:
    """The stop after which a route is planned afresh: past all that is fixed or locked."""
    last = at = locate(platform, w)
    while at != platform.workers[w].end:
        last = at if platform.stops[at].locked else last
        at = platform.stops[at].next
    return last


@lean
def _legs(platform: Platform, w: int, last: int, time: float, task: int) -> tuple[float, float]:
    """To a task from a stop left at `time`, and on to the destination; inf if either is late."""
    worker, stop = platform.workers[w], platform.stops[task]
    here, end = platform.stops[last], platform.stops[worker.end]
    latest = min(stop.deadline, end.deadline - apart(stop, end) / worker.speed)
    if in_time(time + apart(here, stop) / worker.speed, latest):
        there = distance(platform.oracle, here.point, task)
        onward = distance(platform.oracle, task, end.point)
        arrival = time + there / worker.speed
        fits = in_time(arrival, stop.deadline) and in_time(
            arrival + onward / worker.speed, end.deadline
        )
        if fits and replayable(platform, w, last, task, there):
            return there, onward
    return np.inf, np.inf
