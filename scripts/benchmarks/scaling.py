"""A table of how algorithms fare at ten times their usual size, and how they keep a time limit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchlib import timed

import roadsc

LIMITS = (1.0, 3.0)


def scaling(
    instances: list[roadsc.Instance], city: roadsc.City | None, names: list[str], *limited: str
) -> Iterator[list[Any]]:
    """The `limited` algorithms are run only under the limits. Times are of the whole call."""
    usual, large = (partial(roadsc.solve, instance, city) for instance in instances)
    size = f"{len(instances[1].tasks):,} x {len(instances[1].workers):,}"
    header = [size, "a tenth of it, s", "s", "objective", "bound"]
    yield [*header, *(f"s with a limit of {limit:g}" for limit in LIMITS)]
    for name in [*names, *limited]:
        cells = [""] * 4
        usual(algorithm=name, time_limit=1)  # compiles
        if name in names:
            (small, _), (seconds, plan) = (
                timed(partial(s, algorithm=name)) for s in (usual, large)
            )
            bound = "" if plan.bound is None else f"{plan.bound:,.0f}"
            cells = [f"{small:.2f}", f"{seconds:.2f}", f"{plan.objective:,.0f}", bound]
        kept = (timed(partial(large, algorithm=name, time_limit=limit))[0] for limit in LIMITS)
        yield [name, *cells, *(f"{seconds:.2f}" for seconds in kept)]
