"""Bus routes from the patterns of a GTFS feed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.city.buses.line import Line
from roadsc.city.buses.match import STOP_REACH, Matcher, Waypoint, routes_of_drives, tally
from roadsc.city.buses.nearby import Nearby
from roadsc.city.buses.route import BusRoute
from roadsc.city.model import City
from roadsc.city.readers.gtfs.feed import Feed, Pattern
from roadsc.city.roads import bounds

SAMPLE_SPACING = 80.0  # metres between the points of a shape that guide the drive
SAMPLE_REACH = 25.0  # a point further from every road guides nothing
POOR_FIT = 75.0  # the cost of a road 25 m off the shape, or well across it
_MOST_SAMPLES_PER_LEG = 500


def routes_of_feeds(city: City, feeds: Sequence[Feed]) -> tuple[list[BusRoute], dict[str, Any]]:
    """The routes and their notes. A feed with no route on the map is refused."""
    matcher, nearby = Matcher(city.graph, city.xy), Nearby(city.graph, city.xy)
    routes: list[BusRoute] = []
    counts = Counter(off_the_roads=0, split=0, stops_left_out=0)
    variants = Counter[str]()
    total = sum(len(feed.patterns) for feed in feeds)
    with step("Matching bus routes", total) as advance:
        for feed in feeds:
            before = len(routes)
            for pattern in feed.patterns:
                drives = matcher.drives(_waypoints(pattern, city, nearby))
                variants[pattern.route] += 1
                key = f"{pattern.route}:{variants[pattern.route]}"
                parts = routes_of_drives(key, pattern.name, drives)
                routes += [
                    _with_times(part, drive.numbers, pattern, feed)
                    for part, drive in zip(parts, drives, strict=True)
                ]
                counts.update(tally(drives, len(pattern.stops)))
                advance(1)
            if len(routes) == before:
                raise _off_the_map(feed, city)
    notes = {"from": "GTFS", "read": total, **counts, "feeds": [feed.notes for feed in feeds]}
    return routes, notes


def _with_times(route: BusRoute, stops: list[int], pattern: Pattern, feed: Feed) -> BusRoute:
    """A route that calls at these of a pattern's stops, with its departures and timetable."""
    timetable = pattern.timetable(stops, feed.calendar)
    return replace(route, departures=pattern.departures(stops[0]), timetable=timetable)


def _waypoints(pattern: Pattern, city: City, nearby: Nearby) -> list[Waypoint]:
    space = city.projection.to_space(pattern.stops)
    numbers = np.flatnonzero(space[:, 2] > 0)  # the far side of the Earth projects onto the map too
    stops = space[numbers, :2]
    found = nearby.candidates(stops, STOP_REACH)
    if len(pattern.shape) < 2 or sum(map(bool, found)) < 2:
        calls = [Waypoint(c, k) for k, c in zip(numbers.tolist(), found, strict=True) if c]
        return [w for call in calls for w in (call, *_passed(pattern, call.stop, city, nearby))]

    line = Line(city.projection.forward(pattern.shape))
    positions, on_shape = line.place(stops)
    metres = line.metres_at(np.where(on_shape, positions, 0))
    guided = nearby.candidates(line.point_at(metres), STOP_REACH, headings=line.heading_at(metres))
    # Where the route leaves the map, its last stops would otherwise land on side streets.
    for order in (range(len(found)), reversed(range(len(found)))):
        for before, k in pairwise(order):
            if not found[before] and min(guided[k].values(), default=np.inf) > POOR_FIT:
                found[k] = {}
    waypoints: list[Waypoint] = []
    for k, number in enumerate(numbers):
        if not found[k]:
            continue
        if k and found[k - 1] and on_shape[k - 1] and on_shape[k]:
            waypoints += _samples(line, metres[k - 1], metres[k], nearby)
        waypoints.append(Waypoint((guided[k] if on_shape[k] else None) or found[k], int(number)))
    return waypoints


def _passed(pattern: Pattern, stop: int | None, city: City, nearby: Nearby) -> list[Waypoint]:
    """The points after a stop at which the bus does not halt."""
    if stop not in pattern.passed:
        return []
    found = nearby.candidates(city.projection.forward(pattern.passed[stop]), STOP_REACH)
    return [Waypoint(options) for options in found if options]


def _samples(line: Line, start: float, end: float, nearby: Nearby) -> list[Waypoint]:
    count = min(round((end - start) / SAMPLE_SPACING), _MOST_SAMPLES_PER_LEG)
    metres: Floats = np.linspace(start, end, count + 1)[1:-1]
    found = nearby.candidates(line.point_at(metres), SAMPLE_REACH, headings=line.heading_at(metres))
    return [Waypoint(options) for options in found if options]


def _off_the_map(feed: Feed, city: City) -> InputError:
    stops = np.concatenate([pattern.stops for pattern in feed.patterns])
    swapped = (city.snapper.nearest(stops[:, ::-1]).distance <= STOP_REACH).sum() > 1
    mend = (
        "They would fit with stop_lon and stop_lat swapped: exchange the columns in stops.txt."
        if swapped
        else "Give the feed of this city."
    )
    return InputError(
        f"No bus of {feed.notes['source']} has two stops on the roads of {city.name}. The stops "
        f"span {bounds(stops)} and the roads {bounds(city.graph.lonlat)} "
        f"(west, south, east, north). {mend}"
    )
