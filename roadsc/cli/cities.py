"""Commands for cities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Option
from roadsc.cli.printing import print_json, print_notes, print_tree

if TYPE_CHECKING:
    from roadsc.city import City

_OUT = "A folder, or a name to go under graphs/."
Gtfs = Annotated[list[Path] | None, Option(metavar="FEED", help="Bus routes: a zip or folder.")]
Ferries = Annotated[bool, Option(help="Whether ferries and shuttle trains are among the roads.")]


def download(
    place: Annotated[str | None, Argument(help='Such as "Aachen, Germany".')] = None,
    bbox: arg.Bbox = None,
    extract: Annotated[
        str | None, Option(help="Clip this PBF extract, by name or URL, in place of Overpass.")
    ] = None,
    mode: arg.Mode = "drive",
    out: Annotated[str | None, Option(metavar="CITY", help=f"{_OUT} [default: the place]")] = None,
    gtfs: Gtfs = None,
    places: arg.Places = None,
    component: arg.Component = 0,
    ferries: Ferries = True,
    retries: Annotated[int, Option(help="Repeats of a request to a busy server.")] = 3,
    timeout: Annotated[int, Option(help="Seconds that a server may take for an answer.")] = 180,
    refresh: Annotated[bool, Option("--refresh", help="Fetch again what is cached.")] = False,
) -> None:
    """Download a city from OpenStreetMap.

    ROADSC_OVERPASS_URL, ROADSC_NOMINATIM_URL and ROADSC_EXTRACT_URL choose other servers.
    """
    given = _given(bbox=arg.box(bbox), extract=extract, places=arg.listed(*places or []))
    given |= _given(gtfs=gtfs or None, retries=retries, timeout=timeout, refresh=refresh)
    _print_built(
        roadsc.download(place, out, mode=mode, component=component, ferries=ferries, **given)
    )


def build(
    files: Annotated[
        list[Path],
        Argument(
            help="OpenStreetMap data (PBF, XML, Overpass JSON), GraphML, Shapefile, GeoPackage, "
            ".cnode with .cedge, or DIMACS .gr with .co."
        ),
    ],
    out: Annotated[str, Option(metavar="CITY", help=_OUT)],
    mode: arg.Mode = "drive",
    gtfs: Gtfs = None,
    places: arg.Places = None,
    component: arg.Component = 0,
    bbox: arg.Bbox = None,
    ferries: Ferries = True,
) -> None:
    """Build a city from a file."""
    given = _given(gtfs=gtfs or None, bbox=arg.box(bbox), places=arg.listed(*places or []))
    _print_built(roadsc.build(files, out, mode=mode, component=component, ferries=ferries, **given))


def info(city: arg.CityArgument, json: arg.Json = False) -> None:
    """Say what a city holds, and what was dropped."""
    facts = roadsc.open_city(city).info()
    if json:
        return print_json(facts)
    speed = facts["reference_speed"]
    facts["reference_speed"] = f"{speed:g} m/s ({3.6 * speed:.4g} km/h)"
    if "node_spacing" in facts:
        facts["node_spacing"] = f"{facts['node_spacing']:g} m"
    print_tree(facts)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _print_built(city: "City") -> None:
    facts = city.info()
    print_notes(facts["warnings"])
    if facts.get("place"):
        print(f"The name matched: {facts['place']}")
    counts = (f"{facts[key]:,} {key}" for key in ("nodes", "edges", "bus_routes", "places"))
    print(f"Stored {city.name} in {city.folder}: {', '.join(counts).replace('_', ' ')}.")
