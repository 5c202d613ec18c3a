"""Where lines join. A layer only draws its roads, so the junctions must be found."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from roadsc.base.geo import Projection
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import neighbour_counts

GAP = 0.5  # metres; a line that ends this near another is joined to it


class Drawing(NamedTuple):
    """Straight segments between shared nodes, each in the direction of its line."""

    lonlat: Floats
    tail: Ints
    head: Ints
    line: Ints
    gaps_closed: int


def joined(lines: Any, level: Ints) -> Drawing:
    """Join lines at the points that they share, and loose ends to the line that they touch.

    A loose end is joined only to a line on its `level`: it may lie under a bridge.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    # To a centimetre, which undoes the noise of a change of projection.
    rounded = np.round(points * 1e7) / 1e7
    places, node = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_inverse=True)
    lonlat = np.column_stack([places.real, places.imag])
    starts = np.flatnonzero((line[:-1] == line[1:]) & (node[:-1] != node[1:]))
    drawing = Drawing(lonlat, node[starts], node[starts + 1], line[starts], 0)
    return _close_gaps(drawing, level) if len(starts) else drawing


def _close_gaps(drawing: Drawing, level: Ints) -> Drawing:
    lonlat, tail, head, line, _ = drawing
    xy = Projection.around(lonlat).forward(lonlat)
    segments = shapely.linestrings(np.stack([xy[tail], xy[head]], axis=1))
    loose, own = _loose_ends(drawing)
    ends = shapely.points(xy[loose])
    end, near = shapely.STRtree(segments).query(ends, "dwithin", distance=GAP)
    mine = own[end]
    neighbour = np.where(tail[mine] == loose[end], head[mine], tail[mine])
    fits = (line[near] != line[mine]) & (level[line[near]] == level[line[mine]])
    fits &= (tail[near] != neighbour) & (head[near] != neighbour)  # else it is joined already
    end, near = end[fits], near[fits]
    # The other line is led through the loose end, which then is a point that both share.
    along = shapely.line_locate_point(segments[near], ends[end], normalized=True)
    every = np.arange(len(tail))
    segment, node = np.r_[every, near, every], np.r_[tail, loose[end], head]
    order = np.lexsort((np.r_[np.full(len(tail), -1), along, np.full(len(tail), 2)], segment))
    segment, node = segment[order], node[order]
    starts = np.flatnonzero(segment[:-1] == segment[1:])
    return Drawing(lonlat, node[starts], node[starts + 1], line[segment[starts]], len(set(end)))


def _loose_ends(drawing: Drawing) -> tuple[Ints, Ints]:
    """The nodes with one neighbour, and a segment of each."""
    nodes, tail, head = len(drawing.lonlat), drawing.tail, drawing.head
    loose = np.flatnonzero(neighbour_counts(nodes, tail, head) == 1)
    segment = np.zeros(nodes, np.int64)
    segment[tail] = segment[head] = np.arange(len(tail))
    return loose, segment[loose]


def open_crossings(lines: Any, drawing: Drawing, on_ground: Bools) -> int:
    """How many pairs of lines cross on the ground and share no point."""
    from scipy.sparse import csr_array

    ground = np.flatnonzero(on_ground)
    a, b = ground[shapely.STRtree(lines[ground]).query(lines[ground], "crosses")]
    at = np.tile(drawing.line, 2), np.r_[drawing.tail, drawing.head]
    touches = csr_array((np.ones(len(at[0])), at), (len(lines), len(drawing.lonlat)))
    return int(((touches[a] * touches[b]).sum(axis=1) == 0).sum()) // 2
