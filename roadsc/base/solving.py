"""What every algorithm is given and returns, and what a problem's rules make of its routes."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from roadsc.base import clock

if TYPE_CHECKING:
    import numpy as np


@dataclass
class Route:
    """One worker's tasks in order. Workers and tasks are row numbers of their tables."""

    worker: int
    tasks: list[int]
    arrivals: list[float] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # further JSON keys of the route


@dataclass
class Solution:
    """What an algorithm returns. Without an `objective`, the rules work it out."""

    routes: list[Route]
    objective: float | None = None
    bound: float | None = None  # no plan has a greater objective
    optimal: bool | None = None
    stats: dict[str, Any] = field(default_factory=dict)  # numbers about the search itself
    notes: list[str] = field(default_factory=list)
    travel_optimal: bool | None = None  # whether no plan that earns as much travels less
    travel: float | None = None  # as in `Outcome`. Stating it spares driving a large plan again


@dataclass
class Outcome:
    """What the rules find when routes are driven under a metric."""

    claimed: float  # the objective if nothing were late or over a limit
    delivered: float  # the objective of `routes`
    broken: list[int]  # tasks that fail when the plan is driven as written
    routes: list[Route]  # what is left once workers skip what would fail
    measures: dict[str, float] = field(default_factory=dict)  # the paper's own, of `routes`
    travel: float | None = None  # the length of `routes`; in `trajectory`, of their detours


@dataclass
class Run:
    """The seed and limits of one solve. Distances count towards its time; compiling does not."""

    seed: int = 0
    time_limit: float | None = None  # seconds
    iterations: int | None = None  # a limit on work instead of time, for reproducible runs
    memory_limit: float = 1.5e9  # bytes, for an algorithm's own tables
    threads: int | None = None
    started: float = field(default_factory=clock.now)

    def rng(self) -> "np.random.Generator":
        """A fresh generator for the seed."""
        import numpy as np

        return np.random.default_rng(self.seed)

    def elapsed(self) -> float:
        """Seconds since the solve began."""
        return clock.now() - self.started

    def remaining(self, default: float = math.inf) -> float:
        """Seconds left. The limit is `default` if the user limited neither time nor iterations."""
        if self.time_limit is not None:
            return self.time_limit - self.elapsed()
        return math.inf if self.iterations is not None else default - self.elapsed()
