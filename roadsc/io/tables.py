"""One reader for every table that users bring."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.io.draft import Draft, lenient
from roadsc.io.schema import Schema
from roadsc.io.sources import Source, find_table, load
from roadsc.io.times import align
from roadsc.io.writing import write_table

__all__ = ["Source", "Table", "find_table", "read_table", "read_tables", "write_table"]


@dataclass(frozen=True)
class Table:
    """A checked table.

    Attributes
    ----------
    frame
        The key as text, the positions, then every column of the schema, in metres and seconds.
    planar
        Whether positions are `x, y`; None if the table has none.
    where
        Gives the place of a row of `frame` as the user knows it, such as "tasks.csv row 7".
    notes
        What was ignored or assumed.
    origin
        The clock time or date of second 0, where times were not given in seconds.
    """

    frame: pd.DataFrame
    planar: bool | None
    where: Callable[[int], str]
    notes: list[str] = field(default_factory=list)
    origin: str | None = None


def read_table(
    source: Source,
    schema: Schema,
    *,
    name: str | None = None,
    encoding: str | None = None,
    start: Any = None,
) -> Table:
    """Read and check one table.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx, GeoJSON or GPX file, a DataFrame, a GeoDataFrame in any CRS, a dict of
        columns or a list of dicts.
    schema
        The columns that it must and may have.
    name
        What messages call it; by default the name of the file.
    encoding
        The encoding of a text file, for when it cannot be told.
    start
        The time that becomes second 0, written like the table's times. By default midnight.

    Raises
    ------
    InputError
        Naming the row, the column and the mend.
    """
    return _finish([Draft(load(source, lenient(schema), name, encoding), schema)], start)[0]


def read_tables(
    sources: Mapping[str, Source],
    schemas: Mapping[str, Schema],
    *,
    encoding: str | None = None,
    start: Any = None,
) -> dict[str, Table]:
    """Read the tables of one instance, which share a time origin and a kind of position.

    The arguments are those of `read_table`, with a source and a schema under each table's name.
    """
    drafts = []
    for key, source in sources.items():
        name = None if isinstance(source, str | os.PathLike) else key
        drafts.append(Draft(load(source, lenient(schemas[key]), name, encoding), schemas[key]))
    _share_positions(drafts)
    return dict(zip(sources, _finish(drafts, start), strict=True))


def _share_positions(drafts: list[Draft]) -> None:
    """Refuse the plane beside the globe. A table with no rows follows the others."""
    placed = [draft for draft in drafts if draft.planar is not None]
    names = {draft.planar: draft.sheet.name for draft in placed if len(draft.sheet)}
    if len(names) > 1:
        raise InputError(
            f"{names[True]} has x, y in the plane, but {names[False]} has lon, lat. Use one kind "
            "of position in all tables."
        )
    if placed:
        planar = next(iter(names), placed[0].planar)
        for draft in drafts:
            if draft.schema.positions:
                draft.planar = planar


def _finish(drafts: list[Draft], start: Any) -> list[Table]:
    origin = align([column for draft in drafts for column in draft.moments.values()], start)
    tables = []
    for draft in drafts:
        frame, sheet = draft.finish(started=start is not None), draft.sheet
        where = replace(sheet, headers=[], columns=[]).where  # lets go of the raw cells
        tables.append(Table(frame, draft.planar, where, sheet.notes, origin))
    if origin and start is None:
        tables[0].notes.append(
            f"Times are seconds from {origin}. A worker with no release sets out then, unless "
            "you give a start."
        )
    elif origin is None and _look_like_serial_dates(drafts):
        tables[0].notes.append(
            "Times were read as seconds, but look like a spreadsheet's day numbers. If they are, "
            "format them as dates and save again."
        )
    return tables


def _look_like_serial_dates(drafts: list[Draft]) -> bool:
    typed = [draft for draft in drafts if draft.sheet.typed_by_hand]
    times = np.concatenate([[], *(m.values for draft in typed for m in draft.moments.values())])
    times = times[np.isfinite(times) & (times != 0)]
    return len(times) > 1 and 36_526 < times.min() < times.max() < min(times.min() + 62, 55_000)
