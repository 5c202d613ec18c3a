"""Where generated trajectories come from: bus routes, GPS traces, or chance."""

from typing import NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.shared.trips import city_span, draw_trips

STOP_SPACING = 300.0  # metres between the points of a made-up trajectory
_TURN = 0.4  # radians, the spread of a made-up trajectory's turns


class Piece(NamedTuple):
    """Part of a line: `points[start:stop]`."""

    line: int
    start: int
    stop: int


def bus_lines(city: City, points: str, length: int) -> tuple[list[Ints], list[str]]:
    """The nodes of each bus route that serve as trajectory points, and notes for the user."""
    if not city.bus_routes:
        raise InputError(
            f"{city.name} has no bus routes to use as trajectories. Build it with --gtfs FEED, "
            "or generate with --source random (shortest ways between random junctions) "
            "or --traces FILE."
        )
    stops = [route.stops for route in city.bus_routes]
    enough = np.mean([len(some) >= length for some in stops]) >= 0.2
    if points == "stops" or (points == "auto" and enough):
        return stops, []
    lines = []
    for route in city.bus_routes:
        kept = city.is_junction[route.path]
        kept[[0, -1]] = True
        lines.append(route.path[kept])
    note = f"Few bus routes of {city.name} have {length} stops: trajectory points are junctions."
    return lines, [note] * (points == "auto")


def cut(
    sizes: list[int], count: int, length: int, rng: np.random.Generator, what: str
) -> tuple[list[Piece], list[str]]:
    """Cut lines of these sizes every `length` points and draw `count` of the pieces.

    When there are too few, pieces that start at other points fill up, and then copies.
    """
    shortest = max(2, min((length + 1) // 2, max(sizes)))
    regular, shifted = [], []
    for line, size in enumerate(sizes):
        for start in range(size - shortest + 1):
            piece = Piece(line, start, min(start + length, size))
            if start % length == 0:
                regular.append(piece)
            elif start + length <= size:
                shifted.append(piece)
    if not regular:
        raise InputError(f"None of the {what} has two points. Give longer ones.")
    pieces = [some[k] for some in (regular, shifted) for k in rng.permutation(len(some))]
    notes = []
    if count > len(regular):
        fills = {
            "start at other points of the same lines": min(count, len(pieces)) - len(regular),
            "repeat another worker's trajectory": count - len(pieces),
        }
        notes.append(
            f"The {what} make {len(regular):,} trajectories and {count:,} workers were asked for: "
            + " and ".join(f"{number:,} {how}" for how, number in fills.items() if number > 0)
            + "."
        )
    return [pieces[k % len(pieces)] for k in range(count)], notes


def random_trips(city: City, count: int, length: int, rng: np.random.Generator) -> list[Floats]:
    """Shortest ways between random junctions, each thinned to `length` evenly spaced points."""
    apart = min(STOP_SPACING * (length - 1), city_span(city) / 2)
    origins, ends, _ = draw_trips(city, count, apart, rng)
    space = get_metric("network", city).bind(city.graph.lonlat[np.concatenate([origins, ends])])
    trips = []
    for k in range(count):
        path = space.path(k, count + k)
        steps = np.linalg.norm(np.diff(city.projection.forward(path), axis=0), axis=1)
        driven = np.concatenate([[0.0], np.cumsum(steps)])
        trips.append(path[np.unique(np.searchsorted(driven, np.linspace(0, driven[-1], length)))])
    return trips


def random_walks(side: float, count: int, length: int, rng: np.random.Generator) -> list[Floats]:
    """Gently turning walks in a square, which bounce off its sides."""
    heading = rng.uniform(0, 2 * np.pi, (count, 1))
    heading = heading + rng.normal(0, _TURN, (count, length)).cumsum(axis=1)
    stride = min(STOP_SPACING, side / length)
    steps = stride * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    walks = rng.uniform(0, side, (count, 1, 2)) + steps.cumsum(axis=1)
    return list(side - abs(walks % (2 * side) - side))
