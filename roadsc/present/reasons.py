"""Why a plan leaves each of its unassigned tasks. Every reason is checked, none guessed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.progress import step
from roadsc.base.solving import Route
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space, get_metric
from roadsc.metrics.world import World
from roadsc.present.driven import DrivenPlan
from roadsc.present.teams import Teams
from roadsc.present.tours import NOBODY, Tours
from roadsc.present.trajectories import Trajectories
from roadsc.problems.instance import Instance
from roadsc.problems.pace import with_margin
from roadsc.problems.registry import is_built_in

# Each reason in a few words, for counts.
REASONS = {
    "outside_shifts": "outside every shift",
    "unreachable": "out of reach in time",
    "too_far": "too far from every route",
    "lost": "lost to other tasks",
    "margin": "ruled out by the margin",
    "no_reward": "worth nothing",
    "missed": "left out though there is room",
    "withdrawn": "withdrawn",
    "unknown": "for no proven reason",
}
_WHY = {
    "outside_shifts": "Its window lies outside every shift.",
    "unreachable": "Nobody can reach and do it in time, even with no other task.",
    "too_far": "It is too far from every route: the way by it breaks each worker's own limit.",
    "lost": "It lost to other tasks: {worker} could do it alone, but no route has room for it.",
    "margin": "Nobody can do it with the plan's margin; without that, {worker} could.",
    "no_reward": "It could be done, but would earn nothing.",
    "missed": "The route of {worker} has room for it, which the algorithm did not use.",
    "withdrawn": "The plan does not list it: it was cancelled, or added later.",
    "unknown": "Nobody can do it alone, but the metric may have a short cut through other tasks.",
}
_OWN_WORDS = {
    "team": {
        "unreachable": "No team can reach and finish it in time, even of all workers in range.",
        "too_far": "It is too far: beyond the radius of every worker.",
        "margin": "No team can do it with the plan's margin; without that, one could.",
        "lost": "It lost to other tasks: it needs workers who are in other teams.",
        "missed": "Idle workers, such as {worker}, could do it; the algorithm did not send them.",
    },
    "online": {
        "missed": "In hindsight, the route of {worker} had room for it.",
    },
}
_SAMPLE = 1000
_MOST_POINTS = 1200  # among which short cuts are sought, which takes cubic time


def reasons(driven: DrivenPlan) -> pd.DataFrame:
    """A row per unassigned task: its id, the name of its reason, and a sentence."""
    if driven.reasons is None:
        driven.reasons = _table(driven, driven.unassigned)
    return driven.reasons


def count_reasons(driven: DrivenPlan) -> str:
    """Such as "3 lost to other tasks, 1 outside every shift". Of very many, a sample is quicker."""
    if driven.reasons is not None or len(driven.unassigned) <= 3 * _SAMPLE:
        table, lead = reasons(driven), ""
    else:
        sample = np.random.default_rng(0).choice(driven.unassigned, _SAMPLE, replace=False)
        table, lead = _table(driven, sample), f"of a sample of {_SAMPLE:,}, "
    counts = table["reason"].value_counts()
    return lead + ", ".join(f"{count:,} {REASONS[str(name)]}" for name, count in counts.items())


def _table(driven: DrivenPlan, tasks: Ints) -> pd.DataFrame:
    instance = driven.instance
    reason, worker = np.full(len(tasks), "unknown", object), np.full(len(tasks), NOBODY)
    words = _WHY | _OWN_WORDS.get(instance.problem, {})
    if not is_built_in(instance.problem):
        words["unknown"] = "Reasons are worked out only for the built-in problems."
    elif len(tasks):
        with step("Finding why tasks are unassigned"):
            _find(driven, tasks, reason, worker)
    names = [*instance.worker_ids, ""]
    why = [words[r].format(worker=names[w]) for r, w in zip(reason, worker.tolist(), strict=True)]
    ids = [instance.task_ids[task] for task in tasks.tolist()]
    return pd.DataFrame({"task": ids, "reason": reason.tolist(), "why": why}, dtype=object)


def _find(driven: DrivenPlan, tasks: Ints, reason: np.ndarray, worker: Ints) -> None:
    """Fill in each task's reason, and the worker who bears it out."""
    instance, world, options = driven.instance, driven.world, driven.plan.options
    plain = cautious = _checker(instance, world, options)
    if driven.margin:
        cautious = _checker(with_margin(instance, driven.margin), world, options)
    direct_is_best = instance.problem == "team" or driven.space.triangle

    def having(*names: str) -> Ints:
        return np.flatnonzero(np.isin(reason, names))

    def attempt(name: str, rows: Ints, checker: Tours, routes: Sequence[Route] = ()) -> None:
        found = checker.who_could(tasks[rows], routes)
        reason[rows[found != NOBODY]], worker[rows[found != NOBODY]] = name, found[found != NOBODY]

    reason[~plain.in_a_shift(tasks)] = "outside_shifts"
    reason[_withdrawn(driven, tasks)] = "withdrawn"
    if direct_is_best:  # a cheap test that spares the others much work
        rows = having("unknown")
        reason[rows[~plain.punctual(tasks[rows])]] = "unreachable"
    rows = having("unknown")
    reason[rows[plain.unpaid(tasks[rows])]] = "no_reward"
    attempt("lost", having("unknown"), cautious)
    # A short cut, or an earlier detour, may bring in reach what nobody could do alone.
    helped = not direct_is_best or any("detours" in route.details for route in driven.delivered)
    attempt("missed", having("lost", *["unknown"] * helped), cautious, driven.delivered)
    if driven.margin:
        attempt("margin", having("unknown"), plain)

    rows = having("unknown")
    if len(rows) and not direct_is_best:
        if len(instance.points) > _MOST_POINTS:
            return
        plain = _checker(instance, world, options, _with_short_cuts(instance, driven.space))
        rows = rows[plain.who_could(tasks[rows]) == NOBODY]
        reason[rows] = "unreachable"
        rows = rows[plain.punctual(tasks[rows])]
    reason[rows] = np.where(plain.near(tasks[rows]), "unreachable", "too_far")


def _withdrawn(driven: DrivenPlan, tasks: Ints) -> Bools:
    """Which tasks a dispatcher's plan has neither in a route nor among the unassigned."""
    ids, listed = driven.instance.task_ids, set(map(str, driven.plan.unassigned))
    live = driven.instance.problem == "online" and driven.plan.algorithm and listed <= set(ids)
    return np.array([live and ids[task] not in listed for task in tasks.tolist()], bool)


def _checker(
    instance: Instance, world: World, options: Mapping[str, Any], short: Space | None = None
) -> Tours:
    if instance.problem == "trajectory":
        return Trajectories(instance, world, short, by_cost=options.get("budget") == "cost")
    return (Teams if instance.problem == "team" else Tours)(instance, world, short)


def _with_short_cuts(instance: Instance, space: Space) -> Space:
    """The shortest ways through any tasks (Floyd and Warshall), which no route can beat."""
    table = space.matrix()
    for task in range(len(instance.tasks)):
        np.minimum(table, table[:, task, None] + table[task], out=table)
    return get_metric(lambda sources, targets: table, planar=True).bind(space.xy)
