"""Fast-Planning, Algorithm 3: a new task goes at once where it adds the least distance.

Lines 8 to 15 are done with few exact distances and few workers located. A route's head is where the
worker was last located. A task that does not fit from there does not fit from further along, and
its detour is no less. So the likeliest position is tried first, and the others only if a lower
bound allows. Workers are located last, if they could still win the task.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.record import ROADS
from roadsc.metrics.oracle import pin, pinned, unpin
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import FAST, Platform
from roadsc.problems.online.paper.benefit_greedy import benefit_greedy
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.events import TASK, VISIT, next_event
from roadsc.problems.online.simulator.nearby import workers_near
from roadsc.problems.online.simulator.routes import TIE, last_fixed, locate, publish, replayable
from roadsc.problems.online.simulator.simulate import simulate
from roadsc.tours.records import NONE, Record
from roadsc.tours.route import apart, link

_FEW = 64  # workers, who are not worth dividing


class Insertion(NamedTuple):
    """A task's position in a route: the paper's ComPos, with its cost."""

    before: int  # the stop that the task follows
    rank: int  # as in a candidate
    detour: float
    there: float  # the leg to the task


def fast(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning: each new task goes at once where it adds the least distance."""
    return simulate(instance, space, run, POLICY)


def fast_detour(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning that ranks tasks by reward over detour, like the authors' program."""
    return simulate(instance, space, run, POLICY._replace(by_detour=True))


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Lines 2 to 17. A worker whose route a live change has touched counts as new."""
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        if event == TASK:
            _insert_cheapest(platform, platform.state.subject)  # lines 8 to 17
        elif event != VISIT:
            benefit_greedy(platform, platform.state.subject)  # line 4


POLICY = Policy(FAST, play)


@lean
def _insert_cheapest(platform: Platform, task: int) -> None:
    """Put a task at the position of least detour in any route, if it fits anywhere.

    Ties go to the earlier worker, then to the earlier position.
    """
    stop, best = platform.stops[task], Insertion(NONE, 0, np.inf, 0.0)
    count, seen, listed = workers_near(platform, platform.boxes, stop), 0, 0
    pin(platform.oracle, task, False, platform.from_pinned)
    pin(platform.oracle, task, True, platform.to_pinned)
    # On roads a task often lies on someone's very way, and no later worker can then win it. So
    # workers are taken in groups, earliest first, and until the last only such positions are tried.
    while seen < count and not _costs_nothing(platform, best):
        older = seen + _older_first(platform, platform.near[seen:count])
        listed = _shortlist(platform, task, platform.near[seen:older], listed)
        listed, best = _choose(platform, task, listed, TIE if older < count else np.inf, best)
        seen = older
    unpin(platform.oracle, task, False, platform.from_pinned)
    unpin(platform.oracle, task, True, platform.to_pinned)
    if best.before != NONE:  # lines 14 and 15
        link(platform.stops, best.before, task)
        publish(platform, stop.worker)


@lean
def _choose(
    platform: Platform, task: int, listed: int, most: float, best: Insertion
) -> tuple[int, Insertion]:
    """Try the candidates whose bound is at most `most`. Returns the list's length and the best."""
    k = 0
    while k < listed:
        candidate = platform.candidates[k]
        k += 1
        if not candidate.bound <= min(most, best.detour + TIE):
            continue
        candidate.bound = np.nan
        if _costs_nothing(platform, best) and candidate.rank > best.rank:
            continue
        before = platform.stops[candidate.before]
        if candidate.locate:
            locate(platform, before.worker)
        found = _measure(platform, task, candidate, best.detour)
        if before.leave >= platform.state.now:
            if _beats(found, best) and _allowed(platform, task, found):
                best = found
        elif found.detour < np.inf or not platform.state.direct:
            # The worker has moved on since. Locating costs most, so it waits for the list's end.
            bound = found.detour if platform.state.direct else -np.inf
            _note(platform.candidates[listed], found.before, found.rank, bound, True)
            listed += 1
    return listed, best


@lean
def _measure(platform: Platform, task: int, candidate: Record, to_beat: float) -> Insertion:
    """Line 11. The detour is inf if something would be late, or if it cannot beat `to_beat`.

    From a head that the worker has left, the detour is a lower bound.
    """
    stop, a = platform.stops[task], platform.stops[candidate.before]
    b, speed = platform.stops[a.next], platform.workers[a.worker].speed
    room = (b.latest - b.start) * speed
    onward = pinned(platform.oracle, task, b.site, False, platform.from_pinned)
    least = max(apart(a, stop) - b.leg, min(0.0, platform.state.now - b.start) * speed) + onward
    if platform.state.direct and least > min(room, to_beat + TIE):
        return Insertion(candidate.before, candidate.rank, np.inf, np.inf)
    there = pinned(platform.oracle, task, a.site, True, platform.to_pinned)
    detour = there + onward - b.leg
    if not (detour <= room and a.leave + there / speed <= stop.closes):
        detour = np.inf
    elif a.leave < platform.state.now:
        detour = max(least, detour)
    return Insertion(candidate.before, candidate.rank, detour, there)


@lean
def _beats(one: Insertion, other: Insertion) -> bool:
    """Line 12, with its ties."""
    tie = abs(one.detour - other.detour) <= TIE
    return one.rank <= other.rank if tie else one.detour < other.detour


@lean
def _allowed(platform: Platform, task: int, insertion: Insertion) -> bool:
    """Whether the worker can turn there, into a route that can be replayed."""
    w = platform.stops[insertion.before].worker
    worker = platform.workers[w]
    if insertion.before == worker.head and last_fixed(platform, worker) != worker.head:
        return False
    return replayable(platform, w, insertion.before, task, insertion.there)


@lean
def _costs_nothing(platform: Platform, insertion: Insertion) -> bool:
    """Whether no position can cost less, so that only an earlier one could win."""
    return bool(platform.state.direct and insertion.detour <= TIE / 2)


@lean
def _shortlist(platform: Platform, task: int, rows: Ints, listed: int) -> int:
    """Lines 9 and 10: list the positions where a task may fit, the likeliest first."""
    stops, stop, now = platform.stops, platform.stops[task], platform.state.now
    candidates, first, likeliest = platform.candidates, platform.candidates[0], np.inf
    for w in rows:
        worker = platform.workers[w]
        at, a, rank = worker.head, stops[worker.head], worker.order << 32
        there = apart(a, stop)
        while at != worker.end and a.leave <= stop.closes:
            b = stops[a.next]
            onward = apart(stop, b)
            least = there + onward - b.leg
            near_enough = there <= (stop.closes - a.leave) * worker.speed
            if near_enough & (least <= (b.latest - b.start) * worker.speed):
                if platform.state.direct:  # a worker who has passed the task must go back
                    least = max(least, min(0.0, now - b.start) * worker.speed + onward)
                _note(candidates[listed], at, rank, least, False)
                guess = there + onward - apart(a, b)
                if guess < likeliest and at != worker.head:
                    _note(candidates[listed], first.before, first.rank, first.bound, first.locate)
                    _note(first, at, rank, least, False)
                    likeliest = guess
                listed += 1
            at, a, there, rank = a.next, b, onward, rank + 1
        platform.state.work += rank - (worker.order << 32)
    return listed


@lean
def _note(candidate: Record, before: int, rank: int, bound: float, locate: bool) -> None:
    candidate.before, candidate.rank = before, rank
    candidate.bound, candidate.locate = bound, locate


@lean
def _older_first(platform: Platform, rows: Ints) -> int:
    """Move about the earlier third of the workers to the front, and count them."""
    if len(rows) <= _FEW or platform.oracle.kind != ROADS:  # elsewhere a detour is seldom zero
        return len(rows)
    total, least = 0, 2**62
    for w in rows:
        total += platform.workers[w].order
        least = min(least, platform.workers[w].order)
    cut, older = least + 0.8 * (total / len(rows) - least), 0
    for k in range(len(rows)):
        w = rows[k]
        rows[k], rows[older] = rows[older], w
        older += platform.workers[w].order <= cut
    return older
