"""Plan one instance under several metrics, and drive every plan in the same world."""

from itertools import product
from typing import Any, cast

from roadsc.base.errors import InputError
from roadsc.base.files import check_writable
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.metrics import CityLike, MetricLike, as_city
from roadsc.metrics.measured_world import MeasuredWorld, is_measured_world
from roadsc.metrics.street_world import noise_in
from roadsc.problems.conditions import MARGIN, checked_moment
from roadsc.problems.instance import Instance
from roadsc.problems.options import checked_options, yield_to_own
from roadsc.problems.plan import Plan
from roadsc.problems.replay import Replay
from roadsc.study.choices import (
    choose_algorithms,
    choose_metrics,
    listed,
    share_options,
    with_own_metric,
)
from roadsc.study.comparison import Comparison
from roadsc.study.judge import Judge, check_closed_loop, luck_of
from roadsc.study.margins import best_margin
from roadsc.study.ranges import range_warnings
from roadsc.study.views import Views


def compare(
    instance: Instance,
    city: CityLike = None,
    *,
    metrics: Any = None,
    algorithms: Any = None,
    replay_metric: MetricLike | None = None,
    world: CityLike | MeasuredWorld = None,
    noise: float | None = None,
    draws: int | None = None,
    margin: Any = None,
    at: Any = None,
    closed_loop: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    memory_limit: float = 1500,
    threads: int | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> Comparison:
    """Find out what the choice of metric costs on an instance.

    Parameters
    ----------
    city
        A city, its folder, or its name under graphs/. Instances in the plane need none.
    metrics
        To plan under: a list of anything that `get_metric` takes, or names with commas between.
        By default `euclidean`, `scaled` and `network`; `fitted` and `traffic` when plans are driven
        under `traffic`; without a city `euclidean` and `manhattan`.
    algorithms
        Likewise: names, functions of your own, or `file.py:function`. By default `best`.
    replay_metric
        On which every plan is driven. By default `network` on a city, else `euclidean`. An
        instance that came with a matrix is by default planned and driven under that.
    world
        Where to drive: a `MeasuredWorld`, its .json file, or `street` for the default one. Or
        another city of the same place, such as one calibrated on other days; plans are then driven
        under its `traffic`, if it has that.
    noise, draws
        As in `replay`.
    margin
        As in `solve`; it is set against none. Given several, each algorithm and metric is shown at
        its own best.
    closed_loop
        For `online`: dispatch while the workers drive in the world and report where they are.
    at, seed, time_limit, iterations, memory_limit, threads
        As in `solve`, for each plan. The seed also draws the noise.
    out
        A folder to `save` the comparison in.
    **options
        Each goes to the algorithms that take it.
    """
    given = listed(algorithms, "algorithm")
    chosen: dict[str, Any] = choose_algorithms(instance.problem, given)
    if not closed_loop:
        late = {"world": world, "noise": noise, "draws": draws, "margin": margin, "at": at}
        world, noise, draws, margin, at = yield_to_own(chosen.values(), options, late)
    settings = share_options(chosen, options)
    used = {k: v for n, f in chosen.items() for k, v in checked_options(f, settings[n], n).items()}
    if closed_loop:
        check_closed_loop(instance.problem, given)
        chosen = dict(zip(chosen, given, strict=True))  # the loop knows its policies by name
    margins, at = _margins(margin), checked_moment(at)
    luck_of(noise, draws, seed, closed_loop)  # refused before a city is opened
    if world is not None and instance.planar:
        raise InputError("A world is a city, and this instance lies in the plane. Leave it out.")
    if out is not None:
        check_writable(out, folder=True)
    if is_measured_world(world):
        if replay_metric is not None:
            raise InputError("A measured world is its own metric. Leave out --replay-metric.")
        world, replay_metric = None, cast(MetricLike, world)
    places = city, cast(CityLike, world)
    town, elsewhere = (None if instance.planar else as_city(place) for place in places)
    if instance.metric is not None and elsewhere is None:
        metrics, replay_metric = with_own_metric(instance.metric, metrics, replay_metric)
    planning, name, truth = choose_metrics(metrics, replay_metric, town, instance.planar, elsewhere)
    judge = Judge(truth, luck_of(noise_in(truth, noise), draws, seed, closed_loop), at, closed_loop)
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "iterations": iterations}
    limits |= {"memory_limit": memory_limit, "threads": threads}

    plans: dict[tuple[str, str], Plan] = {}
    tried: dict[tuple[str, str], dict[float, Replay]] = {}
    compared = sorted({0.0, *margins} if len(margins) == 1 else margins)
    with step("Comparing", len(chosen) * len(planning) * len(compared)) as advance:
        for key in product(chosen, planning):
            made, tried[key] = {}, {}
            for value in compared:
                how = limits | settings[key[0]] | ({"margin": value} if value else {})
                made[value], tried[key][value] = judge.trial(
                    instance, planning[key[1]], algorithm=chosen[key[0]], **how
                )
                advance(1)
            plans[key] = made[margins[0] if len(margins) == 1 else best_margin(tried[key])]
            plans[key].algorithm, plans[key].metric = key
    replays = {key: tried[key][plan.margin or 0.0] for key, plan in plans.items()}
    views = Views(instance, town, planning, name, truth)
    remarks = list(range_warnings(instance, planning, used))
    comparison = Comparison(instance, town, name, plans, replays, views, judge, tried, remarks)
    if out is not None:
        comparison.save(out)
    return comparison


def _margins(margin: Any) -> list[float]:
    given = [0] if margin is None else listed(margin, "margin")
    return sorted({MARGIN.checked("margin", value) for value in given})
