"""GPS traces become trajectories."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.geo import Projection
from roadsc.base.progress import step
from roadsc.base.types import Floats, PathLike
from roadsc.io import headers
from roadsc.io.draft import Draft, lenient
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.sheet import as_cells
from roadsc.io.sources import SUFFIXES, load


def read_traces(
    paths: PathLike | Iterable[PathLike], *, spacing: float = 200.0, encoding: str | None = None
) -> pd.DataFrame:
    """Read GPS traces as the points of trajectories.

    Parameters
    ----------
    paths
        CSV, xlsx, GPX or GeoJSON files, or folders of them. A file that names no workers is one
        worker, called after the file. A name that several files use gets the file's name in front.
    spacing
        Metres from one kept point to the next, at least; the first and last are always kept.
        With 0, only repeats of a position are dropped.
    encoding
        The encoding of text files, for when it cannot be told.

    Returns
    -------
    pandas.DataFrame
        `worker, seq, lon, lat`, each worker in order of its `seq`, else of time, else of the file.
        `attrs["notes"]` says what was ignored or dropped.
    """
    if not 0 <= spacing < math.inf:
        raise InputError(f"The spacing is {spacing}. It must be a number of metres from 0.")
    files, notes = _files(paths), []
    traces: list[tuple[Path, str, Floats]] = []
    with step("Reading traces", len(files)) as advance:
        for file in files:
            frame, remarks = _read(file, encoding)
            notes += remarks
            for worker, rows in frame.groupby("worker", sort=False):
                points = rows.sort_values("seq")[["lon", "lat"]].to_numpy()
                traces.append((file, str(worker), points[_thin(points, spacing)]))
            advance(1)
    if not traces:
        raise InputError(f"{files[0].name} holds no positions. Give traces with lon and lat.")
    sizes = [len(points) for _, _, points in traces]
    lon, lat = np.concatenate([points for _, _, points in traces]).T
    workers = np.repeat(as_cells(_distinct_names(traces)), sizes)
    seq = np.concatenate([np.arange(size) for size in sizes])
    result = pd.DataFrame({"worker": workers, "seq": seq, "lon": lon, "lat": lat})
    result.attrs["notes"] = notes
    return result


def _files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    files = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if path.is_dir():
            visible = (file for file in sorted(path.iterdir()) if file.name[0] not in ".~")
            files += [file for file in visible if file.suffix.lower() in SUFFIXES]
        else:
            files.append(path)
    if not files:
        raise InputError(f"There are no traces to read. Give {', '.join(SUFFIXES)} files.")
    return list(dict.fromkeys(files))


def _read(file: Path, encoding: str | None) -> tuple[pd.DataFrame, list[str]]:
    schema = lenient(TRAJECTORY_POINTS)
    sheet = load(file, schema, None, encoding)
    for index in reversed(headers.key_columns(sheet.headers, schema)):
        vague = headers.squash(sheet.headers[index]) in ("id", "pointid")
        if vague and len(set(map(str, sheet.columns[index]))) == len(sheet) > 1:
            sheet.pop(index)  # it numbers the points, not the workers
    if not headers.key_columns(sheet.headers, schema):
        sheet.add("worker", as_cells([file.stem] * len(sheet)))
    draft = Draft(sheet, TRAJECTORY_POINTS)
    if draft.planar:
        raise InputError(f"{file.name} has x, y, but a GPS trace needs lon, lat. Rename them.")
    frame = draft.finish(started=False)
    no_fix = (frame["lon"] == 0) & (frame["lat"] == 0)  # what receivers log without a signal
    if no_fix.any():
        sheet.notes.append(f"{file.name}: dropped the {no_fix.sum():,} positions at 0, 0.")
    return frame[~no_fix], sheet.notes


def _thin(lonlat: Floats, spacing: float) -> list[int]:
    """Measured from the last kept point, so that jitter while standing still adds none."""
    points = Projection(*lonlat[0]).to_space(lonlat).tolist()
    kept = [0]
    for index, point in enumerate(points):
        gap = math.dist(point, points[kept[-1]])
        if gap > 0 and (gap >= spacing or index == len(points) - 1):
            kept.append(index)
    return kept


def _distinct_names(traces: list[tuple[Path, str, Floats]]) -> list[str]:
    uses = Counter(worker for _, worker, _ in traces)
    names = [worker if uses[worker] == 1 else f"{file.stem}:{worker}" for file, worker, _ in traces]
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{file}:{worker}"
        for name, (file, worker, _) in zip(names, traces, strict=True)
    ]
