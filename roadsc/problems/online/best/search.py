"""After each event, search for better plans of the tasks that are open nearby.

It sees the platform and nothing else, and the platform holds nothing that is yet to be known. The
rounds are those of `roadsc.tours`; this file chooses the routes and the tasks for them.
"""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.online.model import FIRST_PICK, Platform
from roadsc.problems.online.simulator.events import MOST_WORK, TASK, VISIT, WORKER, next_event
from roadsc.problems.online.simulator.nearby import in_reach, tasks_in, workers_near
from roadsc.problems.online.simulator.routes import (
    is_free,
    locate,
    publish,
    replayable,
    try_between,
)
from roadsc.tours.edits import begin, change, cut_string, offer_job, place, random_stop, touch, undo
from roadsc.tours.records import NONE, Record, random_index, uniform
from roadsc.tours.recreate import recreate
from roadsc.tours.route import apart, between

NEARBY = 16  # waiting tasks that a group of routes may take
ROUNDS = 8  # around one task
STEPS = 4000  # per round of effort, so that long routes and large fleets cannot hold up an event
MOST_STRINGS, LONGEST_STRING = 2, 5
# Many cheap rounds beat a few thorough ones. So a round offers only a share of the waiting tasks,
# and fills only a share of the routes that it has not thinned, unless they are short.
OFFERED, BYSTANDERS, SHORT = 0.7, 0.15, 5


@lean
def play(platform: Platform, arrivals: Ints, until: float) -> int:
    """Answer each event by cheapest insertion, and then search."""
    state = platform.state
    while True:
        event = next_event(platform, arrivals, until)
        if event < TASK:
            return event
        task, w = (state.subject, NONE) if event == TASK else (NONE, state.subject)
        looked = platform.search.looked
        if event == TASK:
            _insert(platform, task)
        elif event != VISIT or is_free(platform, w):
            _take_waiting(platform, w)
        # Searching after a visit improves plans after the last arrival too.
        _search(platform, task, w, 1.0 if event == TASK else 2.0 if event == WORKER else 0.25)
        state.work += platform.search.looked - looked


@lean
def _insert(platform: Platform, task: int) -> None:
    """Put a task where it costs least in any route, if it fits anywhere."""
    best, trial = platform.offers[0], platform.offers[1]
    best.job, best.cost, trial.job = task, np.inf, task
    for w in platform.near[: workers_near(platform, platform.boxes, _first_stop(platform, task))]:
        worker = platform.workers[w]
        if try_between(platform, trial, worker.head, worker.end, best.cost):
            best.worker, best.cost = w, trial.cost
            best.after, best.pickup_after = trial.after, trial.pickup_after
    if best.cost < np.inf:
        begin(platform)
        place(platform, best)
        publish(platform, best.worker)


@lean
def _take_waiting(platform: Platform, w: int) -> None:
    """Fill a worker's route with the waiting tasks that are most worth their detour."""
    stops, worker, search = platform.stops, platform.workers[w], platform.search
    head, end, enough = stops[worker.head], stops[worker.end], search.looked + 10 * MOST_WORK
    platform.group[0], more = w, True
    locate(platform, w)
    while more:
        count, size = 0, worker.size
        for task in platform.picks[: tasks_in(platform, platform.ranges[w])]:
            stop = stops[task]
            if stop.worker == NONE and _may_do(platform, w, task):
                detour = _gap(platform, head, stop) + _gap(platform, stop, end)
                score = (detour - _gap(platform, head, end)) / max(stop.reward, 1e-9)
                count = _rank(platform.ranks, platform.spare[:FIRST_PICK], count, score, task)
        if count > 0:
            _round(platform, platform.group[:1], NONE, count)
            publish(platform, w)
        more = worker.size - size > FIRST_PICK // 2 and search.looked < enough


@lean
def _search(platform: Platform, first: int, w: int, share: float) -> None:
    """Spend a share of the effort, first around one task, and with one worker in every group."""
    state, search = platform.state, platform.search
    # Full effort for the first half of a limit, then less and less: only the past sets the pace.
    used = max(state.spent, state.rounds / state.budget) if state.budget > 0 else 1.0
    effort = share * state.effort * min(1.0, max(0.0, 2 * (1 - used))) ** 2
    batches = int(effort / ROUNDS + uniform(search))
    last_step = search.looked + STEPS * ROUNDS * batches
    local = platform.picks[: _list_local(platform, first, w) if batches else 0]
    for batch in range(batches if len(local) else 0):
        if search.looked > last_step or state.rounds >= state.budget:
            break
        centre = first if batch == 0 and first != NONE else _pick_centre(platform, local, w)
        group = platform.group[: _pick_group(platform, centre, w)]
        if len(group) == 0:
            continue
        count = _pick_nearby(platform, local, centre)
        for member in group:
            locate(platform, member)
        for _ in range(ROUNDS):
            if search.looked <= last_step and state.rounds < state.budget:
                count = _round(platform, group, centre, count)
                state.rounds += 1
        for member in group:
            publish(platform, member)


@lean
def _round(platform: Platform, group: Ints, centre: int, count: int) -> int:
    """Thin out located routes, unless the centre is NONE, refill them, and keep that if better.

    The first `count` of `spare` are the waiting tasks on offer. Returns how many there are then.
    """
    search, stops, spare = platform.search, platform.stops, platform.spare
    reward, cost, legs = 0.0, 0.0, 0
    begin(platform)
    for w in group:
        worker = platform.workers[w]
        if centre == NONE or worker.length < SHORT or uniform(search) < BYSTANDERS:
            touch(platform, w)
        reward, cost, legs = reward + worker.reward, cost + worker.cost, legs + worker.length + 1
    search.unit_cost = 2 * abs(cost) / legs + 1e-6
    for _ in range(1 + random_index(search, MOST_STRINGS) if centre != NONE else 0):
        w = group[random_index(search, len(group))]
        touch(platform, w)
        at = _stop_to_cut(platform, w, centre)
        if at != NONE:
            cut_string(platform, at, as_int(LONGEST_STRING))
    for task in spare[:count]:
        if centre in (NONE, task) or uniform(search) < OFFERED:
            offer_job(platform, task)
    recreate(platform, as_int(NONE))
    gained, spent = change(platform)
    cheaper = spent < -1e-12 * abs(cost) or centre == NONE  # a task may have no reward
    better = gained > 1e-12 * reward or (gained >= -1e-12 * reward and cheaper)
    for w in platform.active[: search.active_count]:
        head = platform.workers[w].head
        if better and not is_free(platform, w):
            better = replayable(platform, w, head, stops[head].next, stops[stops[head].next].leg)
    if not better:
        undo(platform)
        return count
    kept = 0
    for k in range(count + search.edit_count):
        task = spare[k] if k < count else platform.edits[k - count].stop
        if stops[task].is_job and stops[task].worker == NONE and kept < len(spare):
            spare[kept], kept = task, kept + 1
    return kept


@lean
def _stop_to_cut(platform: Platform, w: int, centre: int) -> int:
    """A stop of a route, or NONE: the nearest to the centre, or any, to win time."""
    stops, worker = platform.stops, platform.workers[w]
    if uniform(platform.search) < 0.3 or platform.oracle.floor == 0:
        return random_stop(platform, w)
    at, chosen, least = stops[worker.fixed].next, NONE, np.inf
    while at != worker.end:
        if not stops[at].locked and apart(stops[at], stops[centre]) < least:
            chosen, least = at, apart(stops[at], stops[centre])
        at = stops[at].next
    platform.search.looked += worker.length
    return chosen


@lean
def _list_local(platform: Platform, task: int, w: int) -> int:
    """List in `picks` the open tasks in range of a worker, or of those who can reach a task."""
    if w != NONE:
        return tasks_in(platform, platform.ranges[w])
    box = platform.around
    box.west, box.east, box.south, box.north = np.inf, -np.inf, np.inf, -np.inf
    count = workers_near(platform, platform.ranges, _first_stop(platform, task))
    for near in platform.near[:count]:
        reach = platform.ranges[near]
        box.west, box.east = min(box.west, reach.west), max(box.east, reach.east)
        box.south, box.north = min(box.south, reach.south), max(box.north, reach.north)
    return tasks_in(platform, box) if count else 0


@lean
def _pick_centre(platform: Platform, local: Ints, w: int) -> int:
    """A random task; if a worker is given, the one of a few that is most on the way."""
    best, least = NONE, np.inf
    for _ in range(1 if w == NONE else 8):
        task = local[random_index(platform.search, len(local))]
        detour = 0.0 if w == NONE else _detour(platform, w, _first_stop(platform, task))
        if best == NONE or detour < least:
            best, least = task, detour
    return best


@lean
def _pick_group(platform: Platform, centre: int, given: int) -> int:
    """List the workers that pass closest to a task in time, and return how many there are."""
    stop, count = _first_stop(platform, centre), 0
    for w in (min(given, stop.worker), max(given, stop.worker)):  # these always take part
        if w != NONE and (count == 0 or given != stop.worker):
            platform.group[count], platform.ranks[count] = w, -np.inf
            count += 1
    near = platform.near[: workers_near(platform, platform.ranges, stop)]
    for w in near:
        if w not in (given, stop.worker) and _may_do(platform, w, centre):
            score = _detour(platform, w, stop) * (0.2 + uniform(platform.search))
            count = _rank(platform.ranks, platform.group, count, score, w)
    platform.search.looked += len(near)
    return count


@lean
def _pick_nearby(platform: Platform, local: Ints, centre: int) -> int:
    """List the nearest of the waiting tasks; a greater reward counts as nearer."""
    stops, count, to_beat = platform.stops, 0, np.inf
    x, y = platform.briefs[centre].x, platform.briefs[centre].y
    for task in local:
        brief = platform.briefs[task]
        if (brief.x - x) ** 2 + (brief.y - y) ** 2 > to_beat * brief.reward:
            continue
        if stops[task].worker == NONE:
            gap = _gap(platform, _first_stop(platform, centre), _first_stop(platform, task))
            count = _rank(
                platform.ranks, platform.spare[:NEARBY], count, gap**2 / brief.reward, task
            )
            to_beat = platform.ranks[NEARBY - 1] * (1 + 1e-9) if count == NEARBY else np.inf
    platform.search.looked += len(local)
    return count


@lean
def _first_stop(platform: Platform, task: int) -> Record:
    pickup = platform.stops[task].partner
    return platform.stops[task if pickup == NONE else pickup]


@lean
def _may_do(platform: Platform, w: int, task: int) -> bool:
    """Whether a worker has the skills for a task and, by lower bounds, the time."""
    worker, stop = platform.workers[w], platform.stops[task]
    head = platform.stops[worker.head]
    if stop.partner != NONE and not in_reach(platform, worker, head, platform.stops[stop.partner]):
        return False
    able = platform.able[w, stop.needs] and worker.max_tasks > 0 and worker.feasible
    return bool(able and in_reach(platform, worker, head, stop))


@lean
def _detour(platform: Platform, w: int, stop: Record) -> float:
    """Roughly, the least detour to a stop from the legs that begin before it closes."""
    at, least = platform.workers[w].head, np.inf
    while at != platform.workers[w].end and platform.stops[at].leave <= stop.closes:
        a, b = platform.stops[at], platform.stops[platform.stops[at].next]
        least = min(least, _gap(platform, a, stop) + _gap(platform, stop, b) - _gap(platform, a, b))
        at = a.next
        platform.search.looked += 1
    return least


@lean
def _gap(platform: Platform, a: Record, b: Record) -> float:
    """A cheap stand-in for a distance: its lower bound, or itself where the metric has none."""
    return apart(a, b) if platform.oracle.floor > 0 else between(platform, a, b)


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
