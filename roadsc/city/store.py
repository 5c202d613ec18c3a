"""A city's folder. All its data is one pack file, so a save is one atomic step."""

import dataclasses
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from roadsc.base.errors import InputError, StoreError, unknown
from roadsc.base.geo import Projection
from roadsc.base.pack import read_pack, write_pack
from roadsc.base.types import Floats, PathLike
from roadsc.city.buses.route import BusRoute
from roadsc.city.graph import RoadGraph, RoutingGraph
from roadsc.city.places import Places

FORMAT = 2  # 1 had no flags, routing graph or layers
FILE = "city.pack"
GRAPHS = Path("graphs")

_GRAPH_ARRAYS = [field.name for field in dataclasses.fields(RoadGraph)]
_ROUTE_ARRAYS = {"stops": np.int32, "path": np.int32, "departures": np.float64}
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
    for name, dtype in _ROUTE_ARRAYS.items():
        parts = [np.empty(0, dtype), *(getattr(route, name) for route in city.bus_routes)]
        arrays[f"route_{name}"] = np.concatenate(parts).astype(dtype)
        arrays[f"route_{name}_ends"] = np.cumsum([len(part) for part in parts])
    meta = {
        "format": FORMAT,
        "name": city.name,
        "mode": city.mode,
        "centre": [city.projection.lon, city.projection.lat],
        "notes": city.notes,
        "places": [city.places.name, city.places.kind],
        "routes": [[route.id, route.name] for route in city.bus_routes],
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
    if version not in (1, FORMAT) or "routes" not in meta:
        raise StoreError(f"{folder / FILE} does not hold a city. Build the city again.")
    if version == 1:
        meta["notes"]["warnings"] = [*meta["notes"].get("warnings", ()), NO_RULES]
    graph = RoadGraph(**{name: arrays[name] for name in _GRAPH_ARRAYS if name in arrays})
    routing = None
    if "routing_head" in arrays:
        routing = RoutingGraph.over(graph, *(arrays[f"routing_{name}"] for name in _ROUTING_ARRAYS))
    columns = [
        [arrays[f"route_{name}"][a:b] for a, b in pairwise(arrays[f"route_{name}_ends"].tolist())]
        for name in _ROUTE_ARRAYS
    ]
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
        "bus_routes": [
            BusRoute(key, name, *parts)
            for (key, name), *parts in zip(meta["routes"], *columns, strict=True)
        ],
        "islands": arrays["islands"],
        "notes": meta["notes"],
        "centre": meta["centre"],
        "folder": folder.resolve(),
    }
