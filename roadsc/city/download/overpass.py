"""Roads, places and bus routes from Overpass.

The queries ask for everything that a city could use. Which of it is used is decided by the same
code that reads a file, so both give the same city.
"""

import html
import json
import random
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from roadsc.base.errors import DownloadError, InputError, LimitError
from roadsc.base.machine import require_memory
from roadsc.city.download.client import GRACE, Client, Service, TryAgain, host
from roadsc.city.download.parts import square_km
from roadsc.city.download.private_osmnx import private_module
from roadsc.city.places import PlaceTags
from roadsc.city.readers.osm.extract import BUS_ROUTES
from roadsc.city.rules.restrictions import RESTRICTION_KEYS

_USE_EXTRACT = " For a large city, clip an extract: add --extract NAME."
OVERPASS = Service("Overpass", "ROADSC_OVERPASS_URL", 1_000_000_000, _USE_EXTRACT)
DEFAULT_URL = "https://overpass-api.de/api"
MAX_KM2 = 20_000
_MARGIN = 0.003  # degrees asked for around the area, which lets its outline be simplified
_FERRIES = '["route"~"^(ferry|shuttle_train)$"]'
# Any class of way can be opened to a mode by its tags. A pier leads to a ferry.
_WAYS = ('["highway"]', _FERRIES, '["man_made"="pier"]', '["railway"="platform"]')
_RESTRICTIONS = ('["type"~"^restriction"]', *(f'["{key}"]' for key in RESTRICTION_KEYS))
_USUAL_MEMORY, _MOST_MEMORY = 2**29, 2**31  # bytes; a busy server turns down greedy queries
_TIMEOUTS = GRACE - 5  # how many values of [timeout] a query takes turns with


def fetch_parts(parts: list[Any], wanted: PlaceTags, url: str, client: Client) -> list[Path]:
    """The files that hold the answers for some polygons, each of which is asked for by itself."""
    covers = [_cover(part) for part in parts]
    _check_size(covers)
    outlines = [outline for cover in covers for outline in _outlines(cover)]
    roads = [_Query(_road_query(outline), url, client) for outline in outlines]
    files = [query.fetch("roads") for query in roads]
    if not any(query.elements for query in roads):
        for file in files:
            file.unlink(missing_ok=True)
        raise DownloadError(
            f"Overpass at {host(url)} sent an empty answer: it has no roads in this area. Check "
            "the place, that a bbox is west, south, east, north, and that the server covers it."
        )
    for outline in outlines:
        files.append(_Query(_bus_query(outline), url, client).fetch("bus routes"))
        if wanted.values:
            files.append(_Query(_place_query(wanted, outline), url, client).fetch("places"))
    return files


class _Query:
    """One question, asked by the server's rules until it has a complete answer."""

    def __init__(self, body: str, url: str, client: Client) -> None:
        self.body, self.url, self.client = body, url, client
        self.memory, self.elements = _USUAL_MEMORY, 0
        # The server refuses the fourth copy of a query within its timeout, failed ones included,
        # and takes only a change of the query itself for a new one. So repeats differ in
        # [timeout], from a random start lest they match those of the run before.
        self.turn, self.repeat = random.SystemRandom().randrange(_TIMEOUTS), client.refresh

    def fetch(self, label: str) -> Path:
        address = f"{self.url.removesuffix('/interpreter')}/interpreter"
        key = {"data": self.body}
        return self.client.fetch(OVERPASS, address, label, self._check, form=key, reword=self._form)

    def _form(self) -> dict[str, str]:
        timeout = self.client.timeout + (1 + self.turn % _TIMEOUTS if self.repeat else 0)
        self.turn, self.repeat = self.turn + 1, True
        memory = f"[maxsize:{self.memory}]" if self.memory > _USUAL_MEMORY else ""
        return {"data": f"[out:json][timeout:{timeout}]{memory};{self.body}"}

    def _check(self, file: Path) -> None:
        require_memory(8 * file.stat().st_size, "The answer from Overpass", _USE_EXTRACT.strip())
        content = file.read_bytes()
        try:
            answer = json.loads(content)
        except (ValueError, RecursionError):
            raise _fault_of_page(content) from None
        if isinstance(answer, dict) and (remark := str(answer.get("remark") or "").strip()):
            raise self._fault_of_remark(remark)
        if not isinstance(answer, dict) or not isinstance(answer.get("elements"), list):
            raise TryAgain("sent an answer without a list of elements")
        self.elements = len(answer["elements"])

    def _fault_of_remark(self, remark: str) -> Exception:
        mend = "Try again later, or with a longer timeout."
        if "out of memory" in remark.lower():
            if self.memory < _MOST_MEMORY:
                self.memory *= 2
                return TryAgain(f"ran out of memory, and needs [maxsize:{self.memory}]")
            mend = f"It was allowed {self.memory / 2**30:g} GB with [maxsize]. Give a smaller area."
        return DownloadError(
            f"Overpass at {host(self.url)} sent only a partial answer, with the remark "
            f"{remark[:300]!r}. {mend}{_USE_EXTRACT}"
        )


def _fault_of_page(content: bytes) -> TryAgain:
    """Overpass reports some refusals in a web page, with the status of a success."""
    page = content[:4000].decode(errors="replace")
    if "duplicate_query" in page:
        return TryAgain("refused a query that it has had three times already (duplicate_query)")
    if "rate_limited" in page:
        return TryAgain("has had too many requests (rate_limited)", limited=True)
    if error := re.search(r"Error</strong>:([^<]*)", page):
        return TryAgain(f"answered {html.unescape(error[1]).strip()[:300]!r}")
    return TryAgain(f"sent an answer that {'is cut short or is not JSON' if page else 'is empty'}")


def check_tags(wanted: PlaceTags) -> None:
    """Refuse the tags that a query cannot quote."""
    for choice in wanted.choices:
        if not str(choice).isprintable():
            raise InputError(f"The place tag {choice!r} holds a control character. Retype it.")


def _cover(area: Any) -> Any:
    """A plain polygon that holds the area."""
    cover = area.buffer(_MARGIN, join_style="mitre", mitre_limit=2).simplify(_MARGIN / 3)
    return cover.intersection(shapely.box(-180, -90, 180, 90))


def _check_size(covers: list[Any]) -> None:
    # The hull is what OSMnx asks for when an area is large or in pieces.
    km2 = sum(square_km(cover.convex_hull) for cover in covers)
    width = max(cover.bounds[2] - cover.bounds[0] for cover in covers)
    if km2 > MAX_KM2 or width > 20:
        raise LimitError(
            f"The area spans {km2:,.0f} km2 and {width:.1f} degrees of longitude; Overpass "
            f"is asked for at most {MAX_KM2:,} km2 and 20 degrees. Give a smaller bbox."
            + _USE_EXTRACT
        )


@lru_cache(maxsize=4)  # OSMnx searches the database of projections each time
def _outlines(cover: Any) -> list[str]:
    """The area in pieces small enough for a query each, as Overpass spells polygons."""
    osmnx = private_module("_overpass", needs=("_make_overpass_polygon_coord_strs",))

    def is_needed(outline: str) -> bool:
        corners = np.array(outline.split(), float).reshape(-1, 2)[:, ::-1]
        return bool(shapely.Polygon(corners).intersects(cover))

    return list(filter(is_needed, osmnx._make_overpass_polygon_coord_strs(cover)))


def _road_query(outline: str) -> str:
    """The ways with their nodes, whose tags tell of barriers and signals, and the turn rules."""
    inside = f'(poly:"{outline}")'
    ways = "".join(f"way{tags}{inside};>;" for tags in _WAYS)
    ferries = f"relation{_FERRIES}{inside};way(r){inside};>;"
    turns = "".join(f"relation{tags}{inside};" for tags in _RESTRICTIONS)
    return f"({ways}{ferries}{turns});out;"


def _place_query(wanted: PlaceTags, outline: str) -> str:
    osmnx = private_module(
        "_overpass", needs=("_create_overpass_features_query",), _make_overpass_settings=str
    )
    tags = {key: "*" in values or sorted(values) for key, values in wanted.values.items()}
    query = osmnx._create_overpass_features_query(outline, tags).removeprefix(";")
    # OSMnx asks for exact values, which misses a place that is both, as in amenity=cafe;bar.
    several = "".join(f'(nwr[{key!r}~";"](poly:"{outline}");(._;>;););' for key in tags)
    return re.sub(r"(?=\);out;$)", lambda _: several, query)


def _bus_query(outline: str) -> str:
    """The routes with their stops and ways inside: those of a coach line may span a continent."""
    inside = f'(poly:"{outline}")'
    return (
        f'relation["route"~"^({"|".join(BUS_ROUTES)})$"]{inside}->.routes;'
        f"(.routes;node(r.routes){inside};way(r.routes){inside};>;);out;"
    )
