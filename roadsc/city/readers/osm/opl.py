"""OPL, osmium's format of one line an object.

Python is slow to ask pyosmium for each tag and node. So osmium writes what it has selected as
text, which is taken apart a batch at a time. A way reads

    w7 v2 dV Thighway=path,name=Mill%20%Lane Nn1x6.08y50.77,n2x6.09y50.77
"""

import io
import re
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city.readers.osm.extract import Member

FORMAT = "opl,add_metadata=version,locations_on_ways=true"
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_AS_TABLE = str.maketrans({"n": None, "N": None, ",": "\n", "x": " ", "y": " "})
_ROW = np.dtype([("id", np.int64), ("lonlat", float, 2)])
_NOWHERE = 999


class Line(NamedTuple):
    id: int
    version: int
    tags: str
    rest: str  # a node's position, a way's nodes or a relation's members


def split(text: str) -> Line:
    key, version, _, tags, rest = text.split(" ", 4)
    return Line(int(key[1:]), int(version[1:]), tags[1:], rest.rstrip())


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "%" in text else text


def tags_of(text: str) -> dict[str, str]:
    pairs = (tag.partition("=") for tag in text.split(",") if tag)
    return {unescaped(key): unescaped(value) for key, _, value in pairs}


def members_of(line: Line) -> list[Member]:
    parts = (member.partition("@") for member in line.rest[1:].split(",") if member)
    return [Member(ref[0], int(ref[1:]), unescaped(role)) for ref, _, role in parts]


def positions_of(nodes: list[Line]) -> tuple[Ints, Floats]:
    """The ids of one or more nodes and their `lon, lat`, which are NaN if they have none."""
    return _table([f"{node.id}{node.rest.replace(' ', '')}" for node in nodes])


def nodes_of(ways: list[Line]) -> tuple[Ints, Floats, Ints]:
    """Likewise for the nodes of ways that have some, in turn, and how many each way has."""
    ids, lonlat = _table([way.rest for way in ways])
    return ids, lonlat, np.array([way.rest.count(",") + 1 for way in ways])


def _table(parts: list[str]) -> tuple[Ints, Floats]:
    text = ",".join(parts).replace("xy", f"x{_NOWHERE}y{_NOWHERE}").translate(_AS_TABLE)
    rows = np.loadtxt(io.StringIO(text), _ROW, ndmin=1)
    lonlat = rows["lonlat"].copy()
    lonlat[(np.abs(lonlat) > (180, 90)).any(axis=1)] = np.nan
    return rows["id"].copy(), lonlat
