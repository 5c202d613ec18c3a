"""A plan as one table, in which every task stands."""

from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.solving import Route
from roadsc.present.columns import with_extras, with_times
from roadsc.present.driven import DrivenPlan
from roadsc.present.itinerary import with_shares
from roadsc.present.reasons import reasons
from roadsc.present.schedule import stated_arrivals

_VISIT = ["worker", "seq", "task", "status", "delivered", "arrival", "planned_arrival"]


def visits(driven: DrivenPlan) -> pd.DataFrame:
    """A row for each visit, then one for each task that has none, with the task's own columns."""
    instance, broken = driven.instance, set(driven.outcome.broken)
    arrivals = {(r.worker, task): time for r in driven.delivered for task, time in _timed(r)}
    rows: list[tuple[Any, ...]] = []
    for route in driven.routes:
        for seq, (task, planned) in enumerate(_timed(route)):
            arrival = arrivals.get((route.worker, task))
            status = "broken" if task in broken or arrival is None else "done"
            rows.append((route.worker, seq, task, status, arrival is not None, arrival, planned))
    why = reasons(driven).set_axis(range(len(rows), len(rows) + len(driven.unassigned)))
    rows += [(-1, None, task, "unassigned", False, None, None) for task in driven.unassigned]
    table = pd.DataFrame(rows, columns=_VISIT).astype(
        {"worker": int, "seq": "Int64", "task": int, "arrival": float, "planned_arrival": float}
    )
    task_rows, worker_rows = table["task"].to_numpy(), table["worker"].to_numpy()
    moments = ["arrival", "planned_arrival"]
    if (instance.pickup_points >= 0).any():
        table["pickup_arrival"] = _begins(driven, worker_rows, instance.pickup_points[task_rows])
        moments.append("pickup_arrival")

    tasks = instance.tasks.iloc[task_rows].reset_index(drop=True)
    table["task"] = tasks.pop("id")
    table["worker"] = [instance.worker_ids[w] if w >= 0 else None for w in worker_rows.tolist()]
    table = pd.concat([table, tasks.drop(columns=_VISIT, errors="ignore")], axis=1)
    moments += [column.name for column in instance.columns_of("tasks") if column.kind == "time"]
    table = with_times(table, moments, instance.clock)
    table = with_shares(table, driven, np.where(table["delivered"], worker_rows, -1))
    table = table.assign(reason=why["reason"], why=why["why"], driven_with=driven.metric.name)
    return with_extras(table, instance, task_rows, worker_rows)


def _timed(route: Route) -> list[tuple[int, float]]:
    return list(zip(route.tasks, stated_arrivals(route), strict=True))


def _begins(driven: DrivenPlan, workers: np.ndarray, points: np.ndarray) -> list[float]:
    """When each worker begins at each point, if it stops there."""
    begins = {
        (schedule.route.worker, point): begin
        for schedule in driven.schedules
        for point, begin in zip(schedule.points.tolist(), schedule.begin.tolist(), strict=True)
    }
    return [begins.get(pair, np.nan) for pair in zip(workers, points, strict=True)]
