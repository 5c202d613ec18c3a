"""One reader for every table that users bring."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import write_text
from roadsc.base.types import PathLike
from roadsc.io.schema import Schema

Source = Any


@dataclass(frozen=True)
class Table:
    """A checked table."""

    frame: pd.DataFrame
    planar: bool | None
    where: Callable[[int], str]
    notes: list[str] = field(default_factory=list)


def read_table(
    source: Source, schema: Schema, *, name: str | None = None, encoding: str | None = None
) -> Table:
    """Read and check one table."""
    first = 0
    if isinstance(source, str | Path):
        name, first = name or Path(source).name, 2
        source = pd.read_csv(source, dtype=str, keep_default_na=False, encoding=encoding)
    given = {key: np.asarray(source[key]) for key in source}
    size = len(next(iter(given.values()), ()))

    def where(i: int) -> str:
        return f"{name or 'table'} row {i + first}"

    def numbers(column: str, default: Any = None) -> np.ndarray:
        if column in given:
            return given[column].astype(float)
        if default is None and size:
            raise InputError(f"{name or 'table'} has no column {column!r}. Add it.")
        return np.full(size, 0 if default is None else default, dtype=float)

    ids = [str(key) for key in given.get(schema.key, range(size))]
    if schema.unique and len(set(ids)) < size:
        raise InputError(f"{name or 'table'} has duplicate ids. Give each row its own.")
    out: dict[str, Any] = {schema.key: pd.array(ids, dtype=str)}
    planar = "x" in given if schema.positions and (size or {"x", "lon"} & set(given)) else None
    for prefix in schema.positions:
        for axis in ("x", "y") if planar else ("lon", "lat"):
            out[prefix + axis] = numbers(prefix + axis)
    for column in schema.columns:
        values = numbers(column.name, out.get(column.same_as or "", column.default))
        bad = np.isnan(values)
        if column.minimum is not None:
            bad |= values <= column.minimum if column.positive else values < column.minimum
        if bad.any():
            raise InputError(f"{where(int(bad.argmax()))}: {column.name} is out of range.")
        out[column.name] = values.astype(np.int64) if column.kind == "count" else values
    return Table(pd.DataFrame(out), planar, where)


def read_tables(
    sources: Mapping[str, Source], schemas: Mapping[str, Schema], *, encoding: str | None = None
) -> dict[str, Table]:
    """Read the tables of one instance together."""
    return {
        key: read_table(
            source,
            schemas[key],
            name=None if isinstance(source, str | Path) else key,
            encoding=encoding,
        )
        for key, source in sources.items()
    }


def find_table(folder: PathLike, stem: str) -> Path | None:
    """The table called `stem` in `folder`."""
    path = Path(folder) / f"{stem}.csv"
    return path if path.is_file() else None


def write_table(frame: pd.DataFrame, path: PathLike, *, for_spreadsheet: bool = False) -> None:
    """Write a CSV atomically."""
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))
