"""From the drives that were matched to a city's bus routes."""

import re
from collections.abc import Callable

import numpy as np

from roadsc.base.types import Floats
from roadsc.city.buses.match import Drive
from roadsc.city.buses.route import BusRoute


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
            departures(drive.numbers[0]) if departures else np.empty(0),
        )
        for part, drive in enumerate(drives, 1)
    ]


def tally(drives: list[Drive], stops: int) -> dict[str, int]:
    """What became of a route with so many stops, for the city's notes."""
    left_out = stops - sum(len(drive.stops) for drive in drives)
    return {"off_the_roads": not drives, "split": len(drives) > 1, "stops_left_out": left_out}
