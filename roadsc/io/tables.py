"""One reader for every table that users bring."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError, unknown
from roadsc.io import assumptions
from roadsc.io.arrays import Arrays
from roadsc.io.clock import Clock, align
from roadsc.io.columns import headers
from roadsc.io.columns.choices import Choices, Columns, Ignore
from roadsc.io.columns.unread import Unread, find_unread
from roadsc.io.draft import Draft, lenient
from roadsc.io.schema import POINTS, Schema
from roadsc.io.sheet import Sheet
from roadsc.io.sources import Source, load
from roadsc.io.times import Kind


@dataclass(frozen=True)
class Table:
    """A checked table.

    Attributes
    ----------
    arrays, frame
        The key as text, the positions, then every column of the schema, in metres and seconds.
    planar
        Whether positions are `x, y`; None if the table has none.
    where
        Gives the place of a row of `frame` as the user knows it, such as "tasks.csv row 7".
    notes
        What was ignored or assumed.
    warnings
        Those of the notes that may change the answer.
    clock
        What second 0 is, unless times were plain seconds.
    defaulted
        The columns of the schema that the source did not give.
    unread
        The ignored columns of tasks or workers that may bear on the answer.
    extras
        All ignored columns of tasks or workers, as text.
    """

    arrays: Arrays
    planar: bool | None
    where: Callable[[int], str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    clock: Clock | None = None
    defaulted: tuple[str, ...] = ()
    unread: list[Unread] = field(default_factory=list)
    name: str = "table"
    schema: Schema = POINTS
    extras: dict[str, list[str]] = field(default_factory=dict)

    @property
    def frame(self) -> pd.DataFrame:
        return self.arrays.frame


def read_table(
    source: Source,
    schema: Schema,
    *,
    name: str | None = None,
    encoding: str | None = None,
    start: Any = None,
    columns: Columns = None,
    ignore: Ignore = None,
) -> Table:
    """Read and check one table.

    Parameters
    ----------
    source
        A file in a format of docs/reference/tables.md, a DataFrame, any GeoDataFrame, a dict of
        columns or a list of dicts.
    schema
        The columns that it must and may have.
    name
        What messages call it; by default the name of the file.
    encoding
        The encoding of a text file, for when it cannot be told.
    start
        The time that becomes second 0, written like the table's times. By default midnight.
    columns, ignore
        The header to read as each column, and the headers to leave out.

    Raises
    ------
    InputError
        Naming the row, the column and the mend.
    """
    choices = Choices.of(columns, ignore)
    schema = choices.apply(schema).with_optional()
    sheet = load(source, lenient(schema), name, encoding)
    check_choices(choices, [(sheet, schema)])
    return _finish([Draft(sheet, schema)], start)[0]


def read_tables(
    sources: Mapping[str, Source],
    schemas: Mapping[str, Schema],
    *,
    encoding: str | None = None,
    start: Any = None,
    choices: Choices = Choices(),  # noqa: B008
    saved: Clock | None = None,
) -> dict[str, Table]:
    """Read the tables of one instance, which share a time origin and a kind of position.

    The arguments are those of `read_table`, with a source and a schema under each table's name.
    `saved` is the clock that an instance was saved with.
    """
    loaded = []
    for key, source in sources.items():
        name = None if isinstance(source, str | os.PathLike) else key
        schema = choices.apply(schemas[key], key).with_optional()
        loaded.append((load(source, lenient(schema), name, encoding), schema))
    check_choices(choices, loaded)
    measure = _shared_measure(loaded[:2])
    drafts = [Draft(sheet, replace(schema, measure=measure)) for sheet, schema in loaded]
    _share_positions(drafts)
    if list(sources)[:2] == ["tasks", "workers"]:
        assumptions.check_loads(*drafts[:2])
        assumptions.check_skills(*drafts[:2])
    return dict(zip(sources, _finish(drafts, start, saved), strict=True))


def check_choices(choices: Choices, loaded: list[tuple[Sheet, Schema]]) -> None:
    """Refuse a mapping that no table can follow, and note a header to ignore that none has."""
    for name, header in choices.columns:
        one = Choices(((name, header),))
        tables = [
            (sheet, lenient(schema).with_pickups(), chosen[0][0])
            for sheet, schema in loaded
            if (chosen := one.apply(Schema(), schema.role).chosen)
        ]
        holders = [t for t in tables if any(headers.same(header, h) for h in t[0].headers)]
        if not holders:
            known = dict.fromkeys(h for sheet, *_ in tables or loaded for h in sheet.headers)
            raise InputError(
                f"There is no header {header!r} to read as {name}. Write NAME=HEADER, with one of "
                f"{headers.listing(list(known))}."
            )
        if not any(
            own.endswith("window") or headers.own_name(own, schema) for _, schema, own in holders
        ):
            sheet, schema, own = holders[0]
            names = [schema.key, *headers.axes(schema, False), *(c.name for c in schema.columns)]
            raise unknown(f"column for {sheet.name}:", own, names)
    for header in choices.ignore:
        one = Choices(ignore=(header,))
        if not any(
            headers.same(own, other)
            for sheet, schema in loaded
            for own in one.apply(schema, schema.role).ignored
            for other in sheet.headers
        ):
            loaded[0][0].notes.append(f"There is no header {header!r} to ignore.")


def _shared_measure(loaded: list[tuple[Sheet, Schema]]) -> str | None:
    """What both tables' loads may be in: weight, say, or "" if unsaid. None if one has none."""
    measures = [
        {
            headers.stated_unit(header, "load").measure
            for header in sheet.headers
            if _is_load(header, schema)
        }
        for sheet, schema in loaded
    ]
    shared = set.intersection(*measures) - {""}
    return ("weight" if "weight" in shared else min(shared, default="")) if all(measures) else None


def _is_load(header: str, schema: Schema) -> bool:
    name = headers.meaning(header, schema)
    if name is None and (usual := headers.usual(header, schema)):
        name = usual.column
    return name in ("load", "max_load")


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


def _finish(drafts: list[Draft], start: Any, saved: Clock | None = None) -> list[Table]:
    if saved is None:
        assumptions.check_clock_times(drafts)
        assumptions.check_afternoons(drafts)
    _forget_odd_guesses(drafts)
    clock = align([column for draft in drafts for column in draft.moments.values()], start, saved)
    if clock is None:
        assumptions.check_seconds(drafts)
    assumptions.check_degrees(drafts)
    by_the_clock = clock is not None and clock.kind != Kind.SECONDS
    for draft in drafts if saved is None else ():
        assumptions.check_units(draft, by_the_clock=by_the_clock)
    tables = [_table(draft, clock, started=start is not None) for draft in drafts]
    if clock and clock.assumed and clock is not saved:
        tables[0].notes.append(
            f"Times are seconds from {clock}. A worker with no release sets out then, unless "
            "you give a start with --start."
        )
    return tables


def _forget_odd_guesses(drafts: list[Draft]) -> None:
    """A `start_time` with dates, where the deadlines are seconds, is likelier a record."""
    kinds = {
        (draft, name): set(column.kinds[column.timed].tolist())
        for draft in drafts
        for name, column in draft.moments.items()
    }
    sure = set().union(*(used for (draft, name), used in kinds.items() if not draft.is_guess(name)))
    for (draft, name), used in kinds.items():
        if sure and not used <= sure:
            draft.forget(name)


def _table(draft: Draft, clock: Clock | None, *, started: bool) -> Table:
    arrays, sheet, schema = draft.finish(started=started), draft.sheet, draft.schema
    listed = schema.role in ("tasks", "workers")
    unread = find_unread(draft, clock) if listed else []
    draft.describe({column.header for column in unread})
    if draft.jumps.any():
        sheet.warn(
            f"{sheet.where(int(draft.jumps.argmax()))} looks like a jump of the GPS, and was "
            "kept. `roadsc traces` drops such points."
        )
    where = replace(sheet, headers=[], columns=[]).where  # lets go of the raw cells
    absent = tuple(column.name for column in schema.columns if not draft.gives(column.name))
    if draft.was_numbered:
        absent += (schema.key,)
    return Table(
        arrays,
        draft.planar,
        where,
        sheet.notes,
        sheet.warnings,
        clock,
        absent,
        unread,
        sheet.name,
        schema,
        draft.extras() if listed else {},
    )
