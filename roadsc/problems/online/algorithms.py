"""The online algorithms: each plays an instance's events through the simulator, in order."""

import math
from typing import Annotated

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.best.bound import hindsight_bound
from roadsc.problems.online.engine import Engine, Policy
from roadsc.problems.online.model import BEST, CALLER, DELAY, FAST, GMCS, NNH
from roadsc.problems.options import Option
from roadsc.problems.problem import Run, Solution

EFFORT = 48
POLICIES = {
    "delay": Policy(DELAY),
    "fast": Policy(FAST),
    "delay-detour": Policy(DELAY, by_detour=True),
    "fast-detour": Policy(FAST, by_detour=True),
    "nnh": Policy(NNH),
    "gmcs": Policy(GMCS),
    "best": Policy(BEST, by_detour=True, effort=EFFORT),
}
DEFAULT_SECONDS = 10.0
_SECONDS_PER_ARRIVAL = 6e-5  # without search, on roads: kept back from a limit that a user gives
_GRACE = 0.08  # seconds past that limit, so that a small day is played whole under any


def delay(instance: Instance, space: Space, run: Run) -> Solution:
    """Delay-Planning: only workers who have finished their plan take new tasks."""
    return simulate(instance, space, run, POLICIES["delay"])


def fast(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning: each new task goes at once where it adds the least distance."""
    return simulate(instance, space, run, POLICIES["fast"])


def delay_detour(instance: Instance, space: Space, run: Run) -> Solution:
    """Delay-Planning that ranks tasks by reward over detour, not over distance."""
    return simulate(instance, space, run, POLICIES["delay-detour"])


def fast_detour(instance: Instance, space: Space, run: Run) -> Solution:
    """Fast-Planning that ranks tasks by reward over detour, like the authors' program."""
    return simulate(instance, space, run, POLICIES["fast-detour"])


def nnh(instance: Instance, space: Space, run: Run) -> Solution:
    """Baseline: a random worker gets each task, and always goes to the nearest."""
    return simulate(instance, space, run, POLICIES["nnh"])


def gmcs(instance: Instance, space: Space, run: Run) -> Solution:
    """Baseline: a random worker gets each task, and goes where the most area stays in reach."""
    return simulate(instance, space, run, POLICIES["gmcs"])


def best(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    effort: Annotated[int, Option("rounds of search per event", low=0, high=1e4)] = EFFORT,
) -> Solution:
    """Plans the open tasks again at every event, with no sight of the future."""
    policy = POLICIES["best"]._replace(effort=effort)
    solution = simulate(instance, space, run, policy, strict=run.time_limit is not None)
    reward, bound = solution.objective or 0.0, float(instance.task_column("reward").sum())
    if not out_of_time(instance, run):
        bound = hindsight_bound(instance, space, run, solution)
    solution.optimal = math.isclose(bound, reward, rel_tol=1e-12)
    solution.bound = reward if solution.optimal else bound
    return solution


def out_of_time(instance: Instance, run: Run) -> bool:
    """Whether it would break a user's limit even to find which workers can reach which tasks."""
    return run.remaining() + _GRACE < len(instance.tasks) * _SECONDS_PER_ARRIVAL / 4


def simulate(
    instance: Instance, space: Space, run: Run, policy: Policy, *, strict: bool = False
) -> Solution:
    """Play a whole instance. If `strict`, end at the time limit even with events left."""
    engine = Engine(space, policy, run.seed)
    arrivals = engine.add_instance(instance)
    if run.iterations is not None:
        engine.state["budget"] = run.iterations
    # The clock starts here: the time taken to snap every point would tell how many are to come.
    limit = run.remaining(DEFAULT_SECONDS) + run.elapsed()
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
                notes = [_cut_short(unplayed)] if unplayed else []
                break
    engine.state["policy"] = CALLER  # after a break, workers finish the plans that they have
    engine.run(math.inf)
    routes = engine.routes_done(len(instance.tasks))
    visited = [task for route in routes for task in route.tasks]
    return Solution(
        routes,
        objective=math.fsum(instance.task_column("reward")[visited].tolist()),
        stats={"iterations": int(engine.state["rounds"])} if policy.kind == BEST else {},
        notes=[*engine.notes(), *notes],
    )


def _cut_short(unplayed: int) -> str:
    return (
        f"The time limit ran out before the last {unplayed:,} tasks and workers appeared, so they "
        "are left out. Give more time."
    )
