"""What second 0 of an instance is, and the way back from seconds to the user's own times."""

import datetime as dt
import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools
from roadsc.base.week import DAY
from roadsc.io.sheet import show
from roadsc.io.times import EPOCH, KIND_NAMES, UNIX_TIMES, Kind, Moments, read_moment


@dataclass(frozen=True)
class Clock:
    """Second 0 of an instance whose times were clock times or dates, or that was given a start."""

    kind: Kind
    origin: float  # seconds after midnight for clock times, else since 1970 or as the tables count
    offset: float = 0.0  # seconds ahead of UTC
    assumed: bool = field(default=False, compare=False)  # midnight, for want of a start

    @classmethod
    def at(cls, start: Any) -> "Clock":
        """The clock whose second 0 is `start`: seconds, a clock time or a date."""
        with suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(float(start)):
                return cls(Kind.SECONDS, float(start))
        try:
            origin, kind, offset = read_moment(start)
        except (ValueError, OverflowError):
            raise InputError(
                f"The start {show(start)} is not a time. Write seconds, a clock time such as "
                "08:30, or a date such as 2025-03-31 08:30."
            ) from None
        return cls(kind, origin, offset)

    @property
    def start(self) -> str:
        """The `start` that gives this clock again."""
        return self._text(0, digits=6)

    @property
    def moment(self) -> dt.datetime | float | None:
        """Second 0 as a datetime, or as seconds after midnight. None for a count of seconds."""
        if self.kind == Kind.CLOCK:
            return self.origin
        if self.kind == Kind.SECONDS and not UNIX_TIMES[0] < self.origin < UNIX_TIMES[1]:
            return None
        return self._datetime(self.origin)

    def show(self, seconds: float | None) -> str | float | None:
        """A second of the instance as its tables would write it. None for NaN and infinity."""
        if seconds is None or not math.isfinite(seconds):
            return None
        if self.kind == Kind.SECONDS:
            return round(self.origin + float(seconds), 6)
        try:
            return self._text(float(seconds), digits=0)
        except OverflowError:  # past the year 9999
            return None

    def _text(self, seconds: float, digits: int) -> str:
        value = round(self.origin + seconds, digits)
        if self.kind == Kind.SECONDS:
            return repr(value).removesuffix(".0")
        if self.kind != Kind.CLOCK:
            return self._datetime(value).isoformat(" ")
        minutes, rest = divmod(abs(value), 60)
        second = f"{rest:09.6f}".rstrip("0").rstrip(".")
        sign = "-" if value < 0 else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{second}"

    def _datetime(self, value: float) -> dt.datetime:
        local = EPOCH + dt.timedelta(seconds=value + self.offset)
        zone = dt.timezone(dt.timedelta(seconds=self.offset))
        return local if self.kind == Kind.DATE else local.replace(tzinfo=zone)

    def __str__(self) -> str:
        if self.kind == Kind.SECONDS:
            return self.start
        if self.kind == Kind.CLOCK:
            return self.start.removesuffix(":00")
        moment = self._datetime(self.origin)
        text = moment.replace(tzinfo=None).isoformat(" ").removesuffix(":00")
        return text + (f" {moment.tzinfo}" if moment.tzinfo else "")


def align(columns: list[Moments], start: Any = None, saved: Clock | None = None) -> Clock | None:
    """Make all times count from one origin, and return it unless they are plain seconds.

    The origin is `start`, or else midnight: for dates, the midnight before the earliest. Times in
    seconds count from `saved`, if an instance was saved with that clock.
    """
    timed = [(column, column.timed) for column in columns if column.timed.any()]
    if not timed:
        return saved if start is None else Clock.at(start)
    kind = _common_kind(timed)
    saved = saved if kind == Kind.SECONDS else None
    if start is not None:
        clock = _started(start, kind, saved)
    elif kind == Kind.SECONDS:
        return saved
    elif kind == Kind.CLOCK:
        clock = Clock(kind, 0.0, assumed=True)
    else:
        first, offset = min(_earliest(column, mask) for column, mask in timed)
        clock = Clock(kind, (first + offset) // DAY * DAY - offset, offset, assumed=True)
    shift = clock.origin - (saved.origin if saved else 0)
    for column, mask in timed if shift else ():
        # Seconds since 1970 are exact only to about a microsecond.
        column.values[mask] = np.round(column.values[mask] - shift, 6)
    return clock


def _started(start: Any, kind: Kind, saved: Clock | None) -> Clock:
    with suppress(InputError):
        clock = Clock.at(start)
        if clock.kind == (saved.kind if saved else kind):
            return clock
        if saved and clock.kind == Kind.SECONDS:
            return Clock(saved.kind, saved.origin + clock.origin, saved.offset)
    raise InputError(
        f"The start {show(start)} must be {KIND_NAMES[saved.kind if saved else kind]}, as the "
        "times in the tables are."
    )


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
                "Write all times of an instance in one way, or leave a column out with --ignore.",
            )
    return Kind(model.kinds[at])
