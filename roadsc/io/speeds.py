"""Measured speeds or times of roads, with or without hours."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.io import limits
from roadsc.io.columns.headers import listing, squash
from roadsc.io.formats.parquet import MAGIC as PARQUET
from roadsc.io.numbers import NumberReader
from roadsc.io.schema import Column, Schema
from roadsc.io.sources import load
from roadsc.io.text import decode, plain_lines

_PARTS = ("points", "edges")
_TIMES = ("week", "times", "sat", "sun")
_NAMES = {
    "from": "from u source tail fromosmid fromnode fromid osmstartnodeid startnodeid",
    "to": "to v target head toosmid tonode toid osmendnodeid endnodeid",
    "lon": "lon fromlon startlon",
    "lat": "lat fromlat startlat",
    "dest_lon": "destlon tolon endlon",
    "dest_lat": "destlat tolat endlat",
    "hour": "hour hourofday",
    "seconds": "seconds traveltime duration",
    "kmh": "speedkmh speedkph kmh kph speedkphmean edgespeedinkmh speed",
    "mph": "speedmph mph speedmphmean",
}
_MEANING = {word: meaning for meaning, words in _NAMES.items() for word in words.split()}
_SCHEMA = Schema(tuple(Column(word, default=0) for word in _MEANING), positions=(), unique=False)
_ENDS = ("lon", "lat", "dest_lon", "dest_lat")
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
    grid = _headless(file, encoding)
    if grid is None:
        return _measured(_named_columns(file, encoding), file.name)
    if grid.shape[1] == 25:
        raise InputError(
            f"{file.name} has times for numbered edges, but no files beside it say where they are. "
            "Put NAME_points.csv (id,lat,lon) and NAME_edges.csv (id,from,to) in its folder."
        )
    if grid.shape[1] < 3:
        raise InputError(f"{file.name} has fewer than three columns. {_FORMS}")
    return _measured({"from": grid[:, 0], "to": grid[:, 1], "kmh": grid[:, 2]}, file.name)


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


def _headless(file: Path, encoding: str | None, *, skip_header: bool = False) -> Floats | None:
    """The numbers of a file, or None if it is no text or has a header."""
    data = limits.read_bytes(file, breaks=b"")
    if data.startswith((PARQUET, b"PK")):
        return None
    lines = plain_lines(decode(data, file.name, encoding)).split("\n")
    filled = [(k, line) for k, line in enumerate(lines, 1) if re.search(r"^[^#`]*\w", line)]
    words = next((k for k, (_, line) in enumerate(filled) if _is_numbers(line)), len(filled))
    if not filled:
        raise InputError(f"{file.name} is empty. {_FORMS}")
    named = any(
        squash(w) in _MEANING for _, line in filled[:words] for w in re.split("[,;\t|]", line)
    )
    if words == len(filled) or (named and not skip_header):
        return None
    numbers, rows = zip(*filled[words:], strict=True)
    mark = next((mark for mark in ";\t|," if mark in rows[0]), " ")
    text = "\n".join(row.strip() for row in rows)
    width = max(row.count(mark) for row in rows) + 1
    cells = pd.read_csv(
        io.StringIO(text if mark == "," else text.replace(",", ".")),
        sep=mark,
        names=range(min(width, 100)),
        index_col=False,
        skipinitialspace=True,
        low_memory=False,
        quoting=csv.QUOTE_NONE if text.count('"') % 2 else csv.QUOTE_MINIMAL,
    )
    grid = cells.dropna(axis=1, how="all").apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if (bad := ~np.isfinite(grid[:, : 3 if grid.shape[1] < 25 else 1]).all(axis=1)).any():
        row = int(bad.argmax())
        raise InputError(f"{file.name} line {numbers[row]} lacks a number: {rows[row][:60]!r}.")
    return grid


def _is_numbers(line: str) -> bool:
    return bool(re.match(r'[\s",;|]*-?\d[\d.]*"?\s*[,;\t| ]\s*"?-?\d', line))


def _named_columns(file: Path, encoding: str | None) -> dict[str, Floats]:
    try:
        sheet = load(file, _SCHEMA, None, encoding)
    except InputError as error:  # its advice on headers is that for an instance
        cause = re.split(r" Its first row must| has none of the columns", str(error))
        raise InputError(
            f"{file.name} has no speeds. {_FORMS}" if cause[1:] else str(error)
        ) from None
    found = {_MEANING.get(squash(header), ""): k for k, header in enumerate(sheet.headers)}
    found.pop("", None)
    placed = {"from", "to"} <= set(found) or set(_ENDS) <= set(found)
    if not placed or not {"seconds", "kmh", "mph"} & set(found):
        raise InputError(f"{file.name} has the columns {listing(sheet.headers)}. {_FORMS}")
    reader = NumberReader(sheet, found.values(), [found[k] for k in _ENDS if k in found])
    return {meaning: reader.column(index)[0] for meaning, index in found.items()}


def _measured(columns: dict[str, Floats], name: str) -> Speeds:
    keys = _ENDS if set(_ENDS) <= set(columns) else ("from", "to")
    ends, notes = np.column_stack([columns[key] for key in keys]), []
    if per_metre := "seconds" not in columns:
        kmh = columns["kmh"] if "kmh" in columns else columns["mph"] * 1.609344
        if closed := int((kmh == 0).sum()):
            notes.append(f"{name}: roads stay open, so {closed:,} speeds of 0 count as 1 km/h.")
        seconds = 3.6 / np.where(kmh == 0, _CLOSED_KMH, kmh)
    else:
        seconds = columns["seconds"]
    hour = np.nan_to_num(columns.get("hour", np.full(len(ends), -1.0)), nan=-1)
    if (wrong := (hour < -1) | (hour > 24)).any():
        raise InputError(f"{name} has the hour {hour[wrong][0]:g}. Hours run from 0 to 23.")
    known = (seconds > 0) & np.isfinite(seconds) & np.isfinite(ends).all(axis=1)
    if not known.any():
        raise InputError(f"{name} holds no speed or time above zero. {_FORMS}")
    if not known.all():
        notes.append(f"{name}: skipped {(~known).sum():,} rows that are blank or not above zero.")
    ends, stretch = np.unique(ends[known], axis=0, return_inverse=True)
    hours = np.where(hour < 0, -1, hour % 24).astype(np.int64)[known]
    return Speeds(ends, stretch.ravel(), hours, seconds[known], per_metre, tuple(notes))


def _by_points(file: Path, points: Path, edges: Path, encoding: str | None) -> Speeds:
    """Rows of `id,lat,lon`, of `id,from,to`, and of `edge` with a time, or one for each hour."""
    grids = []
    for part, widths in ((points, (3,)), (edges, (3,)), (file, (2, 25))):
        grid = _headless(part, encoding, skip_header=True)
        if grid is None or grid.shape[1] not in widths:
            raise InputError(
                f"{part.name} must have {' or '.join(map(str, widths))} numbers a row."
            )
        grids.append(pd.DataFrame(grid).drop_duplicates(0, keep="last").set_index(0))
    places, links, times = grids
    links = links.reindex(times.index)
    ends = np.hstack([places.reindex(links[end]).to_numpy()[:, ::-1] for end in (1, 2)])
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
