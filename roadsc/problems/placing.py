"""Lay tables of x,y points onto a city, as a scale model.

Lengths and speeds grow by one factor and times stay, so in straight lines it is the same problem.
The points go where the streets are: on the largest rectangle of their shape that is built up.
"""

import numpy as np
import pandas as pd

from roadsc.base.types import Bools, Floats
from roadsc.city import City
from roadsc.city.snap import NEAR
from roadsc.problems.problem import SHARES, Problem

_CELLS = 160  # along the longer side of the city
_BUILT_UP = 200.0  # metres from a street, or a cell and a half where that is more
_COVER = 0.97  # the share of the rectangle that must be built up, so that a park may lie in it


def place_tables(
    problem: Problem, tables: list[pd.DataFrame], points: Floats, city: City
) -> tuple[list[pd.DataFrame], str]:
    """The tasks, workers and any trajectories in lon,lat, and a note that gives the factor."""
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    centre, factor = _room_for(high - low, city)

    def on_the_city(xy: Floats) -> tuple[Floats, Floats]:
        """The points in degrees, and the metres from each to its street."""
        lonlat = city.projection.inverse(centre + factor * (xy - (low + high) / 2))
        nearest = city.snapper.nearest(lonlat)
        far = nearest.distance > NEAR  # snapping could refuse these
        lonlat[far] = city.graph.lonlat[nearest.node[far]]
        return lonlat, nearest.distance

    placed = []
    for table, schema in zip(tables, (problem.tasks, problem.workers, None), strict=False):
        scaled = [c.name for c in schema.columns if c.kind == "speed"] if schema else []
        if schema is problem.workers:
            scaled += [name for name in problem.ranges if name not in SHARES]
        table = table.assign(**{name: table[name] * factor for name in scaled})
        for prefix in ("", *(name[:-1] for name in table if name.endswith("_x"))):
            axes = [f"{prefix}x", f"{prefix}y"]
            if axes[1] in table:
                xy = table[axes].to_numpy(float, copy=True)
                given = ~np.isnan(xy[:, 0])
                xy[given] = on_the_city(xy[given])[0]
                degrees = {f"{prefix}lon": xy[:, 0], f"{prefix}lat": xy[:, 1]}
                table = table.drop(columns=axes).assign(**degrees)
        placed.append(table)

    width, height = factor * (high - low)
    note = (
        f"The plane was laid on {width:,.0f} by {height:,.0f} m of {city.name}. Distances, ranges "
        f"and speeds were multiplied by {factor:.4g}, and times are unchanged."
    )
    if len(points):
        note += f" A point lies {on_the_city(points)[1].mean():,.0f} m from its street on average."
    return placed, note


def _room_for(extent: Floats, city: City) -> tuple[Floats, float]:
    """The centre of the largest built-up rectangle of this shape, and how many times as large."""
    from scipy.ndimage import distance_transform_edt

    streets = city.xy[city.on_street]
    corner, size = streets.min(axis=0), np.ptp(streets, axis=0)
    cell = max(float(size.max()), 1.0) / _CELLS
    shape = np.maximum(1, (size / cell).round()).astype(int)
    empty = np.ones(shape, bool)
    empty[tuple(np.minimum((streets - corner) // cell, shape - 1).astype(int).T)] = False
    built = distance_transform_edt(empty) <= max(_BUILT_UP / cell, 1.5)

    longest = float(extent.max())
    proportions = extent / longest if longest else np.zeros(2)
    for cells in range(_CELLS, 0, -1):  # at the latest, a single cell with a street fits
        window = np.maximum(1, np.ceil(cells * proportions)).astype(int)
        cover = _covers(built, *window)
        if cover.size and cover.max() >= _COVER:
            break
    best = np.argwhere(cover == cover.max())
    middle = best[np.linalg.norm(best - best.mean(axis=0), axis=1).argmin()]
    return corner + cell * (middle + window / 2), cells * cell / longest if longest else 1.0


def _covers(built: Bools, across: int, up: int) -> Floats:
    """For each position of a window of that many cells, the share of it that is built up."""
    sums = np.pad(built.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    strips = sums[across:] - sums[:-across]
    return np.asarray((strips[:, up:] - strips[:, :-up]) / (across * up))
