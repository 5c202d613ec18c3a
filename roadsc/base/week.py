"""Where in the week a local date and time falls."""

import datetime as dt

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.types import Floats, Ints

DAY = 86_400  # seconds
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WORKING = 7  # the number of a working day that has no name, after Monday's 0 to Sunday's 6
WORKING_DAY = np.datetime64("2001-01-01")  # its date: that of times which came without one


def days_and_seconds(moments: ArrayLike) -> tuple[Ints, Floats]:
    """The number of the day, or -1 for NaT, and the seconds since its midnight."""
    times = np.asarray(moments, "datetime64[ms]")
    dates = times.astype("datetime64[D]")
    weekday = (dates.astype(np.int64) + 3) % 7  # 1970 began on a Thursday
    day = np.where(np.isnat(dates), -1, np.where(dates == WORKING_DAY, WORKING, weekday))
    return day, np.nan_to_num((times - dates) / np.timedelta64(1, "s"))


def since_midnight(moment: dt.time | dt.datetime) -> float:
    """The seconds that a clock shows."""
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
