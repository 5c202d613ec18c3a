"""What a problem consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from roadsc.io.schema import Schema

# A function, or the "module:function" that it is imported from when first needed.
Lazy = Callable[..., Any] | str
SHARES = ("detour_rate",)  # of a problem's `ranges`, those that are no length


@dataclass(frozen=True)
class Problem:
    """One kind of assignment problem. Keyword-only parameters of its functions are its options."""

    name: str
    summary: str
    objective: str  # what is maximised: "tasks" or "reward"
    tasks: Schema
    workers: Schema
    # (city or None for the plane, rng, tasks, workers, **options) -> Instance
    generate: Lazy
    default_size: tuple[int, int]  # the paper's numbers of tasks and workers
    # (instance, space, routes, **options) -> Outcome. It gets the plan's options that it names.
    rules: Lazy
    # (instance, route) -> the points that the worker passes, first to last, for maps
    itinerary: Lazy
    # name -> (instance, space, run, **options) -> Solution
    algorithms: dict[str, Lazy]
    main_algorithm: str  # the paper's own method
    trajectories: bool = False  # whether an instance has that third table
    load: Lazy | None = None  # (path) -> Instance, for a single file in a published format
    ranges: tuple[str, ...] = ()  # the workers' columns that limit distance, which a margin cuts
    rates: tuple[str, ...] = ()  # columns that count per second
    # (instance, world) -> Instance, with the limits worked out that a margin must not move
    settle: Lazy | None = None
