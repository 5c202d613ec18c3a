"""Tables of observations: trips, check-ins and speeds.

They are long and come from others, so a faulty cell is let pass with a note, where a table of
tasks would be refused.
"""

import re

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.io.amounts import Amounts, read_amounts
from roadsc.io.columns import content, headers, vocabulary
from roadsc.io.columns.positions import find_positions
from roadsc.io.columns.vocabulary import UNITS, Unit
from roadsc.io.ids import read_texts
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, show
from roadsc.io.text import assumption
from roadsc.io.times import SERIAL_DAYS, Kind, Moments, read_as_clock_times, read_moments

ENDS = ("lon", "lat", "dest_lon", "dest_lat")
_LAST = 7e9  # 2191. A later time, like one before 1970, is a placeholder for none
_BEARING = re.compile(r"time|date|hour|dura|dist|length|speed|\b(lat|lon|lng|miles|km)\b|itude")


class Records:
    """The columns of a schema in a sheet. `name in records` says whether it has one."""

    def __init__(self, sheet: Sheet, schema: Schema, faults: float | None = 0.05) -> None:
        """Up to the share `faults` of a column may be unreadable; with None, no cell."""
        self.sheet, self._faults = sheet, faults
        self._schema = schema = find_positions(sheet, schema)
        ranks = {word: rank for rank, word in enumerate(headers.spellings(schema))}
        claims = sorted(  # a header with a unit first, then by the order of the vocabulary
            (not unit.name, ranks.get(headers.squash(header), 0), index, name, unit)
            for index, header in enumerate(sheet.headers)
            for name, unit in headers.meanings(header, schema)
        )
        self._found = {name: (index, unit) for *_, index, name, unit in reversed(claims)}
        taken = {index for *_, index, name, _ in claims if self._kind(name) != "time"}
        self._timed = [k for k in range(len(sheet.headers)) if k not in taken and self._is_timed(k)]
        self._days: dict[str, int] = {}
        for column in schema.columns:
            if column.kind == "time":
                self._find_time(column.name)
        degrees = [index for name, (index, _) in self._found.items() if name in ENDS]
        amounts = [index for name, (index, _) in self._found.items() if self._kind(name) in UNITS]
        self._reader = NumberReader(sheet, {*degrees, *amounts} - {*self._timed}, degrees)
        self._read: set[int] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def header(self, name: str) -> str:
        """The header of a column."""
        return self.sheet.headers[self._found[name][0]]

    def cells(self, name: str) -> np.ndarray:
        """A column as it is."""
        return self.sheet.columns[self._use(name)]

    def texts(self, name: str) -> list[str]:
        """A column as text; empty if there is none."""
        return read_texts(self.sheet, self._use(name)) if name in self else [""] * len(self.sheet)

    def amounts(self, name: str) -> Amounts:
        """A column in metres and seconds, with its unit."""
        kind, unit = self._kind(name), self._found[name][1]
        faults = self._faults
        if faults and name in ENDS:  # rows with no place are dropped and counted anyway
            faults = max(faults, 0.5)
        return read_amounts(self._reader, self._use(name), kind, unit, faults)

    def numbers(self, name: str) -> Floats:
        """A column in metres and seconds; NaN if there is none."""
        return self.amounts(name).values if name in self else np.full(len(self.sheet), np.nan)

    def moments(self, name: str) -> Moments:
        """A column of times, on its dates. Epoch times, and those headed UTC, are zoned."""
        times = self._moments(self._use(name))
        if note := read_as_clock_times([times], fractions=True):
            self.sheet.notes.append(f"{self.sheet.name}: {note}")
        times.tell_epoch()
        plain = times.values[times.timed & (times.kinds == Kind.SECONDS)]
        close = len(plain) > 1 and np.ptp(plain) < 1000 and (plain % 1).any()
        if close and SERIAL_DAYS[0] <= plain.min() <= SERIAL_DAYS[1]:
            raise InputError(
                f"{self.sheet.name}: {self.header(name)} has numbers such as {plain[0]:.3f}, which "
                "look like a spreadsheet's days. Format them as dates, such as 2025-03-31 08:30."
            )
        if name in self._days:
            times.put_on(self._moments(self._days[name]))
        if re.search("utc|gmt", self.header(name), re.I):
            times.kinds[times.kinds == Kind.DATE] = Kind.ZONED
        dated = times.kinds >= Kind.DATE
        times.values[(times.values > _LAST) | (dated & (times.values <= 0))] = np.nan
        return times

    def notes(self, *, every: bool = False) -> list[str]:
        """All that was assumed, and the columns left out that may matter, or `every` one."""
        sheet, notes = self.sheet, list(self.sheet.notes)
        if sheet.doubtful_encoding:
            notes.append(assumption(sheet.name, sheet.doubtful_encoding))
        for index, rows in self._reader.strays.items():
            cell = show(sheet.columns[index][rows[0]])
            notes.append(
                f"{sheet.wheres(rows)}: {sheet.headers[index]} is {cell}, and counts as empty."
            )
        left = [
            header
            for index, header in enumerate(sheet.headers)
            if header and index not in self._read
            if every or index in self._timed or _BEARING.search(" ".join(headers.words(header)))
        ]
        if left:
            ours = [column.name for column in self._schema.columns if column.kind != "number"]
            mend = f"If one is the {' or '.join(ours)}, give it that header."
            notes.append(f"{sheet.name}: left out {headers.listing(left)}. {mend}")
        return notes

    def _kind(self, name: str) -> str:
        return headers.kind_of(name, self._schema)

    def _use(self, name: str) -> int:
        self._read.add(self._found[name][0])
        return self._found[name][0]

    def _moments(self, index: int) -> Moments:
        self._read.add(index)
        return read_moments(self._reader, index, self._timed, faults=self._faults)

    def _is_timed(self, index: int) -> bool:
        header, cells = self.sheet.headers[index], self.sheet.columns[index]
        named = re.search("time|date|at$", header, re.I)
        return content.holds_times(cells) or bool(named and content.holds_unix_times(cells, header))

    def _find_time(self, name: str) -> None:
        """Find a time under another name, and its date where that has a column of its own."""
        names, cells = self.sheet.headers, self.sheet.columns
        unsided = [k for k in self._timed if not _side(names[k])] if name != "end" else []
        dates = [k for k in unsided if content.holds_days(cells[k])]
        dates += [k for k, h in enumerate(names) if headers.squash(h) == "date" and name != "end"]
        named = [self._found[name][0]] if name in self else []
        # Our name counts first if the cells bear it out, then a word such as `checkout`.
        own = [k for k in named if k in self._timed or content.holds_numbers(cells[k])]
        own += [k for k in self._timed if _side(names[k]) == name] or named
        if not own:  # the only other column of times will do
            own = [k for k in unsided if k not in dates] or dates
            if len(set(own)) != 1:
                return
        own_dates = [k for k in own if content.holds_days(cells[k])]
        index = next((k for k in own if k not in own_dates), own[0])
        self._found[name] = index, Unit()
        if days := [k for k in own_dates + dates if k != index]:
            self._days[name] = days[0]
        if index not in named:
            self.sheet.notes.append(f"{self.sheet.name}: read {names[index]!r} as {name}.")


def _side(header: str) -> str | None:
    """Whether a header of times speaks of a start or of an end."""
    parts = set(headers.words(header))
    return next((side for side, hints in vocabulary.SIDES.items() if hints & parts), None)
