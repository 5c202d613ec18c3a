"""The yardstick: plans made with every task and worker known from the start."""

from dataclasses import replace

from roadsc.base.solving import Run, Solution
from roadsc.base.tolerance import meets
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.engine import stranded_notes
from roadsc.problems.online.simulator.simulate import (
    DEFAULT_SECONDS,
    further_rules,
    out_of_time,
    simulate,
)
from roadsc.problems.options import Prefer
from roadsc.problems.shared.tours import model_of
from roadsc.tours.search import search

# Long shifts make the bound slow, while the search starts from a good plan and soon levels off.
_BOUND_SHARE = 0.6


def offline(instance: Instance, space: Space, run: Run, *, prefer: Prefer = "travel") -> Solution:
    """Sees everything in advance, and may wait for a task: a yardstick, not a dispatcher."""
    strict = run.time_limit is not None
    best = POLICIES["best"]._replace(prefer=prefer)
    quick = best._replace(effort=0) if further_rules(instance) else POLICIES["fast-detour"]
    start = simulate(instance, space, run, quick, strict=strict)
    if out_of_time(instance, run):
        bound = float(instance.task_column("reward").sum())
        stats = {"iterations": 0, "online_start": start.objective}
        return replace(start, bound=bound, optimal=meets(start.objective or 0, bound), stats=stats)
    if not strict or run.remaining() > 3 * run.elapsed():
        half = replace(run, time_limit=run.elapsed() + run.remaining(DEFAULT_SECONDS) / 2)
        online = simulate(instance, space, half, best, strict=strict)
        start = max(start, online, key=lambda solution: solution.objective or 0.0)
    model = model_of(instance)
    found = search(
        model, space, run, start.routes, prove=True, prefer=prefer, bound_share=_BOUND_SHARE
    )
    found.stats["online_start"] = start.objective
    found.notes += stranded_notes(model.stranded(space, (r.worker for r in found.routes)))
    return found
