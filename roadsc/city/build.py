"""From files to a city."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.city.area import Area
from roadsc.city.model import City, city_of_roads
from roadsc.city.osm.extract import Extract
from roadsc.city.osm.features import places_of, roads_of
from roadsc.city.places import DEFAULT_PLACES, Places, PlaceTags
from roadsc.city.profiles import check_mode
from roadsc.city.snap import NEAR
from roadsc.city.sources import Source, identify

OSM_LICENCE = "ODbL 1.0, (c) OpenStreetMap contributors"


def build_city(
    source: PathLike | Sequence[PathLike],
    *,
    mode: str = "drive",
    gtfs: PathLike | Sequence[PathLike] | None = None,
    places: str | Iterable[str] | None = DEFAULT_PLACES,
    component: int = 0,
    bbox: Any = None,
    name: str | None = None,
    origin: Mapping[str, Any] | None = None,
) -> City:
    check_mode(mode)
    wanted = PlaceTags(DEFAULT_PLACES if places is None else places)
    area = None if bbox is None else Area(bbox)
    sources = [identify(path) for path in ([source] if isinstance(source, str | os.PathLike) else source)]
    extract = Extract(wanted, area)
    from roadsc.city.osm.native import read_native
    from roadsc.city.osm.overpass import read_overpass
    for s in sources:
        if s.kind in ("json", "xml"):
            read_overpass(s, extract)
    read_native([s for s in sources if s.kind in ("pbf", "osm")], extract)
    roads = roads_of(extract, mode)
    if not len(roads.tail):
        raise InputError(f"{sources[0].path} has no roads.")
    city = city_of_roads(roads, name or sources[0].path.name.split(".")[0], mode, component)
    found = list(places_of(extract))
    lonlat = np.reshape([p[0] for p in found], (-1, 2))
    node, distance = city.snapper.nearest(lonlat)
    kept = np.flatnonzero(distance <= NEAR)
    city.places = Places(lonlat[kept], node[kept], [found[k][1] for k in kept], [found[k][2] for k in kept])
    from roadsc.city.buses.match import Matcher, Waypoint
    from roadsc.city.buses.route import BusRoute
    matcher, routes = Matcher(city.graph, city.xy), []
    for key, rel in sorted(extract.routes.items()):
        pts = extract.locate([m.ref for m in rel.members if m.type == "n"])
        pts = pts[~np.isnan(pts[:, 0])]
        d, n = city.snapper.tree.query(city.projection.to_space(pts), 8)
        way = [Waypoint(dict(zip(b.tolist(), (3 * a).tolist())), i) for i, (a, b) in enumerate(zip(d, n)) if a[0] < 100]
        for k, drive in enumerate(matcher.drives(way)):
            routes.append(BusRoute(f"{key}-{k}", rel.tags.get("name", ""), np.array(drive.stops, np.int32), np.array(drive.path, np.int32)))
    city.bus_routes = tuple(routes)
    city.notes |= {"source": sources[0].path.name, "licence": OSM_LICENCE, **(origin or {})}
    return city
