"""Keep a city's index on disk, keyed by the content of its graph."""

from contextlib import suppress
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from roadsc.base.errors import RoadscError, StoreError
from roadsc.base.files import cache_folder
from roadsc.base.pack import read_pack, write_pack
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.city.graph import RoadGraph
from roadsc.metrics.index.model import RoadIndex, Rows

FORMAT = 1

# An open index lives exactly as long as its graph, which bounds this cache.
_open: WeakKeyDictionary[RoadGraph, dict[str, RoadIndex]] = WeakKeyDictionary()


def city_index(city: City, weight: str = "length", costs: Floats | None = None) -> RoadIndex:
    """The index of `city` by "length" or "seconds": mapped from disk, or built and stored.

    Given `costs` for the edges of `city.graph`, it is their index, and `weight` names its file.

    A missing, damaged or outdated file is replaced. Processes that build at once each write a
    whole file and rename it into place, so they need no lock. A city that was never saved keeps
    its index in memory alone; one in a read-only folder keeps it in the user's cache.
    """
    opened = _open.setdefault(city.routing, {})
    name = weight if costs is None else city.graph.fingerprint(costs)
    if name not in opened:
        opened[name] = _open_or_build(city, weight, _routing_costs(city, weight, costs))
    return opened[name]


def _routing_costs(city: City, weight: str, costs: Floats | None) -> Floats:
    if costs is not None:
        return np.asarray(costs, np.float64)[city.routing.edge]
    if weight == "seconds":
        return city.routing.seconds * city.reference_speed
    return city.routing.length


def _open_or_build(city: City, weight: str, costs: Floats) -> RoadIndex:
    key = {"format": FORMAT, "graph": city.routing.fingerprint(costs)}
    files = []
    if city.folder is not None:
        files = [
            city.folder / "index" / f"{weight}.pack",
            cache_folder() / "index" / f"{key['graph']}.pack",
        ]
    for file in files:
        with suppress(OSError, StoreError):
            return _read(file, key)

    from roadsc.metrics.index.build import build_index  # compiled code, needed only now

    index = build_index(city.routing, costs)
    for file in files:
        with suppress(OSError, RoadscError):
            _write(file, key, index)
            return _read(file, key)
    return index


def _write(file: Path, key: dict[str, object], index: RoadIndex) -> None:
    arrays = {name: getattr(index, name) for name in ("rank", "node", "middle", "label_size")}
    for name in ("arcs", "labels"):
        arrays |= {
            f"{name}.{part}": array for part, array in getattr(index, name)._asdict().items()
        }
    write_pack(file, {"key": key, "floor": index.floor}, arrays)


def _read(file: Path, key: dict[str, object]) -> RoadIndex:
    meta, arrays = read_pack(file)
    if meta.get("key") != key:
        raise StoreError(f"{file} indexes another graph.")
    arcs, labels = (
        Rows(*(arrays.pop(f"{name}.{part}") for part in Rows._fields))
        for name in ("arcs", "labels")
    )
    return RoadIndex(arcs=arcs, labels=labels, floor=meta["floor"], **arrays)
