"""Read an instance: a folder of tables and, if roadsc wrote it, instance.json."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any, cast

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.files import read_versioned_json
from roadsc.base.types import PathLike
from roadsc.io.columns.choices import Columns, Ignore
from roadsc.io.ids import unprotect
from roadsc.io.schema import Ends, Schema
from roadsc.io.sources import find_table, load
from roadsc.metrics.custom import load_metric
from roadsc.problems.instance import ABOUT, EXTRAS, FORMAT, MATRIX, Instance
from roadsc.problems.registry import get_problem, resolve


def read_instance(
    problem: str,
    path: PathLike,
    *,
    encoding: str | None = None,
    start: Any = None,
    columns: Columns = None,
    ignore: Ignore = None,
    ends: Ends | None = None,
) -> Instance:
    """Read a folder of tables, or one file in a published format, such as VRPLIB.

    `encoding`, `start`, `columns`, `ignore` and `ends` are as for `Instance`.
    """
    described, folder = get_problem(problem), Path(path)
    problem = described.name  # it may have been given as FILE.py:NAME
    if folder.is_file() and described.load is not None:
        read = resolve(described.load)
        given = {"encoding": encoding, "start": start, "ignore": ignore, "ends": ends}
        taken = given.keys() & inspect.signature(read).parameters
        if ends is not None and "ends" not in taken:
            raise InputError(f"--ends is for tables, not for a single file of {problem}.")
        return cast(Instance, read(folder, **{name: given[name] for name in taken}))
    stems = ["tasks", "workers"]
    if described.trajectories:
        stems.append("trajectories")
    files = ", ".join(f"{stem}.csv" for stem in stems)
    if not folder.is_dir():
        raise InputError(f"{path} is not a folder. An instance is a folder with {files}.")
    about: dict[str, Any] = {}
    if (folder / ABOUT).is_file():
        about = read_versioned_json(folder / ABOUT, FORMAT)
    sources = [find_table(folder, stem) for stem in stems]
    if None in sources:
        missing = stems[sources.index(None)]
        raise InputError(f"{path} has no {missing}.csv. An instance of {problem} holds {files}.")
    made_for = about.get("problem", problem)
    try:
        instance = Instance(
            problem,
            *sources,
            encoding=encoding,
            start=start,
            columns=columns,
            ignore=ignore,
            ends=ends,
            clock=about.get("start"),
        )
    except InputError as error:
        if made_for == problem:
            raise
        raise InputError(f"{error} ({path} was made for {made_for}, not {problem}.)") from None
    if made_for != problem:
        instance.notes.append(f"{path} was made for {made_for}, not {problem}.")
    elif isinstance(about.get("origin"), dict):
        instance.origin = about["origin"]
    if about.get("matrix"):
        instance.metric = load_metric(folder / MATRIX)
    instance.defaulted |= _still_defaulted(instance, about.get("defaulted"))
    for stem, kept in (("tasks", "task_extras"), ("workers", "worker_extras")):
        if stem in str(about.get("extras")) and (file := folder / EXTRAS.format(stem)).is_file():
            saved, added = (
                _saved_extras(file, getattr(instance, stem)["id"]),
                getattr(instance, kept),
            )
            setattr(instance, kept, saved.assign(**added))
    return instance


def _saved_extras(file: Path, ids: pd.Series) -> pd.DataFrame:
    """The extras of the rows with these ids, which a user may have edited since."""
    sheet = load(file, Schema(positions=()), None, None)
    keys, *cells = ([unprotect(cell or "") for cell in column] for column in sheet.columns)
    saved = pd.DataFrame(
        dict(zip(map(unprotect, sheet.headers[1:]), cells, strict=True)), keys, dtype=str
    )
    return saved[~saved.index.duplicated()].reindex(ids, fill_value="").reset_index(drop=True)


def _still_defaulted(instance: Instance, names: Any) -> set[str]:
    """Of the columns that were saved with their defaults, those that nobody has edited since."""
    described = get_problem(instance.problem)
    return {
        f"{table}.{column.name}"
        for table in ("tasks", "workers")
        for column in getattr(described, table).columns
        if isinstance(names, list)
        and f"{table}.{column.name}" in names
        and (instance.arrays_of(table)[column.name] == column.default).all()
    }
