"""An instance of a problem: its tasks and workers, checked."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError, unknown
from roadsc.base.files import staged_folder
from roadsc.base.types import Bools, Floats, Ints, PathLike
from roadsc.io.arrays import Arrays
from roadsc.io.clock import Clock
from roadsc.io.columns.choices import Choices, Columns, Ignore
from roadsc.io.schema import TIMED_POINTS, Column, Ends, Schema
from roadsc.io.skills import read_skills
from roadsc.io.sources import Source
from roadsc.io.tables import Table, read_tables
from roadsc.io.traces.numbering import numbered
from roadsc.io.writing import write_table
from roadsc.metrics.custom import MatrixMetric, save_metric
from roadsc.problems.registry import get_problem
from roadsc.problems.unread import check_unread

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

    from roadsc.city import City

FORMAT = 2  # 1 is still written where that is enough: with no optional columns or open ends
ABOUT = "instance.json"
EXTRAS = "{}_extras.csv"
MATRIX = "matrix.npz"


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
    ends
        "home" ends every route where it starts and "anywhere" at its last stop, in place of the
        workers' destinations.
    notes
        What a user should know about where the instance came from.

    Attributes
    ----------
    tasks, workers, trajectories
        The tables as DataFrames, with defaults filled in. Optional columns, such as `load`, are
        there only if they were given. A pickup or a destination that a row lacks is NaN.
    task_extras, worker_extras
        The columns that were not read, as text under their own headers.
    notes, warnings
        What was ignored or assumed; and those of the notes that may change the answer.
    clock
        What second 0 is. None where the times were plain seconds and no start was given.
    defaulted
        The columns that the tables did not give, such as "workers.speed".
    reading
        The `columns` and `ignore` that it was read with, as lists of text, and `ends`, where given.
    metric
        The distances that came with its file, which are then the default. Otherwise None.
    points
        Every position: the tasks, the workers, the workers' destinations, then the trajectories
        worker by worker or the pickups. A `Space` of the instance numbers its points the same
        way, so task `t` is point `t`.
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
        ends: Ends | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        described = get_problem(problem)
        if described.trajectories != (trajectories is not None):
            need = "needs" if described.trajectories else "takes no"
            raise InputError(f"An instance of {problem} {need} trajectories.")
        schemas = {"tasks": described.tasks, "workers": described.workers}
        if ends is not None:
            schemas["workers"] = _ending(described.workers, ends, problem)
        sources = {"tasks": tasks, "workers": workers}
        if described.trajectories:
            schemas["trajectories"], sources["trajectories"] = TIMED_POINTS, trajectories
        choices = Choices.of(columns, ignore)
        saved = clock if clock is None or isinstance(clock, Clock) else Clock.at(clock)
        self._tables = tables = read_tables(
            sources, schemas, encoding=encoding, start=start, choices=choices, saved=saved
        )
        self.problem = problem = described.name  # it may have been given as FILE.py:NAME
        self.planar = any(table.planar for table in tables.values())
        unread = check_unread(problem, tables)
        self.notes = [*notes, *(note for table in tables.values() for note in table.notes), *unread]
        self.warnings = [note for table in tables.values() for note in table.warnings] + unread
        self.clock = tables["tasks"].clock
        self.defaulted = {
            f"{key}.{name}"
            for key, table in tables.items()
            for name in table.defaulted
            if name in table.arrays
        }
        used: dict[str, Any] = {
            "columns": list(map("=".join, choices.columns)),
            "ignore": list(choices.ignore),
        }
        self.reading: dict[str, Any] = {
            key: given for key, given in (used | {"ends": ends}).items() if given
        }
        self.origin: dict[str, Any] = {}  # the generator's settings, if it made this
        self.metric: MatrixMetric | None = None
        self._arrays = {name: table.arrays for name, table in tables.items()}
        if described.trajectories:
            self._trajectory_rows, self._trajectory_sizes = _by_worker(
                tables["trajectories"], tables["workers"]
            )
            self._set("trajectories", tables["trajectories"].arrays.take(self._trajectory_rows))

    def __repr__(self) -> str:
        return f"<{self.problem} instance: {self._tasks.rows} tasks, {self._workers.rows} workers>"

    @property
    def tasks(self) -> pd.DataFrame:
        return self._tasks.frame

    @tasks.setter
    def tasks(self, frame: pd.DataFrame) -> None:
        self._set("tasks", Arrays(frame))

    @property
    def workers(self) -> pd.DataFrame:
        return self._workers.frame

    @workers.setter
    def workers(self, frame: pd.DataFrame) -> None:
        self._set("workers", Arrays(frame))

    @property
    def trajectories(self) -> pd.DataFrame | None:
        points = self.arrays_of("trajectories")
        return points.frame if points else None

    @trajectories.setter
    def trajectories(self, frame: pd.DataFrame | None) -> None:
        self._set("trajectories", Arrays({} if frame is None else frame))

    @cached_property
    def task_extras(self) -> pd.DataFrame:
        return pd.DataFrame(self._tables["tasks"].extras, self.tasks.index, dtype=str)

    @cached_property
    def worker_extras(self) -> pd.DataFrame:
        return pd.DataFrame(self._tables["workers"].extras, self.workers.index, dtype=str)

    def save(self, folder: PathLike) -> None:
        """Write the instance as a folder of CSV files; what is there is replaced at the end."""
        further = any(
            column in table.schema.optional
            for name, table in self._tables.items()
            for column in self.columns_of(name)
        )
        further |= bool(self.open_ends.any() or (self.pickup_points >= 0).any())
        about: dict[str, Any] = {
            "format": FORMAT if further or self.metric else 1,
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
            # In files of their own, where no header of the user's can be taken for one of ours.
            for stem, extras in (("tasks", self.task_extras), ("workers", self.worker_extras)):
                if len(extras.columns):
                    about.setdefault("extras", []).append(stem)
                    keyed = pd.concat([getattr(self, stem)["id"], extras], axis=1)
                    write_table(keyed, stage / EXTRAS.format(stem), for_spreadsheet=True)
            if self.metric:
                about["matrix"] = True
                save_metric(self.metric, stage / MATRIX)
            (stage / ABOUT).write_text(json.dumps(about, indent=1) + "\n", encoding="utf-8")

    def plot(self, city: City | PathLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the tasks and workers on Matplotlib axes, over the streets of a city if given."""
        from roadsc.present.plotting.instance import plot_instance

        return plot_instance(self, city, ax)

    def placed_on(self, city: City | PathLike) -> Instance:
        """A copy of an instance in the plane, laid onto a city's streets in lon,lat.

        Distances, ranges and speeds are multiplied by one factor, which the last note gives.
        """
        from roadsc.metrics import as_city
        from roadsc.problems.placing import place_tables

        if not self.planar:
            raise InputError("This instance has lon,lat already. Only one in x,y can be placed.")
        if (town := as_city(city)) is None:
            raise InputError("An instance is placed on a city. Give one with --city.")
        given = [t for t in (self.tasks, self.workers, self.trajectories) if t is not None]
        tables, note = place_tables(get_problem(self.problem), given, self.points, town)
        placed = Instance(self.problem, *tables, clock=self.clock)
        placed.notes, placed.warnings = [*self.notes, note], list(self.warnings)
        if self.metric:
            placed.notes.append("The file's own distances do not hold on a city, and are dropped.")
        placed.task_extras, placed.worker_extras = self.task_extras, self.worker_extras
        placed.defaulted = self.defaulted - {"workers.speed"}
        placed.origin, placed.reading = self.origin, self.reading | {"place": town.name}
        return placed

    def to_gdf(self) -> GeoDataFrame:
        """A row for each task, pickup, worker, destination and trajectory, as `kind` says."""
        from roadsc.present.frames import instance_frame

        return instance_frame(self)

    def starting_at(self, start: Any) -> Instance:
        """A copy whose second 0 is `start`, as if it had been read with that."""
        tables = (self.tasks, self.workers, self.trajectories)
        moved = Instance(self.problem, *tables, start=start, clock=self.clock)
        changed = self.with_columns()
        changed.tasks, changed.workers, changed.clock = moved.tasks, moved.workers, moved.clock
        changed.trajectories = moved.trajectories
        changed.notes = [note for note in self.notes if "--start" not in note]
        changed.warnings = [note for note in self.warnings if note in changed.notes]
        return changed

    def with_columns(
        self,
        *,
        tasks: Mapping[str, ArrayLike] | None = None,
        workers: Mapping[str, ArrayLike] | None = None,
        trajectories: Mapping[str, ArrayLike] | None = None,
    ) -> Instance:
        """A copy with other values, which are not checked, in some of the problem's columns."""
        changed = copy.copy(self)
        changed.notes, changed.warnings = list(self.notes), list(self.warnings)
        for cached in ("task_skills", "worker_skills"):
            vars(changed).pop(cached, None)
        for table, values in (("tasks", tasks or {}), ("workers", workers or {})):
            known = [column.name for column in self._tables[table].schema.columns]
            for name in values.keys() - known:
                raise unknown(f"column of the {table}:", name, known)
            changed._set(table, self.arrays_of(table).assign(values))
        if trajectories and (points := self.arrays_of("trajectories")):
            changed._set("trajectories", points.assign(trajectories))
        return changed

    def columns_of(self, table: str) -> list[Column]:
        """The descriptions of the columns that "tasks", "workers" or "trajectories" has."""
        arrays = self.arrays_of(table)
        return [column for column in self._tables[table].schema.columns if column.name in arrays]

    def arrays_of(self, table: str) -> Arrays:
        """A table's columns by name, to read without pandas. Empty if there is no such table."""
        return self._arrays.get(table, Arrays({}))

    @cached_property
    def points(self) -> Floats:
        blocks = [np.zeros((0, 2))]
        for name, prefix, rows in self._blocks:
            found = self._positions(name, prefix)
            if prefix == "dest_":
                found = np.where(np.isnan(found), self._positions(name, ""), found)
            blocks.append(found[rows])
        return np.concatenate(blocks)

    @cached_property
    def task_ids(self) -> list[str]:
        return list(self._tasks["id"].tolist())

    @cached_property
    def worker_ids(self) -> list[str]:
        return list(self._workers["id"].tolist())

    @property
    def worker_points(self) -> Ints:
        """The point at which each worker starts."""
        if self.arrays_of("trajectories"):
            return self.trajectory_first[:-1]
        return np.arange(self._tasks.rows, self._tasks.rows + self._workers.rows)

    @property
    def destination_points(self) -> Ints:
        """The point of each worker's destination, in problems that have them."""
        return self.worker_points + self._workers.rows

    @cached_property
    def open_ends(self) -> Bools:
        """Whether each worker may end anywhere. Its destination's point then lies at its start."""
        if "dest_" not in self._tables["workers"].schema.positions:
            return np.zeros(self._workers.rows, bool)
        return np.isnan(self._positions("workers", "dest_")[:, 0])

    @cached_property
    def pickup_points(self) -> Ints:
        """The point of each task's pickup, or -1."""
        found = np.full(self._tasks.rows, -1)
        _, prefix, rows = self._blocks[-1]
        if prefix == "pickup_":
            found[rows] = np.arange(len(self.points) - len(rows), len(self.points))
        return found

    @cached_property
    def task_skills(self) -> list[frozenset[str]]:
        """The skills that each task needs, in lower case."""
        return _skills(self._tasks)

    @cached_property
    def worker_skills(self) -> list[frozenset[str]]:
        """The skills that each worker has, in lower case."""
        return _skills(self._workers)

    @cached_property
    def trajectory_first(self) -> Ints:
        """Worker `w` follows the points `trajectory_first[w]:trajectory_first[w + 1]`."""
        first = len(self.points) - int(self._trajectory_sizes.sum())
        return first + np.concatenate([[0], np.cumsum(self._trajectory_sizes)])

    def task_column(self, name: str) -> np.ndarray:
        """A numeric column as a fresh array. An optional one that is absent has its default."""
        values = self._column("tasks", name)
        if name == "known":
            first = self.task_column("release")
            if "pickup_release" in self._tasks:
                collected = self.pickup_points >= 0
                first[collected] = self.task_column("pickup_release")[collected]
            values = np.where(np.isnan(values), first, values)
        return values

    def worker_column(self, name: str) -> np.ndarray:
        """A numeric column as a fresh array. An optional one that is absent has its default."""
        return self._column("workers", name)

    def describe(self, point: int) -> str:
        """Where in the user's files a point comes from."""
        for name, prefix, rows in self._blocks:
            if point < len(rows):
                row = self._trajectory_rows[point] if name == "trajectories" else rows[point]
                where = self._tables[name].where(int(row))
                return where + (f" ({prefix}lon, {prefix}lat)" if prefix else "")
            point -= len(rows)
        raise IndexError(point)

    @property
    def _tasks(self) -> Arrays:
        return self._arrays["tasks"]

    @property
    def _workers(self) -> Arrays:
        return self._arrays["workers"]

    def _set(self, table: str, arrays: Arrays) -> None:
        self._arrays = self._arrays | {table: arrays}  # a new dict, since copies share the old

    def _column(self, table: str, name: str) -> np.ndarray:
        arrays = self.arrays_of(table)
        if name not in arrays:
            for column in self._tables[table].schema.with_pickups().optional:
                if column.name == name:
                    return np.full(arrays.rows, column.default, float)
        return arrays[name].copy()

    def _positions(self, table: str, prefix: str) -> Floats:
        arrays, axes = self.arrays_of(table), ("x", "y") if self.planar else ("lon", "lat")
        return np.column_stack([np.asarray(arrays[prefix + axis], float) for axis in axes])

    @cached_property
    def _blocks(self) -> list[tuple[str, str, Ints]]:
        """The table, the prefix and the rows of each run of `points`."""
        blocks: list[tuple[str, str, Ints]] = [
            (name, prefix, np.arange(table.arrays.rows))
            for name, table in self._tables.items()
            for prefix in table.schema.positions
            if prefix != "pickup_"
        ]
        if "pickup_" in self._tables["tasks"].schema.positions:
            given = ~np.isnan(self._positions("tasks", "pickup_")[:, 0])
            blocks.append(("tasks", "pickup_", np.flatnonzero(given)))
        return blocks


def _ending(workers: Schema, ends: Ends, problem: str) -> Schema:
    if ends not in ("home", "anywhere"):
        raise unknown("ends", str(ends), ["home", "anywhere"])
    if "dest_" not in workers.positions:
        raise InputError(f"--ends is for destination and online. {problem} has no destinations.")
    return replace(workers, ends=ends)


def _skills(arrays: Arrays) -> list[frozenset[str]]:
    if "skills" not in arrays:
        return [frozenset()] * arrays.rows
    return list(map(read_skills, arrays["skills"]))


def _by_worker(points: Table, workers: Table) -> tuple[Ints, Ints]:
    """The rows of the trajectory points by worker and then by seq, and each worker's count."""
    ids, owners = workers.arrays["id"].tolist(), points.arrays["worker"].tolist()
    worker = numbered(ids + owners)[len(ids) :]
    if (strange := worker >= len(ids)).any():
        row = int(strange.argmax())
        raise InputError(
            f"{points.where(row)}, column worker: there is no worker "
            f"{owners[row]!r}. Add it to the workers, or mend the id."
        )
    sizes = np.bincount(worker, minlength=len(ids))
    if (sizes == 0).any():
        row = int(sizes.argmin())
        raise InputError(
            f"{workers.where(row)}: the worker {ids[row]!r} has no trajectory. "
            "Add its points to the trajectories, or remove it."
        )
    return np.lexsort((points.arrays["seq"], worker)), sizes
