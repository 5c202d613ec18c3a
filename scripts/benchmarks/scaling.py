"""A table of how algorithms fare at ten times their usual size."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchlib import timed

import roadsc


def scaling(
    instances: list[roadsc.Instance], city: roadsc.City | None, names: list[str]
) -> Iterator[list[Any]]:
    """A row for each algorithm, on the usual instance and the large one, timing the whole call."""
    usual, large = (partial(roadsc.solve, instance, city) for instance in instances)
    size = f"{len(instances[1].tasks):,} x {len(instances[1].workers):,}"
    yield [size, "a tenth of it, s", "s", "objective", "bound"]
    for name in names:
        usual(algorithm=name, time_limit=1)  # compiles
        (small, _), (seconds, plan) = (timed(partial(s, algorithm=name)) for s in (usual, large))
        bound = "" if plan.bound is None else f"{plan.bound:,.0f}"
        yield [name, f"{small:.2f}", f"{seconds:.2f}", f"{plan.objective:,.0f}", bound]
