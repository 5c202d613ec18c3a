"""Read an instance: a folder of tables and, if roadsc wrote it, instance.json."""

from pathlib import Path
from typing import Any, cast

from roadsc.base.errors import InputError
from roadsc.base.files import read_versioned_json
from roadsc.base.types import PathLike
from roadsc.io.columns.choices import Columns, Ignore
from roadsc.io.sources import find_table
from roadsc.problems.instance import ABOUT, FORMAT, Instance
from roadsc.problems.registry import get_problem, resolve


def read_instance(
    problem: str,
    path: PathLike,
    *,
    encoding: str | None = None,
    start: Any = None,
    columns: Columns = None,
    ignore: Ignore = None,
) -> Instance:
    """Read a folder of tables, or one file in a format published with the problem's paper.

    `encoding`, `start`, `columns` and `ignore` are as for `Instance`.
    """
    described, folder = get_problem(problem), Path(path)
    if folder.is_file() and described.load is not None:
        return cast(Instance, resolve(described.load)(folder))
    stems = ["tasks", "workers", *["trajectories"] * described.trajectories]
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
    instance.defaulted |= _still_defaulted(instance, about.get("defaulted"))
    return instance


def _still_defaulted(instance: Instance, names: Any) -> set[str]:
    """Of the columns that were saved with their defaults, those that nobody has edited since."""
    described = get_problem(instance.problem)
    return {
        f"{table}.{column.name}"
        for table in ("tasks", "workers")
        for column in getattr(described, table).columns
        if isinstance(names, list)
        and f"{table}.{column.name}" in names
        and (getattr(instance, table)[column.name] == column.default).all()
    }
