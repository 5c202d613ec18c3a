"""The times of trips: epoch or local, with or without a zone, across changes of the clock."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats
from roadsc.base.week import DAY, WORKING_DAY
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Cells, Sheet
from roadsc.io.times import Kind, read_moments

_FIRST_EPOCH = 1e8  # 1973. A smaller number counts seconds from the midnight of a working day
_LAST = 7e9  # 2191: a later time is a placeholder for none
_ISO = re.compile(r"\s*\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<utc>Z|\+00:?00| UTC)?\s*")
_WORKING_DAY = WORKING_DAY.astype("datetime64[s]").astype(float)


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


def read_times(sheet: Sheet, index: int, timezone: str | None, day: int | None = None) -> Times:
    """Read a column of moments. The column `day` dates those that are times of day."""
    values, kinds, offsets = _moments(sheet, index)
    epoch = (kinds == Kind.SECONDS) & (values >= _FIRST_EPOCH)
    while (finer := epoch & np.isfinite(values) & (values >= 1000 * _FIRST_EPOCH)).any():
        values[finer] /= 1000  # milli-, micro- or nanoseconds
    undated = (kinds <= Kind.CLOCK) & ~epoch & np.isfinite(values)
    if undated.any() and epoch.sum() > undated.sum():
        values[undated], undated[:] = np.nan, False  # a zero among epoch times stands for none
    _refuse_day_numbers(sheet, index, values[undated & (kinds == Kind.SECONDS)])
    dates = _moments(sheet, day)[0] // DAY * DAY if day is not None and undated.any() else None
    values[undated] += _WORKING_DAY if dates is None else dates[undated]
    values[~((values > 0) & (values < _LAST))] = np.nan
    dated = dates is not None or not undated.any()
    instant = epoch | (kinds == Kind.ZONED)
    if timezone is None or not dated:
        as_utc = bool(instant.any() and not offsets.any())
        return Times(values + offsets, values, values, dated, as_utc)
    local, earliest, latest = values.copy(), values.copy(), values.copy()
    zoned = _stamps(values[instant]).tz_localize("UTC").tz_convert(timezone)
    local[instant] = _seconds(zoned.tz_localize(None))
    one, other = (_in_utc(values[~instant], timezone, summer) for summer in (True, False))
    earliest[~instant], latest[~instant] = np.minimum(one, other), np.maximum(one, other)
    return Times(local, earliest, latest)


def _refuse_day_numbers(sheet: Sheet, index: int, numbers: Floats) -> None:
    """A spreadsheet counts days from 1900, which would pass for a few minutes of late morning."""
    close = len(numbers) > 1 and np.ptp(numbers) < 1000 and (numbers % 1).any()
    if close and 36_526 <= numbers.min() <= 51_000:
        raise InputError(
            f"{sheet.name}: {sheet.headers[index]} has numbers such as {numbers[0]:.3f}, which "
            "look like a spreadsheet's days. Format them as dates, such as 2025-03-31 08:30."
        )


def elapsed(start: Times, end: Times) -> Floats:
    """Seconds from each start to its end: the shortest reading that is not negative."""
    spans = np.array([b - a for a in start[1:3] for b in end[1:3]])
    shortest = np.where(spans >= 0, spans, np.inf).min(axis=0)
    seconds = np.round(np.where(np.isfinite(shortest), shortest, spans[0]), 3)
    if not end.dated:  # times of day alone: the trip may pass midnight
        seconds = np.round((end.local - start.local) % DAY, 3)
    return seconds


def read_spans(sheet: Sheet, index: int, reader: NumberReader) -> tuple[Floats, Bools]:
    """A column of durations, and which are in seconds whatever the header says, as h:mm:ss is."""
    if sheet.columns[index].dtype.kind == "m":
        return sheet.columns[index] / np.timedelta64(1, "s"), np.ones(len(sheet), bool)
    clocked = np.zeros(len(sheet), bool)

    def span(row: int, cell: object) -> float:
        clocked[row] = True
        if str(cell).count(":") == 1:
            raise sheet.error(
                row,
                f"{sheet.headers[index]} is {cell!r}, which may be hours or minutes. Write seconds "
                "or h:mm:ss.",
            )
        return pd.to_timedelta(str(cell), errors="coerce").total_seconds()

    return reader.column(index, span)[0], clocked


def as_datetimes(seconds: Floats) -> np.ndarray:
    """Seconds since 1970 as datetime64, to the millisecond."""
    return _stamps(seconds).to_numpy()


def _moments(sheet: Sheet, index: int) -> tuple[Floats, np.ndarray, Floats]:
    """As `read_moments`, but quick for ISO dates, and a stray cell among them is only blank."""
    cells = sheet.columns[index]
    values, offsets = np.full(len(cells), np.nan), np.zeros(len(cells))
    kinds = np.full(len(cells), Kind.DATE, np.int8)
    if cells.dtype != object:
        rest = np.arange(len(cells))
    else:
        if (form := _iso_form(cells)) is not None:
            kinds[:] = form
            values = _iso(cells, form)
        unread = np.flatnonzero(np.isnan(values))
        rest = unread[np.array([bool(re.search(r"\d", str(c))) for c in cells[unread]], bool)]
    strays = len(rest) <= max(1, len(cells) // 20) < len(cells)
    for rows in rest[:, None] if strays else [rest]:
        part = replace(sheet, columns=[column[rows] for column in sheet.columns])
        part.rows = sheet.rows[rows]
        with suppress(*[InputError] * strays):
            found = read_moments(NumberReader(part, [index]), index, _dates_beside(sheet))
            values[rows], kinds[rows], offsets[rows] = found.values, found.kinds, found.offsets
    return values, kinds, offsets


def _dates_beside(sheet: Sheet) -> list[int]:
    return [k for k, cells in enumerate(sheet.columns) if re.search(r"\d[-/]\d", str(cells[:1]))]


def _iso_form(cells: Cells) -> Kind | None:
    """Whether a sample of the cells is all plain ISO dates, or all such dates in UTC."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 200)] if isinstance(cell, str)]
    forms = {bool(found["utc"]) for found in map(_ISO.fullmatch, sample) if found}
    return None if len(forms) != 1 else Kind.ZONED if forms.pop() else Kind.DATE


def _iso(cells: Cells, form: Kind) -> Floats:
    plain = [
        cell.strip().removesuffix(" UTC")
        if isinstance(cell, str)
        and (found := _ISO.fullmatch(cell))
        and bool(found["utc"]) == (form == Kind.ZONED)
        else None
        for cell in cells
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stamps = pd.to_datetime(plain, format="ISO8601", errors="coerce", utc=True)
    return _seconds(stamps.tz_localize(None))


def _in_utc(local: Floats, timezone: str, summer: bool) -> Floats:
    """A time that the clock skipped was logged by one that had not yet been put forward."""
    zoned = _stamps(local).tz_localize(
        timezone, ambiguous=np.full(len(local), summer), nonexistent=pd.Timedelta(hours=1)
    )
    return _seconds(zoned.tz_convert("UTC").tz_localize(None))


def _stamps(seconds: Floats) -> pd.DatetimeIndex:
    with np.errstate(invalid="ignore"):
        return pd.DatetimeIndex(np.round(seconds * 1000).astype("datetime64[ms]"))


def _seconds(stamps: pd.DatetimeIndex) -> Floats:
    return (stamps.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
