"""A plan as one table, in which every task stands."""

from typing import Any

import pandas as pd

from roadsc.base.solving import Route
from roadsc.present.driven import DrivenPlan
from roadsc.present.itinerary import with_times
from roadsc.present.reasons import reasons
from roadsc.present.schedule import stated_arrivals
from roadsc.problems.registry import get_problem

_VISIT = ["worker", "seq", "task", "status", "delivered", "arrival", "planned_arrival"]


def visits(driven: DrivenPlan) -> pd.DataFrame:
    """A row for each visit, then one for each task that has none, with the task's own columns."""
    instance, broken = driven.instance, set(driven.outcome.broken)
    arrivals = {(r.worker, task): time for r in driven.delivered for task, time in _timed(r)}
    rows: list[tuple[Any, ...]] = []
    for route in driven.routes:
        worker = instance.worker_ids[route.worker]
        for seq, (task, planned) in enumerate(_timed(route)):
            arrival = arrivals.get((route.worker, task))
            status = "broken" if task in broken or arrival is None else "done"
            rows.append((worker, seq, task, status, arrival is not None, arrival, planned))
    why = reasons(driven).set_axis(range(len(rows), len(rows) + len(driven.unassigned)))
    rows += [(None, None, task, "unassigned", False, None, None) for task in driven.unassigned]
    table = pd.DataFrame(rows, columns=_VISIT).astype(
        {"seq": "Int64", "task": int, "arrival": float, "planned_arrival": float}
    )
    tasks = instance.tasks.iloc[table["task"]].reset_index(drop=True)
    table["task"] = tasks.pop("id")
    table = pd.concat([table, tasks.drop(columns=_VISIT, errors="ignore")], axis=1)
    moments = [c.name for c in get_problem(instance.problem).tasks.columns if c.kind == "time"]
    table = with_times(table, ["arrival", "planned_arrival", *moments], instance.clock)
    return table.assign(reason=why["reason"], why=why["why"], driven_with=driven.metric.name)


def _timed(route: Route) -> list[tuple[int, float]]:
    return list(zip(route.tasks, stated_arrivals(route), strict=True))
