"""Read trips from any source into one checked table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.io.columns.headers import squash
from roadsc.io.ids import unprotect
from roadsc.io.limits import PACKED_SUFFIXES
from roadsc.io.numbers import NumberReader
from roadsc.io.sheet import Sheet
from roadsc.io.sources import SUFFIXES, Source
from roadsc.io.text import assumption
from roadsc.io.trips import fixes as gps
from roadsc.io.trips.columns import ENDS, MILE, Found, find_columns
from roadsc.io.trips.files import sheets
from roadsc.io.trips.model import COLUMNS, Fixes, Trips
from roadsc.io.trips.times import as_datetimes, check_zone, elapsed, read_spans, read_times

TripsLike: TypeAlias = Trips | Source | Iterable[Source]

_LONGEST = 6 * 3600.0  # seconds. Past this, a meter was left running or a bicycle not docked
_IN_FOLDERS = (*SUFFIXES, *PACKED_SUFFIXES, ".zip", ".parquet")
_UNITS = {"metres": 1.0, "km": 1000.0, "miles": MILE}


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
        Files, folders of them or DataFrames. Each is a table of `id, lon, lat, dest_lon, dest_lat,
        start` and, where known, `seconds` (or `end`) and `metres`; a file of NYC's taxis, of Citi
        Bike or of Porto's polylines; a GPS log of `id, time, lon, lat`; or GPX.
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
    sources, tables, points, notes, count = _sources(paths), [], [], [], 0
    with step("Reading trips", len(sources)) as advance:
        for source in sources:
            for sheet in sheets(source, encoding):
                table, fixes = _trips_of(sheet, timezone)
                tables.append(table)
                points.append(fixes._replace(trip=fixes.trip + count))
                notes += sheet.notes
                count += len(table)
            advance(1)
    rows = pd.concat(tables, ignore_index=True)
    unnamed = rows["id"] == ""
    rows.loc[unnamed, "id"] = (rows.index[unnamed] + 1).astype(str)
    trips = Trips(rows, Fixes(*map(np.concatenate, zip(*points, strict=True))), timezone)
    table = trips.table
    repeated = table.duplicated(COLUMNS) & table["start"].notna()
    return replace(trips.drop(repeated, "listed twice"), notes=tuple(dict.fromkeys(notes)))


def _sources(paths: Source | Iterable[Source]) -> list[Source]:
    if isinstance(paths, str | os.PathLike | pd.DataFrame | Mapping):
        paths = [paths]
    elif not isinstance(paths, Iterable):
        raise InputError(f"Trips are given as files or DataFrames, not as {type(paths).__name__}.")
    given: list = list(paths)
    if given and all(
        isinstance(row, Mapping) and all(map(_is_cell, row.values())) for row in given
    ):
        return [given]
    sources: list[Source] = []
    for source in given:
        if isinstance(source, str | os.PathLike) and Path(source).is_dir():
            visible = (file for file in sorted(Path(source).iterdir()) if file.name[0] not in ".~")
            sources += [f for f in visible if f.suffix.lower() in _IN_FOLDERS]
        else:
            sources.append(source)
    if not sources:
        raise InputError("There are no trips to read. Give CSV, Parquet or GPX files.")
    return sources


def _is_cell(value: object) -> bool:
    return isinstance(value, str) or not isinstance(value, Iterable)


def _trips_of(sheet: Sheet, timezone: str | None) -> tuple[pd.DataFrame, Fixes]:
    found = find_columns(sheet.headers, sheet.name)
    numeric = {key: found[key][0] for key in (*ENDS, "seconds", "metres") if key in found}
    reader = NumberReader(sheet, numeric.values(), [numeric[k] for k in ENDS if k in numeric])
    table = pd.DataFrame(np.nan, index=range(len(sheet)), columns=[*COLUMNS, "moment"])
    table["id"], table["fault"] = _ids(sheet, found, "id"), ""
    for key in {*ENDS, "metres"} & set(numeric):
        table[key] = reader.column(numeric[key], lambda row, cell: np.nan)[0]
    _read_times(table, sheet, found, reader, timezone)
    if sheet.doubtful_encoding:
        sheet.notes.append(assumption(sheet.name, sheet.doubtful_encoding))
    fixes = Fixes.none()
    if "polyline" in found:
        fixes, unread = gps.from_polylines(sheet.columns[found["polyline"][0]])
        table.loc[unread, "fault"] = "with an unreadable polyline"
        if "incomplete" in found:
            flags = pd.Series(sheet.columns[found["incomplete"][0]]).astype(str).str.strip()
            table.loc[flags.str.lower().isin(["true", "1"]), "fault"] = "with missing GPS points"
    elif "dest_lon" not in found:
        table, fixes = _cut_log(table, _ids(sheet, found, "vehicle"), sheet.name)
    if "polyline" in found or "dest_lon" not in found:
        fixes = _measure(table, fixes)
    elif "metres" in found:
        index, unit = found["metres"]
        table["metres"] *= unit or _length_unit(table, sheet, sheet.headers[index])
    _find_faults(table)
    table["start"] = as_datetimes(table["start"].to_numpy())
    return table[[*COLUMNS, "fault"]], fixes


def _ids(sheet: Sheet, found: Found, key: str) -> list[str]:
    if key not in found:
        return [""] * len(sheet)
    cells = sheet.columns[found[key][0]]
    whole = cells.dtype.kind == "f"  # as pandas makes of numbers with a blank among them
    return [
        "" if blank else str(cell).removesuffix(".0") if whole else unprotect(str(cell).strip())
        for cell, blank in zip(cells.tolist(), pd.isna(cells).tolist(), strict=True)
    ]


def _read_times(
    table: pd.DataFrame, sheet: Sheet, found: Found, reader: NumberReader, timezone: str | None
) -> None:
    if "seconds" in found:
        index, unit = found["seconds"]
        spans, clocked = read_spans(sheet, index, reader)
        table["seconds"] = spans * np.where(clocked, 1.0, unit or 1.0)
    if "start" not in found:
        return
    start = read_times(sheet, found["start"][0], timezone, found.get("day", [None])[0])
    table["start"], table["moment"] = start.local, start.earliest
    if not start.dated:
        sheet.notes.append(
            f"{sheet.name}: {sheet.headers[found['start'][0]]} has no dates, and was read as times "
            "of a working day. A plain number counts seconds from midnight."
        )
    if start.taken_as_utc:
        sheet.notes.append(
            "The times are in UTC and no time zone was given, so hours of the day are those of "
            "UTC. Give the city's zone with --timezone."
        )
    if "end" in found and table["seconds"].isna().any():
        spans = elapsed(start, read_times(sheet, found["end"][0], timezone))
        table["seconds"] = table["seconds"].fillna(pd.Series(spans))


def _cut_log(log: pd.DataFrame, vehicles: list[str], name: str) -> tuple[pd.DataFrame, Fixes]:
    """The trips in a table of GPS points."""
    if len(log) and log["moment"].isna().all():
        raise InputError(f"{name} has GPS points with no times. Export it again with them.")
    if log["id"].is_unique and len(log) > 1:  # then it numbers the points
        if not any(vehicles) and not log["moment"].dropna().is_monotonic_increasing:
            raise InputError(
                f"{name} has no column dest_lon, dest_lat, and is no GPS log, in which the points "
                "of a trip share an id. Give both ends of each trip."
            )
        log["id"] = ""
    names = [":".join(filter(None, parts)) for parts in zip(vehicles, log["id"], strict=True)]
    log["id"] = [key or Path(name).stem for key in names]
    device = pd.factorize(log["id"])[0]
    fixes, first = gps.from_log(device, log[["lon", "lat"]].to_numpy(), log["moment"].to_numpy())
    table = log.iloc[first].reset_index(drop=True)
    if (cut := table["id"].duplicated(keep=False)).any():
        table.loc[cut, "id"] += "-" + (table[cut].groupby("id").cumcount() + 1).astype(str)
    table["seconds"] = np.nan
    return table, fixes


def _measure(table: pd.DataFrame, fixes: Fixes) -> Fixes:
    """Fill in the trips from their points, and return the points that are sound."""
    fixes = gps.without_spikes(fixes)
    for column, values in gps.measure(fixes, len(table)).items():
        table[column] = values
    few = np.bincount(fixes.trip, minlength=len(table)) < 2
    table.loc[few & (table["fault"] == ""), "fault"] = "empty"
    table.loc[table.index.isin(gps.jumping(fixes)) & (table["fault"] == ""), "fault"] = (
        "with GPS jumps"
    )
    return fixes


def _straight(table: pd.DataFrame) -> Floats:
    ends = table[list(ENDS)].to_numpy()
    with np.errstate(invalid="ignore"):
        return great_circle(ends[:, :2], ends[:, 2:])


def _length_unit(table: pd.DataFrame, sheet: Sheet, header: str) -> float:
    """For a distance with no unit: the least that makes most trips as long as a straight line."""
    ratios = (table["metres"] / _straight(table)).to_numpy()
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    ratio = float(np.median(ratios)) if len(ratios) else 1.0
    name = next((name for name, unit in _UNITS.items() if ratio * unit >= 0.95), "miles")
    taxi = squash(header) == "tripdistance" and any("pickup" in squash(h) for h in sheet.headers)
    if taxi and (name == "miles" or (name == "km" and len(ratios) < 100)):
        return MILE  # as New York publishes it
    sheet.notes.append(f"{sheet.name}: {header} names no unit, and was read as {name}.")
    return _UNITS[name]


def _find_faults(table: pd.DataFrame) -> None:
    """Give each impossible trip the first reason that fits it."""
    ends, seconds = table[list(ENDS)].to_numpy(), table["seconds"].to_numpy()
    straight = _straight(table)
    faults = {
        "with a blank end": np.isnan(ends).any(axis=1),
        "with an end that is not in degrees": (np.abs(ends) > [180, 90, 180, 90]).any(axis=1),
        "with an end at 0, 0": ~(gps.has_fix(ends[:, :2]) & gps.has_fix(ends[:, 2:])),
        "with a duration of zero or less": seconds <= 0,
        "of over 6 hours": seconds > _LONGEST,
        "faster than 216 km/h": straight > gps.FASTEST * seconds,
    }
    for reason, faulty in faults.items():
        table.loc[faulty & (table["fault"] == ""), "fault"] = reason
    # A meter that shows less than the straight line was off.
    table.loc[~(table["metres"] > 0.8 * straight) | np.isinf(table["metres"]), "metres"] = np.nan
