"""A city: its road graph, places and bus routes, built from a file and kept in a folder."""

from roadsc.city.build import build_city
from roadsc.city.buses.route import BusRoute
from roadsc.city.graph import RoadGraph
from roadsc.city.model import City, open_city
from roadsc.city.places import DEFAULT_PLACES, Places
from roadsc.city.rules.profiles import MODES
from roadsc.city.snap import Snapped
from roadsc.city.store import city_folder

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
