"""Coolings of one plan, with the map cut anew among the threads again and again."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.tours.layout import Scored, Visits
from roadsc.tours.rounds import Rounds, between
from roadsc.tours.subproblem import WORK, Acceptance, Costs, ProblemData, Subproblem

FEWEST_WORKERS = 10  # of a region
_STEPS_PER_TASK = 2000  # of a cooling, if the run is long enough
_HOT_STEPS, _LEAST_HEAT = 40, 0.02  # per task, for the full temperature; the least share of it
_SEARCHING = Acceptance(temperature=0.2, price=0.12), Acceptance(temperature=0.01, price=0.02)
_HOTTEST, _WARM, _COLDEST = 3.0, 1.6, 0.08  # of shortening, in typical legs
_FIRST_STEPS, _LATER_STEPS = 900, 450  # for each stop: of the first cooling, and of the warm ones
_HOT_SHORTENING = 130  # steps for each task, as above
_NEARLY_ALL = 0.95
_SQUEEZED, _SQUEEZING = 0.3, 2.0  # the first share of shortening, and its toll
_FEW_STOPS, _VAIN_COOLINGS = 100, 3  # so small a plan is cooled until so many in a row gain nothing
_SECONDS_TO_REBUILD = 2e-4  # for each stop, that the run must have left to mend the new plan
_MOST_STOPS = 1500  # of a region that has a table of its own
_TABLE_SECONDS = 0.3  # of a round in such regions, so that making the table is a small part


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
    share = 0.98 if complete else 0.7  # the other steps may exchange a task for one that is left
    ends = Acceptance(_HOTTEST, 1.0, share), Acceptance(_COLDEST, 1.0, share)
    count = max(1, min(rounds.parallel, routes // FEWEST_WORKERS))
    cooling = _Cooling(*ends, min(enough, _FIRST_STEPS * stops), _HOT_SHORTENING, count, costs)
    if stops > _MOST_STOPS and stops >= _NEARLY_ALL * len(data.layout.task):
        if rounds.seconds() > _SECONDS_TO_REBUILD * stops:
            visits = _rebuilt(data, visits, costs)
        parts = math.ceil(stops / _MOST_STOPS)
        if data.table is None and parts <= routes // 4:
            cooling = cooling._replace(regions=max(count, parts), own_tables=True)
            rounds.round_seconds = _TABLE_SECONDS
    vain = 0
    while not rounds.over() and (rounds.steps < enough or (small and vain < _VAIN_COOLINGS)):
        before = rounds.best.cost
        _cool(rounds, visits, cooling)
        visits, vain = rounds.best.visits, 0 if rounds.best.cost < before * (1 - 1e-9) else vain + 1
        cooling = cooling._replace(steps=min(enough, _LATER_STEPS * stops))
        if not small:
            cooling = cooling._replace(first=cooling.first._replace(temperature=_WARM))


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
    done: list[tuple[Scored, Scored]] = []  # of the regions of one cut: the last plan and the best
    for progress, steps in rounds.cooling(length):
        acceptance = between(first, last, progress)
        # With few steps for each task, what heat undoes would never be mended.
        expected = rounds.expected_steps()
        heat = float(np.clip(expected / (hot_steps * len(data.usable)), _LEAST_HEAT, 1))
        acceptance = acceptance._replace(temperature=heat * acceptance.temperature)
        if acceptance.rearranging and progress < _SQUEEZED:
            acceptance = acceptance._replace(squeezing=_SQUEEZING)
        if not done:
            waiting = _regions(data, visits, count, rounds.rng)
        makers = [
            partial(Subproblem, data, own, costs, mine, free, own_tables)
            for own, mine, free in islice(waiting, rounds.parallel)
        ]
        done += rounds.run(makers, steps, [acceptance] * len(makers))
        if len(done) == count:
            visits = Visits.joined(last.visits for last, _ in done)
            # Regions share nothing, so each one's best goes with any plan of the others.
            rounds.offer(Scored.joined([best for _, best in done]))
            done = []
    if done:
        rest = Visits.joined([*(best.visits for _, best in done), *(own for own, *_ in waiting)])
        rounds.offer(Subproblem(data, rest, costs).current())


def _regions(
    data: ProblemData, visits: Visits, count: int, rng: np.random.Generator
) -> Iterator[tuple[Visits, Bools, Bools]]:
    """Cut a plan into regions with about as many stops each: their visits, workers and stops."""
    model, layout = data.model, data.layout
    last_point = np.where(model.open_ended, model.start, model.end)
    places = np.column_stack([data.space.xy[layout.task], model.release[layout.task]])
    ends = (data.space.xy[model.start] + data.space.xy[last_point]) / 2
    homes = np.column_stack([ends, model.worker_release])
    # A route lies amid its stops. An idle worker, who may share a depot, lies at one within reach.
    sizes = np.bincount(visits.workers, minlength=model.workers)
    within_reach = data.reach[np.arange(model.workers), rng.integers(data.reach.shape[1])]
    idle = (sizes == 0) & (within_reach >= 0)
    homes[idle] = places[within_reach[idle]]
    centres = 2 * homes
    np.add.at(centres, visits.workers, places[visits.stops])
    centres /= sizes[:, None] + 2
    places[visits.stops] = centres[visits.workers]
    of_stops, of_workers = _parts(places, centres, count, rng, _takes_turns(data))
    of_stops[layout.jobs :] = of_stops[layout.stops["partner"][layout.jobs : len(layout.task)]]
    of_stops[visits.stops] = of_workers[visits.workers]
    for part in range(count):
        mine = of_workers == part
        yield visits.only(mine[visits.workers]), mine, of_stops == part


def _parts(
    places: Floats, centres: Floats, count: int, rng: np.random.Generator, in_time: bool
) -> tuple[Ints, Ints]:
    """The part of each place and of each centre, from halving in random directions.

    Rows are `x, y` and a time, along which a cut may be made too if `in_time`.
    """
    parts = np.zeros(len(places), np.int64), np.zeros(len(centres), np.int64)
    if count == 1 or not len(places):
        return parts
    angle, low = rng.uniform(0, np.pi), count // 2
    direction = [0, 0, 1] if in_time and rng.random() < 0.5 else [np.cos(angle), np.sin(angle), 0]
    # The noise parts points that coincide.
    along = [rows @ direction + rng.uniform(0, 1e-3, len(rows)) for rows in (places, centres)]
    edge = np.quantile(along[0], (low + rng.uniform(-0.2, 0.2)) / count)
    for side, first, size in ((np.less, 0, low), (np.greater_equal, low, count - low)):
        chosen = [side(values, edge) for values in along]
        inner = _parts(places[chosen[0]], centres[chosen[1]], size, rng, in_time)
        for part, rows, numbers in zip(parts, chosen, inner, strict=True):
            part[rows] = first + numbers
    return parts


def _takes_turns(data: ProblemData) -> bool:
    """Whether workers come and go, so that a cut in time parts them well too."""
    model = data.model
    return bool(
        np.ptp(model.worker_release) > np.median(model.worker_closes - model.worker_release)
    )
