"""The boundary of a named place, through OSMnx's geocoder."""

import json
from pathlib import Path
from typing import Any

import shapely

from roadsc.base.errors import DownloadError, InputError, RoadscError
from roadsc.city.download.client import Client, Service, TryAgain, host
from roadsc.city.download.private_osmnx import private_module

_POLICY = (
    " The public server allows one request a second and no bulk use: see "
    "https://operations.osmfoundation.org/policies/nominatim. A --bbox needs no Nominatim."
)
NOMINATIM = Service("Nominatim", "ROADSC_NOMINATIM_URL", 200_000_000, _POLICY, spacing=1.0)
DEFAULT_URL = "https://nominatim.openstreetmap.org"


def geocode(place: str, url: str, client: Client) -> tuple[Any, str, Any]:
    """The polygon of the most important match that has one, its full name and its centre."""
    answers: list[Path] = []

    def request(params: dict[str, Any], request_type: str = "search") -> list[dict[str, Any]]:
        address = f"{url.removesuffix('/search')}/{request_type}"
        answers.append(client.fetch(NOMINATIM, address, "the boundary", _check, query=params))
        results = [{"importance": 0, **result} for result in json.loads(answers[-1].read_bytes())]
        if not any("Polygon" in result.get("geojson", {}).get("type", "") for result in results):
            fault = "knows no boundary for" if results else "does not know"
            raise InputError(
                f"Nominatim {fault} {place!r}. Check the spelling, add the country as in "
                '"Aachen, Germany", or give a bbox.'
            )
        return results

    nominatim = private_module("_nominatim", _nominatim_request=request)
    try:
        match = private_module("geocoder", _nominatim=nominatim).geocode_to_gdf(place).iloc[0]
        boundary = match.geometry if match.geometry.is_valid else match.geometry.buffer(0)
        if not shapely.box(-180, -90, 180, 90).covers(boundary):
            raise ValueError("the boundary is empty or not on Earth")
        centre = shapely.Point(float(match.get("lon", "nan")), float(match.get("lat", "nan")))
    except Exception as error:  # OSMnx passes on whatever pandas and Shapely make of the answer
        for answer in answers:
            answer.unlink(missing_ok=True)
        if isinstance(error, RoadscError):
            raise
        raise DownloadError(
            f"Nominatim at {host(url)} sent no usable boundary for {place!r}. Give a bbox instead."
        ) from error
    return boundary, str(match.get("display_name", place)), centre


def _check(file: Path) -> None:
    try:
        results = json.loads(file.read_bytes())
    except (ValueError, RecursionError):
        results = None
    if not isinstance(results, list):
        raise TryAgain("sent an answer that is empty, cut short or no list of places")
