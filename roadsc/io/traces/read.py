"""GPS traces become trajectories."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.geo import Projection
from roadsc.base.progress import step
from roadsc.base.types import Floats, PathLike
from roadsc.io.columns.choices import Choices, Columns, Ignore
from roadsc.io.draft import Draft, lenient
from roadsc.io.schema import TRAJECTORY_POINTS, Schema
from roadsc.io.sheet import Sheet, as_cells
from roadsc.io.sources import list_sources, load, log_name
from roadsc.io.tables import check_choices
from roadsc.io.traces.jumps import TOP_SPEED


def read_traces(
    paths: PathLike | Iterable[PathLike],
    *,
    spacing: float = 200.0,
    encoding: str | None = None,
    columns: Columns = None,
    ignore: Ignore = None,
) -> pd.DataFrame:
    """Read GPS traces as the points of trajectories.

    Parameters
    ----------
    paths
        Tables, GPX, GeoLife or T-Drive files, or folders of them. A file that names no workers is
        one, called after the file. A name that several files use gets the file's name in front.
    spacing
        Metres from one kept point to the next, at least; the first and last are always kept.
        With 0, only repeats of a position are dropped.
    encoding
        The encoding of text files, for when it cannot be told.
    columns, ignore
        The header to read as a column, as in `{"worker": "Van"}`, and headers to leave out.

    Returns
    -------
    pandas.DataFrame
        `worker, seq, lon, lat`, each worker in order of its `seq`, else of time, else of the file.
        `attrs["notes"]` says what was ignored, reordered or dropped, and `attrs["warnings"]` which
        of that may have changed the ways.
    """
    if not 0 <= spacing < math.inf:
        raise InputError(f"The spacing is {spacing}. It must be a number of metres from 0.")
    files, choices = list_sources(paths, "traces"), Choices.of(columns, ignore)
    schema = choices.apply(TRAJECTORY_POINTS)
    sheets: list[tuple[Sheet, Schema]] = []
    traces: list[tuple[Path, str, Floats]] = []
    with step("Reading traces", len(files)) as advance:
        for source in files:
            sheet = load(source, lenient(schema), None, encoding)
            file = source if isinstance(source, Path) else Path(sheet.name)
            sheets.append((replace(sheet, headers=list(sheet.headers), columns=[]), schema))
            if len(files) == 1:
                check_choices(choices, sheets)
            frame = _points(sheet, schema, file)
            for worker, rows in frame.groupby("worker", sort=False):
                points = rows.sort_values("seq")[["lon", "lat"]].to_numpy()
                traces.append((file, str(worker), points[_thin(points, spacing)]))
            advance(1)
    if len(files) > 1:  # a header need be in only one of them
        check_choices(choices, sheets)
    if not traces:
        raise InputError(f"{sheet.name} holds no positions. Give traces with lon and lat.")
    sizes = [len(points) for _, _, points in traces]
    lon, lat = np.concatenate([points for _, _, points in traces]).T
    workers = np.repeat(as_cells(_distinct_names(traces)), sizes)
    seq = np.concatenate([np.arange(size) for size in sizes])
    result = pd.DataFrame({"worker": workers, "seq": seq, "lon": lon, "lat": lat})
    result.attrs["notes"] = [note for sheet, _ in sheets for note in sheet.notes]
    result.attrs["warnings"] = [note for sheet, _ in sheets for note in sheet.warnings]
    return result


def _points(sheet: Sheet, schema: Schema, file: Path) -> pd.DataFrame:
    draft = Draft(sheet, schema, log_name(file))
    if draft.planar:
        raise InputError(
            f"{file.name} has x, y, but a GPS trace needs lon, lat. If they are degrees, add "
            f"{draft.degree_flags}"
        )
    frame = draft.finish(started=False).frame
    draft.describe()
    no_fix = (frame["lon"] == 0) & (frame["lat"] == 0)  # what receivers log without a signal
    if no_fix.any():
        sheet.notes.append(f"{file.name}: dropped the {no_fix.sum():,} positions at 0, 0.")
    if draft.jumps.any():
        sheet.notes.append(
            f"{sheet.wheres(np.flatnonzero(draft.jumps))}: dropped as a jump of the GPS, off "
            f"the way at over {TOP_SPEED * 3.6:.0f} km/h."
        )
    return frame[~no_fix & ~draft.jumps]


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
