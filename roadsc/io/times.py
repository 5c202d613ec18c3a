"""Times as seconds, clock times or dates."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import DAY, since_midnight
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Sheet, show

EPOCH = dt.datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?",
    re.I,
)
_DATE = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:(?:T|,?\s+)(.+))?", re.I)
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?", r"(?P<month>[^\W\d]{3,10})\.?"
_WEEKDAY, _GAP = r"(?:[^\W\d]{2,10}\.?,? )?", r"(?: de | of |, |[-/ ])?"
_THEN = r"(?:(?:,? (?:at |um |à )?|[T:])(?P<time>\d.+))?"
_NAMED_DATES = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"{_WEEKDAY}{_MONTH} {_DAY} (?P<time>\d\d:.+) (?P<year>\d{{4}})",  # as `date` prints it
        rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}(?P<year>\d{{4}}|\d\d){_THEN}",
        rf"{_WEEKDAY}{_MONTH}[-/ ]{_DAY}(?:, ?|[-/ ])(?P<year>\d{{4}}|\d\d){_THEN}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_THEN}",
    )
]
_MONTHS = (  # English, German, French, Spanish, Portuguese, Italian and Dutch, without accents
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)


class Kind(IntEnum):
    """How a moment is written."""

    SECONDS = 0
    CLOCK = 1
    DATE = 2
    ZONED = 3


KIND_NAMES = ("in seconds", "a clock time", "a date with no time zone", "a date with a time zone")


@dataclass
class Moments:
    """A column of times. Dates count from 1970 until `align` gives them their origin."""

    sheet: Sheet
    index: int
    values: Floats
    blank: Bools
    kinds: Ints
    offsets: Floats  # seconds ahead of UTC

    @property
    def timed(self) -> Bools:
        """The rows that depend on the origin: zero and infinity mean the same whatever the kind."""
        return np.isfinite(self.values) & ((self.values != 0) | (self.kinds != 0))

    def describe(self, row: int) -> str:
        """One cell and its kind, for a message."""
        cell, header = self.sheet.columns[self.index][row], self.sheet.headers[self.index]
        return f"{header} is {KIND_NAMES[self.kinds[row]]} ({show(cell)})"


def read_moments(
    reader: NumberReader, index: int, beside: Sequence[int] = (), *, faults: float = 0
) -> Moments:
    """Read a column of times. The columns `beside` it help to tell day from month.

    Up to the share `faults` of the cells may be no time, and are NaN.
    """
    sheet, cells = reader.sheet, reader.sheet.columns[index]
    kinds, offsets = np.zeros(len(cells), dtype=np.int8), np.zeros(len(cells))
    orders: list[set[bool]] = []
    faulty: list[int] = []

    def moment(row: int, cell: Any) -> float:
        if not orders:
            orders.append(_day_first([sheet.columns[k] for k in {index, *beside}]))
        try:
            value, kinds[row], offsets[row] = read_moment(cell, orders[0])
        except (ValueError, OverflowError) as error:
            faulty.append(row)
            if len(faulty) <= faults * len(cells):
                return np.nan
            fault = str(error) if isinstance(error, InputError) else "which is not a time"
            raise sheet.error(
                row,
                f"{sheet.headers[index]} is {show(cell)}, {fault}. Write seconds, a clock time "
                "such as 08:30, or a date such as 2025-03-31 08:30.",
            ) from None
        return value

    if cells.dtype.kind in "mM":
        dated = cells.dtype.kind == "M"
        values = (cells - np.datetime64(0, "s") if dated else cells) / np.timedelta64(1, "s")
        kinds[:] = Kind.DATE if dated else Kind.SECONDS
        return Moments(sheet, index, values, np.zeros(len(cells), dtype=bool), kinds, offsets)
    return Moments(sheet, index, *reader.column(index, moment), kinds, offsets)


def read_durations(reader: NumberReader, index: int) -> Moments:
    """Read a column of seconds or h:mm:ss."""
    spans = read_moments(reader, index)
    for row in np.flatnonzero(spans.kinds).tolist():
        cell = reader.sheet.columns[index][row]
        if spans.kinds[row] != Kind.CLOCK or str(cell).count(":") != 2:
            fault = "hours or minutes" if spans.kinds[row] == Kind.CLOCK else "no length of time"
            raise reader.sheet.error(
                row,
                f"{reader.sheet.headers[index]} is {show(cell)}, which may be {fault}. Write "
                "seconds or h:mm:ss.",
            )
    return spans


def read_moment(cell: Any, day_first: Set[bool] = frozenset()) -> tuple[float, Kind, float]:
    """The seconds, kind and UTC offset of a time that is no plain number, or a ValueError."""
    if isinstance(cell, str):
        text = " ".join(cell.split())
        if clock := _CLOCK.fullmatch(text):
            return _clock(clock), Kind.CLOCK, 0.0
        cell = _date(text, day_first)
    elif isinstance(cell, np.datetime64 | np.timedelta64):
        cell = pd.Timestamp(cell) if isinstance(cell, np.datetime64) else pd.Timedelta(cell)
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), Kind.SECONDS, 0.0
    if isinstance(cell, dt.time):
        return since_midnight(cell), Kind.CLOCK, 0.0
    if not isinstance(cell, dt.date) or cell is pd.NaT:
        raise ValueError
    if not isinstance(cell, dt.datetime):
        cell = dt.datetime.combine(cell, dt.time())
    if (offset := cell.utcoffset()) is None:
        return (cell - EPOCH).total_seconds(), Kind.DATE, 0.0
    return cell.timestamp(), Kind.ZONED, offset.total_seconds()


def _clock(clock: re.Match[str]) -> float:
    days, hours, minutes, seconds, half = clock.groups("0")
    hour = int(hours)
    if half != "0":
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if half in "pP" else 0)
    return int(days) * DAY + hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))


def _date(text: str, day_first: Set[bool]) -> dt.datetime:
    with suppress(ValueError):
        return dt.datetime.fromisoformat(re.sub(r" ?(UTC|GMT|z)$", "Z", text))
    if not (parts := _DATE.fullmatch(_month_as_number(text))):
        raise ValueError
    first, mark, second, third, time = parts.groups("0:00")
    if len(first) == 4:
        year, month, day = first, second, third
    elif len(third) != 4:
        raise InputError("where the year is not plain")
    elif mark == "." or day_first == {True}:
        day, month, year = first, second, third
    elif day_first == {False} or int(first) == int(second):
        month, day, year = first, second, third
    else:
        raise InputError("where day and month cannot be told apart")
    midnight = dt.datetime(int(year), int(month), int(day))
    if clock := _CLOCK.fullmatch(time):
        return midnight + dt.timedelta(seconds=_clock(clock))
    time = re.sub(r" ?(?:UTC|GMT)?(?=[-+]\d)", "", re.sub(r" ?(UTC|GMT|z)$", "Z", time))
    return dt.datetime.combine(midnight, dt.time.fromisoformat(time))


def _month_as_number(text: str) -> str:
    """`Tue, 4 Mar 2025 08:00` and its relatives as `2025-3-4 08:00`; other text as it is."""
    for pattern in _NAMED_DATES:
        if (parts := pattern.fullmatch(text)) and (month := _month(parts["month"])):
            time = f" {parts['time']}" if parts["time"] else ""
            if len(parts["year"]) != 4:
                raise InputError("where the year is not plain")
            return f"{parts['year']}-{month}-{parts['day']}{time}"
    return text


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    """The month that a name or its first letters stand for, if there is only one."""
    start = unicodedata.normalize("NFKD", word.casefold()).encode("ascii", "ignore").decode()
    found = [k for k, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    return found[0] if len(found) == 1 and len(start) >= 3 else None


def _day_first(columns: list[Any]) -> set[bool]:
    """What dates such as 31/01/2025 and 01/31/2025 show of the order of day and month."""
    text = "\n".join(cell for cells in columns for cell in cells if isinstance(cell, str))
    pairs = set(re.findall(r"^ *(\d\d?)[-/](\d\d?)[-/]\d{4}", text, re.M))
    return {int(a) > 12 for a, b in pairs if max(int(a), int(b)) > 12}
