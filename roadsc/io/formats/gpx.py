"""GPX: tracks and routes are trajectories, and waypoints are points."""

import re
from collections import Counter
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from roadsc.base.errors import InputError
from roadsc.io.formats.geometries import trace_names
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet, as_cells
from roadsc.io.text import examine


def read_gpx(data: bytes, name: str, schema: Schema, encoding: str | None) -> Sheet:
    """The points of the tracks (failing those, the routes) or the waypoints, as the schema asks."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data[:200], re.I)
    decoded = examine(data, name, declared[1].decode() if declared else encoding)
    root = _parse(decoded.text, name)
    if schema.unique:
        points, wanted = root.findall("{*}wpt"), "waypoints"
        keys = [point.findtext("{*}name") for point in points]
    else:
        (points, keys), wanted = _tracks(root, name), "track or route with points"
    if not points:
        raise InputError(f"{name} holds no {wanted}. Export it again with them.")
    sheet = Sheet(name, [], [], np.arange(1, len(points) + 1), row_word="point")
    sheet.doubtful_encoding = decoded.doubtful_encoding
    if any(keys):
        sheet.add(schema.key, as_cells(keys))
    for axis in ("lon", "lat"):
        sheet.add(axis, as_cells(point.get(axis) for point in points))
    if not schema.unique:
        sheet.add("time", as_cells(point.findtext("{*}time") for point in points))
    return sheet


def _parse(text: str, name: str) -> Element:
    if "<!ENTITY" in text:
        raise InputError(f"{name} declares XML entities, which GPX does not use. Remove them.")
    if not text.strip():
        raise InputError(f"{name} is empty. Export it again.")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(
            f"{name} is not valid XML ({error}). Mend it there; if that is the end, the file is "
            "cut short."
        ) from None


def _tracks(root: Element, name: str) -> tuple[list[Element], list[str | None]]:
    tracks = [(track, track.findall("{*}trkseg/{*}trkpt")) for track in root.findall("{*}trk")]
    routes = [(route, route.findall("{*}rtept")) for route in root.findall("{*}rte")]
    lines = [line for line in tracks if line[1]] or [line for line in routes if line[1]]
    titles = trace_names([line.findtext("{*}name", "").strip() for line, _ in lines], name)
    counts = Counter(titles)
    points: list[Element] = []
    keys: list[str | None] = []
    for number, (title, (_, members)) in enumerate(zip(titles, lines, strict=True), 1):
        points += members
        # Devices give every track the same name, yet each is a trip of its own.
        keys += [title if counts[title] == 1 else f"{title}-{number}"] * len(members)
    return points, keys
