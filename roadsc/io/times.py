"""Times as seconds, clock times or dates."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any

import numpy as np

from roadsc.base.deferred import pa, pc, pd
from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import DAY, since_midnight
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Cells, Sheet, in_bulk, show

EPOCH = dt.datetime(1970, 1, 1)
# The years 2001 to 2036 in seconds since 1970, short of 2**31, which often stands for "never".
UNIX_TIMES = (1e9, 2.1e9)
SERIAL_DAYS = (36_526, 55_000)  # the years 2000 to 2050, as spreadsheets count days
_TIME = ("a time", "seconds, a clock time such as 08:30, or a date such as 2025-03-31 08:30")
_CLOCK = re.compile(
    r"(?=.*(?::|h\d|[ap]\.?m|uhr))"  # or 9.30 and 2h would be clock times
    r"(?:(\d{1,5}) days?,? )?(\d{1,5}(?=:)|\d\d?)(?:[:.h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:([ap])\.?m\.?|h|hrs|uhr)?",
    re.I,
)
_ISO = r"^ *(?P<local>\d{4}-\d\d-\d\d[T ][\d:.]{5,15}) ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d|) *$"
_TIMES_OF_DAY = ("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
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

    @property
    def cells(self) -> list[str]:
        """The cells as they were written."""
        return [str(cell).strip() for cell in self.sheet.columns[self.index].tolist()]

    def describe(self, row: int) -> str:
        """One cell and its kind, for a message."""
        cell, header = self.sheet.columns[self.index][row], self.sheet.headers[self.index]
        return f"{header} is {KIND_NAMES[self.kinds[row]]} ({show(cell)})"

    def set_clock_times(self, seconds: Floats) -> None:
        """Take `seconds` after midnight in place of the plain numbers."""
        plain = (self.kinds == Kind.SECONDS) & np.isfinite(self.values)
        self.values[plain], self.kinds[plain] = seconds[plain], Kind.CLOCK

    def tell_epoch(self) -> None:
        """In observations, a number of more than a year is a time since 1970, in some unit."""
        values, plain = self.values, self.kinds <= Kind.CLOCK
        epoch = plain & np.isfinite(values) & (values > 366 * DAY)
        while (finer := epoch & (values > 100 * UNIX_TIMES[0])).any():
            values[finer] /= 1000
        self.kinds[epoch] = Kind.ZONED
        if 2 * epoch.sum() > (plain & np.isfinite(values)).sum():
            values[plain & ~epoch] = np.nan  # such as a zero, which stands for none

    def put_on(self, days: "Moments") -> None:
        """Give the times of day their dates, which may be 20250331 or a spreadsheet's days."""
        numbers = np.where(days.kinds == Kind.SECONDS, days.values, np.nan)
        days.tell_epoch()
        dates = (days.values + days.offsets) // DAY * DAY
        if (packed := (numbers > 1e7) & (numbers < 1e8)).any():
            stamps = pd.to_datetime(
                numbers[packed].astype(int).astype(str), format="%Y%m%d", errors="coerce"
            )
            dates[packed] = as_seconds(stamps)
        counted = numbers < 1e7
        serial = (numbers > SERIAL_DAYS[0]) & (numbers < SERIAL_DAYS[1])
        dates[counted] = np.where(serial, (np.floor(numbers) - 25_569) * DAY, np.nan)[counted]
        if np.isnan(dates).all():
            return
        undated = self.kinds <= Kind.CLOCK
        self.values[undated] += dates[undated]
        self.kinds[undated] = Kind.DATE


def read_moments(
    reader: NumberReader, index: int, beside: Sequence[int] = (), *, faults: float | None = None
) -> Moments:
    """Read a column of times. The columns `beside` it help to tell day from month.

    `faults` is as for the reader.
    """
    sheet, cells = reader.sheet, reader.sheet.columns[index]
    kinds, offsets = np.zeros(len(cells), dtype=np.int8), np.zeros(len(cells))
    if cells.dtype.kind in "mM":
        dated = cells.dtype.kind == "M"
        kinds[:] = Kind.DATE if dated else Kind.SECONDS
        values = as_seconds(cells) if dated else cells / np.timedelta64(1, "s")
        return Moments(sheet, index, values, np.zeros(len(cells), dtype=bool), kinds, offsets)
    order = cache(lambda: _day_first([sheet.columns[k] for k in {index, *beside}]))
    of_text = cache(
        lambda text: read_moment(text, order() if text.count("/") + text.count("-") > 1 else set())
    )

    def moment(row: int, cell: Any) -> float:
        value, kinds[row], offsets[row] = (of_text if type(cell) is str else read_moment)(cell)
        return value

    dates = None
    if (text := in_bulk(cells)) is not None:
        with suppress(ValueError):
            dates = _dates_at_once(text, order, kinds, offsets)
    read = reader.column(index, moment, wanted=_TIME, faults=faults, values=dates)
    return Moments(sheet, index, *read, kinds, offsets)


def _dates_at_once(
    text: Any, order: Callable[[], Set[bool]], kinds: Ints, offsets: Floats
) -> Floats | None:
    """The dates of a usual form, many times sooner, and NaN for the rest. Fills the last two."""
    first = next((cell for cell in text[:100].to_pylist() if cell), "").strip()
    if re.match(r"\d{4}-\d\d-\d\d", first):
        local, zones = text, None
        if not pc.all(pc.match_substring_regex(text, r"^\d{4}-[\d-]{5}([T ][\d:.]+)?$")).as_py():
            parts = pc.extract_regex(text, _ISO)
            local, zones = pc.struct_field(parts, "local"), pc.struct_field(parts, "zone")
        values = as_seconds(local.cast(pa.timestamp("us")))
        kinds[~np.isnan(values)] = Kind.DATE
        for zone in filter(None, [] if zones is None else zones.unique().to_pylist()):
            rows = np.asarray(pc.equal(zones, zone).fill_null(False))
            kinds[rows], offsets[rows] = Kind.ZONED, read_moment(f"2000-01-01T00:00{zone}")[2]
        return values - offsets
    forms = {"%a %b %d %H:%M:%S +0000 %Y": Kind.ZONED}  # as Twitter and Foursquare write
    if first.count("/") == 2 and len(order()) == 1:
        day = "%d/%m/%Y" if True in order() else "%m/%d/%Y"
        forms = {f"{day} {time}": Kind.DATE for time in _TIMES_OF_DAY}
    for form, kind in forms.items():
        with suppress(ValueError):
            dt.datetime.strptime(first, form)
            values = as_seconds(pd.to_datetime(np.asarray(text), format=form, errors="coerce"))
            kinds[~np.isnan(values)] = kind
            return values
    return None


def as_seconds(dates: Any) -> Floats:
    """Dates as seconds since 1970."""
    return (np.asarray(dates) - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def as_datetimes(seconds: Floats) -> np.ndarray:
    """Seconds since 1970 as datetime64, to the millisecond."""
    with np.errstate(invalid="ignore"):
        return np.round(seconds * 1000).astype("datetime64[ms]")


def from_digits(numbers: Floats) -> Floats:
    """Seconds after midnight for 0930, 093000 or 9.30, and NaN for what is no such time."""
    most = np.max(numbers, where=np.isfinite(numbers), initial=0)
    with np.errstate(invalid="ignore"):
        digits = np.round(numbers * (1 if most >= 1e4 else 100 if most >= 48 else 1e4), 3)
        hours, minutes, seconds = digits // 1e4, digits // 100 % 100, digits % 100
    fine = (digits >= 0) & (hours < 48) & (minutes < 60) & (seconds < (60 if most >= 1e4 else 0.5))
    return np.where(fine, 3600 * hours + 60 * minutes + seconds, np.nan)


def read_as_clock_times(columns: list[Moments], *, fractions: bool) -> str | None:
    """Turn numbers that can only be clock times into such, and say so.

    They are 0930 with its leading zero or, with `fractions`, a spreadsheet's 0.375 for 09:00.
    """
    columns = [c for c in columns if c.timed.any() and not c.kinds.any()]
    numbers = np.concatenate([[], *(column.values[column.timed] for column in columns)])
    if not len(numbers):
        return None
    if fractions and 0 < numbers.min() < 1 and 0.2 < numbers.max() < 1.5 and (numbers % 1).any():
        seconds, form = [np.round(column.values * DAY) for column in columns], "fractions of a day"
    elif not np.isnan(from_digits(numbers)).any() and any(
        re.fullmatch(r"0\d(\d\d|\d{4}|[.,]\d\d)", cell)
        for column in columns
        for cell in column.cells
    ):
        seconds, form = [from_digits(column.values) for column in columns], "clock times"
    else:
        return None
    row = int(columns[0].timed.argmax())
    for column, values in zip(columns, seconds, strict=True):
        column.set_clock_times(values)
    hour, minute = divmod(int(seconds[0][row]) // 60, 60)
    return f"the times were read as {form}, so {columns[0].cells[row]} is {hour:02}:{minute:02}."


def read_moment(cell: Any, day_first: Set[bool] = frozenset()) -> tuple[float, Kind, float]:
    """The seconds, kind and UTC offset of a time that is no plain number, or a ValueError."""
    if isinstance(cell, str):
        text = " ".join(cell.split())
        text = "12:00" if text.lower() in ("noon", "midday") else text
        if clock := _CLOCK.fullmatch(text):
            return _clock(clock), Kind.CLOCK, 0.0
        cell = _date(text, day_first)
    elif isinstance(cell, np.datetime64 | np.timedelta64):
        cell = pd.Timestamp(cell) if isinstance(cell, np.datetime64) else pd.Timedelta(cell)
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), Kind.SECONDS, 0.0
    if isinstance(cell, dt.time):
        return since_midnight(cell), Kind.CLOCK, 0.0
    if not isinstance(cell, dt.date) or cell != cell:  # NaT differs from itself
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


def _day_first(columns: list[Cells]) -> set[bool]:
    """What dates such as 31/01/2025 and 01/31/2025 show of the order of day and month."""
    starts = {cell[:12] for cells in columns for cell in cells.tolist() if isinstance(cell, str)}
    pairs = re.findall(r"^ *(\d\d?)[-/](\d\d?)[-/]\d{4}", "\n".join(starts), re.M)
    return {int(a) > 12 for a, b in pairs if max(int(a), int(b)) > 12}
