"""The times of trips: epoch or local, with or without a zone, across changes of the clock."""

from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.base.week import DAY, WORKING_DAY
from roadsc.io.times import Kind, Moments, as_datetimes, as_seconds


class Times(NamedTuple):
    """A column of moments, in seconds since 1970 and NaN where blank."""

    local: Floats  # as the clock on the wall showed them
    # In UTC where the zone is known. The two differ only in the hour that a clock shows twice.
    earliest: Floats
    latest: Floats
    dated: bool = True
    taken_as_utc: bool = False  # they name instants, and nothing tells the local time


def check_zone(timezone: str | None) -> str | None:
    """The name of a time zone as the database spells it."""
    if timezone is None:
        return None
    name = str(timezone).strip()
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name).key
    wanted = name.casefold().replace(" ", "_")
    for zone in sorted(available_timezones()):
        if zone.casefold() == wanted:
            return zone
    close = sorted(zone for zone in available_timezones() if zone.casefold().endswith(f"/{wanted}"))
    hint = f"Did you mean {close[0]}?" if close else "Give one such as Europe/Lisbon."
    raise InputError(f"Unknown time zone {name!r}. {hint}")


def localised(moments: Moments, timezone: str | None) -> Times:
    """Moments in a city's zone. Those that have no date fall on a working day."""
    undated = (moments.kinds <= Kind.CLOCK) & np.isfinite(moments.values)
    values = moments.values + undated * as_seconds(WORKING_DAY)
    instant, dated = moments.kinds == Kind.ZONED, not undated.any()
    if timezone is None or not dated:
        as_utc = bool(instant.any() and not moments.offsets.any())
        return Times(values + moments.offsets, values, values, dated, as_utc)
    local, earliest, latest = values.copy(), values.copy(), values.copy()
    zoned = pd.DatetimeIndex(as_datetimes(values[instant]), tz="UTC").tz_convert(timezone)
    local[instant] = as_seconds(zoned.tz_localize(None))
    one, other = (_in_utc(values[~instant], timezone, summer) for summer in (True, False))
    earliest[~instant], latest[~instant] = np.minimum(one, other), np.maximum(one, other)
    return Times(local, earliest, latest)


def elapsed(start: Times, end: Times) -> Floats:
    """Seconds from each start to its end: the shortest reading that is not negative."""
    if not end.dated:  # times of day alone: the trip may pass midnight
        return np.round((end.local - start.local) % DAY, 3)
    spans = np.array([b - a for a in start[1:3] for b in end[1:3]])
    shortest = np.where(spans >= 0, spans, np.inf).min(axis=0)
    return np.round(np.where(np.isfinite(shortest), shortest, spans[0]), 3)


def _in_utc(local: Floats, timezone: str, summer: bool) -> Floats:
    """A time that the clock skipped was logged by one that had not yet been put forward."""
    zoned = pd.DatetimeIndex(as_datetimes(local)).tz_localize(
        timezone, ambiguous=np.full(len(local), summer), nonexistent=pd.Timedelta(hours=1)
    )
    return as_seconds(zoned.tz_convert("UTC").tz_localize(None))
