"""Where generated trajectories come from: bus routes, GPS traces, real trips, or chance."""

from typing import NamedTuple, cast

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.city.snap import NEAR
from roadsc.metrics import get_metric
from roadsc.metrics.roads import RoadSpace
from roadsc.problems.shared.demand import Demand
from roadsc.problems.shared.trips import city_span, draw_trips

STOP_SPACING = 300.0  # metres between the points of a made-up trajectory
_CHOICES = 5  # GPS points from which each point of a trajectory is chosen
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
            "or --traces FILE or --demand TRIPS."
        )
    stops = [route.stops for route in city.bus_routes]
    enough = np.mean([len(some) >= length for some in stops]) >= 0.2
    if points == "stops" or (points == "auto" and enough):
        return stops, []
    lines, suits = [], city.is_junction & city.on_street
    for route in city.bus_routes:
        kept = suits[route.path]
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


def random_trips(
    city: City, count: int, length: int, rng: np.random.Generator, inset: float
) -> list[Floats]:
    """Shortest ways between random junctions, each thinned to `length` evenly spaced points."""
    apart = min(STOP_SPACING * (length - 1), city_span(city) / 2)
    origins, ends, _ = draw_trips(city, count, apart, rng, inset=inset)
    return _shortest_ways(city, city.graph.lonlat[origins], city.graph.lonlat[ends], length)


def real_trips(city: City, trips: Demand, length: int) -> list[Floats]:
    """Each trip as up to `length` points: of its GPS trace, or else of its shortest way."""
    traces = {
        row: trace
        for row, trace in enumerate(trips.traces)
        if trace is not None and city.snapper.nearest(trace).distance.max() <= NEAR
    }
    others = [row for row in range(len(trips)) if row not in traces]
    ways = _shortest_ways(city, trips.origin[others], trips.destination[others], length)
    driven = _along_traces(city, list(traces.values()), length)
    paths = dict(zip([*others, *traces], [*ways, *driven], strict=True))
    return [paths[row] for row in range(len(trips))]


def _shortest_ways(city: City, origins: Floats, ends: Floats, length: int) -> list[Floats]:
    space = cast(RoadSpace, get_metric("network", city).bind(np.concatenate([origins, ends])))
    ways = []
    for k in range(len(origins)):
        nodes = space.path_nodes(k, len(origins) + k)
        # A point in a tunnel, say, would snap to another road and bend the way.
        suits = city.on_street[city.routing.node[nodes]]
        suits[[0, -1]] = True
        path = city.routing.lonlat[nodes[suits]]
        ways.append(path[np.unique(_evenly(city, path, length))])
    return ways


def _along_traces(city: City, traces: list[Floats], length: int) -> list[Floats]:
    """The ends of each trace, and a GPS point from each equal stretch between them.

    A point may snap to the opposite carriageway or a side street, and so add a loop that nobody
    drove. Of a few in each stretch, those are taken that make the way by road shortest.
    """
    if not traces:
        return []
    choices = np.array([trace[_evenly(city, trace, length * _CHOICES)] for trace in traces])
    choices[:, :_CHOICES], choices[:, -_CHOICES:] = choices[:, :1], choices[:, -1:]
    space = get_metric("network", city).bind(choices.reshape(-1, 2))
    point = np.arange(len(space)).reshape(len(traces), length, _CHOICES)
    shortest, before = np.zeros((len(traces), _CHOICES)), []
    for k in range(1, length):
        ways = shortest[..., None] + space.pairs(point[:, k - 1, :, None], point[:, k, None])
        shortest = ways.min(axis=1)
        before.append(ways.argmin(axis=1))
    every, chosen = np.arange(len(traces)), np.zeros((len(traces), length), np.int64)
    for k in range(length - 1, 0, -1):
        chosen[:, k - 1] = before[k - 1][every, chosen[:, k]]
    paths = choices[every[:, None], np.arange(length) * _CHOICES + chosen]
    return [path[np.append(True, np.diff(path, axis=0).any(axis=1))] for path in paths]


def _evenly(city: City, path: Floats, count: int) -> Ints:
    """The positions of `count` evenly spaced points of a path, from its first to its last."""
    steps = np.linalg.norm(np.diff(city.projection.forward(path), axis=0), axis=1)
    driven = np.concatenate([[0.0], np.cumsum(steps)])
    return np.searchsorted(driven, np.linspace(0, driven[-1], count))


def random_walks(side: float, count: int, length: int, rng: np.random.Generator) -> list[Floats]:
    """Gently turning walks in a square, which bounce off its sides."""
    heading = rng.uniform(0, 2 * np.pi, (count, 1))
    heading = heading + rng.normal(0, _TURN, (count, length)).cumsum(axis=1)
    stride = min(STOP_SPACING, side / length)
    steps = stride * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    walks = rng.uniform(0, side, (count, 1, 2)) + steps.cumsum(axis=1)
    return list(side - abs(walks % (2 * side) - side))
