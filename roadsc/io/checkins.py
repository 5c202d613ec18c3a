"""Read check-ins: SNAP's Gowalla rows, Foursquare's of Yang et al., or a table with a header."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import compute as pc

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, PathLike
from roadsc.io.formats.layouts import FOURSQUARE, GOWALLA, GPS_LOGS
from roadsc.io.records import Records
from roadsc.io.schema import Column, Schema
from roadsc.io.sheet import NoHeaderError, as_arrow, show
from roadsc.io.sources import load, load_beginning
from roadsc.io.times import Kind, as_datetimes

_FORMAT = (
    "A row of Gowalla check-ins is user, time (such as 2010-10-19T23:55:27Z), lat, lon, place. "
    "Any other order needs a header that names time, lat and lon."
)
_TEXTS = ("user", "place", "category")
_SCHEMA = Schema(
    (Column("time", "time"), *map(Column, (*_TEXTS, "offset", "polyline"))),
    positions=("", "dest_"),
    unique=False,
    layouts=(*GPS_LOGS, GOWALLA, FOURSQUARE),
    observed=True,
)


def read_checkins(path: PathLike) -> pd.DataFrame:
    """A row for each check-in, indexed by its line of the file.

    The columns are `time` (UTC), `lon`, `lat`, the texts `user`, `place` and `category`, and
    `offset`, the minutes by which local time is ahead. What the file lacks is empty or NaN.
    `attrs["notes"]` says what was assumed or left out.
    """
    try:
        records = Records(load(path, _SCHEMA, None, None), _SCHEMA, faults=1)
    except NoHeaderError:
        records = None
    if records is None or not len(records.sheet) or not _has_check_ins(records):
        raise InputError(
            f"{Path(path).name} holds no check-ins. {_FORMAT} Tasks of your own go in a folder, as "
            "tasks.csv beside workers.csv."
        )
    sheet, times = records.sheet, records.moments("time")
    sheet.row_word = "line"
    columns = {name: records.numbers(name) for name in ("lat", "lon", "offset")}
    checkins = pd.DataFrame(columns | {name: records.texts(name) for name in _TEXTS}, sheet.rows)
    checkins.insert(0, "time", pd.DatetimeIndex(as_datetimes(times.values), tz="UTC"))
    _require(checkins["time"].notna() & (times.kinds >= Kind.DATE), records, "time")
    for axis in ("lat", "lon"):
        _require(np.isfinite(checkins[axis]), records, axis)
    if sheet.layout is GOWALLA:  # with no header, only its form shows that a row is whole
        dates = as_arrow(records.cells("time"))
        year_first = np.asarray(pc.match_substring_regex(dates, r"^\s*\d{4}"))
        _require(year_first == year_first[0], records, "time")
        _require(checkins["place"] != "", records, "place")
    # Gowalla's published file itself has a few latitudes of 400 or so.
    valid = (checkins["lat"].abs() <= 90) & (checkins["lon"].abs() <= 180)
    if valid.mean() < 0.99:
        _require(valid, records, "lat")
    if (times.kinds == Kind.DATE).any():
        sheet.notes.append(f"{sheet.name}: the times have no zone, and were read as UTC.")
    if not valid.all():
        sheet.notes.append(f"{(~valid).sum():,} check-ins that are not on the globe were left out.")
    checkins = checkins[valid]
    checkins.attrs = {"notes": records.notes(), "invalid": int((~valid).sum())}
    return checkins


def holds_checkins(path: PathLike) -> bool:
    """Whether a file begins as check-ins do. Trips do not: they have a second position."""
    try:
        records = Records(load_beginning(Path(path), _SCHEMA), _SCHEMA)
    except InputError:
        return False
    if records.sheet.layout in GPS_LOGS or "dest_lon" in records or "polyline" in records:
        return False
    tracked = records.sheet.row_word == "point"  # GPX
    return _has_check_ins(records) and not tracked and any(records.texts("lon"))


def _has_check_ins(records: Records) -> bool:
    return all(name in records for name in ("time", "lon", "lat"))


def _require(fine: Bools | pd.Series, records: Records, column: str) -> None:
    if not fine.all():
        row = int(np.argmin(fine))
        headed = f", going by the header in line {records.sheet.top}" if records.sheet.top else ""
        raise InputError(
            f"{records.sheet.where(row)}, column {column}: {show(records.cells(column)[row])} is "
            f"no valid {column}{headed}. {_FORMAT}"
        )
