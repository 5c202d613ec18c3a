"""A city's folder. All its data is one pack file, so a save is one atomic step."""

import dataclasses
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from roadsc.base.errors import InputError, StoreError, unknown
from roadsc.base.geo import Projection
from roadsc.base.pack import read_pack, write_pack
from roadsc.base.types import Floats, PathLike
from roadsc.city.buses.route import BusRoute
from roadsc.city.graph import RoadGraph
from roadsc.city.places import Places

FORMAT = 1
FILE = "city.pack"
GRAPHS = Path("graphs")

_GRAPH_ARRAYS = [field.name for field in dataclasses.fields(RoadGraph)]
_ROUTE_ARRAYS = {"stops": np.int32, "path": np.int32, "departures": np.float64}


class Stored(Protocol):
    """What is kept of a city."""

    name: str
    mode: str
    graph: RoadGraph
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
    if version != FORMAT or "routes" not in meta:
        raise StoreError(f"{folder / FILE} does not hold a city. Build the city again.")
    columns = [
        [arrays[f"route_{name}"][a:b] for a, b in pairwise(arrays[f"route_{name}_ends"].tolist())]
        for name in _ROUTE_ARRAYS
    ]
    return {
        "graph": RoadGraph(**{name: arrays[name] for name in _GRAPH_ARRAYS}),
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
