"""Coolings of one plan, with the map cut anew among the threads again and again."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools
from roadsc.metrics.compiled.record import ROADS
from roadsc.tours.groups import cool_groups
from roadsc.tours.layout import Scored, Visits
from roadsc.tours.partition import cut_into_regions
from roadsc.tours.rounds import Result, Rounds, between
from roadsc.tours.subproblem import MOST_TABLED, WORK, Acceptance, Costs, ProblemData, Subproblem

FEWEST_WORKERS = 10  # of a region
_STEPS_PER_TASK = 2000  # of a cooling, if the run is long enough
_HOT_STEPS, _LEAST_HEAT = 40, 0.02  # per task, for the full temperature; the least share of it
_SEARCHING = Acceptance(temperature=0.2, price=0.12), Acceptance(temperature=0.01, price=0.02)
_HOTTEST, _WARM, _COLDEST = 1.5, 0.9, 0.06  # of shortening, in typical legs
_FIRST_STEPS = 800  # for each stop, of the first cooling
_LATER_STEPS = 450  # and of each later one of the whole plan
_HOT_SHORTENING = 130  # steps for each task, as above
_NEARLY_ALL = 0.95
_FEW_STOPS, _VAIN_COOLINGS = 100, 3  # so small a plan is cooled until so many in a row gain nothing
_SECONDS_TO_REBUILD = 2e-4  # for each stop, that the run must have left to mend the new plan
_TABLE_SECONDS = 0.1, 0.3  # of a round in regions with their own tables, which take time to make
_WHOLE_SECONDS = 0.1  # of a round that is not cut into regions
_FEWEST_CUTS = 2.5  # into such regions, that a run should have time for


class _Cooling(NamedTuple):
    first: Acceptance
    last: Acceptance
    steps: int
    hot_steps: int  # for each task, that the run must have for the full temperature
    regions: int  # which take turns if there are fewer threads
    costs: Costs = WORK
    own_tables: bool = False


def search_regions(rounds: Rounds) -> None:
    """Cool from the best plan, again and again, until the search is over."""
    data = rounds.data
    count = max(1, min(rounds.parallel, data.model.workers // FEWEST_WORKERS))
    cooling = _Cooling(*_SEARCHING, _STEPS_PER_TASK * len(data.usable), _HOT_STEPS, count)
    if data.space.oracle["kind"] == ROADS:
        cooling = _with_own_tables(rounds, cooling, data.model.workers)
    while not rounds.over():
        _cool(rounds, rounds.best.visits, cooling)


def shorten(rounds: Rounds, costs: Costs) -> None:
    """Lower the cost and lose no reward: one hot cooling, and then warm ones of the best plan."""
    data, visits, rounds.patience = rounds.data, rounds.best.visits, math.inf
    stops, routes = len(visits.stops), len(np.unique(visits.workers))
    if not stops:
        return
    # Short routes have few orders to try, and so has a small plan.
    enough = max(1000, int(stops * min(60 * (stops / routes) ** 2, stops * min(60, stops / 3))))
    complete, small = stops == len(data.layout.task), stops <= _FEW_STOPS
    # The other steps may exchange a task for one that is left, or lead a route somewhere new.
    share = 1.0 if complete and not small else 0.7
    fine = _first_fine(data, rounds.best) if complete else 0.0
    ends = Acceptance(_HOTTEST, 1.0, share, fine), Acceptance(_COLDEST, 1.0, share, fine)
    count = max(1, min(rounds.parallel, routes // FEWEST_WORKERS))
    cooling = _Cooling(*ends, min(enough, _FIRST_STEPS * stops), _HOT_SHORTENING, count, costs)
    if count == 1:  # with no cut to renew, longer rounds spend less of the time in Python
        rounds.round_seconds = max(rounds.round_seconds, _WHOLE_SECONDS)
    if stops > MOST_TABLED and stops >= _NEARLY_ALL * len(data.layout.task):
        if rounds.seconds() > _SECONDS_TO_REBUILD * stops:
            visits = _rebuilt(data, visits, costs)
        cooling = _with_own_tables(rounds, cooling, routes)
    _cool(rounds, visits, cooling)
    warm, vain = cooling.first._replace(temperature=_HOTTEST if small else _WARM), 0
    cooling = cooling._replace(first=warm, steps=min(enough, _LATER_STEPS * stops))
    while not rounds.over() and (rounds.steps < enough or (small and vain < _VAIN_COOLINGS)):
        before = rounds.best.cost
        if complete and not small:
            cool_groups(rounds, warm, cooling.last, costs)
        else:
            _cool(rounds, rounds.best.visits, cooling)
        vain = 0 if rounds.best.cost < before * (1 - 1e-9) else vain + 1


def _with_own_tables(rounds: Rounds, cooling: _Cooling, routes: int) -> _Cooling:
    """Where one table of distances would be too large, use regions that have their own."""
    parts = math.ceil(len(rounds.data.layout.task) / MOST_TABLED)
    seconds = rounds.seconds() * rounds.parallel / (_FEWEST_CUTS * parts)
    shortest, longest = _TABLE_SECONDS
    # Reward may be gained anywhere, so that search should not end before all regions had turns.
    hurried = cooling.costs == WORK and seconds < shortest
    if rounds.data.table is not None or hurried or not 1 < parts <= routes // 4:
        return cooling
    rounds.round_seconds = min(max(seconds, shortest), longest)
    return cooling._replace(regions=max(cooling.regions, parts), own_tables=True)


def _first_fine(data: ProblemData, plan: Scored) -> float:
    """For a unit of excess load, what the plan costs for a unit carried; 0 to allow no excess.

    Full vans can trade tasks only by way of some excess.
    """
    model = data.model
    if model.has_pickup.any() or "loads" not in model.further_rules():
        return 0.0
    return plan.cost / max(TOLERANCE, float(model.load[data.layout.task].sum()))


def _rebuilt(data: ProblemData, visits: Visits, costs: Costs) -> Visits:
    """A plan of the same jobs, inserted from the remotest inwards; the old one if some do not fit.

    Routes that were made to serve all, at any cost, cross the whole map. In a large plan there are
    too few steps to untangle them.
    """
    jobs = visits.stops[visits.stops < data.layout.jobs]
    out = data.space.pairs(data.model.start[data.takers[jobs, 0]], data.layout.task[jobs])
    fresh = Subproblem(data, visits.only(visits.stops < 0), costs)
    return fresh.current().visits if fresh.insert(jobs[np.argsort(-out)]) else visits


def _cool(rounds: Rounds, visits: Visits, cooling: _Cooling) -> None:
    data, (first, last, length, hot_steps, count, costs, own_tables) = rounds.data, cooling
    waiting: Iterator[tuple[Visits, Bools, Bools]] = iter(())
    done: list[Result] = []  # of the regions of one cut
    fine = first.fine
    for progress, steps in rounds.cooling(length):
        acceptance = between(first, last, progress)
        # With few steps for each task, what heat undoes would never be mended.
        expected = rounds.expected_steps()
        heat = float(np.clip(expected / (hot_steps * len(data.usable)), _LEAST_HEAT, 1))
        acceptance = acceptance._replace(temperature=heat * acceptance.temperature, fine=fine)
        if not done:
            waiting = cut_into_regions(data, visits, count, rounds.rng)
        makers = [
            partial(Subproblem, data, own, costs, mine, free, own_tables)
            for own, mine, free in islice(waiting, rounds.parallel)
        ]
        done += rounds.run(makers, steps, [acceptance] * len(makers))
        if len(done) == count:
            visits = Visits.joined(result.last for result in done)
            fine = float(np.median([result.fine for result in done]))
            # Regions share nothing, so each one's best goes with any plan of the others.
            rounds.offer(Scored.joined([result.best for result in done]))
            done = []
    if done:
        cooled = [result.best.visits for result in done]
        rest = Visits.joined(cooled + [own for own, *_ in waiting])
        if (plan := Subproblem(data, rest, costs)).feasible():
            rounds.offer(plan.current())
