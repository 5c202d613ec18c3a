"""Play a whole instance through the engine, under one policy and within the limits of a run."""

import math

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import BEST
from roadsc.problems.online.simulator.engine import Engine, Policy

DEFAULT_SECONDS = 10.0
_SECONDS_PER_ARRIVAL = 6e-5  # without search, on roads: kept back from a limit that a user gives
_GRACE = 0.08  # seconds past that limit, so that a small day is played whole under any


def simulate(
    instance: Instance, space: Space, run: Run, policy: Policy, *, strict: bool = True
) -> Solution:
    """Play all events. If `strict`, a time limit that the run has ends the day with events left."""
    engine = Engine(space, policy, run.seed)
    arrivals = engine.add_instance(instance)
    if run.iterations is not None:
        engine.state["budget"] = run.iterations
    limit = run.time_limit
    if limit is None:
        limit, strict = DEFAULT_SECONDS if run.iterations is None else math.inf, False
    # The clock starts here: the time taken to snap every point would tell how many are to come.
    snapping = min(run.elapsed(), len(space) * _SECONDS_PER_ARRIVAL / 3)
    started, shown, notes = clock.now(), 0, []
    engine.state["spent"] = limit <= 0
    with step("Playing events", len(arrivals)) as advance:
        for played in engine.play(arrivals, math.inf):
            advance(played - shown)
            shown, now, unplayed = played, clock.now(), len(arrivals) - played
            left = limit - snapping - (now - started) if strict else math.inf
            searching = limit > 0 and left > unplayed * _SECONDS_PER_ARRIVAL
            engine.state["spent"] = (now - started) / limit if searching else 1
            if left < -_GRACE - limit / 50:
                notes = [_cut_short(unplayed)]
                break
    routes = engine.routes(len(instance.tasks))  # after a break, workers finish their plans
    visited = [task for route in routes for task in route.tasks]
    return Solution(
        routes,
        objective=math.fsum(instance.task_column("reward")[visited].tolist()),
        stats={"iterations": int(engine.state["rounds"])} if policy.kind == BEST else {},
        notes=[*engine.notes(), *notes],
    )


def out_of_time(instance: Instance, run: Run) -> bool:
    """Whether it would break a user's limit even to find which workers can reach which tasks."""
    return run.remaining() + _GRACE < len(instance.tasks) * _SECONDS_PER_ARRIVAL / 4


def _cut_short(unplayed: int) -> str:
    if not unplayed:
        return (
            "The time limit ran out before the day ended, so workers only finish the plans that "
            "they had by then. Give more time."
        )
    return (
        f"The time limit ran out before the last {unplayed:,} tasks and workers appeared, so they "
        "are left out. Give more time."
    )
