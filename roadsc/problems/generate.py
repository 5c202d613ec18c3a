"""Make an instance of any problem."""

from typing import Any, cast

import numpy as np

from roadsc.base.errors import LimitError
from roadsc.metrics import CityLike, as_city
from roadsc.problems.instance import Instance
from roadsc.problems.options import WHOLE, checked_options
from roadsc.problems.record import plain
from roadsc.problems.registry import get_problem, resolve

MOST_ROWS = 5_000_000


def generate(
    problem: str,
    city: CityLike = None,
    *,
    tasks: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Instance:
    """Make an instance as the problem's paper does, on a city or, without one, in the plane.

    Parameters
    ----------
    tasks, workers
        How many; by default as in the paper's main experiment.
    seed
        The same seed gives the same instance.
    **options
        The generator's own; `roadsc algorithms PROBLEM` lists them.
    """
    described = get_problem(problem)
    generator = resolve(described.generate)
    settings = checked_options(generator, options, f"the {problem} generator")
    tasks = WHOLE.checked("tasks", described.default_size[0] if tasks is None else tasks)
    workers = WHOLE.checked("workers", described.default_size[1] if workers is None else workers)
    if max(tasks, workers) > MOST_ROWS:
        raise LimitError(f"A generated instance has at most {MOST_ROWS:,} tasks or workers.")
    seed, town = WHOLE.checked("seed", seed), as_city(city)
    instance = generator(town, np.random.default_rng(seed), tasks, workers, **settings)
    instance.origin = plain({"city": town and town.name, "seed": seed, **settings})
    return cast(Instance, instance)
