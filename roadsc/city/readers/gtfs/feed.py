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
from roadsc.city.readers.gtfs.calendar import Service, busiest_day, read_services
from roadsc.city.readers.gtfs.tables import FeedFiles, Table

# Bus and trolleybus; of the extended types, coaches, buses and trolleybuses.
BUS_TYPES = (3, 11, *range(200, 300), *range(700, 900))
_LONGEST_SERVICE = 48 * 3600
_SHORTEST_HEADWAY = 10


@dataclass(eq=False)
class Pattern:
    """The trips of one route that call at the same stops in the same order."""

    route: str
    name: str
    stops: Floats  # lon, lat
    shape: Floats  # lon, lat; may be empty
    # By the number of the stop before them, the points that the bus passes without stopping.
    passed: dict[int, Floats] = field(default_factory=dict)
    # Per trip of the chosen day: its times at the stops, NaN where unknown or nobody may board,
    # and the shifts in seconds at which it is run.
    trips: list[tuple[Floats, Floats]] = field(default_factory=list)

    def departures(self, stop: int) -> Floats:
        """The sorted times at which one can board at a stop."""
        times = np.concatenate([[], *(calls[stop] + shifts for calls, shifts in self.trips)])
        return np.sort(times[~np.isnan(times)])


class _Calls(NamedTuple):
    """Rows of stop_times.txt, in the order driven."""

    stop: Ints
    lonlat: Floats
    time: Floats  # NaN where blank
    boards: Bools
    alights: Bools

    def at(self, rows: slice | Ints) -> "_Calls":
        columns: list[Any] = [column[rows] for column in self]
        return _Calls(*columns)

    def served(self) -> Ints:
        """The calls of a trip at which it stops. It carries nobody before one can board."""
        stops = (self.boards | self.alights) & self.boards.cumsum().astype(bool)
        return np.flatnonzero(stops)

    def boarding_times(self, *, from_start: bool) -> Floats:
        """A blank time lies between its neighbours, by distance."""
        times, known = self.time.copy(), ~np.isnan(self.time)
        if from_start:
            times = times - times[0] if known[0] else np.r_[0, times[1:] * np.nan]
            known = ~np.isnan(times)
        if known.any() and not known.all():
            metres = np.r_[0, np.cumsum(great_circle(self.lonlat[:-1], self.lonlat[1:]))]
            times[~known] = np.interp(metres[~known], metres[known], times[known]).round()
        return np.where(self.boards, times, np.nan)


class Feed(NamedTuple):
    patterns: list[Pattern]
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

    patterns: dict[tuple[str, bytes], Pattern] = {}
    for row, (calls, served) in runs.items():
        key = route[row], calls.stop[served].tobytes()
        if key not in patterns:
            patterns[key] = _pattern(key[0], names[key[0]], calls, served)
        pattern = patterns[key]
        if not len(pattern.shape):
            pattern.shape = shapes.get(shape[row], pattern.shape)
        if service[row] in running:
            times = calls.boarding_times(from_start=row in starts)[served]
            pattern.trips.append((times, starts.get(row, np.zeros(1))))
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
        "not_running_that_day": sum(not pattern.trips for pattern in patterns.values()),
        **unscheduled,
        "calls_without_stop": len(trip) - sum(len(served) for _, served in runs.values()),
    }
    return Feed(list(patterns.values()), notes)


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
            ", ".join(repr(key[:40]) for key in unnamed[:3]) + ", ..." * (len(unnamed) > 3),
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
    time = calls.times("departure_time")
    time = np.where(np.isnan(time), calls.times("arrival_time"), time)
    order = np.lexsort((calls.numbers("stop_sequence"), trip))
    # 1 is "none". A bus that stops on request (2 and 3) does stop.
    allowed = ~calls.is_one("pickup_type"), ~calls.is_one("drop_off_type")
    lonlat = stops.where(used).lonlat("stop_")[stop]
    return trip[order], _Calls(stop, lonlat, time, *allowed).at(order)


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
    start, end, headway = (
        table.times(columns[1]),
        table.times(columns[2]),
        table.numbers(columns[3]),
    )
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
