"""GPS points: from a column of polylines or from a log, and cleaned of jumps."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from roadsc.base.arrays import runs
from roadsc.base.geo import Projection, great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.io.sheet import Cells
from roadsc.io.traces.jumps import jumps, too_fast
from roadsc.io.trips.model import Fixes

POLYLINE_STEP = 15.0  # seconds between the points of Porto's polylines
_PAUSE = 300.0  # seconds of silence, or of standing, that end a trip in a log
_STANDING = 50.0  # metres


def from_polylines(cells: Cells) -> tuple[Fixes, Bools]:
    """The points of cells such as `[[lon,lat],...]`, and which cells could not be read."""
    lines = [_polyline(cell) for cell in cells]
    sizes = np.array([0 if line is None else len(line) for line in lines], np.int64)
    lonlat = np.concatenate([np.zeros((0, 2)), *(line for line in lines if line is not None)])
    trip, number = runs(sizes)
    unread = np.array([line is None for line in lines], bool)
    return Fixes(trip, lonlat, number.astype(float) * POLYLINE_STEP), unread


def _polyline(cell: Any) -> Floats | None:
    with suppress(ValueError, TypeError):
        if not isinstance(cell, str):
            blank = cell is None or isinstance(cell, float)
            return np.array([] if blank else list(cell), float).reshape(-1, 2)
        if cell.count("[") == cell.count("]"):  # or a spreadsheet has cut it short
            return np.array(re.sub(r"[][,;()]", " ", cell).split(), float).reshape(-1, 2)
    return None


def from_log(device: Ints, lonlat: Floats, moment: Floats) -> tuple[Fixes, Ints]:
    """Cut each device's log into trips at its pauses. Also returns each trip's first row."""
    rows = np.flatnonzero(np.isfinite(moment) & has_fix(lonlat))
    rows = rows[np.lexsort((moment[rows], device[rows]))]
    other = np.diff(device[rows], prepend=-1) != 0
    rows = rows[other | (np.diff(moment[rows], prepend=-np.inf) > 0)]
    rows = rows[~_parked(device[rows], lonlat[rows], moment[rows])]
    first = np.diff(device[rows], prepend=-1) != 0
    first |= np.diff(moment[rows], prepend=-np.inf) >= _PAUSE
    trip = np.cumsum(first) - 1
    return Fixes(trip, lonlat[rows], moment[rows] - moment[rows[first]][trip]), rows[first]


def _parked(device: Ints, lonlat: Floats, moment: Floats) -> Bools:
    """The points inside a stretch of `_PAUSE` seconds that ends where it began, as halfway."""
    if not len(device):
        return np.zeros(0, bool)
    clock = moment - moment.min() + device * (np.ptp(moment) + 2 * _PAUSE)
    here = np.arange(len(clock))
    later = np.minimum(np.searchsorted(clock, clock + _PAUSE), here[-1])
    still = (device[later] == device) & (clock[later] >= clock + _PAUSE)
    for other in (later, (here + later) // 2):
        still &= great_circle(lonlat, lonlat[other]) < _STANDING
    opened = np.bincount(here[still] + 1, minlength=len(here))
    return np.cumsum(opened - np.bincount(later[still], minlength=len(here))) > 0


def has_fix(lonlat: Floats) -> Bools:
    """Which rows are places: receivers log 0, 0 while they have no signal."""
    lon, lat = np.abs(lonlat).T
    return (lon <= 180) & (lat <= 90) & (lon + lat > 1e-4)


def without_jumps(fixes: Fixes) -> tuple[Fixes, Ints]:
    """Drop the points that are no place or that jump. Also gives the trips past mending."""
    fixes = fixes.take(has_fix(fixes.lonlat))
    fast = too_fast(great_circle(fixes.lonlat[:-1], fixes.lonlat[1:]), np.diff(fixes.seconds))
    wrong, lost = np.zeros(len(fixes.trip), bool), []
    for trip in np.unique(fixes.trip[1:][fast & (np.diff(fixes.trip) == 0)]).tolist():
        rows = slice(*np.searchsorted(fixes.trip, [trip, trip + 1]))
        points = Projection(0, 0).to_space(fixes.lonlat[rows])
        found, leaps = jumps(points, fixes.seconds[rows])
        if leaps or not found.any() or found[0] or found[-1]:  # a trip needs its true ends
            lost.append(trip)
        else:
            wrong[rows] = found
    return fixes.take(~wrong), np.array(lost, np.int64)


def measure(fixes: Fixes, trips: int) -> dict[str, Floats]:
    """The ends, seconds and metres of each trip; NaN for one with no points."""
    first = np.flatnonzero(np.diff(fixes.trip, prepend=-1))
    last = np.flatnonzero(np.diff(fixes.trip, append=-1))
    steps = great_circle(fixes.lonlat[:-1], fixes.lonlat[1:]) * (np.diff(fixes.trip) == 0)
    along = np.concatenate([[0], np.cumsum(steps)])
    values = np.full((6, trips), np.nan)
    values[:, fixes.trip[first]] = [
        *fixes.lonlat[first].T,
        *fixes.lonlat[last].T,
        fixes.seconds[last] - fixes.seconds[first],
        along[last] - along[first],
    ]
    names = ("lon", "lat", "dest_lon", "dest_lat", "seconds", "metres")
    return dict(zip(names, values, strict=True))
