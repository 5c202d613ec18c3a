"""Read trips from any source into one checked table."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.io.columns.headers import listing, squash
from roadsc.io.columns.vocabulary import UNITS, ZONES
from roadsc.io.ids import TOTALS
from roadsc.io.records import ENDS, Records
from roadsc.io.schema import Column, Schema
from roadsc.io.sources import Source, list_sources, load_all, log_name
from roadsc.io.times import as_datetimes
from roadsc.io.traces.jumps import TOP_SPEED
from roadsc.io.trips import fixes as gps
from roadsc.io.trips.model import COLUMNS, Fixes, Trips
from roadsc.io.trips.times import check_zone, elapsed, localised

TripsLike: TypeAlias = Trips | Source | Iterable[Source]

_LONGEST = 6 * 3600.0  # seconds. Past this, a meter was left running or a bicycle not docked
_SCHEMA = Schema(
    (
        Column("start", "time"),
        Column("end", "time", 0),
        Column("duration", "duration", 0),
        Column("distance", "length", 0),
        *(Column(name, default=0) for name in ("vehicle", "polyline", "incomplete")),
    ),
    positions=("", "dest_"),
    unique=False,
    observed=True,
)


def read_trips(
    paths: TripsLike,
    timezone: str | None = None,
    *,
    timed: bool = False,
    encoding: str | None = None,
) -> Trips:
    """Read observed trips, drop the impossible ones and count them.

    Parameters
    ----------
    paths
        Files, folders of them, DataFrames or GeoDataFrames. Each is a table of `id, lon, lat,
        dest_lon, dest_lat, start` and, where known, `seconds` (or `end`) and `metres`; a file of
        NYC's taxis, of Citi Bike or of Porto's polylines; a GPS log of `id, time, lon, lat`; GPX;
        or the logs of GeoLife or T-Drive.
    timezone
        The city's zone, such as "Europe/Lisbon". Epoch and UTC times are turned into its local
        time, and local times that span a change of the clock get their true duration.
    timed
        Also drop the trips that have no duration.
    encoding
        The encoding of text files, for when it cannot be told.

    Raises
    ------
    InputError
        If a file has no coordinates, or cannot be read.
    """
    trips = paths if isinstance(paths, Trips) else _read(paths, check_zone(timezone), encoding)
    return trips.drop(trips.table["seconds"].isna(), "with no duration") if timed else trips


def _read(paths: Source | Iterable[Source], timezone: str | None, encoding: str | None) -> Trips:
    sources, tables, points, notes, count = list_sources(paths, "trips"), [], [], [], 0
    with step("Reading trips", len(sources)) as advance:
        for source in sources:
            for sheet in load_all(source, _SCHEMA, "The table of trips", encoding):
                records = Records(sheet, _SCHEMA)
                own = isinstance(source, Path) and source.name == sheet.name
                traveller = log_name(source if own else Path(sheet.name))
                table, fixes = _trips_of(records, timezone, traveller)
                tables.append(table)
                points.append(fixes._replace(trip=fixes.trip + count))
                notes += records.notes()
                count += len(table)
            advance(1)
    rows = pd.concat(tables, ignore_index=True)
    unnamed = rows["id"] == ""
    rows.loc[unnamed, "id"] = (rows.index[unnamed] + 1).astype(str)
    if not unnamed.all() and not rows["id"].is_unique:
        repeated = rows.duplicated([*COLUMNS, "fault"]) & rows["start"].notna()
        _fault(rows, repeated.to_numpy(), "listed twice")
    fixes = Fixes(*map(np.concatenate, zip(*points, strict=True)))
    return Trips(rows, fixes, timezone, tuple(dict.fromkeys(notes)))


def _trips_of(records: Records, timezone: str | None, traveller: str) -> tuple[pd.DataFrame, Fixes]:
    is_log = _is_log(records)
    table = pd.DataFrame({name: records.numbers(name) for name in ENDS})
    table = table.assign(id=records.texts("id"), fault="", start=np.nan)
    spans, fixes = _read_times(table, records, timezone), Fixes.none()
    if len(table) > 1 and table["id"].iloc[-1].casefold().rstrip(":") in TOTALS:
        table.loc[len(table) - 1, "fault"] = "that is a row of totals"
    if "polyline" in records:
        fixes, unread = gps.from_polylines(np.asarray(records.cells("polyline")))
        flagged = [flag.lower() in ("true", "1") for flag in records.texts("incomplete")]
        _fault(table, np.array(flagged, bool), "with missing GPS points")
        _fault(table, unread, "with an unreadable polyline")
    elif is_log:
        table, fixes = _cut_log(table, records, traveller)
    if "polyline" in records or is_log:
        fixes, lost = gps.without_jumps(fixes)
        table = table.assign(**gps.measure(fixes, len(table)))
        _fault(table, np.bincount(fixes.trip, minlength=len(table)) < 2, "empty")
        _fault(table, table.index.isin(lost), "with GPS jumps")
    ends = table[list(ENDS)].to_numpy()
    with np.errstate(invalid="ignore"):
        straight = great_circle(ends[:, :2], ends[:, 2:])
    if not ("polyline" in records or is_log):
        table["seconds"] = _seconds(records, spans, straight)
        table["metres"] = _metres(records, straight)
    seconds = table["seconds"].to_numpy()
    for reason, faulty in {
        "with a blank end": np.isnan(ends).any(axis=1),
        "with an end that is not in degrees": (np.abs(ends) > [180, 90, 180, 90]).any(axis=1),
        "with an end at 0, 0": ~(gps.has_fix(ends[:, :2]) & gps.has_fix(ends[:, 2:])),
        "with a duration of zero or less": seconds <= 0,
        "of over 6 hours": seconds > _LONGEST,
        f"faster than {TOP_SPEED * 3.6:.0f} km/h": straight > TOP_SPEED * seconds,
    }.items():
        _fault(table, faulty, reason)
    table.loc[~(table["metres"] > 0.8 * straight), "metres"] = np.nan
    table["start"] = as_datetimes(table["start"].to_numpy())
    return table[[*COLUMNS, "fault"]], fixes


def _fault(table: pd.DataFrame, faulty: np.ndarray, reason: str) -> None:
    """Give the reason to the faulty trips that have none yet."""
    if faulty.any():
        table.loc[faulty & (table["fault"] == ""), "fault"] = reason


def _is_log(records: Records) -> bool:
    """Whether the rows are GPS points, and not trips. Refuses a table that has neither."""
    sheet, missing = records.sheet, [column for column in ENDS if column not in records]
    if "polyline" in records or not missing:
        return False
    if missing == ["dest_lon", "dest_lat"] and "start" in records and "end" not in records:
        return True
    zones = [header for header in sheet.headers if squash(header).endswith(ZONES)]
    if zones and len(missing) == len(ENDS):
        raise InputError(
            f"{sheet.name} has zones ({listing(zones)}) and no coordinates, so its trips cannot be "
            "put on roads. Give trips with the lon and lat of both ends. New York's taxi files now "
            "have them only for 2009 and 2010; copies made before 2022 have them up to June 2016."
        )
    raise InputError(
        f"{sheet.name} has no column {', '.join(missing)}. It has {listing(sheet.headers)}. Trips "
        "need lon, lat, dest_lon, dest_lat, start and seconds; a GPS log needs id, time, lon, lat."
    )


def _read_times(table: pd.DataFrame, records: Records, timezone: str | None) -> Floats:
    """Fill in each start and its instant, `moment`. Returns the seconds from start to end."""
    sheet, spans = records.sheet, np.full(len(table), np.nan)
    if "start" not in records:
        return spans
    start = localised(records.moments("start"), timezone)
    table["start"], table["moment"] = start.local, start.earliest
    if not start.dated:
        sheet.notes.append(
            f"{sheet.name}: {records.header('start')} has no dates, and was read as times of a "
            "working day. A plain number counts seconds from midnight."
        )
    if start.taken_as_utc:
        sheet.notes.append(
            "The times are in UTC and no time zone was given, so hours of the day are those of "
            "UTC. Give the city's zone with --timezone."
        )
    if "end" not in records:
        return spans
    try:
        return elapsed(start, localised(records.moments("end"), timezone))
    except InputError as error:
        if "duration" not in records:
            raise
        sheet.notes.append(f"The ends were left out. {error}")
        return spans


def _seconds(records: Records, spans: Floats, straight: Floats) -> Floats:
    """The durations, in the unit that start and end show, or else that gives a sane speed."""
    if "duration" not in records:
        return spans
    (seconds, _, stated), sheet = records.amounts("duration"), records.sheet
    header, ratio = records.header("duration"), _typical(spans, seconds)
    if np.isnan(ratio) and stated is None and _typical(straight, seconds) > TOP_SPEED / 2:
        sheet.notes.append(
            f"{sheet.name}: {header} was read as minutes, since seconds would be too fast."
        )
        return seconds * 60
    for unit in (UNITS["duration"][word] for word in ("min", "h", "ms")):
        if 0.5 < ratio * unit.over / unit.times < 2 and (
            stated is None or stated.times == stated.over
        ):
            sheet.notes.append(
                f"{sheet.name}: {header} was read as {unit.name}, as start and end show."
            )
            return np.where(np.isnan(seconds), spans, seconds * unit.times / unit.over)
    if ratio > 3 or ratio < 1 / 3:
        sheet.notes.append(
            f"{sheet.name}: from start to end is {ratio:.3g} times {header}, which was used. "
            "If it is wrong, remove it."
        )
    return np.where(np.isnan(seconds), spans, seconds)


def _metres(records: Records, straight: Floats) -> Floats:
    """With no unit, distances have the least that makes most trips as long as a straight line."""
    if "distance" not in records:
        return np.full(len(straight), np.nan)
    (metres, _, stated), sheet = records.amounts("distance"), records.sheet
    header, ratio = records.header("distance"), _typical(metres, straight)
    if stated is None:
        units = [UNITS["length"][word] for word in ("m", "km", "mi")]
        unit = next((unit for unit in units if not ratio * unit.times < 0.95), units[-1])
        taxi = squash(header) == "tripdistance" and any(
            "pickup" in squash(h) for h in sheet.headers
        )
        if taxi and (unit.name == "miles" or (unit.name == "km" and len(metres) < 100)):
            unit = units[-1]  # as New York publishes it
        else:
            sheet.notes.append(
                f"{sheet.name}: {header} names no unit, and was read as {unit.name}."
            )
        metres = metres * unit.times
    placed = straight < TOP_SPEED * _LONGEST
    if (short := placed & (metres <= 0.8 * straight) & (straight > 0)).any():  # the meter was off
        sheet.notes.append(
            f"{sheet.wheres(np.flatnonzero(short))}: {header} is shorter than the straight line, "
            "and counts as unknown."
        )
    return np.where(np.isinf(metres), np.nan, metres)


def _typical(above: Floats, below: Floats) -> float:
    """The median of the ratios of positive values; NaN if there are none."""
    known = (above > 0) & (below > 0) & np.isfinite(above + below)
    return float(np.median(above[known] / below[known])) if known.any() else np.nan


def _cut_log(log: pd.DataFrame, records: Records, traveller: str) -> tuple[pd.DataFrame, Fixes]:
    """The trips in a table of GPS points."""
    sheet, vehicles = records.sheet, records.texts("vehicle")
    lonlat, moment = log[["lon", "lat"]].to_numpy(), log["moment"].to_numpy()
    if len(log) and np.isnan(moment).all():
        raise InputError(f"{sheet.name} has GPS points with no times. Export it again with them.")
    if log["id"].is_unique and len(log) > 1:  # then it numbers the points
        if not any(vehicles) and not log["moment"].dropna().is_monotonic_increasing:
            raise InputError(
                f"{sheet.name} has no column dest_lon, dest_lat, and is no GPS log, in which the "
                "points of a trip share an id. Give both ends of each trip."
            )
        log["id"] = ""
    if (lost := np.isnan(moment) | ~gps.has_fix(lonlat)).any():
        sheet.notes.append(
            f"{sheet.wheres(np.flatnonzero(lost))}: dropped, for want of a time or a place."
        )
    pairs = zip(vehicles, log["id"].tolist(), strict=True)
    log["id"] = [
        f"{one}:{other}" if one and other else one or other or traveller for one, other in pairs
    ]
    fixes, first = gps.from_log(pd.factorize(log["id"])[0], lonlat, moment)
    table = log.iloc[first].reset_index(drop=True)
    if (cut := table["id"].duplicated(keep=False)).any():
        table.loc[cut, "id"] += "-" + (table[cut].groupby("id").cumcount() + 1).astype(str)
    return table, fixes
