"""Times as seconds, clock times or dates, and the one origin that an instance's times share."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Sheet, show

DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?",
    re.I,
)
_DATE = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:(?:T|,?\s+)(.+))?", re.I)


class Kind(IntEnum):
    """How a moment is written."""

    SECONDS = 0
    CLOCK = 1
    DATE = 2
    ZONED = 3


_KIND_NAMES = ("in seconds", "a clock time", "a date with no time zone", "a date with a time zone")


@dataclass
class Moments:
    """A column of times. Dates count from 1970 until `align` gives them their origin."""

    sheet: Sheet
    index: int
    values: Floats
    blank: Bools
    kinds: Ints
    offsets: Floats  # seconds ahead of UTC

    def describe(self, row: int) -> str:
        """One cell and its kind, for a message."""
        cell, header = self.sheet.columns[self.index][row], self.sheet.headers[self.index]
        return f"{header} is {_KIND_NAMES[self.kinds[row]]} ({show(cell)})"


def read_moments(reader: NumberReader, index: int, beside: Sequence[int] = ()) -> Moments:
    """Read a column of times. The columns `beside` it help to tell day from month."""
    sheet, cells = reader.sheet, reader.sheet.columns[index]
    kinds, offsets = np.zeros(len(cells), dtype=np.int8), np.zeros(len(cells))
    orders: list[set[bool]] = []

    def moment(row: int, cell: Any) -> float:
        if not orders:
            orders.append(_day_first([sheet.columns[k] for k in {index, *beside}]))
        try:
            value, kinds[row], offsets[row] = _moment(cell, orders[0])
        except (ValueError, OverflowError) as error:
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


def align(columns: list[Moments], start: Any = None) -> str | None:
    """Make all times count from one origin. Return that origin if it is a clock time or a date.

    The origin is `start`, or else midnight: for dates, the midnight before the earliest.
    """
    # Zero and infinity mean the same whatever the kind.
    masks = [np.isfinite(c.values) & ((c.values != 0) | (c.kinds != 0)) for c in columns]
    timed = [(column, mask) for column, mask in zip(columns, masks, strict=True) if mask.any()]
    if not timed:
        return None
    kind = _common_kind(timed)
    origin = offset = 0.0
    if start is not None:
        origin, offset = _start(start, kind)
    elif kind >= Kind.DATE:
        first, offset = min(_earliest(column, mask) for column, mask in timed)
        origin = (first + offset) // DAY * DAY - offset
    for column, mask in timed if origin else ():
        # Seconds since 1970 are exact only to about a microsecond.
        column.values[mask] = np.round(column.values[mask] - origin, 6)
    if kind == Kind.SECONDS:
        return None
    if start is not None or kind == Kind.CLOCK:
        return str(start or "00:00")
    day = np.datetime64(int(origin + offset), "s").astype("datetime64[D]")
    zone = dt.timezone(dt.timedelta(seconds=offset))
    return f"{day} 00:00" + (f" {zone}" if kind == Kind.ZONED else "")


def _earliest(column: Moments, mask: Bools) -> tuple[float, float]:
    row = np.where(mask, column.values, np.inf).argmin()
    return float(column.values[row]), float(column.offsets[row])


def _common_kind(timed: list[tuple[Moments, Bools]]) -> Kind:
    model, at = timed[0][0], int(timed[0][1].argmax())
    for column, mask in timed:
        if (other := mask & (column.kinds != model.kinds[at])).any():
            row = int(other.argmax())
            raise column.sheet.error(
                row,
                f"{column.describe(row)}, but in {model.sheet.where(at)} {model.describe(at)}. "
                "Write all times of an instance in one way.",
            )
    return Kind(model.kinds[at])


def _start(start: Any, kind: Kind) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        if kind == Kind.SECONDS and np.isfinite(float(start)):
            return float(start), 0.0
    with suppress(ValueError, OverflowError):
        value, given, offset = _moment(start, set())
        if given == kind:
            return value, offset
    raise InputError(
        f"The start {show(start)} must be {_KIND_NAMES[kind]}, as the times in the tables are."
    )


def _moment(cell: Any, day_first: set[bool]) -> tuple[float, Kind, float]:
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
        seconds = cell.second + cell.microsecond / 1e6
        return cell.hour * 3600 + cell.minute * 60 + seconds, Kind.CLOCK, 0.0
    if not isinstance(cell, dt.date) or cell is pd.NaT:
        raise ValueError
    if not isinstance(cell, dt.datetime):
        cell = dt.datetime.combine(cell, dt.time())
    if (offset := cell.utcoffset()) is None:
        return (cell - _EPOCH).total_seconds(), Kind.DATE, 0.0
    return cell.timestamp(), Kind.ZONED, offset.total_seconds()


def _clock(clock: re.Match[str]) -> float:
    days, hours, minutes, seconds, half = clock.groups("0")
    hour = int(hours)
    if half != "0":
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if half in "pP" else 0)
    return int(days) * DAY + hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))


def _date(text: str, day_first: set[bool]) -> dt.datetime:
    with suppress(ValueError):
        return dt.datetime.fromisoformat(re.sub(r" ?(UTC|GMT|z)$", "Z", text))
    if not (parts := _DATE.fullmatch(text)):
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
    return dt.datetime.combine(midnight, dt.time.fromisoformat(time))


def _day_first(columns: list[Any]) -> set[bool]:
    """What dates such as 31/01/2025 and 01/31/2025 show of the order of day and month."""
    text = "\n".join(cell for cells in columns for cell in cells if isinstance(cell, str))
    pairs = set(re.findall(r"^ *(\d\d?)[-/](\d\d?)[-/]\d{4}", text, re.M))
    return {int(a) > 12 for a, b in pairs if max(int(a), int(b)) > 12}
