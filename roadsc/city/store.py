"""A city's folder. All its data is one pack file, so a save is one atomic step."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from roadsc.base.errors import InputError, StoreError, unknown
from roadsc.base.geo import Projection
from roadsc.base.pack import read_pack, write_pack
from roadsc.base.types import Floats, PathLike
from roadsc.city.buses.route import BusRoute
from roadsc.city.buses.timetable import Calendar, Service, Timetable
from roadsc.city.graph import RoadGraph, RoutingGraph
from roadsc.city.places import Places

FORMAT = 3  # 2 had no timetables, and 1 no flags, routing graph or layers either
FILE = "city.pack"
GRAPHS = Path("graphs")

_GRAPH_ARRAYS = [field.name for field in dataclasses.fields(RoadGraph)]
_ROUTE_ARRAYS = {"stops": np.int32, "path": np.int32, "departures": np.float64}
_TIMETABLE_ARRAYS = {
    "starts": np.float64,
    "offsets": np.float64,
    "timing": np.int32,
    "service": np.int32,
}
_ROUTING_ARRAYS = ("node", "edge", "first_edge", "head")
NO_RULES = (
    "This city was stored by an earlier roadsc, and keeps the distances it had. Building it again "
    "adds the rules of the road: turn restrictions, barriers, ferries and snapping to the street."
)


class Layer(NamedTuple):
    """Numeric arrays that are stored with a city, and JSON-ready facts with their own version."""

    meta: dict[str, Any]
    arrays: dict[str, np.ndarray]


class Stored(Protocol):
    """What is kept of a city."""

    name: str
    mode: str
    graph: RoadGraph
    routing: RoutingGraph
    layers: dict[str, Layer]
    places: Places
    bus_routes: Sequence[BusRoute]
    islands: Floats
    notes: dict[str, Any]
    projection: Projection


def city_folder(city: PathLike) -> Path:
    """The folder that a name or path stands for.

    A bare name such as "aachen" means graphs/aachen, unless the current folder holds a city of
    that name. Anything with a separator, such as "./aachen", and any `Path`, is taken as it is.
    """
    text = os.fspath(city)
    if not text.strip():
        raise InputError("The city's name is empty. Give a name or a folder.")
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises for an unknown user)
    bare = isinstance(city, str) and text == path.name and text != ".."
    return GRAPHS / path if bare and not (path / FILE).is_file() else path


def find_city(city: PathLike) -> Path:
    """The folder of a stored city, or an InputError that says what there is."""
    given, folder = Path(city), city_folder(city)
    for candidate in (folder, GRAPHS / given):
        if (candidate / FILE).is_file():
            return candidate
    if given.is_file():
        if given.name == FILE:
            return given.parent
        raise InputError(
            f"{city} is a file, not a city. Make one of it: roadsc build {city} --out NAME"
        )
    mend = "Make one with `roadsc build` or `roadsc download`."
    known = sorted(file.parent.name for file in GRAPHS.glob(f"*/{FILE}"))
    if known and folder.parent == GRAPHS:
        raise InputError(f"{unknown('city', folder.name, known)} {mend}")
    raise InputError(f"There is no city in {folder}. {mend}")


def write_city(city: Stored, folder: Path) -> None:
    arrays = {name: getattr(city.graph, name) for name in _GRAPH_ARRAYS}
    if city.graph.flags is None:
        del arrays["flags"]
    if city.routing.head is not city.graph.head:
        arrays |= {f"routing_{name}": getattr(city.routing, name) for name in _ROUTING_ARRAYS}
    for name, layer in city.layers.items():
        arrays |= {f"{name}/{part}": array for part, array in layer.arrays.items()}
    arrays |= {
        "islands": city.islands,
        "place_lonlat": city.places.lonlat,
        "place_node": city.places.node,
    }
    timetables = [route.timetable for route in city.bus_routes if route.timetable]
    calendars = list(dict.fromkeys(timetable.calendar for timetable in timetables))
    arrays |= _joined("route", city.bus_routes, _ROUTE_ARRAYS)
    arrays |= _joined("timetable", timetables, _TIMETABLE_ARRAYS)
    meta = {
        "format": FORMAT,
        "name": city.name,
        "mode": city.mode,
        "centre": [city.projection.lon, city.projection.lat],
        "notes": city.notes,
        "places": [city.places.name, city.places.kind],
        "routes": [[route.id, route.name] for route in city.bus_routes],
        "calendars": [
            [[vars(service) for service in each.services], each.busiest and str(each.busiest)]
            for each in calendars
        ],
        "timetables": [  # for each route that has one, the number of its calendar
            [number, calendars.index(route.timetable.calendar)]
            for number, route in enumerate(city.bus_routes)
            if route.timetable
        ],
        "layers": {name: [layer.meta, list(layer.arrays)] for name, layer in city.layers.items()},
    }
    try:
        write_pack(folder / FILE, meta, arrays)
    except OSError as error:
        raise StoreError(f"Cannot write the city to {folder}: {error.strerror}.") from None


def read_city(folder: Path) -> dict[str, Any]:
    """The arguments that make the stored `City` again."""
    try:
        meta, arrays = read_pack(folder / FILE)
    except StoreError as error:
        raise StoreError(f"{error} Build the city again.") from None
    except OSError as error:
        raise StoreError(f"Cannot read {folder / FILE}: {error.strerror}.") from None
    version = meta.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise StoreError(
            f"{folder} has city format {version}, from a newer roadsc; this one reads format "
            f"{FORMAT}. Upgrade roadsc, or build the city again."
        )
    if version not in (1, 2, FORMAT) or "routes" not in meta:
        raise StoreError(f"{folder / FILE} does not hold a city. Build the city again.")
    if version == 1:
        meta["notes"]["warnings"] = [*meta["notes"].get("warnings", ()), NO_RULES]
    graph = RoadGraph(**{name: arrays[name] for name in _GRAPH_ARRAYS if name in arrays})
    routing = None
    if "routing_head" in arrays:
        routing = RoutingGraph(graph, *(arrays[f"routing_{name}"] for name in _ROUTING_ARRAYS))
    return {
        "graph": graph,
        "routing": routing,
        "layers": {
            name: Layer(facts, {part: arrays[f"{name}/{part}"] for part in parts})
            for name, (facts, parts) in meta.get("layers", {}).items()
        },
        "name": meta["name"],
        "mode": meta["mode"],
        "places": Places(arrays["place_lonlat"], arrays["place_node"], *meta["places"]),
        "bus_routes": _bus_routes(meta, arrays),
        "islands": arrays["islands"],
        "notes": meta["notes"],
        "centre": meta["centre"],
        "folder": folder.resolve(),
    }


def _bus_routes(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> list[BusRoute]:
    rows = zip(meta["routes"], _split("route", arrays, _ROUTE_ARRAYS), strict=True)
    routes = [
        BusRoute(key, name, stops, path, departures)
        for (key, name), (stops, path, departures) in rows
    ]
    if not meta.get("timetables"):
        return routes
    calendars = [
        Calendar([Service(**service) for service in services], day and date.fromisoformat(day))
        for services, day in meta["calendars"]
    ]
    rows = zip(meta["timetables"], _split("timetable", arrays, _TIMETABLE_ARRAYS), strict=True)
    for (number, calendar), (starts, offsets, timing, service) in rows:
        offsets = offsets.reshape(-1, len(routes[number].stops))
        timetable = Timetable(starts, offsets, timing, service, calendars[calendar])
        routes[number] = dataclasses.replace(routes[number], timetable=timetable)
    return routes


def _joined(prefix: str, rows: Sequence[Any], dtypes: dict[str, Any]) -> dict[str, np.ndarray]:
    """Each named array of all rows end to end, and where each row's part ends."""
    arrays = {}
    for name, dtype in dtypes.items():
        parts = [np.empty(0, dtype), *(np.ravel(getattr(row, name)) for row in rows)]
        arrays[f"{prefix}_{name}"] = np.concatenate(parts).astype(dtype)
        arrays[f"{prefix}_{name}_ends"] = np.cumsum([len(part) for part in parts])
    return arrays


def _split(
    prefix: str, arrays: dict[str, np.ndarray], names: Iterable[str]
) -> list[tuple[np.ndarray, ...]]:
    """The reverse of `_joined`: each row's arrays."""
    columns = [
        [arrays[key][a:b] for a, b in pairwise(arrays[f"{key}_ends"].tolist())]
        for key in (f"{prefix}_{name}" for name in names)
    ]
    return list(zip(*columns, strict=True))
