"""Measured speeds or times of roads, with or without hours."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.io.columns.headers import listing, squash
from roadsc.io.formats import layouts
from roadsc.io.numbers import NumberReader
from roadsc.io.records import ENDS, Records
from roadsc.io.schema import Column, Layout, Schema
from roadsc.io.sheet import NoHeaderError, Sheet, show
from roadsc.io.sources import load

_PARTS = ("points", "edges")
_TIMES = ("week", "times", "sat", "sun")
_SCHEMA = Schema(
    (
        *map(Column, ("from", "to", "hour")),
        Column("speed", "speed"),
        Column("duration", "duration"),
    ),
    positions=("", "dest_"),
    unique=False,
    observed=True,
)
_CLOSED_KMH = 1.0
_FORMS = (
    "Give OSRM's rows of from_osm_id,to_osm_id,km/h; a table with from, to (or lon, lat, dest_lon, "
    "dest_lat), speed_kmh or seconds, and perhaps hour; or NAME_week.csv beside NAME_points.csv "
    "and NAME_edges.csv."
)


class Speeds(NamedTuple):
    """Stretches of road, and any number of measurements of each."""

    ends: np.ndarray  # per stretch: two ids of nodes, or lon, lat, dest_lon, dest_lat
    stretch: Ints  # per measurement
    hour: Ints  # -1 for any
    seconds: Floats  # for the whole stretch, or for a metre of it if `per_metre`
    per_metre: bool
    notes: tuple[str, ...] = ()


def read_speeds(path: PathLike, encoding: str | None = None) -> Speeds:
    """Read a file of speeds or times, or the folder of the three files that make one."""
    file = _main_file(Path(path))
    if (siblings := _siblings(file)) is not None:
        return _by_points(file, *siblings, encoding)
    sheet = _load(file, encoding, layouts.HOURLY_TIMES, layouts.OSRM)
    if sheet.layout is layouts.HOURLY_TIMES:
        raise InputError(
            f"{file.name} has times for numbered edges, but no files beside it say where they are. "
            "Put NAME_points.csv (id,lat,lon) and NAME_edges.csv (id,from,to) in its folder."
        )
    return _measured(Records(sheet, _SCHEMA, faults=None))


def _main_file(path: Path) -> Path:
    """The file of times, given its folder or one of the other two."""
    part = next((part for part in _PARTS if path.stem.lower().endswith(part)), None)
    if not path.is_dir() and part is None:
        return path
    folder, prefix = (path, "*") if path.is_dir() else (path.parent, path.stem[: -len(part or "")])
    for times in _TIMES:
        found = [f for f in sorted(folder.glob("*.csv")) if f.match(f"{prefix}{times}.csv")]
        if len(found) == 1:
            return found[0]
    if path.is_dir():
        raise InputError(f"{path} is a folder without one NAME_week.csv. Name the file of speeds.")
    return path


def _siblings(file: Path) -> tuple[Path, Path] | None:
    prefix = re.sub(r"[^\W_]+$", "", file.stem)
    points, edges = (file.with_name(f"{prefix}{part}{file.suffix}") for part in _PARTS)
    alone = file in (points, edges) or not (points.is_file() and edges.is_file())
    return None if alone else (points, edges)


def _load(file: Path, encoding: str | None, *forms: Layout) -> Sheet:
    try:
        return load(file, replace(_SCHEMA, layouts=forms), None, encoding)
    except NoHeaderError as error:
        fault = "is empty" if " is empty" in str(error) else "has no speeds"
        raise InputError(f"{file.name} {fault}. {_FORMS}") from None


def _measured(records: Records) -> Speeds:
    sheet, name = records.sheet, records.sheet.name
    keys = ENDS if all(key in records for key in ENDS) else ("from", "to")
    if not all(key in records for key in keys) or not ("speed" in records or "duration" in records):
        raise InputError(f"{name} has the columns {listing(sheet.headers)}. {_FORMS}")
    if sheet.layout:
        _grid(sheet)
    ends = np.column_stack([records.numbers(key) for key in keys])
    per_metre = "duration" not in records
    values, _, unit = records.amounts("speed" if per_metre else "duration")
    if unit is None:
        header = records.header("speed" if per_metre else "duration")
        sheet.notes.append(
            f"{name}: {header} names no unit, and was read as {'km/h' if per_metre else 'seconds'}."
        )
    if per_metre:
        if closed := int((values == 0).sum()):
            sheet.notes.append(
                f"{name}: roads stay open, so {closed:,} speeds of 0 count as 1 km/h."
            )
        values = 1 / np.where(values == 0, _CLOSED_KMH / 3.6, values if unit else values / 3.6)
    hour = np.nan_to_num(records.numbers("hour"), nan=-1)
    if (wrong := (hour < -1) | (hour > 24)).any():
        raise InputError(f"{name} has the hour {hour[wrong][0]:g}. Hours run from 0 to 23.")
    known = (values > 0) & np.isfinite(values) & np.isfinite(ends).all(axis=1)
    if not known.any():
        raise InputError(f"{name} holds no speed or time above zero. {_FORMS}")
    if not known.all():
        sheet.notes.append(
            f"{name}: skipped {(~known).sum():,} rows that are blank or not above zero."
        )
    if "from" in keys and squash(records.header("from")) == "fromosmid" and "hour" not in records:
        replaced = pd.DataFrame(ends[known]).duplicated(keep="last").to_numpy()
        known[known] = ~replaced
        if replaced.any():
            sheet.notes.append(
                f"{name}: as in OSRM, later rows replace {replaced.sum():,} earlier ones."
            )
    ends, stretch = np.unique(ends[known], axis=0, return_inverse=True)
    hours = np.where(hour < 0, -1, hour % 24).astype(np.int64)[known]
    notes = tuple(records.notes(every=True))
    return Speeds(ends, stretch.ravel(), hours, values[known], per_metre, notes)


def _grid(sheet: Sheet, needed: int = 3) -> Floats:
    """The numbers of a file that has no header, of which each row must have the first `needed`."""
    columns = [index for index, header in enumerate(sheet.headers) if header]
    reader = NumberReader(sheet, columns)
    grid = np.column_stack([reader.column(index, faults=1)[0] for index in columns])
    if (bad := ~np.isfinite(grid[:, :needed])).any():
        row, at = np.argwhere(bad)[0]
        raise InputError(
            f"{sheet.where(row)} lacks a number: {show(sheet.columns[columns[at]][row])}."
        )
    return grid


def _by_points(file: Path, points: Path, edges: Path, encoding: str | None) -> Speeds:
    """Rows of `id,lat,lon`, of `id,from,to`, and of `edge` with a time, or one for each hour."""
    records = Records(_load(points, encoding, layouts.NUMBERED_POINTS), _SCHEMA, faults=None)
    names = [header for header in records.sheet.headers if header]
    if len(names) != 3 or "lon" not in records or "lat" not in records:
        raise InputError(f"{points.name} must have the columns id, lat and lon.")
    places = pd.DataFrame(_grid(records.sheet), columns=names)[
        [names[0], records.header("lon"), records.header("lat")]
    ]
    grids = [places.to_numpy(), _grid(_load(edges, encoding, layouts.NUMBERED_EDGES))]
    grids.append(_grid(_load(file, encoding, layouts.HOURLY_TIMES, layouts.EDGE_TIMES), needed=1))
    if grids[1].shape[1] != 3 or grids[2].shape[1] not in (2, 25):
        raise InputError(f"{edges.name} must have 3 numbers a row, and {file.name} 2 or 25.")
    places, links, times = (
        pd.DataFrame(grid).drop_duplicates(0, keep="last").set_index(0) for grid in grids
    )
    links = links.reindex(times.index)
    ends = np.hstack([places.reindex(links[end]).to_numpy() for end in (1, 2)])
    if (lost := np.isnan(ends).any(axis=1)).any():
        raise InputError(
            f"{file.name} has the edge {times.index[lost][0]:.0f}, which {edges.name} and "
            f"{points.name} do not place. Give the three files that belong together."
        )
    hours = np.arange(24) if times.shape[1] == 24 else np.array([-1])
    stretch, column = np.nonzero(times.to_numpy() > 0)  # zero stands for unknown
    if not len(stretch):
        raise InputError(f"{file.name} holds no time above zero.")
    return Speeds(ends, stretch, hours[column], times.to_numpy()[stretch, column], False)
