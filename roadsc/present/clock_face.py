"""Times as a clock's face shows them, where there is no room for a whole date."""

import datetime as dt
import math

from roadsc.base.week import DAY, since_midnight
from roadsc.io.clock import Clock

Cell = str | float | None


class ClockFace:
    """Shows seconds briefly: as the time of day, or as they are if there is no clock."""

    def __init__(self, clock: Clock | None) -> None:
        self.clock, moment = clock, clock.moment if clock else None
        self.date = moment if isinstance(moment, dt.datetime) else None
        if isinstance(moment, dt.datetime):
            moment = since_midnight(moment)
        self.of_day = moment is not None
        # Second 0: after midnight, or else as the tables count.
        self.origin = moment if moment is not None else clock.origin if clock else 0.0
        self.zone = self.date.tzname() or "" if self.date else ""

    def day(self, second: float) -> int:
        """The day of a second, counted from that of second 0."""
        return int(round(self.origin + second) // DAY)

    def time(self, second: float, day: int = 0) -> Cell:
        """Such as 08:30:00, with +1d if that is on the day after `day`."""
        if not math.isfinite(second):
            return None
        if not self.of_day:
            return round(float(self.origin + second), 1)
        later = self.day(second) - day
        text = _hms(round(self.origin + second) % DAY).zfill(8)
        return text + f" {later:+}d" * bool(later)

    def brief(self, second: float, day: int = 0) -> str:
        """As `time`, without seconds that are zero. Empty if the moment never comes."""
        time = self.time(second, day)
        if not isinstance(time, str):
            return "" if time is None else f"{time:,.1f}".removesuffix(".0")
        return time[:5] + time[8:] if time[5:8] == ":00" else time

    def moment(self, second: float) -> str:
        """For a sentence: "08:30", "812 s" or "no time"."""
        text = self.brief(second)
        return "no time" if not text else text if self.of_day else f"{text} s"

    def window(self, release: float, deadline: float, day: int = 0) -> str:
        """Such as "09:00 to 10:00" or "by 10:00"."""
        opens, closes = self.brief(release or math.nan, day), self.brief(deadline, day)
        if opens and closes:
            return f"{opens} to {closes}"
        return f"from {opens}" if opens else f"by {closes}" if closes else ""

    def duration(self, seconds: float) -> Cell:
        """Such as 0:10:00."""
        if not math.isfinite(seconds):
            return None
        return _hms(round(seconds)) if self.of_day else round(seconds, 1)

    def day_name(self, day: int) -> str:
        """Such as "Mon 2025-03-31, UTC+02:00". Empty if there are no dates."""
        if self.date is None or abs(day) > 100_000:
            return ""
        date = self.date + dt.timedelta(days=day)
        return ", ".join(filter(None, [f"{date:%a %Y-%m-%d}", self.zone]))


def _hms(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
