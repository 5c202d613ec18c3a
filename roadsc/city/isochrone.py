"""The land that can be reached from a node in a given time."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats
from roadsc.city.graph import RoadGraph

OPEN_LAND = 150.0  # metres from every street at which land belongs to none


def time_limits(seconds: ArrayLike) -> Floats:
    """One or several times, the longest first."""
    try:
        limits = np.atleast_1d(np.asarray(seconds, float))
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.ndim != 1 or not len(limits) or not (limits >= 0).all():
        raise InputError(f"seconds must be a number from 0, or a list of them; got {seconds!r}.")
    return np.unique(limits)[::-1]


def seconds_from(routing: RoadGraph, node: int, limit: float) -> Floats:
    """The time to each node; inf past `limit`."""
    links = csr_array((routing.seconds, routing.head, routing.first_edge), (routing.nodes,) * 2)
    return dijkstra(links, indices=node, limit=limit)


def areas(xy: Floats, seconds: Floats, limits: Floats, spacing: float) -> list[Any]:
    """For each limit, a shape that holds exactly those points whose `seconds` are within it.

    Its outline runs halfway between them and their neighbours that are not reached, which are
    other points or open land. `spacing` is how far apart the points of a street may be.
    """
    reach = max(OPEN_LAND, spacing)
    reached = xy[seconds <= limits.max()]
    near = np.isfinite(KDTree(reached).query(xy, distance_upper_bound=4 * reach)[0])
    land = _open_land(reached, xy[near], reach)
    sites = np.vstack([xy[near], land])
    triangles = Delaunay(sites).simplices
    within = [np.r_[seconds[near] <= limit, np.zeros(len(land), bool)] for limit in limits]
    return [_outline(sites, triangles, inside) for inside in within]


def _open_land(reached: Floats, streets: Floats, reach: float) -> Floats:
    """The corners of a grid that lie round the reached points, and far from every street."""
    cells = np.unique(np.round(reached / reach) @ [1, 1j])
    steps = np.arange(-2, 3)
    cells = np.unique(cells[:, None] + (steps[:, None] + 1j * steps).ravel())
    corners = np.column_stack([cells.real, cells.imag]) * reach
    is_open = np.isinf(KDTree(streets).query(corners, distance_upper_bound=reach)[0])
    (west, south), (east, north) = streets.min(axis=0) - 4 * reach, streets.max(axis=0) + 4 * reach
    frame = [[west, south], [west, north], [east, south], [east, north]]  # so every outline closes
    return np.vstack([corners[is_open], frame])


def _outline(sites: Floats, triangles: Any, inside: Bools) -> Any:
    """Cut each triangle that has corners on both sides, between the middles of two edges."""
    start, end = triangles, np.roll(triangles, 1, axis=1)
    crossed = inside[start] != inside[end]
    cuts = ((sites[start[crossed]] + sites[end[crossed]]) / 2).reshape(-1, 2, 2)
    return shapely.build_area(shapely.multilinestrings(shapely.linestrings(cuts)))
