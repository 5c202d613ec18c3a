"""From a file or a place name to a city that is stored, indexed and ready."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from roadsc.base.files import check_writable
from roadsc.base.machine import hand_back_memory
from roadsc.base.types import PathLike
from roadsc.city import City, city_folder
from roadsc.city.build import build_city
from roadsc.city.convert import is_graph
from roadsc.metrics.index.store import city_index, index_beside

if TYPE_CHECKING:
    from networkx import Graph


def build(
    source: "PathLike | Sequence[PathLike] | Graph", out: PathLike | None = None, **options: Any
) -> City:
    """Build a city from OpenStreetMap data, the file of a road network, or an OSMnx graph.

    Parameters
    ----------
    out
        A folder, or a name under graphs/, in which to store the city with its index. A city that
        is already there is replaced only by a complete one.
    **options
        `mode`, `gtfs`, `places`, `component`, `bbox`, `ferries` and `name`, as in `roadsc build`.
    """
    if is_graph(source):  # one from `City.to_networkx` knows its mode
        options.setdefault("mode", getattr(source, "graph", {}).get("mode") or "drive")
    if out is None:
        return build_city(source, **options)
    check_writable(folder := city_folder(out), folder=True)
    city = build_city(source, out=folder, meanwhile=partial(index_beside, folder), **options)
    hand_back_memory()
    city_index(city)
    return city


def download(place: str | None = None, out: PathLike | None = None, **options: Any) -> City:
    """Download a city from OpenStreetMap by its name, `bbox=` or `extract=`.

    Parameters
    ----------
    out
        A folder, or a name under graphs/, in which to store the city with its index. By default
        graphs/ and the place's name.
    **options
        `bbox`, `extract`, `mode`, `places`, `gtfs`, `component`, `ferries`, `retries`, `timeout`,
        `refresh` and the endpoints; see docs/reference/download.md.
    """
    from roadsc.city.download import download_city

    if out is not None:
        check_writable(city_folder(out), folder=True)
    city = download_city(place, **options)
    city.save(city.name if out is None else out)
    hand_back_memory()
    city_index(city)
    return city
