"""From a place name, a box or an extract to a city."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from roadsc.base.errors import DownloadError, InputError
from roadsc.base.types import PathLike
from roadsc.city.area import Area
from roadsc.city.build import as_list, build_city
from roadsc.city.download import extracts, geocode, overpass, parts
from roadsc.city.download.client import Client, prune_cache, public
from roadsc.city.model import City
from roadsc.city.places import DEFAULT_PLACES, PlaceTags
from roadsc.city.rules.profiles import check_mode


def download_city(
    place: str | None = None,
    *,
    bbox: Any = None,
    extract: PathLike | None = None,
    mode: str = "drive",
    places: str | Iterable[str] | None = DEFAULT_PLACES,
    gtfs: PathLike | Sequence[PathLike] | None = None,
    component: int = 0,
    name: str | None = None,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    extract_url: str | None = None,
    retries: int = 3,
    timeout: int = 180,
    refresh: bool = False,
    ferries: bool = True,
) -> City:
    """Download a city's roads, places and bus routes from OpenStreetMap, and build it in memory.

    Parameters
    ----------
    place
        A name such as "Aachen, Germany". The city is cut at its boundary. Near parts keep the
        roads between them, and distant islands are left out, with a warning.
    bbox
        Instead of a place: `(west, south, east, north)` or a Shapely polygon, in degrees.
    extract
        Take the data from a PBF extract, not from Overpass: the name of a region or city, such
        as "berlin", an address or a file. It is clipped to `place` or `bbox` if one is given.
    mode, places, gtfs, component, ferries
        As for `build_city`.
    name
        By default made from the place, as in "aachen".
    overpass_url, nominatim_url, extract_url
        The servers; by default ROADSC_OVERPASS_URL, ROADSC_NOMINATIM_URL and ROADSC_EXTRACT_URL,
        or else the public ones.
    retries
        How often a request is repeated when the server is busy or the connection breaks.
    timeout
        Seconds that a server may take for one answer.
    refresh
        Fetch again even what is in the cache.

    Raises
    ------
    DownloadError
        If a server cannot be reached, or gives no complete answer.
    InputError, LimitError
        If the place is unknown, or the area too large for Overpass.
    """
    _check_request(place, bbox, extract, gtfs)
    check_mode(mode)
    wanted = PlaceTags(DEFAULT_PLACES if places is None else places)
    overpass.check_tags(wanted)
    if not (retries >= 0 and 1 <= timeout <= 86_400 and component >= 0):
        raise InputError("retries and component must be at least 0, and timeout 1 to 86400 s.")
    client = Client(retries, int(timeout), refresh)
    area = None if bbox is None else _polygon(Area(bbox))
    is_file = extract is not None and os.path.isfile(extract)  # noqa: PTH113 (it may be any text)
    if extract is None:
        url = overpass.OVERPASS.address(overpass_url, overpass.DEFAULT_URL)
    elif not is_file:
        remote = extracts.RemoteExtract(str(extract), extracts.MIRROR.address(extract_url), client)
    prune_cache()

    origin: dict[str, Any] = {}
    centre = None
    if place is not None:
        geocoder = geocode.NOMINATIM.address(nominatim_url, geocode.DEFAULT_URL)
        area, origin["place"], centre = geocode.geocode(place, geocoder, client)
    name = name or _name(place, extract, area)
    near, far = ([], []) if area is None else parts.split(area, centre, every=component > 0)
    joined = [parts.joined(part) for part in near]
    if extract is None:
        files = overpass.fetch_parts(joined, wanted, url, client)
    elif is_file:
        files = [Path(extract)]
    else:
        file, url = remote.fetch()
        files = [file]
    if area is not None and area.geom_type != "Polygon":
        area = shapely.union_all(joined if extract is None else joined + far)
    if not is_file:
        origin |= _fetched(url, files)
    try:
        city = build_city(
            files,
            mode=mode,
            gtfs=gtfs,
            places=wanted.choices,
            component=component,
            bbox=area,
            name=name,
            origin=origin,
            ferries=ferries,
        )
    except InputError as error:
        if is_file or not any(str(file) in str(error) for file in files):
            raise
        raise _unusable(error, files, origin["source"], keep=extract is not None) from None
    city.notes["date"] = city.notes.get("date") or origin.get("downloaded")
    if extract is not None and near:
        far = _check_extract(city, files[0], near, far)
    if far:
        city.notes["parts_left_out"] = [parts.box_of(part) for part in far]
        city.notes["warnings"].append(parts.left_out(far))
    return city


def _fetched(url: str, files: list[Path]) -> dict[str, str]:
    """Where the files came from, and when the oldest did."""
    oldest = dt.datetime.fromtimestamp(min(file.stat().st_mtime for file in files), dt.UTC)
    return {"source": public(url), "downloaded": f"{oldest:%Y-%m-%dT%H:%M:%SZ}"}


def _check_extract(city: City, file: Path, near: list[Any], far: list[Any]) -> list[Any]:
    """Warn if an extract holds only some of the `near` parts. Return the `far` ones it lacks."""
    stated = extracts.stated_bounds(file)
    nodes = np.vstack([city.graph.lonlat, city.islands])
    city.notes["warnings"] += parts.doubt_cover(shapely.union_all(near), stated, nodes)
    return [part for part in far if stated and not stated.intersects(part)]


def _check_request(place: Any, bbox: Any, extract: Any, gtfs: Any) -> None:
    """Refuse what is wrong before anything is downloaded."""
    if place is None and bbox is None and extract is None:
        raise InputError('Give a place such as "Aachen, Germany", a bbox or an extract.')
    if place is not None and bbox is not None:
        raise InputError("Give a place or a bbox, not both.")
    if place is not None and not (
        isinstance(place, str)
        and 0 < len(place.strip()) <= 255
        and "".join(place.split()).isprintable()
    ):
        raise InputError('A place is a name of up to 255 characters, such as "Aachen, Germany".')
    for feed in as_list(gtfs):
        if not Path(feed).expanduser().exists():
            raise InputError(f"The GTFS feed {feed} does not exist. Check the name and the folder.")


def _polygon(area: Area) -> Any:
    if area.polygon is not None:
        return area.polygon
    return shapely.box(area.west, area.south, area.east, area.north)


def _name(place: str | None, extract: PathLike | None, area: Any) -> str:
    """A name that is safe as that of a folder."""
    if place is None and extract is None:
        return "bbox_" + "_".join(f"{edge:g}" for edge in area.bounds)
    if place is None:
        file = re.split(r"[/\\]", str(extract).partition("?")[0].rstrip("/"))[-1]
        place = file.partition(".")[0].removesuffix("-latest")
    return "_".join(re.findall(r"[^\W_]+", place.partition(",")[0].lower()))[:60] or "city"


def _unusable(error: InputError, files: list[Path], source: str, *, keep: bool) -> DownloadError:
    """The builder's complaint, about the download instead of its files in the cache."""
    message = str(error).replace(", ".join(map(str, files)), str(files[0]))
    for file in files:
        message = message.replace(str(file), f"The download from {source}")
        if not keep:  # an extract was found whole, and may serve for another area
            file.unlink(missing_ok=True)
    return DownloadError(message)
