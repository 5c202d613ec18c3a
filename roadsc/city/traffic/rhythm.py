"""How the whole city slows down and speeds up through the week, and the clock that follows it."""

import datetime as dt
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.base.week import DAY, WEEKDAYS, WORKING, WORKING_DAY, days_and_seconds, since_midnight

When = str | float | dt.datetime | dt.time | np.datetime64

_WEEKS_FOLLOWED = 6  # for changes of the clocks, from the week before a start
_TIME = re.compile(
    r"(?:([a-z]{3,})\.?,? +)?(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?|(?= ?[ap]m)) ?([ap]m)?"
)


class DrivingClock:
    """Turns seconds on the wall into seconds of driving at the mean pace, and back.

    A leg of `d` seconds at the mean pace that leaves at `t` arrives at
    `to_wall(to_driving(t) + d)`. Both rise strictly, so leaving later never arrives earlier.
    """

    def __init__(self, factors: Floats, slot: float, start: float) -> None:
        self._factors, self._slot = factors, slot
        self._wall = slot * np.arange(len(factors) + 1) - start
        self._driving = np.concatenate([[0], np.cumsum(slot / factors)])
        self._driving -= np.interp(0, self._wall, self._driving)
        # Of the wall and of the driving clock. One at the start keeps 0 -> 0 free of rounding.
        at = np.searchsorted(self._wall, 0)
        self.knots = [
            knots if self._wall[at] == 0 else np.insert(knots, at, 0)
            for knots in (self._wall, self._driving)
        ]

    def to_driving(self, wall_seconds: ArrayLike) -> Floats:
        """How many seconds of driving at the mean pace fit into the first `wall_seconds`."""
        return _periodic(wall_seconds, self.knots[0], self.knots[1])

    def to_wall(self, driving_seconds: ArrayLike) -> Floats:
        """The inverse of `to_driving`."""
        return _periodic(driving_seconds, self.knots[1], self.knots[0])

    def factor(self, wall_seconds: ArrayLike) -> Floats:
        """How many times as long as at the mean pace a road takes; 1 at infinity."""
        wall = np.asarray(wall_seconds, float)
        finite = np.isfinite(wall)
        slots = (np.where(finite, wall, 0) - self._wall[0]) // self._slot % len(self._factors)
        return np.where(finite, self._factors[slots.astype(np.int64)], 1.0)[()]


def _periodic(values: ArrayLike, xs: Floats, ys: Floats) -> Floats:
    given = np.asarray(values, float)
    finite = np.isfinite(given)
    x, period = np.where(finite, given, 0), xs[-1] - xs[0]
    turns = (x - xs[0]) // period
    y = np.interp(x - turns * period, xs, ys) + turns * (ys[-1] - ys[0])
    return np.where(finite, y, given)[()]


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The factor on every travel time, by the city's local time. Above 1 is slower than the mean.

    Attributes
    ----------
    factors
        A row for each day from Monday to Sunday, and one for a working day. The columns share the
        day equally.
    timezone
        The city's zone, if it is known. A moment with a zone of its own is turned into it.
    """

    factors: Floats
    timezone: str | None = None

    def clock(self, start: When) -> DrivingClock:
        """The clock whose second 0 is `start`.

        That is a date and time, which is local unless it has a zone; a text such as "08:30" or
        "Sat 08:30"; or the seconds after midnight of a working day.
        """
        day, second = self._locate(start)
        slot = DAY / self.factors.shape[1]
        if day == WORKING:
            return DrivingClock(self.factors[WORKING], slot, second % DAY)
        week, second = self.factors[:WORKING].ravel(), (day * DAY + second) % (7 * DAY)
        if (shifts := self._clock_shifts(start, second, slot)).any():
            slots = np.arange(len(shifts)) + np.round(shifts / slot).astype(np.int64)
            return DrivingClock(week[slots % len(week)], slot, 7 * DAY + second)
        return DrivingClock(week, slot, second)

    def _clock_shifts(self, start: When, second: float, slot: float) -> Floats:
        """By how many seconds the clocks differ from those at `start`, in each slot around it.

        The slots begin on the Monday of the week before. From a start with a zone, time is counted
        in true seconds, so the rush hour comes an hour sooner once the clocks have gone forward.
        """
        moment = _parse(start) if isinstance(start, str) else start
        if not isinstance(moment, dt.datetime) or moment.tzinfo is None:
            return np.zeros(0)
        zone = ZoneInfo(self.timezone) if self.timezone else moment.tzinfo
        first = moment.timestamp() - second - 7 * DAY

        def offset(instant: float) -> float:
            ahead = dt.datetime.fromtimestamp(instant, zone).utcoffset()
            return ahead.total_seconds() if ahead else 0.0

        span, now = _WEEKS_FOLLOWED * 7 * DAY, offset(moment.timestamp())
        if all(offset(first + later) == now for later in range(0, span + 1, 7 * DAY)):
            return np.zeros(0)
        return np.array([offset(first + k) - now for k in np.arange(slot / 2, span, slot).tolist()])

    def factor(self, at: When) -> float:
        """The factor at one moment, given as for `clock`."""
        return float(self.clock(at).factor(0))

    def durations(self, starts: ArrayLike, seconds: ArrayLike) -> Floats:
        """How long trips of `seconds` at the mean pace take from their local `starts`, or NaT."""
        day, second = days_and_seconds(starts)
        mean = np.asarray(seconds, float)
        spans = mean.copy()
        for row in np.unique(day[day >= 0]).tolist():
            clock = self.clock(0 if row == WORKING else f"{WEEKDAYS[row]} 00:00")
            leaves = second[day == row]
            spans[day == row] = clock.to_wall(clock.to_driving(leaves) + mean[day == row]) - leaves
        return np.maximum(spans, 0) * (mean != 0)

    def _locate(self, moment: When) -> tuple[int, float]:
        parsed = _parse(moment) if isinstance(moment, str) else moment
        if isinstance(parsed, np.datetime64):
            parsed = parsed.astype("datetime64[us]").item()
        if isinstance(parsed, tuple):
            return parsed
        if isinstance(parsed, Real) and math.isfinite(parsed):
            return WORKING, float(parsed)
        if isinstance(parsed, dt.time):
            return WORKING, since_midnight(parsed)
        if isinstance(parsed, dt.datetime) and parsed == parsed:  # NaT is a datetime too
            if parsed.tzinfo is not None and self.timezone is not None:
                parsed = parsed.astimezone(ZoneInfo(self.timezone))
            undated = parsed.date() == WORKING_DAY.item()
            return WORKING if undated else parsed.weekday(), since_midnight(parsed)
        raise InputError(
            f"{moment!r} is no time. Give one such as 08:30 (a working day), 'Sat 08:30' or "
            "2025-03-31T08:30."
        )


def _parse(text: str) -> tuple[int, float] | dt.datetime | None:
    if found := _TIME.fullmatch(text.strip().lower()):
        name, hours, minutes, seconds, half = found.groups("")
        days = [k for k, day in enumerate(WEEKDAYS) if day.startswith(name)] if name else [WORKING]
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        second = hour * 3600 + int(minutes or 0) * 60 + float(seconds or 0)
        fits = 1 <= int(hours) <= 12 if half else second <= DAY
        return (days[0], second) if days and fits else None
    with suppress(ValueError):
        return dt.datetime.fromisoformat(
            re.sub(r" ?UTC(?=[-+])", "", text.strip()).replace(" UTC", "Z")
        )
    return None
