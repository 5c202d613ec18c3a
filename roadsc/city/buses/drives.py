"""From the drives that were matched to a city's bus routes."""

import re

from roadsc.city.buses.match import Drive
from roadsc.city.buses.route import BusRoute


def routes_of_drives(key: str, name: str, drives: list[Drive]) -> list[BusRoute]:
    """A route per drive; the parts of a split route are "key", "key/2" and so on."""
    return [
        BusRoute(
            key if part == 1 else f"{key}/{part}",
            " ".join(re.sub(r"[\x00-\x1f]", " ", name).split()),
            drive.stops,
            drive.path,
        )
        for part, drive in enumerate(drives, 1)
    ]


def tally(drives: list[Drive], stops: int) -> dict[str, int]:
    """What became of a route with so many stops, for the city's notes."""
    left_out = stops - sum(len(drive.stops) for drive in drives)
    return {"off_the_roads": not drives, "split": len(drives) > 1, "stops_left_out": left_out}
