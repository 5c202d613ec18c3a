"""A bus route on the road graph."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city.buses.match import Drive


@dataclass(frozen=True, eq=False)
class BusRoute:
    """One direction of one line.

    Attributes
    ----------
    id, name
        The id is unique in its city.
    stops
        Nodes in the order served: at least two, and never the same twice running.
    path
        Every node driven from the first stop to the last; each step is an edge of the graph.
    departures
        Sorted times at the first stop, in seconds after midnight. Empty without a timetable.
    """

    id: str
    name: str
    stops: Ints
    path: Ints
    departures: Floats = field(default_factory=lambda: np.empty(0))


def routes_of_drives(
    key: str, name: str, drives: list[Drive], departures: Callable[[int], Floats] | None = None
) -> list[BusRoute]:
    """A route per drive; the parts of a split route are "key", "key/2" and so on.

    `departures` gives the times at a stop, by its number.
    """
    return [
        BusRoute(
            key if part == 1 else f"{key}/{part}",
            " ".join(re.sub(r"[\x00-\x1f]", " ", name).split()),
            np.array(drive.stops, np.int32),
            np.array(drive.path, np.int32),
            departures(drive.first_stop) if departures else np.empty(0),
        )
        for part, drive in enumerate(drives, 1)
    ]


def tally(drives: list[Drive], stops: int) -> dict[str, int]:
    """What became of a route with so many stops, for the city's notes."""
    left_out = stops - sum(len(drive.stops) for drive in drives)
    return {"off_the_roads": not drives, "split": len(drives) > 1, "stops_left_out": left_out}
