"""Overpass answers, in JSON and XML, and files saved by an editor.

They differ from extracts in ways that pyosmium does not see: coordinates inside ways and members
(`out geom`), bare centres (`out center`), a remark that marks partial data, deleted objects.
"""

import json
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from roadsc.base.errors import InputError
from roadsc.base.machine import require_memory
from roadsc.city.readers.osm.extract import Extract, Member, Relation, Way
from roadsc.city.readers.osm.history import Entry, age
from roadsc.city.readers.sources import Source

Element = dict[str, Any]

_BYTES_PER_JSON_BYTE = 8


def read_overpass(source: Source, extract: Extract) -> None:
    """Add the file's roads, rules, places and bus routes to `extract`."""
    for _ in _each(source, extract.dates, lambda element: _add(element, extract)):
        pass


def entries(source: Source) -> Iterator[Entry]:
    """The version of every object in the file."""
    return _each(source, [], _entry)


def _each(source: Source, dates: list[str], use: Callable[[Element], Any]) -> Iterator[Any]:
    """What `use` makes of each node, way and relation. Its failures are the file's faults."""
    elements = _json_elements if source.kind == "json" else _xml_elements
    number = 0
    try:
        for element in elements(source, dates):
            if element["type"] in ("node", "way", "relation"):
                yield use(element)
            elif any(key in element for key in ("lon", "nodes", "members")):  # no area or count
                raise ValueError(f"its type {element['type']!r} is not node, way or relation")
            number += 1
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, IndexError) as error:
        cause = f"has no {error}" if isinstance(error, KeyError) else f"is malformed: {error}"
        raise source.damaged(f"element {number + 1} {cause}") from None


def _json_elements(source: Source, dates: list[str]) -> Iterator[Element]:
    with source.open() as stream:
        size = source.path.stat().st_size * (8 if source.compression else 1)
        require_memory(size * _BYTES_PER_JSON_BYTE, f"Reading {source.path}", "Use a PBF extract.")
        try:
            answer = json.load(stream)
        except (ValueError, RecursionError) as error:
            raise source.damaged(error) from None
    if not isinstance(answer.get("elements"), list):
        raise InputError(
            f"{source.path} is JSON but no Overpass answer: it has no list of 'elements'. "
            "GeoJSON does not say how roads connect; export the raw OpenStreetMap data."
        )
    _check_remark(answer.get("remark"), source)
    if isinstance(about := answer.get("osm3s"), dict) and about.get("timestamp_osm_base"):
        dates.append(str(about["timestamp_osm_base"]))
    yield from answer["elements"]


def _xml_elements(source: Source, dates: list[str]) -> Iterator[Element]:
    with source.open() as stream:
        try:
            events = ElementTree.iterparse(stream, ("start", "end"))
            root = next(events)[1]
            for event, item in events:
                if event == "start":
                    continue
                if item.tag == "remark":
                    _check_remark(item.text, source)
                elif item.tag == "meta" and item.get("osm_base"):
                    dates.append(item.attrib["osm_base"])
                elif item.tag in ("node", "way", "relation"):
                    yield _as_json(item)
                    root.clear()
        except (ElementTree.ParseError, LookupError) as error:
            if "invalid token" in str(error):
                raise InputError(
                    f"{source.path} is damaged, or not in the encoding that it declares "
                    f"({error}). Save it as UTF-8, with & written as &amp;, or get a fresh copy."
                ) from None
            raise source.damaged(error) from None


def _as_json(item: ElementTree.Element) -> Element:
    element: Element = {**item.attrib, "type": item.tag}
    if len(item):
        points = [point.attrib for point in item.findall("nd")]
        element["tags"] = {tag.get("k"): tag.get("v", "") for tag in item.findall("tag")}
        element["nodes"] = [point["ref"] for point in points if "ref" in point]
        element["geometry"] = points
        element["center"] = next((centre.attrib for centre in item.findall("center")), None)
        element["members"] = [
            {**member.attrib, "geometry": [point.attrib for point in member]}
            for member in item.findall("member")
        ]
    return element


def _check_remark(remark: object, source: Source) -> None:
    if remark and str(remark).strip():
        raise InputError(
            f"{source.path} is a partial answer. Overpass remarked: {str(remark).strip()[:300]!r}. "
            "Ask again with a longer timeout or a smaller area."
        )


def _entry(element: Element) -> Entry:
    action, version = element.get("action"), str(element.get("version", ""))
    deleted = action == "delete" or str(element.get("visible")).lower() == "false"
    edited = action in ("create", "modify", "delete")
    copy_age = age(int(version) if version.isdecimal() else 0, edited=edited)
    return element["type"][0], _id(element["id"]), copy_age, deleted


def _add(element: Element, extract: Extract) -> None:
    kind, key, copy_age, deleted = _entry(element)
    if deleted or not extract.history.counts(kind, key, copy_age):
        return
    tags = {str(k): str(v) for k, v in (element.get("tags") or {}).items()}
    if centre := _point(element.get("center")):
        extract.centres[kind, key] = centre
    if kind == "n":
        _add_location(key, element, extract)
        if extract.history.latest["n"].get(key) == copy_age and (point := _point(element)):
            extract.moved[key] = point
        if tags:
            extract.add_node_tags(key, extract.needed(tags))
    elif kind == "w":
        nodes = [_id(node) for node in element.get("nodes", ())]
        for node, point in zip(nodes, element.get("geometry", ()), strict=False):
            _add_location(node, point, extract)
        extract.add_way(key, Way(extract.needed(tags), nodes))
    else:
        members = [_member(member, extract) for member in element.get("members", ())]
        extract.add_relation(key, Relation(tags, members))


def _member(item: Element, extract: Extract) -> Member:
    member = Member(item["type"][0], _id(item["ref"]), str(item.get("role") or ""))
    if member.type == "n":
        _add_location(member.ref, item, extract)
    elif points := [point for point in map(_point, item.get("geometry") or ()) if point]:
        extract.outlines[member.ref] = points
    return member


def _add_location(node: int, item: Element | None, extract: Extract) -> None:
    if point := _point(item):
        extract.add_location(node, *point)


def _point(item: Element | None) -> tuple[float, float] | None:
    if not item or "lon" not in item:
        return None
    lon, lat = float(item["lon"]), float(item["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"lon {lon}, lat {lat} is not on Earth")
    return lon, lat


def _id(value: Any) -> int:
    if abs(number := int(value)) >= 2**63:
        raise ValueError("an id is too large")
    return number
