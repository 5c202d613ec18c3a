"""Each worker's day as a table, a row a stop."""

import numpy as np
import pandas as pd

from roadsc.base.types import Floats, Ints
from roadsc.present.columns import with_extras, with_times
from roadsc.present.driven import DrivenPlan
from roadsc.present.schedule import Schedule

_MOMENTS = ["arrive", "begin", "leave", "release", "deadline"]
_COLUMNS = ["worker", "stop", "task", "distance", "arrive", "wait", "begin", "serve", "leave"]


def itineraries(driven: DrivenPlan) -> pd.DataFrame:
    """The table of `Plan.itineraries`: the stops by id, with the user's own columns."""
    instance, rows = driven.instance, stops(driven)
    tasks, workers = rows["task"].to_numpy(), rows["worker"].to_numpy()
    table = rows[[*_COLUMNS, "slack", "release", "deadline"]].assign(
        task=[instance.task_ids[task] if task >= 0 else None for task in tasks.tolist()],
        worker=[instance.worker_ids[worker] for worker in workers.tolist()],
    )
    table[["x", "y"] if instance.planar else ["lon", "lat"]] = instance.points[rows["point"]]
    table = with_times(table, _MOMENTS, instance.clock)
    if driven.explainer.timetable is not None:
        table = with_times(table.join(rows[["timetable", "delay"]]), ["timetable"], instance.clock)
    if "load" in instance.tasks:
        table["on_board"] = rows["on_board"]
    table = with_shares(table, driven, np.where(rows["stop"] == "task", workers, -1))
    return with_extras(table, instance, tasks, workers)


def stops(driven: DrivenPlan) -> pd.DataFrame:
    """The stops of every worker who has tasks, then any tasks that it skips, all by row number."""
    frames = [_passed(driven, driven.schedules)]
    skipped = [(worker, task) for worker, tasks in driven.skipped.items() for task in tasks]
    if skipped:
        rows = pd.DataFrame(skipped, columns=["worker", "task"])
        frames.append(rows.assign(point=rows["task"], stop="skipped"))
    table = pd.concat(frames).sort_values("worker", kind="stable", ignore_index=True)
    table = table.astype({"worker": np.int64, "task": np.int64, "point": np.int64})
    explainer, point, worker = driven.explainer, table["point"], table["worker"]
    at_task = table["task"] >= 0
    release = np.where(table["stop"] == "start", explainer.start[worker], np.nan)
    deadline = np.where(table["stop"] == "end", explainer.end[worker], np.nan)
    timetable = np.nan if explainer.timetable is None else explainer.timetable[point]
    return table.assign(
        timetable=timetable,
        delay=np.maximum(np.fmax(table["arrive"], table["leave"]) - timetable, 0),
        release=np.where(at_task, explainer.opens[point], release),
        deadline=np.where(at_task, explainer.closes[point], deadline),
    )


def with_shares(table: pd.DataFrame, driven: DrivenPlan, workers: Ints) -> pd.DataFrame:
    """A table with each worker's teammates, finish and pay, in a problem that has teams."""
    shares = driven.explainer.shares(driven.delivered)
    if shares is None:
        return table
    table = table.join(shares.reindex(workers).set_axis(table.index))
    return with_times(table, ["finish"], driven.instance.clock)


def _passed(driven: DrivenPlan, schedules: list[Schedule]) -> pd.DataFrame:
    """All routes end to end, without the points of a trajectory that are only passed."""

    def joined(name: str) -> Floats:
        return np.concatenate([np.zeros(0), *(getattr(schedule, name) for schedule in schedules)])

    sizes = np.array([len(schedule.points) for schedule in schedules], np.int64)
    point = joined("points").astype(np.int64)
    first, last = np.zeros((2, len(point)), bool)
    first[np.cumsum(sizes) - sizes] = last[np.cumsum(sizes) - 1] = True
    task = driven.explainer.task_at[point]
    working = task >= 0
    kinds = {"task": task == point, "pickup": working, "start": first, "end": last}
    kinds |= {"ingress": np.roll(working, 1), "egress": np.roll(working, -1)}
    stop = np.select(list(kinds.values()), list(kinds), "")
    shown = stop != ""

    metres = np.zeros(len(point))
    metres[~first] = driven.metres(np.roll(point, 1)[~first], point[~first])
    arrive, begin = joined("arrive"), joined("begin")
    table = pd.DataFrame(
        {
            "worker": np.repeat([schedule.route.worker for schedule in schedules], sizes),
            "stop": stop,
            "point": point,
            "task": task,
            "arrive": np.where(first, np.nan, arrive),
            "wait": np.where(working, begin - arrive, np.nan),
            "begin": np.where(working, begin, np.nan),
            "serve": np.where(working, joined("finish") - begin, np.nan),
            "leave": np.where(last & ~working, np.nan, joined("leave")),
            "slack": np.maximum(joined("latest") - arrive, 0),
            "on_board": joined("on_board"),
        }
    )[shown]
    next_shown = np.cumsum(shown) - shown
    distance = np.bincount(next_shown, metres, minlength=len(table))
    return table.assign(distance=np.where(first[shown], np.nan, distance))
