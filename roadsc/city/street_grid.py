"""The nearest street to a point, by a search outwards through a grid of its nodes."""

import math
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import grouped
from roadsc.city.graph import SPACING, RoadGraph

_LEAST_CELL = 2 * SPACING
_CELLS_PER_POINT = 4


class Cells(NamedTuple):
    """Some points, by square cell."""

    west: float
    south: float
    width: float  # of a cell, in metres
    columns: int
    rows: int
    first: Ints  # cell `c` holds `members[first[c]:first[c + 1]]`
    members: Ints

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "Cells":
        west, south = float(x.min()), float(y.min())
        across, up = float(x.max()) - west, float(y.max()) - south
        width = max(_LEAST_CELL, math.sqrt(across * up / (_CELLS_PER_POINT * len(x))))
        columns, rows = int(across / width) + 1, int(up / width) + 1
        row, column = ((y - south) / width).astype(np.int32), ((x - west) / width).astype(np.int32)
        members, first = grouped(columns * rows, row * columns + column)
        return cls(west, south, width, columns, rows, first, members)


class StreetGrid(NamedTuple):
    """The nodes at which one can stop, and the edges that leave them."""

    cells: Cells
    space: Floats  # x, y and z of every node
    first_edge: Ints
    head: Ints
    stopping: Bools  # per edge


def street_grid(graph: RoadGraph, space: Floats, stops: Ints) -> StreetGrid:
    cells = Cells.of(space[stops, 0], space[stops, 1])
    cells = cells._replace(members=stops[cells.members])
    return StreetGrid(cells, space, graph.first_edge, graph.head, graph.stopping_edges)


def nearest_on_street(grid: StreetGrid, points: Floats, reach: float) -> Ints:
    """For each x, y, z: the nearer end of the nearest edge, or -1 if none is within `reach`."""
    nodes = np.full(len(points), -1, np.int32)
    _search_all(grid, points, reach, nodes)
    return nodes


@lean
def _search_all(grid: StreetGrid, points: Floats, reach: float, nodes: Ints) -> None:
    cells = grid.cells
    for k in range(len(points)):
        x, y = points[k, 0] - cells.west, points[k, 1] - cells.south
        within_x = -reach < x < cells.columns * cells.width + reach
        if within_x and -reach < y < cells.rows * cells.width + reach and points[k, 2] > 0:
            nodes[k] = _search(grid, points[k], x / cells.width, y / cells.width, reach)


@lean
def _search(grid: StreetGrid, point: Floats, x: float, y: float, reach: float) -> int:
    """Look at ring after ring of cells round `x, y`, which are in cells."""
    cells, column, row = grid.cells, math.floor(x), math.floor(y)
    if 0 <= column < cells.columns and 0 <= row < cells.rows:
        cell, space = row * cells.columns + column, grid.space
        for at in range(cells.first[cell + 1] - 1, cells.first[cell] - 1, -1):
            node = cells.members[at]
            if point[0] == space[node, 0] and point[1] == space[node, 1]:
                return int(node)  # as for every generated point, with no look at any edge
    margin = min(x - column, column + 1 - x, y - row, row + 1 - y)
    least, best, ring = reach**2, -1, 0  # distances are squared
    while True:
        for r in range(max(row - ring, 0), min(row + ring + 1, cells.rows)):
            step = 1 if abs(r - row) == ring else 2 * ring
            for c in range(column - ring, column + ring + 1, step):
                if 0 <= c < cells.columns:
                    least, best = _look_in(grid, r * cells.columns + c, point, least, best)
        # An edge that passes nearer than the best has its tail within this.
        if least == 0 or ((ring + margin) * cells.width) ** 2 > least + SPACING**2:
            return best
        ring += 1


@lean
def _look_in(
    grid: StreetGrid, cell: int, point: Floats, least: float, best: int
) -> tuple[float, int]:
    cells, space = grid.cells, grid.space
    for at in range(cells.first[cell], cells.first[cell + 1]):
        tail = cells.members[at]
        x, y, z = point[0] - space[tail, 0], point[1] - space[tail, 1], point[2] - space[tail, 2]
        to_tail = x * x + y * y + z * z
        if to_tail < least or to_tail == 0:
            least, best = to_tail, tail
        if to_tail > least + SPACING**2:
            continue
        for edge in range(grid.first_edge[tail], grid.first_edge[tail + 1]):
            head = grid.head[edge]
            dx, dy = space[head, 0] - space[tail, 0], space[head, 1] - space[tail, 1]
            dz = space[head, 2] - space[tail, 2]
            along, length = x * dx + y * dy + z * dz, dx * dx + dy * dy + dz * dz
            if grid.stopping[edge] and 0 < along < length:
                # Never quite 0, so that a point on a node gets that node and no edge that passes.
                to_edge = max(to_tail - along * along / length, 1e-9)
                if to_edge < least:
                    least, best = to_edge, tail if 2 * along <= length else head
    return least, best
