"""From raw cells to the checked columns of a schema."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats
from roadsc.io import headers
from roadsc.io.checks import MAX_COUNT, Checker
from roadsc.io.keys import duplicate, read_keys
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Column, Schema
from roadsc.io.sheet import Sheet, as_cells, is_blank
from roadsc.io.times import Kind, Moments, read_durations, read_moments

_TRACE_ORDER = (Column("seq", default=0, minimum=None), Column("time", "time", 0, minimum=None))


def lenient(schema: Schema) -> Schema:
    """The schema by which a table is read: a trace may have times, or nothing, for its `seq`."""
    if not _is_trace(schema):
        return schema
    others = tuple(column for column in schema.columns if column.name not in ("seq", "time"))
    return replace(schema, columns=others + _TRACE_ORDER)


class Draft:
    """A table whose cells are read, but whose times still wait for their origin."""

    def __init__(self, sheet: Sheet, schema: Schema) -> None:
        self.sheet, self.schema = sheet, schema
        for index in reversed(range(len(sheet.headers))):
            if any(headers.same(sheet.headers[index], header) for header in schema.ignored):
                sheet.pop(index)
        if _is_trace(schema):
            _keep_one_order(sheet, lenient(schema))
        found, self.planar, ignored = headers.match(
            tuple(sheet.headers), lenient(schema), sheet.name, empty=not len(sheet)
        )
        self.found = {name: index for name, (index, _) in found.items()}
        self.values: dict[str, Floats] = {}
        self.blank: dict[str, Bools] = {}
        self.moments: dict[str, Moments] = {}
        if named := [header for header in ignored if header]:
            sheet.notes.append(f"{sheet.name}: ignored {headers.listing(named)}.")
        self.keys = self._keys()
        self._read({name: unit for name, (_, unit) in found.items() if name != schema.key})
        self._trace_times = self.moments.pop("time", None) if _is_trace(schema) else None

    @property
    def axes(self) -> list[str]:
        """The names of the position columns."""
        return headers.axes(self.schema, self.planar)

    def gives(self, name: str) -> bool:
        """Whether the table has a value for this column in any row."""
        return name in self.blank and not self.blank[name].all()

    def finish(self, *, started: bool) -> pd.DataFrame:
        """Fill in defaults and check every value. `started`: the user has set the origin."""
        checker = Checker(self.sheet, self.found)
        for name in self.axes:
            self.values.setdefault(name, np.empty(0))
        for first in range(0, len(self.axes), 2):
            checker.position(self.axes[first : first + 2], self.values, planar=bool(self.planar))
        if _is_trace(self.schema):
            self._order_trace(checker)
        unlimited = {column.name for column in self.schema.columns if column.default == np.inf}
        for column in sorted(self.schema.columns, key=lambda column: column.same_as is not None):
            if (
                started
                and column.kind == "time"
                and column.default == 0
                and column.name in self.found
            ):
                # What was released before the start is there from the start.
                self.values[column.name] = np.maximum(self.values[column.name], 0)
            self._fill(column)
            if column.name in self.found:
                endless = bool({column.name, column.same_as} & unlimited)
                checker.column(column, self.values[column.name], unlimited=endless)
        for column in self.schema.columns:
            if column.not_before:
                checker.order(column.name, column.not_before, self.values)
        return self._frame()

    def _keys(self) -> list[str]:
        sheet, key = self.sheet, self.schema.key
        if key in self.found:
            header = sheet.headers[self.found[key]]
            if not headers.meaning(header, self.schema):
                sheet.notes.append(f"{sheet.name}: {header!r} was taken as the {key}.")
            return read_keys(sheet, self.found[key], unique=self.schema.unique)
        if len(sheet) and not self.schema.unique:
            raise InputError(
                f"{sheet.name} has no column {key}. Add it, to say whose point each row is."
            )
        if len(sheet) and (sheet.typed_by_hand or sheet.row_word != "row"):
            sheet.notes.append(f"{sheet.name} has no column {key}, so its ids are 0, 1, 2, ...")
        return list(map(str, range(len(sheet))))

    def _read(self, units: dict[str, headers.Unit]) -> None:
        kinds = {column.name: column.kind for column in lenient(self.schema).columns}
        degrees = [] if self.planar else [self.found[a] for a in self.axes if a in self.found]
        reader = NumberReader(self.sheet, [self.found[name] for name in units], degrees)
        timed = [self.found[name] for name in units if kinds.get(name) == "time"]
        for name, unit in units.items():
            index = self.found[name]
            plain: Any = slice(None)
            if kinds.get(name) in ("time", "duration"):
                if index in timed:
                    read = self.moments[name] = read_moments(reader, index, timed)
                else:
                    read = read_durations(reader, index)
                values, blank, plain = read.values, read.blank, read.kinds == Kind.SECONDS
            else:
                values, blank = reader.column(index)
            if unit.name:
                with np.errstate(over="ignore"):  # infinity is refused with the other checks
                    values[plain] = values[plain] * unit.times / unit.over
                if kinds[name] != "speed":
                    header = self.sheet.headers[index]
                    self.sheet.notes.append(f"{self.sheet.name}: read {header!r} as {unit.name}.")
            self.values[name], self.blank[name] = values, blank

    def _fill(self, column: Column) -> None:
        name = column.name
        default = self.values[column.same_as] if column.same_as else column.default
        if name not in self.values:
            self.values[name] = np.full(len(self.sheet), 0 if default is None else default, float)
        elif default is not None and name in self.blank and (blank := self.blank[name]).any():
            if (column.default == np.inf or column.kind == "speed") and not blank.all():
                # One missing deadline or speed is likelier a slip than a wish for the default.
                mend = "a speed" if column.kind == "speed" else "a value, or inf for no limit"
                header = self.sheet.headers[self.found[name]]
                raise self.sheet.error(int(blank.argmax()), f"{header} is empty. Fill in {mend}.")
            self.values[name] = np.where(blank, default, self.values[name])
            count = int(blank.sum())
            self.sheet.notes.append(
                f"{self.sheet.where(int(blank.argmax()))}"
                f"{f' and {count - 1:,} more' if count > 1 else ''}: {name} is empty, so it is "
                f"{column.same_as or f'{column.default:g}, the default'}."
            )

    def _order_trace(self, checker: Checker) -> None:
        workers = pd.factorize(as_cells(self.keys))[0]
        if "seq" in self.found:
            seq = self.values["seq"]
            checker.column(_TRACE_ORDER[0], seq, unlimited=False)
            order = np.lexsort((seq, workers))
            if ((np.diff(workers[order]) == 0) & (np.diff(seq[order]) == 0)).any():
                pairs = [f"{key}, {at:.15g}" for key, at in zip(self.keys, seq, strict=True)]
                mend = "Number the points of each worker in the order of travel."
                raise duplicate(self.sheet, pairs, f"{self.schema.key} and seq", mend)
            return
        times = self._trace_times.values if self._trace_times else np.zeros(len(workers))
        # A trace in which a time is missing keeps the order of the file.
        times = np.where(np.isin(workers, workers[np.isnan(times)]), 0, times)
        order = np.lexsort((times, workers))
        self.values["seq"] = np.empty(len(order))
        starts = np.searchsorted(workers[order], workers[order])
        self.values["seq"][order] = np.arange(len(order)) - starts

    def _frame(self) -> pd.DataFrame:
        columns: dict[str, Any] = {self.schema.key: pd.Series(self.keys, dtype=str).array}
        columns |= {name: self.values[name] for name in self.axes}
        for column in self.schema.columns:
            values = self.values[column.name]
            whole = column.kind == "count"
            columns[column.name] = (
                np.minimum(values, MAX_COUNT).astype(np.int64) if whole else values
            )
        return pd.DataFrame(columns)


def _is_trace(schema: Schema) -> bool:
    return not schema.unique and any(column.name == "seq" for column in schema.columns)


def _keep_one_order(sheet: Sheet, schema: Schema) -> None:
    """Drop the times of a trace that has a `seq`; else join a `date` column to its `time`."""
    meanings = [headers.meaning(header, schema) for header in sheet.headers]
    timed = [index for index, meaning in enumerate(meanings) if meaning == "time"]
    dated = [k for k, header in enumerate(sheet.headers) if headers.squash(header) == "date"]
    if "seq" in meanings:
        for index in reversed(range(len(meanings))):
            if not meanings[index] and "time" in headers.squash(sheet.headers[index]):
                timed.append(index)
        for index in sorted(timed, reverse=True):
            sheet.pop(index)
    elif dated and not timed:
        sheet.headers[dated[0]] = "time"
    elif dated:
        pairs = zip(sheet.columns[dated[0]], sheet.columns[timed[0]], strict=True)
        sheet.columns[timed[0]] = as_cells(_dated(day, time) for day, time in pairs)
        sheet.pop(dated[0])


def _dated(day: Any, time: Any) -> Any:
    if is_blank(day) or ":" not in str(time)[:4]:  # no clock time: it needs no date
        return time
    return f"{str(day).split()[0].partition('T')[0]} {time}"
