"""Columns that every table for a reader gets: clock times, and the user's own."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from roadsc.base.types import Ints
from roadsc.io.clock import Clock


def with_times(table: pd.DataFrame, columns: Iterable[str], clock: Clock | None) -> pd.DataFrame:
    """A table with `NAME_time` for each column of seconds, as the user's tables would write it."""
    if clock is None:
        return table
    shown = {f"{name}_time": [clock.show(s) for s in table[name].tolist()] for name in columns}
    return table.assign(**shown)


def with_extras(table: pd.DataFrame, instance: Any, tasks: Ints, workers: Ints) -> pd.DataFrame:
    """A table with the user's other columns of the task and the worker of each row, or of -1.

    A header that is taken, in upper or lower case, gets "task" or "worker" before it.
    """
    taken, added = {"kind", "tasks", "geometry", "fid", "distance", *map(str.lower, table)}, {}
    for owner, extras, rows in (
        ("task", instance.task_extras, tasks),
        ("worker", instance.worker_extras, workers),
    ):
        for header, values in extras.reindex(rows).set_axis(table.index).items():
            name = str(header)
            while name.lower() in taken:
                name = f"{owner} {name}"
            taken.add(name.lower())
            added[name] = values
    return pd.concat([table, pd.DataFrame(added, table.index)], axis=1) if added else table
