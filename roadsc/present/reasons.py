"""Why a plan leaves each of its unassigned tasks. Every reason is checked, none guessed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.progress import step
from roadsc.base.solving import Route
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space, get_metric
from roadsc.present.driven import DrivenPlan
from roadsc.present.explain import NOBODY, Fitter
from roadsc.problems.instance import Instance
from roadsc.problems.pace import with_margin

# Each reason in a few words, for counts.
REASONS = {
    "outside_shifts": "outside every shift",
    "no_skill": "for want of a skill",
    "too_heavy": "too heavy for everyone",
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
    "no_skill": "Nobody has all the skills that it needs: {skills}.",
    "too_heavy": "Its load is more than anyone{able} can carry.",
    "unreachable": "Nobody{allowed} can reach and do it in time, even with no other task.",
    "too_far": "It is too far: the way by it breaks the limit of every worker{allowed}.",
    "lost": "It lost to other tasks: {worker} could do it alone, but no route has room for it.",
    "full": "It lost to other tasks: {worker} has the time for it, but is full.",
    "margin": "Nobody can do it with the plan's margin; without that, {worker} could.",
    "no_reward": "It could be done, but would earn nothing.",
    "missed": "The route of {worker} has room for it, which the algorithm did not use.",
    "withdrawn": "The plan does not list it: it was cancelled, or added later.",
    "unknown": "Nobody can do it alone, but the metric may have a short cut through other tasks.",
}
_SAMPLE = 1000
_MOST_POINTS = 1200  # among which short cuts are sought, which takes cubic time


def reasons(driven: DrivenPlan) -> pd.DataFrame:
    """A row per unassigned task: its id, the name of its reason, and a sentence."""
    if driven.reasons is None:
        driven.reasons = _columns(driven, driven.unassigned)
    return pd.DataFrame(driven.reasons, dtype=object)


def count_reasons(driven: DrivenPlan) -> str:
    """Such as "3 lost to other tasks, 1 outside every shift". Of very many, a sample is quicker."""
    if driven.reasons is None and len(driven.unassigned) > 3 * _SAMPLE:
        sample = np.random.default_rng(0).choice(driven.unassigned, _SAMPLE, replace=False)
        found, lead = _columns(driven, sample), f"of a sample of {_SAMPLE:,}, "
    else:
        found, lead = driven.reasons or _columns(driven, driven.unassigned), ""
    counts = Counter(found["reason"]).most_common()
    return lead + ", ".join(f"{count:,} {REASONS[name]}" for name, count in counts)


def why_skipped(driven: DrivenPlan) -> dict[int, str]:
    """A sentence for each task that is in a route, and that nobody does."""
    failing = [driven.written[worker] for worker in driven.skipped]
    faults = driven.explainer.faults(failing, driven.routes) if failing else {}
    why = {}
    for worker, tasks in driven.skipped.items():
        found, name = faults.get(worker, []), driven.instance.worker_ids[worker]
        for task in filter(driven.undone.__contains__, tasks):
            texts = [f.text for f in found if f.task == task] or [
                f.text for f in found if f.task is None
            ]
            because = (
                f"as planned, {', and '.join(texts)}"
                if texts
                else "it would be late or break a limit"
            )
            why[task] = f"{name} skips it: {because}."
    return why


def _columns(driven: DrivenPlan, tasks: Ints) -> dict[str, list[str]]:
    instance, fitter = driven.instance, driven.explainer
    reason, worker = np.full(len(tasks), "unknown", object), np.full(len(tasks), NOBODY)
    words = {"unknown": "Reasons are worked out only for the built-in problems."}
    if isinstance(fitter, Fitter) and len(tasks):
        words = _WHY | fitter.words
        with step("Finding why tasks are unassigned"):
            _find(driven, fitter, tasks, reason, worker)
    names, why = [*instance.worker_ids, ""], []
    loaded = "max_load" in instance.arrays_of("workers")
    for task, name, witness in zip(tasks.tolist(), reason, worker.tolist(), strict=True):
        skills = ", ".join(sorted(instance.task_skills[task]))
        able, allowed = (
            " with its skills" if skills else "",
            " who may take it" if skills or loaded else "",
        )
        why.append(
            words[name].format(worker=names[witness], skills=skills, able=able, allowed=allowed)
        )
    reason[reason == "full"] = "lost"
    ids = [instance.task_ids[task] for task in tasks.tolist()]
    return {"task": ids, "reason": reason.tolist(), "why": why}


def _find(driven: DrivenPlan, plain: Fitter, tasks: Ints, reason: np.ndarray, worker: Ints) -> None:
    """Fill in each task's reason, and the worker who bears it out."""
    instance, routes = driven.instance, driven.delivered
    cautious = plain
    if driven.margin:
        slower = with_margin(plain.instance, driven.margin)  # its timetables are settled
        cautious = type(plain)(slower, driven.world, plain.options)
    direct_is_best = plain.direct or driven.space.triangle

    def having(*names: str) -> Ints:
        return np.flatnonzero(np.isin(reason, names))

    def record(name: str, rows: Ints, found: Ints) -> None:
        reason[rows[found != NOBODY]], worker[rows[found != NOBODY]] = name, found[found != NOBODY]

    def attempt(name: str, rows: Ints, fitter: Fitter, routes: Sequence[Route] = ()) -> None:
        record(name, rows, fitter.who_could(tasks[rows], routes))

    reason[_withdrawn(driven, tasks)] = "withdrawn"
    for name, barred in plain.barred(tasks).items():
        reason[barred & (reason == "unknown")] = name
    if direct_is_best:  # a cheap test that spares the others much work
        rows = having("unknown")
        reason[rows[~plain.punctual(tasks[rows])]] = "unreachable"
    rows = having("unknown")
    reason[rows[plain.unpaid(tasks[rows])]] = "no_reward"
    attempt("lost", having("unknown"), cautious)
    # A short cut, or an earlier detour, may bring in reach what nobody could do alone.
    helped = not direct_is_best or any("detours" in route.details for route in routes)
    attempt("missed", having("lost", "unknown") if helped else having("lost"), cautious, routes)
    rows = having("lost")
    record("full", rows, cautious.who_is_full(tasks[rows], routes))
    if driven.margin:
        attempt("margin", having("unknown"), plain)

    rows = having("unknown")
    if len(rows) and not direct_is_best:
        if len(instance.points) > _MOST_POINTS:
            return
        short = _with_short_cuts(instance, driven.space)
        plain = type(plain)(instance, driven.world, plain.options, short)
        rows = rows[plain.who_could(tasks[rows]) == NOBODY]
        reason[rows] = "unreachable"
        rows = rows[plain.punctual(tasks[rows])]
    reason[rows] = np.where(plain.near(tasks[rows]), "unreachable", "too_far")


def _withdrawn(driven: DrivenPlan, tasks: Ints) -> Bools:
    """Which tasks a dispatcher's plan has neither in a route nor among the unassigned."""
    ids, listed = driven.instance.task_ids, set(map(str, driven.plan.unassigned))
    live = driven.explainer.appears is not None and driven.plan.algorithm and listed <= set(ids)
    return np.array([live and ids[task] not in listed for task in tasks.tolist()], bool)


def _with_short_cuts(instance: Instance, space: Space) -> Space:
    """The shortest ways through any stops (Floyd and Warshall), which no route can beat."""
    table = space.matrix()
    pickups = instance.pickup_points
    for stop in [*range(len(pickups)), *pickups[pickups >= 0]]:
        np.minimum(table, table[:, stop, None] + table[stop], out=table)
    return get_metric(lambda sources, targets: table, planar=True).bind(space.xy)
