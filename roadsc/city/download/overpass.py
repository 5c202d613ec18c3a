"""Roads, places and bus routes from Overpass.

The queries ask for everything that a city could use. Which of it is used is decided by the same
code that reads a file, so both give the same city.
"""

import json
import math
import re
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from roadsc.base.errors import DownloadError, InputError, LimitError
from roadsc.base.geo import EARTH_RADIUS
from roadsc.base.machine import require_memory
from roadsc.city.download.client import Client, Service, TryAgain, host
from roadsc.city.download.private_osmnx import private_module
from roadsc.city.places import PlaceTags
from roadsc.city.readers.osm.extract import BUS_ROUTES
from roadsc.city.rules.profiles import ROAD_CLASSES, why_closed

_USE_EXTRACT = " For a large city, clip an extract: add --extract NAME."
OVERPASS = Service("Overpass", "ROADSC_OVERPASS_URL", 1_000_000_000, _USE_EXTRACT)
DEFAULT_URL = "https://overpass-api.de/api"
MAX_KM2 = 20_000
_MARGIN = 0.003  # degrees asked for around the area, which lets its outline be simplified
_BUILDERS = (
    "_download_overpass_network",
    "_make_overpass_settings",
    "_create_overpass_features_query",
)


def fetch_area(area: Any, mode: str, wanted: PlaceTags, url: str, client: Client) -> list[Path]:
    """The files that hold the answers for a polygon."""
    address = f"{url.removesuffix('/interpreter')}/interpreter"
    counts: dict[str, int] = {}

    def ask(label: str, query: str) -> Path:
        def check(file: Path) -> None:
            counts[label] = counts.get(label, 0) + _count(file, url)

        return client.fetch(OVERPASS, address, label, check, form={"data": query})

    outlines = _outlines(cover := _cover(area))
    osmnx = private_module(
        "_overpass",
        needs=_BUILDERS,
        settings=private_module("settings", requests_timeout=client.timeout),
        _overpass_request=lambda data: ask("roads", data["data"]),
        _make_overpass_polygon_coord_strs=lambda _: outlines,
    )
    files = list(osmnx._download_overpass_network(cover, "all", _road_filter(mode)))
    if not counts["roads"]:
        for file in files:
            file.unlink(missing_ok=True)
        raise DownloadError(
            f"Overpass at {host(url)} sent an empty answer: it has no roads in this area. Check "
            "the place, that a bbox is west, south, east, north, and that the server covers it."
        )
    queries = {"bus routes": partial(_bus_query, osmnx)}
    if wanted.values:
        queries["places"] = partial(_place_query, osmnx, wanted)
    for outline in outlines:
        files += [ask(label, query(outline)) for label, query in queries.items()]
    return files


def check_tags(wanted: PlaceTags) -> None:
    """Refuse the tags that a query cannot quote."""
    for choice in wanted.choices:
        if not str(choice).isprintable():
            raise InputError(f"The place tag {choice!r} holds a control character. Retype it.")


def _cover(area: Any) -> Any:
    """A plain polygon that holds the area."""
    import shapely

    cover = area.buffer(_MARGIN, join_style="mitre", mitre_limit=2).simplify(_MARGIN / 3)
    cover = cover.intersection(shapely.box(-180, -90, 180, 90))
    hull = cover.convex_hull  # what OSMnx asks for when an area is large or in pieces
    degree = math.radians(EARTH_RADIUS / 1000)
    km2 = hull.area * degree**2 * math.cos(math.radians(hull.centroid.y))
    west, _, east, _ = hull.bounds
    if km2 > MAX_KM2 or east - west > 20:
        raise LimitError(
            f"The area spans {km2:,.0f} km2 and {east - west:.1f} degrees of longitude; Overpass "
            f"is asked for at most {MAX_KM2:,} km2 and 20 degrees. Give a smaller bbox."
            + _USE_EXTRACT
        )
    return cover


@lru_cache(maxsize=4)  # OSMnx searches the database of projections each time
def _outlines(cover: Any) -> list[str]:
    """The area in pieces small enough for a query each, as Overpass spells polygons."""
    osmnx = private_module("_overpass", needs=("_make_overpass_polygon_coord_strs",))
    return list(osmnx._make_overpass_polygon_coord_strs(cover))


def _road_filter(mode: str) -> str:
    """Every class of road that some tags could open to the mode."""
    welcome = dict.fromkeys(("motorcar", "bicycle", "foot"), "yes")
    classes = [
        name
        for name in ROAD_CLASSES
        if not why_closed({"highway": name, **welcome}, mode, bus_route=True)
    ]
    return f'["highway"~"^({"|".join(classes)})$"]'


def _place_query(osmnx: Any, wanted: PlaceTags, outline: str) -> str:
    tags = {key: "*" in values or sorted(values) for key, values in wanted.values.items()}
    query = osmnx._create_overpass_features_query(outline, tags)
    # OSMnx asks for exact values, which misses a place that is both, as in amenity=cafe;bar.
    several = "".join(f'(nwr[{key!r}~";"](poly:"{outline}");(._;>;););' for key in tags)
    return re.sub(r"(?=\);out;$)", lambda _: several, query)


def _bus_query(osmnx: Any, outline: str) -> str:
    """The routes with their stops and ways inside: those of a coach line may span a continent."""
    inside = f'(poly:"{outline}")'
    return (
        f"{osmnx._make_overpass_settings()};"
        f'relation["route"~"^({"|".join(BUS_ROUTES)})$"]{inside}->.routes;'
        f"(.routes;node(r.routes){inside};way(r.routes){inside};>;);out;"
    )


def _count(file: Path, url: str) -> int:
    """The number of elements in an answer, if it is complete."""
    require_memory(8 * file.stat().st_size, "The answer from Overpass", _USE_EXTRACT.strip())
    try:
        answer = json.loads(file.read_bytes())
    except (ValueError, RecursionError):
        fault = "is cut short or is not JSON" if file.stat().st_size else "is empty"
        raise TryAgain(f"sent an answer that {fault}") from None
    if isinstance(answer, dict) and (remark := str(answer.get("remark") or "").strip()):
        raise DownloadError(
            f"Overpass at {host(url)} sent only a partial answer, with the remark "
            f"{remark[:300]!r}. Try again later, or with a longer timeout.{_USE_EXTRACT}"
        )
    if not isinstance(answer, dict) or not isinstance(answer.get("elements"), list):
        raise TryAgain("sent an answer without a list of elements")
    return len(answer["elements"])
