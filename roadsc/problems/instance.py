"""An instance of a problem: its tasks and workers, checked."""

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import staged_folder
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.tables import Source, Table, read_tables, write_table
from roadsc.problems.registry import get_problem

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
    notes
        What a user should know about where the instance came from.

    Attributes
    ----------
    tasks, workers, trajectories
        The tables as DataFrames, with defaults filled in.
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
        self._tables = tables = read_tables(sources, schemas, encoding=encoding, start=start)
        self._schemas = schemas
        self.problem = problem
        self.planar = any(table.planar for table in tables.values())
        self.notes = [*notes, *(note for table in tables.values() for note in table.notes)]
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
        }
        with staged_folder(folder) as stage:
            for stem in ("tasks", "workers", "trajectories"):
                if (frame := getattr(self, stem)) is not None:
                    write_table(frame, stage / f"{stem}.csv", for_spreadsheet=True)
            (stage / ABOUT).write_text(json.dumps(about, indent=1) + "\n", encoding="utf-8")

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

    def __reduce__(self) -> Any:
        # A table remembers its rows' places through a closure, which cannot be sent to a process.
        tables = (self.problem, self.tasks, self.workers, self.trajectories)
        return Instance, tables, {"notes": self.notes, "origin": self.origin}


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
