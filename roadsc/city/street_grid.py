"""The nearest street to a point, by a search outwards through a grid of its nodes."""

import math
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import SPACING, RoadGraph

_LEAST_CELL = 2 * SPACING
_CELLS_PER_NODE = 4


class StreetGrid(NamedTuple):
    """The nodes at which one can stop, by square cell, and the edges that leave them."""

    west: float
    south: float
    cell: float  # metres across
    columns: int
    rows: int
    first: Ints  # cell `c` holds `members[first[c]:first[c + 1]]`
    members: Ints
    space: Floats  # x, y and z of every node
    first_edge: Ints
    head: Ints
    stopping: Bools  # per edge


def street_grid(graph: RoadGraph, space: Floats, stops: Ints) -> StreetGrid:
    x, y = space[stops, 0], space[stops, 1]
    west, south = float(x.min()), float(y.min())
    width, height = float(x.max()) - west, float(y.max()) - south
    cell = max(_LEAST_CELL, math.sqrt(width * height / (_CELLS_PER_NODE * len(stops))))
    columns, rows = int(width / cell) + 1, int(height / cell) + 1
    of = ((y - south) / cell).astype(np.int64) * columns + ((x - west) / cell).astype(np.int64)
    first, members = np.zeros(columns * rows + 2, np.int32), np.empty_like(stops)
    _sort_into_cells(stops, of, first, members)
    edges = graph.first_edge, graph.head, graph.stopping_edges
    return StreetGrid(west, south, cell, columns, rows, first, members, space, *edges)


@lean
def _sort_into_cells(stops: Ints, of: Ints, first: Ints, members: Ints) -> None:
    for cell in of:
        first[cell + 2] += 1
    for cell in range(2, len(first)):
        first[cell] += first[cell - 1]
    for k in range(len(stops)):  # which moves each cell's start on to that of the next
        members[first[of[k] + 1]] = stops[k]
        first[of[k] + 1] += 1


def nearest_on_street(grid: StreetGrid, points: Floats, reach: float) -> Ints:
    """For each x, y, z: the nearer end of the nearest edge, or -1 if none is within `reach`."""
    nodes = np.full(len(points), -1, np.int32)
    _search_all(grid, points, reach, nodes)
    return nodes


@lean
def _search_all(grid: StreetGrid, points: Floats, reach: float, nodes: Ints) -> None:
    for k in range(len(points)):
        x, y = points[k, 0] - grid.west, points[k, 1] - grid.south
        within_x = -reach < x < grid.columns * grid.cell + reach
        if within_x and -reach < y < grid.rows * grid.cell + reach and points[k, 2] > 0:
            nodes[k] = _search(grid, points[k], x / grid.cell, y / grid.cell, reach)


@lean
def _search(grid: StreetGrid, point: Floats, x: float, y: float, reach: float) -> int:
    """Look at ring after ring of cells round `x, y`, which are in cells."""
    column, row = math.floor(x), math.floor(y)
    if 0 <= column < grid.columns and 0 <= row < grid.rows:
        cell, space = row * grid.columns + column, grid.space
        for at in range(grid.first[cell + 1] - 1, grid.first[cell] - 1, -1):
            node = grid.members[at]
            if point[0] == space[node, 0] and point[1] == space[node, 1]:
                return int(node)  # as for every generated point, with no look at any edge
    margin = min(x - column, column + 1 - x, y - row, row + 1 - y)
    least, best, ring = reach**2, -1, 0  # distances are squared
    while True:
        for r in range(max(row - ring, 0), min(row + ring + 1, grid.rows)):
            step = 1 if abs(r - row) == ring else 2 * ring
            for c in range(column - ring, column + ring + 1, step):
                if 0 <= c < grid.columns:
                    least, best = _look_in(grid, r * grid.columns + c, point, least, best)
        # An edge that passes nearer than the best has its tail within this.
        if least == 0 or ((ring + margin) * grid.cell) ** 2 > least + SPACING**2:
            return best
        ring += 1


@lean
def _look_in(
    grid: StreetGrid, cell: int, point: Floats, least: float, best: int
) -> tuple[float, int]:
    space = grid.space
    for at in range(grid.first[cell], grid.first[cell + 1]):
        tail = grid.members[at]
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
