"""A feed's bus trips, grouped by route and sequence of stops."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Floats, Ints, PathLike
from roadsc.base.week import DAY
from roadsc.city.buses.timetable import Calendar, Service, Timetable
from roadsc.city.readers.gtfs.calendar import busiest_day, read_services
from roadsc.city.readers.gtfs.tables import FeedFiles, Table

# Bus and trolleybus; of the extended types, coaches, buses and trolleybuses.
BUS_TYPES = (3, 11, *range(200, 300), *range(700, 900))
_LONGEST_SERVICE = 48 * 3600
_SHORTEST_HEADWAY = 10


class Trip(NamedTuple):
    """One row of trips.txt, which frequencies may repeat."""

    times: Floats  # of leaving each stop; NaN where the feed gives too few to tell
    boards: Bools
    shifts: Floats  # the seconds by which each run is later than `times`
    service: int  # its number in the calendar
    on_busiest_day: bool


@dataclass(eq=False)
class Pattern:
    """The trips of one route that call at the same stops in the same order."""

    route: str
    name: str
    stops: Floats  # lon, lat
    shape: Floats  # lon, lat; may be empty
    # By the number of the stop before them, the points that the bus passes without stopping.
    passed: dict[int, Floats] = field(default_factory=dict)
    trips: list[Trip] = field(default_factory=list)

    def departures(self, stop: int) -> Floats:
        """The sorted times at which one can board at a stop, on the busiest day."""
        trips = [trip for trip in self.trips if trip.on_busiest_day and trip.boards[stop]]
        times = np.concatenate([[], *(trip.times[stop] + trip.shifts for trip in trips)])
        return np.sort(times[~np.isnan(times)])

    def timetable(self, stops: list[int], calendar: Calendar) -> Timetable | None:
        """The times at these stops, if any trip has them."""
        trips = [t for t in self.trips if len(t.shifts) and not np.isnan(t.times).any()]
        if not trips:
            return None
        times = np.array([trip.times[stops] for trip in trips])
        offsets, timing = np.unique(times - times[:, :1], axis=0, return_inverse=True)
        runs = [len(trip.shifts) for trip in trips]
        starts = np.repeat(times[:, 0], runs) + np.concatenate([trip.shifts for trip in trips])
        service = np.repeat([trip.service for trip in trips], runs)
        return Timetable(starts, offsets, np.repeat(timing, runs), service, calendar)


class _Calls(NamedTuple):
    """Rows of stop_times.txt, in the order driven."""

    stop: Ints
    lonlat: Floats
    arrival: Floats  # NaN where blank
    departure: Floats
    boards: Bools
    alights: Bools

    def at(self, rows: slice | Ints) -> "_Calls":
        columns: list[Any] = [column[rows] for column in self]
        return _Calls(*columns)

    def served(self) -> Ints:
        """The calls of a trip at which it stops. It carries nobody before one can board."""
        stops = (self.boards | self.alights) & self.boards.cumsum().astype(bool)
        return np.flatnonzero(stops)

    def times(self) -> Floats:
        """When a trip leaves each call. Blank times follow from the others, by distance."""
        known = np.flatnonzero(~np.isnan(self.departure))
        times = self.departure.copy()
        if len(known) < 2:
            return times
        given = np.column_stack([self.arrival[known], times[known]]).ravel()
        if (steps := np.diff(given, prepend=given[0])).min() < 0:
            # Some feeds write 00:05 for 24:05. Any other step back is taken as no time at all.
            given = np.maximum.accumulate(given + DAY * np.cumsum(steps < -DAY / 2))
        if len(known) < len(times):
            metres = np.r_[0, np.cumsum(great_circle(self.lonlat[:-1], self.lonlat[1:]))]
            first, last = metres[known[[0, -1]]]
            pace = (given[-1] - given[0]) / (last - first) if last > first else 0.0
            beyond = metres - np.clip(metres, first, last)  # at its mean pace, past the known times
            times = (np.interp(metres, np.repeat(metres[known], 2), given) + pace * beyond).round()
        times[known] = given[1::2]
        return np.maximum.accumulate(times)


class Feed(NamedTuple):
    patterns: list[Pattern]
    calendar: Calendar
    notes: dict[str, Any]


def read_feed(path: PathLike) -> Feed:
    """Read a zip file or folder. Raises InputError if it has no bus trip with two stops."""
    files = FeedFiles(path)
    names, other_routes = _bus_routes(files)
    trips = files.table("trips.txt", ["trip_id", "route_id"], ["service_id", "shape_id"])
    known = trips.mapped("route_id", (names.keys() | other_routes).__contains__, bool)
    trips.require(known, "route_id", "routes.txt has no such route.")
    trips = trips.where(trips.mapped("route_id", names.__contains__, bool))
    # Trips that name no service at all leave the calendars nothing to say.
    services = read_services(files) if trips.mapped("service_id", bool, bool).any() else {}
    trips, unscheduled = _scheduled(trips, services)
    trip_rows = trips.rows_by_id("trip_id")
    route, service, shape = (trips.text(key) for key in ("route_id", "service_id", "shape_id"))
    trip, all_calls = _calls(files, trip_rows)
    shapes, starts = _shapes(files, set(shape)), _frequencies(files, trip_rows)
    runs = {}
    for row, rows in _groups(trip):
        calls = all_calls.at(rows)
        if len(served := calls.served()) > 1:
            runs[row] = calls, served
    load = Counter[str]()
    for row in runs:
        load[service[row]] += len(starts[row]) if row in starts else 1
    day, running = busiest_day(services, load)
    numbers = {key: number for number, key in enumerate(load)}
    calendar = Calendar([services[key] for key in numbers] if services else [], day)

    patterns: dict[tuple[str, bytes], Pattern] = {}
    for row, (calls, served) in runs.items():
        key = route[row], calls.stop[served].tobytes()
        if key not in patterns:
            patterns[key] = _pattern(key[0], names[key[0]], calls, served)
        pattern = patterns[key]
        if not len(pattern.shape):
            pattern.shape = shapes.get(shape[row], pattern.shape)
        times, shifts = calls.times(), starts.get(row, np.zeros(1))
        if row in starts:  # its times say only how long it takes
            times = np.r_[0, times[1:] - times[0]]
        days = numbers[service[row]], service[row] in running
        pattern.trips.append(Trip(times[served], calls.boards[served], shifts, *days))
    if not patterns:
        raise InputError(
            f"{path} has no bus trip with two stops. Check trips.txt, and stop_times.txt with its "
            "pickup_type and drop_off_type."
        )
    notes = {
        "source": files.path.resolve().name,
        "timetable_day": day and day.isoformat(),
        "other_vehicles": len(other_routes),
        "without_shape": sum(len(pattern.shape) < 2 for pattern in patterns.values()),
        "not_running_that_day": sum(
            not any(trip.on_busiest_day for trip in pattern.trips) for pattern in patterns.values()
        ),
        "trips_without_times": sum(
            bool(np.isnan(trip.times).any()) for p in patterns.values() for trip in p.trips
        ),
        **unscheduled,
        "calls_without_stop": len(trip) - sum(len(served) for _, served in runs.values()),
    }
    return Feed(list(patterns.values()), calendar, notes)


def _scheduled(trips: Table, services: dict[str, Service]) -> tuple[Table, dict[str, int]]:
    """The trips whose service the calendars name, if there are any, and counts of the others."""
    named = trips.mapped("service_id", lambda key: not services or key in services, bool)
    unnamed = sorted(set(trips.text("service_id")[~named]))
    if not named.any():
        mend = "No calendar names the service of any bus trip. Mend the ids, or drop the calendars."
        trips.require(named, "service_id", mend)
    if unnamed:
        logging.getLogger("roadsc").warning(
            "%s: %d bus trips were left out, as no calendar names their service (%s).",
            trips.name,
            (~named).sum(),
            ", ".join(repr(key[:40]) for key in unnamed[:3]) + (", ..." if unnamed[3:] else ""),
        )
    counts = {"services_in_no_calendar": len(unnamed), "trips_in_no_calendar": int((~named).sum())}
    return trips.where(named), counts


def _pattern(route: str, name: str, calls: _Calls, served: Ints) -> Pattern:
    gaps = enumerate(pairwise(served.tolist()))
    passed = {k: calls.lonlat[a + 1 : b] for k, (a, b) in gaps if b > a + 1}
    return Pattern(route, name, calls.lonlat[served], np.empty((0, 2)), passed)


def _bus_routes(files: FeedFiles) -> tuple[dict[str, str], set[str]]:
    """The name of each bus route, and the ids of the other routes."""
    name_columns = ["route_short_name", "route_long_name"]
    routes = files.table("routes.txt", ["route_id", "route_type"], name_columns)
    types, rows = routes.numbers("route_type"), routes.rows_by_id("route_id")
    short, long = (routes.text(column) for column in name_columns)
    is_bus = np.isin(types, BUS_TYPES)
    if not is_bus.any():
        found = ", ".join(f"{value:g}" for value in np.unique(types)) or "none"
        raise InputError(
            f"{routes.name} has no bus routes: those have route_type 3, 11, 200-299 or 700-899, "
            f"and its types are {found}."
        )
    names = {key: f"{short[k]} {long[k]}".strip() or key for key, k in rows.items() if is_bus[k]}
    return names, rows.keys() - names.keys()


def _calls(files: FeedFiles, trip_rows: dict[str, int]) -> tuple[Ints, _Calls]:
    """The trip of every call, and the calls, in order."""
    calls = files.table(
        "stop_times.txt",
        ["trip_id", "stop_id", "stop_sequence"],
        ["departure_time", "arrival_time", "pickup_type", "drop_off_type"],
    )
    # A call without a stop is in an on-demand zone.
    calls = calls.where(calls.mapped("stop_id", bool, bool))
    calls = calls.where(calls.mapped("trip_id", trip_rows.__contains__, bool))
    stops = files.table("stops.txt", ["stop_id", "stop_lon", "stop_lat"])
    stop_rows = stops.rows_by_id("stop_id")
    stop = calls.mapped("stop_id", lambda key: stop_rows.get(key, -1), int)
    calls.require(stop >= 0, "stop_id", "stops.txt has no such stop.")
    used, stop = np.unique(stop, return_inverse=True)
    trip = calls.mapped("trip_id", lambda key: trip_rows.get(key, -1), int)
    arrival, departure = calls.times("arrival_time"), calls.times("departure_time")
    departure = np.where(np.isnan(departure), arrival, departure)
    arrival = np.where(np.isnan(arrival), departure, arrival)
    order = np.lexsort((calls.numbers("stop_sequence"), trip))
    # 1 is "none". A bus that stops on request (2 and 3) does stop.
    allowed = ~calls.is_one("pickup_type"), ~calls.is_one("drop_off_type")
    lonlat = stops.where(used).lonlat("stop_")[stop]
    return trip[order], _Calls(stop, lonlat, arrival, departure, *allowed).at(order)


def _shapes(files: FeedFiles, wanted: set[str]) -> dict[str, Floats]:
    columns = ["shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"]
    table = files.table("shapes.txt", columns, needed=False)
    ids = sorted(wanted - {""})
    numbers = {key: number for number, key in enumerate(ids)}
    table = table.where(table.mapped("shape_id", numbers.__contains__, bool))
    shape = table.mapped("shape_id", lambda key: numbers.get(key, -1), int)
    order = np.lexsort((table.numbers("shape_pt_sequence"), shape))
    points = table.lonlat("shape_pt_")[order]
    return {ids[number]: points[rows] for number, rows in _groups(shape[order])}


def _frequencies(files: FeedFiles, trip_rows: dict[str, int]) -> dict[int, Floats]:
    """The starting times of the trips that run at intervals."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    table = files.table("frequencies.txt", columns, needed=False)
    table = table.where(table.mapped("trip_id", trip_rows.__contains__, bool))
    start, end = table.times("start_time"), table.times("end_time")
    headway = table.numbers("headway_secs")
    table.require(start >= 0, "start_time", "Give a time as HH:MM:SS.")
    lasts = (start <= end) & (end - start <= _LONGEST_SERVICE)
    table.require(lasts, "end_time", "Give a time in the 48 hours from start_time, as 25:30:00.")
    table.require(headway >= _SHORTEST_HEADWAY, "headway_secs", "Give 10 seconds or more.")
    starts: dict[int, Floats] = {}
    for key, *span in zip(table.text("trip_id"), start, end, headway, strict=True):
        row = trip_rows[key]
        starts[row] = np.r_[starts.get(row, []), np.arange(*span)]
    return starts


def _groups(keys: Ints) -> list[tuple[int, slice]]:
    """Each value of a sorted array, with its rows."""
    edges = np.flatnonzero(np.diff(keys, prepend=-1, append=-1)).tolist()
    return [(int(keys[a]), slice(a, b)) for a, b in pairwise(edges)]
