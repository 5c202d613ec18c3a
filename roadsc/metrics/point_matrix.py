"""The distance matrix between a user's points."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints, PathLike
from roadsc.io.schema import POINTS
from roadsc.io.tables import Table, read_table
from roadsc.metrics.matrix_files import check_matrix_file, write_matrix
from roadsc.metrics.registry import CityLike, MetricLike, default_metric, get_metric
from roadsc.metrics.space import Space

_BLOCK_CELLS = 2**24


def matrix(
    points: Any,
    city: CityLike = None,
    *,
    metric: MetricLike | None = None,
    targets: Any = None,
    out: PathLike | None = None,
    threads: int | None = None,
    encoding: str | None = None,
) -> Floats | None:
    """Distances from every point to every other: metres, or seconds under `travel-time`.

    Parameters
    ----------
    points
        A file or DataFrame with `lon,lat` or `x,y`, or an array of rows `lon, lat`.
    metric
        By default `network` on a city, else `euclidean`.
    targets
        Other points, for the columns.
    out
        A .npy or .csv file. The matrix is then streamed there, so it may be larger than memory,
        and nothing is returned.
    """
    if out is not None:
        save_matrix(points, city, metric, targets, out, threads, encoding)
        return None
    space, rows, cols, unit = _bind(_tables(points, targets, encoding), city, metric)
    return _in_units(space.matrix(rows, cols, threads=threads), unit)


def save_matrix(
    points: Any,
    city: CityLike,
    metric: MetricLike | None,
    targets: Any,
    out: PathLike,
    threads: int | None,
    encoding: str | None,
) -> dict[str, Any]:
    """Stream a matrix to a file; return its shape, the snap distances and the tables' notes."""
    tables = _tables(points, targets, encoding)
    sources, ends = tables[0].frame["id"].tolist(), tables[-1].frame["id"].tolist()
    check_matrix_file(out, len(sources), len(ends))
    space, rows, cols, unit = _bind(tables, city, metric)

    def blocks() -> Iterator[Floats]:
        height = max(1, _BLOCK_CELLS // max(1, len(cols)))
        with step("Writing the matrix", len(rows)) as advance:
            for start in range(0, len(rows), height):
                block = space.matrix(rows[start : start + height], cols, threads=threads)
                yield _in_units(block, unit)
                advance(len(block))

    write_matrix(out, blocks(), sources, ends)
    notes = [note for table in tables for note in table.notes]
    return {"shape": (len(rows), len(cols)), "notes": notes, **space.snap_summary()}


def _in_units(block: Floats, unit: float) -> Floats:
    return block if unit == 1 else np.divide(block, unit, out=block)


def _tables(points: Any, targets: Any, encoding: str | None) -> list[Table]:
    tables = []
    for name, source in (("points", points), ("targets", targets)):
        if isinstance(source, np.ndarray | list | tuple):
            rows = np.array(source, dtype=object).reshape(len(source), -1 if len(source) else 2)
            if rows.shape[1] != 2:
                raise InputError(f"The {name} must be rows of lon, lat.")
            source = {"lon": rows[:, 0], "lat": rows[:, 1]}
        if source is not None or name == "points":
            label = None if isinstance(source, str | os.PathLike) else name
            tables.append(read_table(source, POINTS, name=label, encoding=encoding))
    if bool(tables[0].planar) != bool(tables[-1].planar):
        raise InputError("The points and the targets must both be lon,lat or both be x,y.")
    return tables


def _bind(
    tables: list[Table], city: CityLike, metric: MetricLike | None
) -> tuple[Space, Ints, Ints, float]:
    planar = bool(tables[0].planar)
    measure = get_metric(metric or default_metric(city, planar), city, planar=planar)
    space, axes = measure.bind(), ["x", "y"] if planar else ["lon", "lat"]
    added = [
        space.add(table.frame.reindex(columns=axes).to_numpy(), table.where) for table in tables
    ]
    return space, added[0], added[-1], measure.unit
