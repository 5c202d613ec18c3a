"""An instance of a problem: its tasks and workers, checked."""

import copy
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError, unknown
from roadsc.base.files import staged_folder
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.io.clock import Clock
from roadsc.io.columns.choices import Choices, Columns, Ignore
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.sources import Source
from roadsc.io.tables import Table, read_tables
from roadsc.io.writing import write_table
from roadsc.problems.registry import get_problem
from roadsc.problems.unread import check_unread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from roadsc.city import City

FORMAT = 1
ABOUT = "instance.json"


class Instance:
    """Tasks and workers of one problem. Treat it as read-only; make a new one to change it.

    Parameters
    ----------
    problem
        The problem's name.
    tasks, workers, trajectories
        Each a file, a DataFrame, a GeoDataFrame or a dict of columns. Only the problem
        `trajectory` has the third.
    encoding
        Of text files, where it cannot be told.
    start
        The clock time or date that is second 0, where the tables have such; by default midnight.
    clock
        The clock time or date that second 0 stands for, where the tables hold seconds already.
    columns
        The header to read as a column, as in `{"deadline": "Closes", "workers.release": "On"}`.
        A name may end in a unit, as `service_min` does.
    ignore
        Headers to leave out, as in `["Weight", "tasks.Opens"]`.
    notes
        What a user should know about where the instance came from.

    Attributes
    ----------
    tasks, workers, trajectories
        The tables as DataFrames, with defaults filled in.
    notes, warnings
        What was ignored or assumed; and those of the notes that may change the answer.
    clock
        What second 0 is. None where the times were plain seconds and no start was given.
    defaulted
        The columns that the tables did not give, such as "workers.speed".
    reading
        The `columns` and `ignore` that it was read with, as lists of text, where there were any.
    points
        Every position: the tasks, the workers, the workers' destinations, then the trajectories
        worker by worker. A `Space` of the instance numbers its points the same way, so task `t`
        is point `t`.
    """

    def __init__(
        self,
        problem: str,
        tasks: Source,
        workers: Source,
        trajectories: Source | None = None,
        *,
        encoding: str | None = None,
        start: Any = None,
        clock: Any = None,
        columns: Columns = None,
        ignore: Ignore = None,
        notes: Iterable[str] = (),
    ) -> None:
        described = get_problem(problem)
        if described.trajectories != (trajectories is not None):
            need = "needs" if described.trajectories else "takes no"
            raise InputError(f"An instance of {problem} {need} trajectories.")
        schemas = {"tasks": described.tasks, "workers": described.workers}
        sources = {"tasks": tasks, "workers": workers}
        if described.trajectories:
            schemas["trajectories"], sources["trajectories"] = TRAJECTORY_POINTS, trajectories
        choices = Choices.of(columns, ignore)
        saved = clock if clock is None or isinstance(clock, Clock) else Clock.at(clock)
        self._tables = tables = read_tables(
            sources, schemas, encoding=encoding, start=start, choices=choices, saved=saved
        )
        self._schemas = schemas
        self.problem = problem
        self.planar = any(table.planar for table in tables.values())
        unread = check_unread(problem, tables)
        self.notes = [*notes, *(note for table in tables.values() for note in table.notes), *unread]
        self.warnings = [note for table in tables.values() for note in table.warnings] + unread
        self.clock = tables["tasks"].clock
        self.defaulted = {f"{key}.{name}" for key in tables for name in tables[key].defaulted}
        used = {"columns": list(map("=".join, choices.columns)), "ignore": list(choices.ignore)}
        self.reading = {argument: texts for argument, texts in used.items() if texts}
        self.origin: dict[str, Any] = {}  # the generator's settings, if it made this
        self.tasks: pd.DataFrame = tables["tasks"].frame
        self.workers: pd.DataFrame = tables["workers"].frame
        self.trajectories: pd.DataFrame | None = None
        if described.trajectories:
            self._trajectory_rows, self._trajectory_sizes = _by_worker(
                tables["trajectories"], tables["workers"]
            )
            frame = tables["trajectories"].frame
            self.trajectories = frame.iloc[self._trajectory_rows].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<{self.problem} instance: {len(self.tasks)} tasks, {len(self.workers)} workers>"

    def save(self, folder: PathLike) -> None:
        """Write the instance as a folder of CSV files; what is there is replaced at the end."""
        about = {
            "format": FORMAT,
            "problem": self.problem,
            "origin": self.origin,
            "notes": self.notes,
            "start": self.clock.start if self.clock else None,
            "defaulted": sorted(self.defaulted),
        }
        with staged_folder(folder) as stage:
            for stem in ("tasks", "workers", "trajectories"):
                if (frame := getattr(self, stem)) is not None:
                    write_table(frame, stage / f"{stem}.csv", for_spreadsheet=True)
            (stage / ABOUT).write_text(json.dumps(about, indent=1) + "\n", encoding="utf-8")

    def plot(self, city: "City | PathLike | None" = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the tasks and workers on Matplotlib axes, over the streets of a city if given."""
        from roadsc.present.plotting.instance import plot_instance

        return plot_instance(self, city, ax)

    def starting_at(self, start: Any) -> "Instance":
        """A copy whose second 0 is `start`, as if it had been read with that."""
        tables = (self.tasks, self.workers, self.trajectories)
        moved = Instance(self.problem, *tables, start=start, clock=self.clock)
        changed = self.with_columns()
        changed.tasks, changed.workers, changed.clock = moved.tasks, moved.workers, moved.clock
        changed.notes = [note for note in self.notes if "--start" not in note]
        changed.warnings = [note for note in self.warnings if note in changed.notes]
        return changed

    def with_columns(
        self,
        *,
        tasks: Mapping[str, ArrayLike] | None = None,
        workers: Mapping[str, ArrayLike] | None = None,
    ) -> "Instance":
        """A copy with other values, which are not checked, in some of the problem's columns."""
        changed = copy.copy(self)
        changed.notes, changed.warnings = list(self.notes), list(self.warnings)
        for table, values in (("tasks", tasks or {}), ("workers", workers or {})):
            known = [column.name for column in self._schemas[table].columns]
            for name in values.keys() - known:
                raise unknown(f"column of the {table}:", name, known)
            setattr(changed, table, getattr(self, table).assign(**values))
        return changed

    @cached_property
    def points(self) -> Floats:
        axes = ("x", "y") if self.planar else ("lon", "lat")
        blocks = [np.zeros((0, 2))]
        for name, prefix in self._blocks():
            frame = getattr(self, name)
            blocks.append(np.column_stack([frame[prefix + axis].to_numpy(float) for axis in axes]))
        return np.concatenate(blocks)

    @cached_property
    def task_ids(self) -> list[str]:
        return list(self.tasks["id"].tolist())

    @cached_property
    def worker_ids(self) -> list[str]:
        return list(self.workers["id"].tolist())

    @property
    def worker_points(self) -> Ints:
        """The point at which each worker starts."""
        if self.trajectories is not None:
            return self.trajectory_first[:-1]
        return len(self.tasks) + np.arange(len(self.workers))

    @property
    def destination_points(self) -> Ints:
        """The point of each worker's destination, in problems that have them."""
        return self.worker_points + len(self.workers)

    @cached_property
    def trajectory_first(self) -> Ints:
        """Worker `w` follows the points `trajectory_first[w]:trajectory_first[w + 1]`."""
        first = len(self.points) - int(self._trajectory_sizes.sum())
        return first + np.concatenate([[0], np.cumsum(self._trajectory_sizes)])

    def task_column(self, name: str) -> np.ndarray:
        """A numeric column as a fresh array, which is what kernels need."""
        return np.array(self.tasks[name])

    def worker_column(self, name: str) -> np.ndarray:
        """A numeric column as a fresh array, which is what kernels need."""
        return np.array(self.workers[name])

    def describe(self, point: int) -> str:
        """Where in the user's files a point comes from."""
        for name, prefix in self._blocks():
            table = self._tables[name]
            if point < len(table.frame):
                row = self._trajectory_rows[point] if name == "trajectories" else point
                return table.where(int(row)) + (f" ({prefix}lon, {prefix}lat)" if prefix else "")
            point -= len(table.frame)
        raise IndexError(point)

    def _blocks(self) -> list[tuple[str, str]]:
        return [
            (name, prefix)
            for name, schema in self._schemas.items()
            for prefix in schema.positions
            if len(self._tables[name].frame)
        ]


def _by_worker(points: Table, workers: Table) -> tuple[Ints, Ints]:
    """The rows of the trajectory points by worker and then by seq, and each worker's count."""
    worker = pd.Index(workers.frame["id"]).get_indexer(points.frame["worker"])
    if (worker < 0).any():
        row = int(worker.argmin())
        raise InputError(
            f"{points.where(row)}, column worker: there is no worker "
            f"{points.frame['worker'][row]!r}. Add it to the workers, or mend the id."
        )
    sizes = np.bincount(worker, minlength=len(workers.frame))
    if (sizes == 0).any():
        row = int(sizes.argmin())
        raise InputError(
            f"{workers.where(row)}: the worker {workers.frame['id'][row]!r} has no trajectory. "
            "Add its points to the trajectories, or remove it."
        )
    return np.lexsort((points.frame["seq"].to_numpy(), worker)), sizes
