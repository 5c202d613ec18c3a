"""A city: its road graph, places and bus routes, built from a file and kept in a folder."""

from typing import TYPE_CHECKING, Any

from roadsc.city.buses.route import BusRoute
from roadsc.city.graph import RoadGraph
from roadsc.city.model import City, open_city
from roadsc.city.places import DEFAULT_PLACES, Places
from roadsc.city.rules.profiles import MODES
from roadsc.city.snap import Snapped
from roadsc.city.store import city_folder

if TYPE_CHECKING:
    from roadsc.city.build import build_city

__all__ = [
    "DEFAULT_PLACES",
    "MODES",
    "BusRoute",
    "City",
    "Places",
    "RoadGraph",
    "Snapped",
    "build_city",
    "city_folder",
    "open_city",
]


def __getattr__(name: str) -> Any:
    """`build_city` brings in the readers, which a solve has no time for."""
    if name != "build_city":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from roadsc.city.build import build_city

    return build_city
