"""`best`: the day is played with a search after every event, and then bounded in hindsight."""

import math
from typing import Annotated

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.best.bound import hindsight_bound
from roadsc.problems.online.best.search import play
from roadsc.problems.online.model import BEST
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.online.simulator.simulate import out_of_time, simulate
from roadsc.problems.options import Option, Prefer

EFFORT = 48
POLICY = Policy(BEST, play, effort=EFFORT)


def best(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    effort: Annotated[int, Option("rounds of search per event", low=0, high=1e4)] = EFFORT,
    prefer: Prefer = "travel",
) -> Solution:
    """Plans the open tasks again at every event, with no sight of the future."""
    solution = simulate(instance, space, run, POLICY._replace(effort=effort, prefer=prefer))
    reward, bound = solution.objective or 0.0, float(instance.task_column("reward").sum())
    if not out_of_time(instance, run):
        bound = hindsight_bound(instance, space, run, solution)
    solution.optimal = math.isclose(bound, reward, rel_tol=1e-12)
    solution.bound = reward if solution.optimal else bound
    return solution
