"""Keep a city's index on disk, keyed by the content of its graph."""

from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from roadsc.base.errors import RoadscError, StoreError
from roadsc.base.files import cache_folder, staged_folder
from roadsc.base.machine import hand_back_memory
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


def index_beside(folder: Path, city: City, threads: int, saving: Future[None]) -> None:
    """Index a city by length while another thread completes it and saves it in `folder`."""
    from roadsc.metrics.index.build import build_index

    index = build_index(city.routing, city.routing.length, threads)
    _open[city.routing] = {"length": index}
    # An index that cannot be stored is built again on first use.
    with suppress(OSError, RoadscError), staged_folder(folder) as stage:
        _write(stage / "index" / "length.pack", _key(city, city.routing.length), index)
        saving.result()  # if that fails, the folder stays as it was


def _open_or_build(city: City, weight: str, costs: Floats) -> RoadIndex:
    key = _key(city, costs)
    files = _files(city, weight, key)
    if index := _stored(files, key):
        return index

    from roadsc.metrics.index.build import build_index  # compiled code, needed only now

    index = build_index(city.routing, costs)
    if _store(files, key, index):
        del index  # the file's pages are shared between processes, and need no second copy
        hand_back_memory()
        return _stored(files, key) or build_index(city.routing, costs)
    return index


def _key(city: City, costs: Floats) -> dict[str, object]:
    return {"format": FORMAT, "graph": city.routing.fingerprint(costs)}


def _files(city: City, weight: str, key: dict[str, object]) -> list[Path]:
    if city.folder is None:
        return []
    return [
        city.folder / "index" / f"{weight}.pack",
        cache_folder() / "index" / f"{key['graph']}.pack",
    ]


def _stored(files: list[Path], key: dict[str, object]) -> RoadIndex | None:
    for file in files:
        with suppress(OSError, StoreError):
            return _read(file, key)
    return None


def _store(files: list[Path], key: dict[str, object], index: RoadIndex) -> bool:
    for file in files:
        with suppress(OSError, RoadscError):
            _write(file, key, index)
            return True
    return False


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
