"""Ready-made extracts of a city or region, by name or address."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import shapely

from roadsc.base.errors import DownloadError, InputError
from roadsc.base.progress import step
from roadsc.city.download.addresses import GEOFABRIK, addresses
from roadsc.city.download.client import Client, NotThere, Service, TryAgain, check_url, public
from roadsc.city.readers.sources import identify

MIRROR = Service("The extract mirror", "ROADSC_EXTRACT_URL", 6_000_000_000)


class RemoteExtract:
    """An extract on a server. A name that is unknown is refused when this is made."""

    def __init__(self, extract: str, mirror: str, client: Client) -> None:
        self.name = None if "://" in extract else extract
        self.mirror, self.client = mirror, client
        if self.name is None:
            self.urls = [check_url(extract, "The extract")]
        else:
            self.urls = addresses(extract, mirror, client)

    def fetch(self) -> tuple[Path, str]:
        """The file that holds the whole extract, and the address that it came from."""
        tried: list[str] = []
        for url in self._candidates():
            if url not in tried:
                label = urlsplit(url).path.rpartition("/")[2] or "the extract"
                try:
                    return self.client.fetch(MIRROR, url, label, partial(_check, url=url)), url
                except NotThere:
                    tried.append(url)
        mirrored = f" Check that {MIRROR.setting} has Geofabrik's folders." if self.mirror else ""
        raise DownloadError(
            f"There is no extract at {' or '.join(map(public, tried))} (404 Not Found): it has "
            f"moved, or is misspelled. Look the region up at {GEOFABRIK} and give the address of "
            "its .osm.pbf file as --extract, or download the file yourself and use `roadsc build`."
            + (mirrored if self.name else "")
        )

    def _candidates(self) -> Iterator[str]:
        yield from self.urls
        if self.name and not self.client.refresh:  # it may have moved since the index was cached
            yield from addresses(self.name, self.mirror, replace(self.client, refresh=True))


def stated_bounds(file: Path) -> Any:
    """The box that an extract says it was cut to, or None."""
    from roadsc.city.readers.osm import native

    source = identify(file)
    if source.kind not in ("pbf", "osm", "xml"):
        return None
    header = native.header_of(source._replace(kind=source.kind.replace("xml", "osm")))
    if header is None or not (box := header.box()).valid():
        return None
    low, high = box.bottom_left, box.top_right
    return shapely.box(low.lon, low.lat, high.lon, high.lat)


def _check(file: Path, url: str) -> None:
    """Read the file to its end, since a server need not say how long it is."""
    from roadsc.city.readers.osm import native

    try:
        source = identify(file)
    except InputError:
        source = None
    if source is None or source.kind not in ("pbf", "osm", "xml"):
        raise DownloadError(
            f"{public(url)} is empty or is no OpenStreetMap extract. Give the address of the "
            ".osm.pbf file itself."
        )
    with step("Checking the extract"):
        # XML from Overpass is checked, with its remarks, when it is read.
        if source.kind != "xml" and not native.can_parse(source):
            raise TryAgain("sent an extract that is cut short or damaged")
