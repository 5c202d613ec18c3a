"""Each worker's day as a table, a row a stop."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from roadsc.base.types import Floats
from roadsc.io.clock import Clock
from roadsc.present.driven import DrivenPlan
from roadsc.present.schedule import Schedule, Terms

_MOMENTS = ["arrive", "begin", "leave", "release", "deadline"]
_COLUMNS = ["worker", "stop", "task", "distance", "arrive", "wait", "begin", "serve", "leave"]


def itineraries(driven: DrivenPlan) -> pd.DataFrame:
    """The stops of every worker who has tasks, in order; then any tasks that it skips."""
    instance = driven.instance
    frames = [_stops(driven, driven.schedules)]
    skipped = [(worker, task) for worker, tasks in driven.skipped.items() for task in tasks]
    if skipped:
        frames.append(pd.DataFrame(skipped, columns=["worker", "point"]).assign(stop="skipped"))
    table = pd.concat(frames).sort_values("worker", kind="stable", ignore_index=True)

    worker, point = table["worker"].to_numpy(np.int64), table["point"].to_numpy(np.int64)
    terms, is_task = Terms.of(instance), point < len(instance.tasks)
    release = np.where(table["stop"] == "start", terms.start[worker], np.nan)
    deadline = np.where(table["stop"] == "end", terms.end[worker], np.nan)
    release[is_task], deadline[is_task] = terms.opens[point[is_task]], terms.closes[point[is_task]]
    ids = instance.task_ids
    table["task"] = [ids[p] if p < len(ids) else None for p in point.tolist()]
    table["worker"] = [instance.worker_ids[w] for w in worker.tolist()]
    table = table[[*_COLUMNS, "slack"]].assign(release=release, deadline=deadline)
    table[["x", "y"] if instance.planar else ["lon", "lat"]] = instance.points[point]
    return with_times(table, _MOMENTS, instance.clock)


def with_times(table: pd.DataFrame, columns: Iterable[str], clock: Clock | None) -> pd.DataFrame:
    """A table with `NAME_time` for each column of seconds, as the user's tables would write it."""
    if clock is None:
        return table
    shown = {f"{name}_time": [clock.show(s) for s in table[name].tolist()] for name in columns}
    return table.assign(**shown)


def _stops(driven: DrivenPlan, schedules: list[Schedule]) -> pd.DataFrame:
    """All routes end to end, without the points of a trajectory that are only passed."""

    def joined(name: str) -> Floats:
        return np.concatenate([np.zeros(0), *(getattr(schedule, name) for schedule in schedules)])

    sizes = np.array([len(schedule.points) for schedule in schedules], np.int64)
    point = joined("points").astype(np.int64)
    first, last = np.zeros((2, len(point)), bool)
    first[np.cumsum(sizes) - sizes] = last[np.cumsum(sizes) - 1] = True
    is_task = point < len(driven.instance.tasks)
    kinds = {"task": is_task, "start": first, "end": last}
    kinds |= {"ingress": np.roll(is_task, 1), "egress": np.roll(is_task, -1)}
    stop = np.select(list(kinds.values()), list(kinds), "")
    shown = stop != ""

    metres = np.zeros(len(point))
    metres[~first] = driven.metres(np.roll(point, 1)[~first], point[~first])
    arrive, begin, leave = joined("arrive"), joined("begin"), joined("leave")
    table = pd.DataFrame(
        {
            "worker": np.repeat([schedule.route.worker for schedule in schedules], sizes),
            "stop": stop,
            "point": point,
            "arrive": np.where(first, np.nan, arrive),
            "wait": np.where(is_task, begin - arrive, np.nan),
            "begin": np.where(is_task, begin, np.nan),
            "serve": np.where(is_task, leave - begin, np.nan),
            "leave": np.where(last & ~is_task, np.nan, leave),
            "slack": np.maximum(joined("latest") - arrive, 0),
        }
    )[shown]
    next_shown = np.cumsum(shown) - shown
    distance = np.bincount(next_shown, metres, minlength=len(table))
    return table.assign(distance=np.where(first[shown], np.nan, distance))
