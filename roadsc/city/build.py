"""From files to a city. Each format's reader is imported only when a file needs it."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TYPE_CHECKING, Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.machine import hand_back_memory, thread_count, without_collecting
from roadsc.base.progress import step
from roadsc.base.types import Ints, PathLike
from roadsc.city.area import Area
from roadsc.city.buses.relations import routes_of_relations
from roadsc.city.buses.route import BusRoute
from roadsc.city.component import strong_component
from roadsc.city.convert import is_graph, wrong_type
from roadsc.city.model import City
from roadsc.city.places import DEFAULT_PLACES, Places, PlaceTags
from roadsc.city.readers.networks import read_graph, read_network
from roadsc.city.readers.osm.extract import Extract
from roadsc.city.readers.osm.features import places_of, roads_of
from roadsc.city.readers.osm.files import read_osm
from roadsc.city.readers.sources import OSM_LICENCE, Source, identify
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import CLASS_NUMBER, check_mode
from roadsc.city.snap import NEAR

if TYPE_CHECKING:
    from networkx import Graph

Paths = PathLike | Sequence[PathLike]

_MOST_NODES_SIDE_BY_SIDE = 1_000_000  # in a larger city, memory is dearer than time


@without_collecting()
def build_city(
    source: "Paths | Graph",
    *,
    mode: str = "drive",
    gtfs: Paths | None = None,
    places: str | Iterable[str] | None = DEFAULT_PLACES,
    component: int = 0,
    bbox: Any = None,
    name: str | None = None,
    origin: Mapping[str, Any] | None = None,
    ferries: bool = True,
    out: PathLike | None = None,
    meanwhile: Callable[[City, int, Future[None]], object] | None = None,
) -> City:
    """Build a city, without its index.

    Parameters
    ----------
    source
        An OpenStreetMap extract (PBF or XML), an Overpass answer (JSON or XML), or a list of
        these to merge; or one network: GraphML, a Shapefile or GeoPackage of lines, .cnode with
        .cedge, or DIMACS .gr with .co. Text formats may be compressed with gzip or bzip2.
        An OSMnx graph may stand in the place of a file.
    mode
        "drive", "bike" or "walk": which roads are open, in which directions, and how fast.
    gtfs
        A feed, as a zip file or folder, or a list of feeds. Its buses replace those of `source`.
    places
        Tags such as "amenity=pharmacy", or "shop" for every value of a key.
    component
        Which strong component to keep, by size: 0 is the largest.
    bbox
        `(west, south, east, north)` or a Shapely polygon, in degrees, to cut out of the source.
    name
        By default, that of the first file.
    origin
        The `source`, `date` and `licence` for `City.info`, in place of what the file says.
    ferries
        Whether the ferries and shuttle trains of OpenStreetMap are among the roads.
    out
        Where to save the city.
    meanwhile
        Work on the city's graph, to be done if a core is spare while another thread adds the buses
        and saves. It is given the city, how many threads it may use, and that thread's future.

    Raises
    ------
    InputError
        If a file is damaged, is only a partial answer, or has no roads.
    """
    check_mode(mode)
    wanted = PlaceTags(DEFAULT_PLACES if places is None else places)
    area = None if bbox is None else Area(bbox)
    graph: Any = source if is_graph(source) else None
    files = [] if graph is not None else as_list(source, "a file, several, or an OSMnx graph")
    sources = [identify(path) for path in files]
    if graph is None and not sources:
        raise InputError("Give at least one file to build the city from.")
    feeds = _read_feeds(as_list(gtfs))
    extract = Extract(wanted, area)
    if graph is None:
        with step(f"Reading {sources[0].path.name}"):
            roads, about = _read(sources, extract, mode, ferries)
    else:
        roads, about = read_graph(graph, mode, area)
    if not len(roads.tail):
        raise _no_roads(sources, roads, mode, area)
    name = name or (sources[0].stem if sources else str(graph.graph.get("name") or "city"))
    road_ids, doubts = roads.osm_id, roads.notes.get("warnings", ())
    handed_over = [roads]  # with no name left here, they are freed as soon as they are replaced
    del roads
    plain, routing, islands, notes = strong_component(handed_over.pop(), component)
    city = City(plain, name=name, mode=mode, islands=islands, notes=notes, routing=routing)
    with step("Finding the places"):
        city.places, place_notes = _snap_places(city, extract)
    has_buses = bool(feeds or extract.routes)
    if has_buses:
        _ = city.xy  # all that they need of the snapper
    vars(city).pop("snapper")  # these are made again when needed, and the index needs the room
    vars(plain).pop("tail", None)
    hand_back_memory()

    def finish() -> None:
        routes, bus_notes = _match_buses(city, feeds, extract, road_ids)
        city.bus_routes = tuple(routes)
        city.notes |= about | {"place_tags": place_notes, "buses": bus_notes} | dict(origin or {})
        from_osm = any(source.is_osm for source in sources)
        city.notes["warnings"] = [*doubts, *_warnings(city, from_osm, area)]
        if out is not None:
            city.save(out)

    if meanwhile and thread_count() > 1 and plain.nodes <= _MOST_NODES_SIDE_BY_SIDE:
        # `meanwhile` gets this thread, in whose heap the graph's making has left room for it.
        with ThreadPoolExecutor(1) as pool:
            finishing = pool.submit(copy_context().run, finish)
            threads = thread_count() - 1 if has_buses else thread_count()
            meanwhile(city, threads, finishing)
            finishing.result()
    else:
        finish()
    vars(city).pop("xy", None)
    return city


def as_list(paths: Any, expected: str = "a file or folder, or several") -> list[PathLike]:
    """One path, several or none."""
    if paths is None:
        return []
    several = isinstance(paths, Iterable) and not isinstance(paths, str | Mapping)
    listed = list(paths) if several and not hasattr(paths, "columns") else [paths]
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise wrong_type(path, expected)
    return listed


def _read_feeds(paths: list[PathLike]) -> list[Any]:
    if not paths:
        return []
    from roadsc.city.readers.gtfs.feed import read_feed

    with step("Reading the timetable"):
        return [read_feed(path) for path in paths]


def _match_buses(
    city: City, feeds: list[Any], extract: Extract, road_ids: Ints
) -> tuple[list[BusRoute], dict[str, Any]]:
    if not feeds:
        return routes_of_relations(city, extract, road_ids)
    from roadsc.city.buses.patterns import routes_of_feeds

    return routes_of_feeds(city, feeds)


def _read(
    sources: list[Source], extract: Extract, mode: str, ferries: bool
) -> tuple[Roads, dict[str, Any]]:
    """The roads, and the data's source, date and licence. All else goes into `extract`."""
    if not all(source.is_osm for source in sources):
        return read_network(sources, mode, extract.area)
    about: dict[str, Any] = {
        "source": ", ".join(source.path.name for source in sources),
        "licence": OSM_LICENCE,
    }
    read_osm(sources, extract, mode)
    about |= {"date": min(extract.dates, default=None), "objects": extract.history.report()}
    with step("Applying the rules of the road"):
        roads = roads_of(extract, mode, ferries=ferries)
    extract.drop_roads()
    return roads, about


def _no_roads(sources: list[Source], roads: Roads, mode: str, area: Area | None) -> InputError:
    ways = defaultdict(int, roads.notes.get("ways", {}))
    closed = sum(count for key, count in ways.items() if key.startswith("dropped"))
    if area and (ways["open"] or not closed):
        cause = "none lies inside the bbox. Check that it is west, south, east, north"
    elif ways["open"]:
        cause = (
            f"the nodes of its {ways['open']:,} ways are missing. Export them too "
            "(in Overpass, with `out geom;` or `(._;>;); out;`)"
        )
    elif closed:
        cause = f"all {closed:,} ways with a highway tag are closed in that mode. Try another mode"
    else:
        cause = "no way has a highway tag. It may be truncated, or filtered to other features"
    names = ", ".join(str(source.path) for source in sources) or "The graph"
    return InputError(f"{names} has no roads to {mode} on: {cause}.")


def _snap_places(city: City, extract: Extract) -> tuple[Places, dict[str, Any]]:
    found = list(places_of(extract))
    lonlat = np.reshape([point for point, _, _ in found], (-1, 2))
    node, distance = city.snapper.nearest(lonlat)
    kept = np.flatnonzero(distance <= NEAR)
    names, kinds = [found[k][1] for k in kept], [found[k][2] for k in kept]
    notes = {
        "chosen": extract.wanted.choices,
        "kinds": dict(Counter(kinds).most_common(20)),
        "far_from_roads": len(found) - len(kept),
    }
    return Places(lonlat[kept], node[kept], names, kinds), notes


def _warnings(city: City, from_osm: bool, area: Area | None) -> list[str]:
    road = "road inside the area" if area else "road"
    wider = " To keep a road that leaves the area, give a larger --bbox." if area else ""
    warnings = [
        f"{part['nodes']:,} nodes in {part['bbox']} were dropped: no {road} leads both there and "
        f"back.{wider} To build that part instead, use --component {part['component']}."
        for part in city.notes["components"]["large_dropped"]
        if part["nodes"] >= city.graph.nodes / 20
    ]
    if not city.bus_routes:
        read = city.notes["buses"]["read"]
        cause = f"none of the {read:,} read has two stops on" if read else "the source has none for"
        warnings.append(f"There are no bus routes: {cause} these roads. Add a feed with --gtfs.")
    if not len(city.places):
        warnings.append(
            "There are no places with the chosen tags near these roads."
            if from_osm
            else "There are no places: they come from OpenStreetMap data alone."
        )
    classes = city.graph.road_class
    paths = int(((classes > CLASS_NUMBER["busway"]) & (classes < CLASS_NUMBER["ferry"])).sum())
    if city.mode == "drive" and paths and not from_osm:
        warnings.append(
            f"{paths:,} edges are paths or footways, and were kept as the graph has them. "
            "If it is a walking or cycling network, say so with --mode."
        )
    return warnings
