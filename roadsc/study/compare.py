"""Plan one instance under several metrics, and drive every plan on the same roads."""

from itertools import product
from typing import Any

from roadsc.base.files import check_writable
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.metrics import CityLike, MetricLike, as_city
from roadsc.problems.instance import Instance
from roadsc.problems.replay import default_metric, replay
from roadsc.problems.solve import solve
from roadsc.study.choices import choose_algorithms, choose_metrics, share_options
from roadsc.study.comparison import Comparison
from roadsc.study.views import Views

__all__ = ["Comparison", "compare"]


def compare(
    instance: Instance,
    city: CityLike = None,
    *,
    metrics: Any = None,
    algorithms: Any = None,
    replay_metric: MetricLike | None = None,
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
        By default `euclidean`, `scaled` and `network`; without a city `euclidean` and `manhattan`.
    algorithms
        Likewise: names, functions of your own, or `file.py:function`. By default `best`.
    replay_metric
        On which every plan is driven. By default `network` on a city, else `euclidean`.
    seed, time_limit, iterations, memory_limit, threads
        As in `solve`, for each plan.
    out
        A folder to `save` the comparison in.
    **options
        Each goes to the algorithms that take it.
    """
    functions = choose_algorithms(instance.problem, algorithms)
    settings = share_options(functions, options)
    if out is not None:
        check_writable(out, folder=True)
    town = None if instance.planar else as_city(city)
    reference = replay_metric or default_metric(instance, town)
    planning, name, truth = choose_metrics(metrics, reference, town, instance.planar)
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "iterations": iterations}
    limits |= {"memory_limit": memory_limit, "threads": threads}

    plans, replays = {}, {}
    with step("Comparing", len(functions) * len(planning)) as advance:
        for key in product(functions, planning):
            algorithm, metric = key
            function, given = functions[algorithm], limits | settings[algorithm]
            plan = solve(instance, town, metric=planning[metric], algorithm=function, **given)
            plan.algorithm, plan.metric = key
            plans[key], replays[key] = plan, replay(instance, plan, town, metric=truth)
            advance(1)
    views = Views(instance, town, planning, name, truth)
    comparison = Comparison(instance, town, name, plans, replays, views)
    if out is not None:
        comparison.save(out)
    return comparison
