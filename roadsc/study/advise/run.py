"""The function `advise`: checks what it is given, and sets up the contest of the metrics."""

import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError, LimitError, unknown
from roadsc.base.files import check_writable
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.city.traffic.model import is_calibrated
from roadsc.io.trips import TripsLike
from roadsc.metrics import CityLike, as_city, get_metric
from roadsc.metrics.measured_world import MeasuredWorld
from roadsc.metrics.street_world import Street
from roadsc.problems.conditions import checked_moment
from roadsc.problems.instance import Instance
from roadsc.problems.options import LIMITS, WHOLE, Option, checked_options, options_of
from roadsc.problems.problem import Lazy
from roadsc.problems.registry import get_algorithm, get_problem, resolve
from roadsc.study.advise.advice import Advice
from roadsc.study.advise.contest import Contest
from roadsc.study.advise.days import TASKS, Generated, like
from roadsc.study.advise.evidence import Evidence, from_trips, without_trips
from roadsc.study.advise.trials import Trials
from roadsc.study.ranges import OPTIONS
from roadsc.traffic.placed import read_for

MOST_TASKS = 5_000

_ON_A_MAP = ("scaled", "network", "travel-time")
_CALIBRATED = ("fitted", "traffic", "scaled", "network")
_DRAWS = Option(kind=int, low=2, high=400, default=10)
_TUNING_DRAWS = 3
_SEEDS = 1000  # that each of the user's seeds stands for
# Some 200 plans are made, so `best` gets a short search: by work if that is quick enough.
_ITERATIONS = {"trajectory": 4000, "destination": 600, "roundtrip": 600, "team": 2}
_EFFORT = 8
_SECONDS = 0.4  # for a plan of `TASKS` tasks


def advise(
    problem: str | Instance,
    city: CityLike,
    *,
    trips: TripsLike | None = None,
    world: MeasuredWorld | PathLike | None = None,
    algorithm: Lazy | None = None,
    tasks: int | None = None,
    workers: int | None = None,
    draws: int = 10,
    at: Any = None,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> Advice:
    """Say which metric and margin to plan with, and what that gains over the best straight line.

    Parameters
    ----------
    problem
        A problem's name, for generated days; or an instance of your own, for days like it.
    trips
        Whatever `read_trips` takes, or what it returns. Half of the days teach the city its times,
        and the others measure the world and give generated days their places.
    world
        In place of trips, a `MeasuredWorld` or its file. With neither, the default one is borrowed.
    algorithm
        As in `solve`. One of `online` dispatches in a closed loop, if it can.
    tasks, workers
        Of generated days: by default 300 tasks, and too few workers to do them all.
    draws
        How many days to judge on. More give a narrower interval.
    at, seed, time_limit, iterations, threads
        As in `solve`, for each plan. By default a search is kept short.
    timezone, encoding
        Of the trips.
    out
        A folder to `save` the advice in.
    **options
        The algorithm's own, and the generator's. A range that is given is not tuned.
    """
    own = problem if isinstance(problem, Instance) else None
    described = get_problem(own.problem if own else str(problem))
    name, function = get_algorithm(described.name, algorithm)
    generator = None if own else resolve(described.generate)
    for_plans, for_days = _shared(options, function, name, generator)
    tasks, workers = _size(own, tasks, workers)
    first, draws = _SEEDS * WHOLE.checked("seed", seed), _DRAWS.checked("draws", draws)
    limits = {"time_limit": time_limit, "iterations": iterations}
    limits = {key: LIMITS[key].checked(key, value) for key, value in limits.items()}
    at = checked_moment(at)
    if out is not None:
        check_writable(out, folder=True)
    if timezone and for_days.get("demand"):
        for_days["timezone"] = timezone
    evidence = _evidence(city, own, trips, world, timezone, encoding, seed)

    judging = list(range(first, first + draws))
    tuning = list(range(first + _SEEDS // 2, first + _SEEDS // 2 + _TUNING_DRAWS))
    notes, shown = [], judging[0]
    if own is not None:
        shown = first + _SEEDS - 1
        days = _drawn(partial(like, own), [*tuning, *judging]) | {shown: own}
    else:
        make = Generated(described.name, evidence.city, tasks, workers, for_days)
        with tempfile.TemporaryDirectory() as folder:
            if evidence.demand is not None:
                notes += make.take_demand(evidence.demand, Path(folder))
            days = _drawn(make, [*tuning, *judging])

    names = _CALIBRATED if is_calibrated(evidence.city) else _ON_A_MAP
    metrics = {metric: get_metric(metric, evidence.city) for metric in names}
    how = {"algorithm": algorithm, "threads": threads, **limits, **for_plans}
    trials = Trials(described.name, days, metrics, how, at, _dispatches(described.name, algorithm))
    street = Street(evidence.world, evidence.city)
    if time_limit is None and iterations is None:
        how |= _short_search(trials, street, name, tuning[0])
    takes = options_of(function)
    ranges = {key: takes[key].default for key in OPTIONS if key in takes and key not in for_plans}
    contest = Contest(trials, ranges, tuning, judging, shown)
    advice = Advice(contest, evidence, street, name, notes)
    if out is not None:
        advice.save(out)
    return advice


def _shared(
    options: dict[str, Any],
    function: Callable[..., Any],
    name: str,
    generator: Callable[..., Any] | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for the algorithm and those for the generator, checked."""
    takes = options_of(function), options_of(generator) if generator else {}
    for key in options.keys() - takes[0].keys() - takes[1].keys():
        if key in ("margin", "metric", "metrics"):
            raise InputError(f"advise chooses the {key} itself. To set it, use `roadsc compare`.")
        owners = f"{name} or the generator" if generator else name
        raise unknown(f"option of {owners}:", key, [*takes[0], *takes[1]])
    for_plans, for_days = ({k: v for k, v in options.items() if k in some} for some in takes)
    if generator:
        checked_options(generator, for_days, "the generator")
    checked = checked_options(function, for_plans, name)
    return {key: checked[key] for key in for_plans}, for_days


def _size(own: Instance | None, tasks: Any, workers: Any) -> tuple[int, int | None]:
    """The numbers of tasks and workers. Refused if there is nothing to plan, or too much."""
    if own is not None:
        if tasks is not None or workers is not None:
            raise InputError("An instance has its own tasks and workers. Leave out their numbers.")
        tasks, workers = len(own.tasks), len(own.workers)
    tasks = TASKS if tasks is None else WHOLE.checked("tasks", tasks)
    workers = None if workers is None else WHOLE.checked("workers", workers)
    if tasks == 0 or workers == 0:
        raise InputError("There is nothing to plan: advice needs a task and a worker at least.")
    if tasks > MOST_TASKS:
        raise LimitError(
            f"advise makes some 200 plans, and takes at most {MOST_TASKS:,} tasks. Give a part of "
            "the day or of the city, with its workers."
        )
    return tasks, workers


def _evidence(
    city: CityLike,
    own: Instance | None,
    trips: TripsLike | None,
    world: Any,
    timezone: str | None,
    encoding: str | None,
    seed: int,
) -> Evidence:
    if own is not None and own.planar:
        raise InputError(
            "Advice is about a city's roads, and this instance has x,y in the plane. Give one with "
            "lon,lat, or lay it onto the city with --place."
        )
    if (town := as_city(city)) is None:
        raise InputError("Advice is about a city's roads. Give one with --city.")
    if own is not None:
        town.snap(own.points, describe=own.describe)  # refuses a point off the map, by its row
    if trips is None:
        return without_trips(town, world)
    if world is not None:
        raise InputError("Trips are there to measure a world. Give --trips or --world, not both.")
    return from_trips(town, read_for(town, trips, timezone, encoding), seed)


def _drawn(make: Callable[[int], Instance], seeds: Iterable[int]) -> dict[int, Instance]:
    with step("Drawing days"):
        return {seed: make(seed) for seed in seeds}


def _dispatches(problem: str, algorithm: Lazy | None) -> bool:
    """Whether the algorithm can plan in a closed loop."""
    if problem != "online":
        return False
    from roadsc.problems.online.policies import POLICIES

    return algorithm is None or (isinstance(algorithm, str) and algorithm in POLICIES)


def _short_search(trials: Trials, world: Street, algorithm: str, seed: int) -> dict[str, Any]:
    """Limits for each plan: of work, which gives the same advice again, unless that is slow."""
    if trials.closed_loop:  # where `best` searches at every event, and the others not at all
        return {"effort": trials.how.get("effort", _EFFORT)} if algorithm == "best" else {}
    day = trials.days[seed]
    seconds = _SECONDS * max(1, len(day.tasks) / TASKS)
    if algorithm != "best" or trials.problem not in _ITERATIONS:
        return {"time_limit": 2 * seconds}
    by_work = {"iterations": _ITERATIONS[trials.problem]}
    how = trials.how | by_work | {"time_limit": 2 * seconds}
    plan = trials.judge(world, seed, 0).plan(day, world.roads, **how)
    return by_work if plan.seconds <= seconds else by_work | {"time_limit": seconds}
