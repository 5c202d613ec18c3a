"""The distance matrix between a user's points."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.city.traffic.rhythm import When
from roadsc.io.formats.frames import as_geometries
from roadsc.io.schema import POINTS
from roadsc.io.tables import Table, read_table
from roadsc.metrics.matrix_files import check_matrix_file, write_matrix
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.registry import (
    LEARNED,
    CityLike,
    MetricLike,
    default_metric,
    get_metric,
)
from roadsc.metrics.space import Space

_BLOCK_CELLS = 2**24


def matrix(
    points: Any,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    at: When | None = None,
    targets: Any = None,
    out: PathLike | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    columns: Any = None,
    ignore: Any = None,
) -> Floats | None:
    """Distances from every point to every other, in metres, or in seconds under a metric of time.

    Parameters
    ----------
    points
        A file or DataFrame with `lon,lat` or `x,y`, an array of rows `lon, lat`, Shapely points, or
        a GeoDataFrame or GeoSeries in any CRS.
    metric
        By default `network` on a city, or `traffic` if `at` is given; else `euclidean`.
    at
        The moment, such as "08:30", at which to measure `traffic` or `fitted`.
    targets
        Other points, for the columns.
    out
        A .npy or .csv file. The matrix is then streamed there, so it may be larger than memory,
        and nothing is returned.
    columns, ignore
        Which header is which column, and which to leave out, as for `Instance`.
    """
    tables = read_points(points, targets, encoding=encoding, columns=columns, ignore=ignore)
    if out is not None:
        save_matrix(tables, city, metric, at, out, threads)
        return None
    measure = _metric(tables, city, metric, at)
    space, rows, cols = _bind(tables, measure)
    return _in_units(space.matrix(rows, cols, threads=threads), measure.unit)


def save_matrix(
    tables: list[Table],
    city: CityLike,
    metric: MetricLike | None,
    at: When | None,
    out: PathLike,
    threads: int | None,
) -> dict[str, Any]:
    """Stream a matrix to a file; return its shape and unit, the snap distances and notes."""
    sources, ends = tables[0].frame["id"].tolist(), tables[-1].frame["id"].tolist()
    check_matrix_file(out, len(sources), len(ends))
    notes = [note for table in tables for note in table.notes]
    measure = _metric(tables, city, metric, at)
    if at is not None and measure.name not in LEARNED:
        notes.append(f"{measure.name} is the same at every hour; traffic and fitted are not.")
    space, rows, cols = _bind(tables, measure)

    def blocks() -> Iterator[Floats]:
        height = max(1, _BLOCK_CELLS // max(1, len(cols)))
        with step("Writing the matrix", len(rows)) as advance:
            for start in range(0, len(rows), height):
                block = space.matrix(rows[start : start + height], cols, threads=threads)
                yield _in_units(block, measure.unit)
                advance(len(block))

    write_matrix(out, blocks(), sources, ends)
    unit = "seconds" if measure.of_time else "metres"
    return {"shape": (len(rows), len(cols)), "unit": unit, "notes": notes, **space.snap_summary()}


def _in_units(block: Floats, unit: float) -> Floats:
    return block if unit == 1 else np.divide(block, unit, out=block)


def read_points(points: Any, targets: Any, **reading: Any) -> list[Table]:
    """The points, and the targets if there are any. The keywords are those of `read_table`."""
    tables = []
    for name, source in (("points", points), ("targets", targets)):
        if isinstance(source, np.ndarray | list | tuple) and as_geometries(source) is None:
            rows = np.array(source, dtype=object).reshape(len(source), -1 if len(source) else 2)
            if rows.shape[1] != 2:
                raise InputError(f"The {name} must be rows of lon, lat.")
            source = {"lon": rows[:, 0], "lat": rows[:, 1]}
        if source is not None or name == "points":
            label = None if isinstance(source, str | os.PathLike) else name
            tables.append(read_table(source, POINTS, name=label, **reading))
    if bool(tables[0].planar) != bool(tables[-1].planar):
        raise InputError("The points and the targets must both be lon,lat or both be x,y.")
    return tables


def _metric(
    tables: list[Table], city: CityLike, metric: MetricLike | None, at: When | None
) -> FullMetric:
    planar = bool(tables[0].planar)
    default = default_metric(city, planar) if at is None else "traffic"
    return get_metric(metric or default, city, planar=planar, at=at)


def _bind(tables: list[Table], measure: FullMetric) -> tuple[Space, Ints, Ints]:
    space, axes = measure.bind(), ["x", "y"] if measure.planar else ["lon", "lat"]
    added = [
        space.add(table.frame.reindex(columns=axes).to_numpy(), table.where) for table in tables
    ]
    return space, added[0], added[-1]
