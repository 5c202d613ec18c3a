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
from roadsc.io.columns.recognise import Recogniser
from roadsc.io.columns.vocabulary import Unit
from roadsc.io.ids import read_texts
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, show
from roadsc.io.text import assumption
from roadsc.io.times import SERIAL_DAYS, Kind, Moments, read_as_clock_times, read_moments

ENDS = ("lon", "lat", "dest_lon", "dest_lat")
_LAST = 7e9  # 2191. A later time, like one before 1970, is a placeholder for none
_BEARING = re.compile(r"time|date|dura|dist|length|speed|\b(lat|lon|lng|miles|km)\b|itude")


class Records:
    """The columns of a schema in a sheet. `name in records` says whether it has one."""

    def __init__(self, sheet: Sheet, schema: Schema, faults: float | None = 0.05) -> None:
        """Up to the share `faults` of a column may be unreadable; with None, no cell."""
        self.sheet, self._faults = sheet, faults
        self._schema = schema = Recogniser(sheet, schema).schema
        ranks = {word: rank for rank, word in enumerate(headers.spellings(schema))}
        claims = [
            (not unit.name, ranks.get(headers.squash(header), 0), index, name, unit)
            for index, header in enumerate(sheet.headers)
            for name, unit in headers.meanings(header, schema)
        ]
        self._found = {name: (index, unit) for *_, index, name, unit in sorted(claims)[::-1]}
        self._days: dict[str, int] = {}
        self._find_times({index for _, _, index, name, _ in claims if not self._is_time(name)})
        self._read: set[int] = set()
        numeric = {
            name: k
            for name, (k, _) in self._found.items()
            if name in ENDS or self._kind(name) in ("duration", "length", "speed")
        }
        self._reader = NumberReader(
            sheet, numeric.values(), map(numeric.get, numeric.keys() & ENDS)
        )

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def header(self, name: str) -> str:
        """The header of a column."""
        return self.sheet.headers[self._found[name][0]]

    def cells(self, name: str) -> np.ndarray:
        """A column as it is."""
        return np.asarray(self.sheet.columns[self._use(name)])

    def texts(self, name: str) -> list[str]:
        """A column as text; empty if there is none."""
        return read_texts(self.sheet, self._use(name)) if name in self else [""] * len(self.sheet)

    def amounts(self, name: str) -> Amounts:
        """A column in metres and seconds, with its unit."""
        kind, unit = self._kind(name), self._found[name][1]
        faults = (
            1 if name in ENDS and self._faults else self._faults
        )  # a row with no place is counted elsewhere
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
            notes.append(
                f"{sheet.name}: left out {headers.listing(left)}. To have one read, rename it to "
                f"one of {', '.join(ours)}."
            )
        return notes

    def _kind(self, name: str) -> str:
        return headers.kind_of(name, self._schema)

    def _is_time(self, name: str) -> bool:
        return self._kind(name) == "time"

    def _use(self, name: str) -> int:
        self._read.add(self._found[name][0])
        return self._found[name][0]

    def _moments(self, index: int) -> Moments:
        self._read.add(index)
        return read_moments(self._reader, index, self._timed, faults=self._faults)

    def _find_times(self, taken: set[int]) -> None:
        """Find times under other names, and those whose date stands in a column of its own."""
        names, cells = self.sheet.headers, self.sheet.columns
        self._timed = [
            k
            for k, header in enumerate(names)
            if k not in taken
            if content.holds_times(cells[k])
            or (
                re.search("time|date|at$", header, re.I)
                and content.holds_unix_times(cells[k], header)
            )
        ]
        sides = {k: _side(names[k]) for k in self._timed}
        shared = [k for k in self._timed if not sides[k] and content.holds_days(cells[k])]
        shared += [k for k, header in enumerate(names) if headers.squash(header) == "date"]
        for name in filter(self._is_time, (column.name for column in self._schema.columns)):
            named = [self._found[name][0]] if name in self else []
            own = [k for k in named if content.holds_numbers(cells[k]) or k in sides]
            own += [k for k in self._timed if sides[k] == name] or named
            if not own and name != "end":
                own = [k for k in self._timed if not sides[k] and k not in shared] or shared
                own = own if len(set(own)) == 1 else []
            if not own:
                continue
            days = [k for k in own if content.holds_days(cells[k])]
            index = next((k for k in own if k not in days), own[0])
            if days := [k for k in days + (shared if name != "end" else []) if k != index]:
                self._days[name] = days[0]
            if index not in named:
                self.sheet.notes.append(f"{self.sheet.name}: read {names[index]!r} as {name}.")
            self._found[name] = index, Unit()


def _side(header: str) -> str | None:
    """Whether a header of times speaks of a start or of an end."""
    parts = headers.words(header)
    return next(
        (side for side, hints in vocabulary.SIDES.items() if hints.intersection(parts)), None
    )
