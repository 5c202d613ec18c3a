"""From raw cells to the checked columns of a schema."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.geo import Projection
from roadsc.base.types import Bools, Floats
from roadsc.io.amounts import read_amounts
from roadsc.io.arrays import Arrays
from roadsc.io.checks import MAX_COUNT, Checker
from roadsc.io.columns import headers
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.columns.matching import match
from roadsc.io.columns.recognise import Recogniser
from roadsc.io.columns.vocabulary import HHMM, Unit
from roadsc.io.ids import duplicate, read_keys, read_texts
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import POINTS, Column, Schema
from roadsc.io.sheet import Sheet, as_cells
from roadsc.io.skills import skills_text
from roadsc.io.times import Kind, Moments, from_digits, read_moments
from roadsc.io.traces.numbering import Trace

_TRACE_ORDER = (Column("seq", default=0, minimum=None), Column("time", "time", 0, minimum=None))


def lenient(schema: Schema) -> Schema:
    """The schema by which a table is read: a trace may have times, or nothing, for its `seq`."""
    if not schema.is_trace:
        return schema
    others = tuple(column for column in schema.columns if column.name not in ("seq", "time"))
    return replace(schema, columns=others + _TRACE_ORDER)


class Draft:
    """A table whose cells are read, but whose times still wait for their origin."""

    def __init__(self, sheet: Sheet, schema: Schema, worker: str | None = None) -> None:
        """`worker` is the name of a trace that has no column for it."""
        self.sheet, self.schema = sheet, schema
        for index in reversed(range(len(sheet.headers))):
            if any(headers.same(sheet.headers[index], header) for header in schema.ignored):
                sheet.pop(index)
        recognised = Recogniser(sheet, lenient(schema), worker)
        self._usual, self._reading = recognised.usual, recognised.schema
        if "pickup_" in self._reading.positions:
            self.schema = schema.with_pickups()
        found, self.planar, ignored = match(
            tuple(sheet.headers),
            self._reading,
            sheet.name,
            empty=not len(sheet),
            understood=recognised.understood(),
        )
        self.found = {name: index for name, (index, _) in found.items()}
        self.ignored = [
            index for index in ignored if sheet.headers[index] and index != recognised.days
        ]
        self.values: dict[str, Floats] = {}
        self.texts: dict[str, list[str]] = {}
        self.blank: dict[str, Bools] = {}
        self.moments: dict[str, Moments] = {}
        self.jumps: Bools = np.zeros(len(sheet), bool)  # of a trace, once it is finished
        self.units: dict[str, Unit] = {}  # of the columns that state one
        self.keys = self._keys()
        self._read({name: unit for name, (_, unit) in found.items() if name != schema.key})
        self._trace_times = self.moments.pop("time", None) if schema.is_trace else None
        if self._trace_times:
            self._trace_times.tell_epoch()
            if (days := recognised.days) is not None:
                self._trace_times.put_on(read_moments(NumberReader(sheet, [days]), days, faults=1))

    @property
    def axes(self) -> list[str]:
        """The names of the position columns."""
        return headers.axes(self.schema, self.planar)

    @property
    def was_numbered(self) -> bool:
        """Whether the table has no id under a name of ours, so that plans may use row numbers."""
        return self.schema.key not in self.found or self.schema.key in self._usual

    @property
    def degree_flags(self) -> str:
        """The flags that have this table's x and y read as lon and lat."""
        given = [pair for pair in (("lon", "x"), ("lat", "y")) if pair[1] in self.found]
        return " ".join(column_flag(POINTS, ours, self.header(axis)) for ours, axis in given)

    def gives(self, name: str) -> bool:
        """Whether the table has a value for this column in any row."""
        return name in self.blank and not self.blank[name].all()

    def header(self, name: str) -> str:
        """The header of a column."""
        return self.sheet.headers[self.found[name]]

    def is_foreign(self, name: str) -> bool:
        """Whether a column is typed by hand or has another's name, so that its unit is in doubt."""
        return (
            self.gives(name)
            and name not in self.units
            and (self.sheet.typed_by_hand or self.is_usual(name))
        )

    def is_usual(self, name: str) -> bool:
        """Whether a column was found under a name that is not ours."""
        return name in self._usual

    def is_guess(self, name: str) -> bool:
        """Whether a column was found under a name that is also in use for other things."""
        return self._usual.get(name) is False

    def forget(self, name: str) -> None:
        """Ignore a column of times after all."""
        self.ignored.append(self.found.pop(name))
        del self.values[name], self.blank[name], self.moments[name]

    def describe(self, warned: Container[str] = ()) -> None:
        """Note which headers were taken for what, and those ignored without a warning."""
        sheet = self.sheet
        taken = [name for name in self._usual if name in self.found]
        if pairs := [f"{self.header(name)!r} as {name}" for name in taken]:
            sheet.notes.append(f"{sheet.name}: read {', '.join(pairs)}.")
        named = [sheet.headers[index] for index in self.ignored]
        if named := [h for h in named if sheet.parts.get(h, (h,))[0] not in warned]:
            listed = self.schema.role in ("tasks", "workers")
            kept = " in planning. Exports show such columns" if listed else ""
            sheet.notes.append(f"{sheet.name}: ignored {headers.listing(named)}{kept}.")

    def extras(self) -> dict[str, list[str]]:
        """The columns that were not read, as text."""
        sheet, found = self.sheet, {}
        for index in sorted(self.ignored):
            header = sheet.headers[index]
            while header in found:
                header += "_"
            found[header] = read_texts(sheet, index)
        return found

    def finish(self, *, started: bool) -> Arrays:
        """Fill in defaults and check every value. `started`: the user has set the origin."""
        checker = Checker(self.sheet, self.found)
        self._check_positions(checker)
        if self.schema.is_trace:
            self._order_trace(checker)
        unlimited = {column.name for column in self.schema.columns if column.default == np.inf}
        unlimited.add("deadline")  # also where one must be given
        numeric = [column for column in self.schema.columns if column.kind != "skills"]
        for column in sorted(numeric, key=lambda column: column.same_as is not None):
            if (
                started
                and column.kind == "time"
                and (column.default == 0 or column.name == "known")
                and column.name in self.found
            ):
                # What was released before the start is there from the start.
                self.values[column.name] = np.maximum(self.values[column.name], 0)
            self._fill(column)
            if started and column.name in self.moments and column.minimum == 0:
                checker.started(column.name, self.values[column.name])
            if column.name in self.found:
                endless = bool({column.name, column.same_as} & unlimited)
                checker.column(column, self.values[column.name], unlimited=endless)
        for column in self.schema.columns:
            if column.not_before:
                checker.order(column.name, column.not_before, self.values)
        return self._arrays()

    def _check_positions(self, checker: Checker) -> None:
        sheet, values, ends = self.sheet, self.values, self.schema.ends
        for name in self.axes:
            values.setdefault(name, np.full(len(sheet), np.nan))
        own, second = self.axes[:2], self.axes[2:]
        if own:
            checker.position(own, values, planar=bool(self.planar))
        if ends:
            if any(self.gives(name) for name in second):
                sheet.notes.append(f"{sheet.name}: --ends {ends} replaces the destinations.")
            for start, end in zip(own, second, strict=True):
                values[end] = values[start] if ends == "home" else np.full(len(sheet), np.nan)
        elif second:
            checker.position(second, values, planar=bool(self.planar), gaps=bool(self.schema.role))
            if (absent := np.isnan(values[second[0]])).any() and self.schema.role == "workers":
                self._note_empty(absent, "the destination", "the route ends at its last stop")

    def _note_empty(self, blank: Bools, what: str, so: str) -> None:
        self.sheet.notes.append(
            f"{self.sheet.wheres(np.flatnonzero(blank))}: {what} is empty, so {so}."
        )

    def _keys(self) -> list[str]:
        sheet, key = self.sheet, self.schema.key
        if key in self.found:
            header = sheet.headers[self.found[key]]
            if not headers.meaning(header, self._reading):
                sheet.notes.append(f"{sheet.name}: {header!r} was taken as the {key}.")
            mend = f", or have the rows numbered with {ignore_flag(self.schema, header)}"
            return read_keys(sheet, self.found[key], unique=self.schema.unique, mend=mend)
        if len(sheet) and not self.schema.unique:
            raise InputError(
                f"{sheet.name} has no column {key}. Add it, to say whose point each row is, or "
                f"name its header: {column_flag(self.schema, key)}"
            )
        if len(sheet) and (sheet.typed_by_hand or sheet.row_word != "row"):
            named = [header for header in sheet.headers if headers.squash(header) == "name"]
            hint = f" For names, add {column_flag(self.schema, key, named[0])}" if named else ""
            sheet.notes.append(
                f"{sheet.name} has no column {key}, so its ids are 0, 1, 2, ...{hint}"
            )
        return list(map(str, range(len(sheet))))

    def _read(self, units: dict[str, Unit]) -> None:
        sheet, kinds = self.sheet, {name: headers.kind_of(name, self._reading) for name in units}
        numeric = [self.found[name] for name in units if kinds[name] != "skills"]
        degrees = [] if self.planar else [self.found[a] for a in self.axes if a in self.found]
        reader = NumberReader(sheet, numeric, degrees)
        timed = [self.found[name] for name in units if kinds[name] == "time"]
        # A receiver's clock may fail, and beside a seq its times are not needed at all.
        logged = 1 if "seq" in units else 0.5
        for name, unit in units.items():
            index, kind = self.found[name], kinds[name]
            if kind == "skills":
                self.texts[name] = list(map(skills_text, sheet.columns[index].tolist()))
                self.blank[name] = as_cells(self.texts[name]) == ""
                continue
            if kind == "time":
                faults = logged if name == "time" and self.schema.is_trace else None
                read = self.moments[name] = read_moments(reader, index, timed, faults=faults)
                values, blank, stated = read.values, read.blank, unit if unit.name else None
                self._convert(read, unit)
            else:
                values, blank, stated = read_amounts(reader, index, kind, unit)
            if stated or unit.measure:
                self.units[name] = stated or unit
            if unit.times != unit.over and kind in ("time", "duration", "length"):
                sheet.notes.append(f"{sheet.name}: read {self.header(name)!r} as {unit.name}.")
            if any(column.name == name for column in self.schema.optional):
                blank = np.isnan(values)  # as a DataFrame leaves a cell empty
            self.values[name], self.blank[name] = values, blank

    def _convert(self, times: Moments, unit: Unit) -> None:
        """Apply the unit of a header to its plain numbers."""
        plain = (times.kinds == Kind.SECONDS) & np.isfinite(times.values)
        with np.errstate(over="ignore"):  # infinity is refused with the other checks
            times.values[plain] = times.values[plain] * unit.times / unit.over
        if unit == HHMM:
            seconds = from_digits(np.where(plain, times.values, 0))
            if np.isnan(seconds).any():
                row = int(np.isnan(seconds).argmax())
                raise self.sheet.error(row, f"{times.cells[row]} is no time of the form hhmm.")
            times.set_clock_times(seconds)

    def _fill(self, column: Column) -> None:
        name = column.name
        default = self.values[column.same_as] if column.same_as else column.default
        if name not in self.values:
            self.values[name] = np.full(len(self.sheet), 0 if default is None else default, float)
        elif default is not None and name in self.blank and (blank := self.blank[name]).any():
            # Other tools leave the window of a task that has none empty.
            strict = column.kind == "speed" or (
                column.default == np.inf
                and name not in self._usual
                and column not in self.schema.optional
            )
            if strict and not blank.all():
                # One missing deadline or speed is likelier a slip than a wish for the default.
                mend = "a speed" if column.kind == "speed" else "a value, or inf for no limit"
                raise self.sheet.error(
                    int(blank.argmax()), f"{self.header(name)} is empty. Fill in {mend}."
                )
            self.values[name] = np.where(blank, default, self.values[name])
            if column not in self.schema.optional or column.default == np.inf:
                value = column.same_as or f"{column.default:g}, the default"
                self._note_empty(blank, name, f"it is {value}")

    def _order_trace(self, checker: Checker) -> None:
        seq = self.values.get("seq")
        if seq is not None:
            checker.column(_TRACE_ORDER[0], seq, unlimited=False)
            if "time" in self.found and self.schema.optional and "departure" not in self.found:
                header = self.header("time")
                self.sheet.notes.append(
                    f"{self.sheet.name}: {header!r} does not say when a worker leaves each point. "
                    f"If it should, add {column_flag(self.schema, 'departure', header)}"
                )
        times = self._trace_times or (self.moments.get("departure") if seq is None else None)
        trace = Trace(self.sheet, self.keys, self._metres(), times, seq)
        trace.check_workers(self.ignored, self.schema)
        if seq is None:
            self.values["seq"] = trace.seq
        elif trace.repeats(seq):
            pairs = [f"{key}, {at:.15g}" for key, at in zip(self.keys, seq, strict=True)]
            mend = "Number the points of each worker in the order of travel."
            raise duplicate(self.sheet, pairs, f"{self.schema.key} and seq", mend)
        if self.gives("departure"):
            trace.check_departures(self.values["departure"])
        trace.report()
        self.jumps = trace.jumps

    def _metres(self) -> Floats:
        """The positions; NaN for 0, 0 on the globe, which receivers log without a signal."""
        points = np.column_stack([self.values[name] for name in self.axes[:2]])
        if self.planar:
            return points
        return np.where(
            points.any(axis=1, keepdims=True), Projection(0, 0).to_space(points), np.nan
        )

    def _arrays(self) -> Arrays:
        columns = {self.schema.key: as_cells(self.keys)}
        columns |= {name: self.values[name] for name in self.axes}
        for column in self.schema.columns:
            name = column.name
            if not self.gives(name) and column in self.schema.optional:
                continue
            if column.kind == "skills":
                columns[name] = as_cells(self.texts[name])
            elif column.kind == "count" and column.default != np.inf:
                columns[name] = np.minimum(self.values[name], MAX_COUNT).astype(np.int64)
            else:
                columns[name] = self.values[name]
        return Arrays(columns)
