"""OPL, osmium's format of one line an object.

Python is slow to ask pyosmium for each tag and node. So osmium writes what it has selected as
text, and compiled code takes that apart, a batch of lines at a time. A node and a way read

    n1 v4 dV Tbarrier=gate x6.08 y50.77
    w7 v2 dV Thighway=path,name=Mill%20%Lane Nn1x6.08y50.77,n2x6.09y50.77

Spaces, commas and the like are escaped within a tag, as their number between two `%`.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.readers.osm.extract import Member

FORMAT = "opl,add_metadata=version,locations_on_ways=true"
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_SPACE, _COMMA, _COLON, _EQUALS, _PERCENT, _NEWLINE = b" ,:=%\n"
_MINUS, _POINT, _ZERO, _NINE, _N, _X, _Y, _MEMBERS = b"-.09nxyM"
_BUCKETS = 65_521


class _Columns(NamedTuple):
    ids: Ints
    versions: Ints
    sizes: Ints  # how many of `nodes` each object has: a node has itself, and a relation none
    nodes: Ints
    lonlat: Floats  # of `nodes`; NaN where unknown
    tags: Ints  # bytes: a line of the chosen tags of each object


class Batch:
    """Some objects, as columns. `tags` has those of each that were chosen, and maybe a few more."""

    def __init__(self, lines: bytearray, chosen: Bools) -> None:
        text = np.frombuffer(lines, np.uint8)
        self._lines, self._starts = lines, np.r_[0, np.flatnonzero(text == _NEWLINE) + 1]
        count = len(self._starts) - 1
        most = count + np.count_nonzero(text == _COMMA)
        ids, versions, sizes, nodes = (np.empty(n, np.int64) for n in (count, count, count, most))
        lonlat, tags = np.full((most, 2), np.nan), np.empty(len(text), np.uint8)
        columns = _Columns(ids, versions, sizes, nodes, lonlat, tags)
        written = _take_apart(text, chosen, columns)
        self.ids, self.versions, self.sizes = ids, versions, sizes
        self.nodes, self.lonlat = nodes[: sizes.sum()], lonlat[: sizes.sum()]
        lon, lat = self.lonlat.T
        self.lonlat[(np.abs(lon) > 180) | (np.abs(lat) > 90)] = np.nan
        self.tags = tags[:written].tobytes().decode().split("\n")[:-1]

    def _line(self, row: int) -> str:
        return self._lines[self._starts[row] : self._starts[row + 1]].decode()

    def all_tags(self, row: int) -> dict[str, str]:
        return tags_of(self._line(row).split(" ")[3][1:])

    def members(self, row: int) -> list[Member]:
        listed = self._line(row).rstrip("\r\n").rpartition(" M")[2]
        parts = (member.partition("@") for member in listed.split(",") if member)
        return [Member(ref[0], int(ref[1:]), _unescaped(role)) for ref, _, role in parts]


def choice_of(keys: Iterable[str]) -> Bools:
    """What makes a `Batch` keep the tags whose keys begin as these do, up to a colon."""
    chosen = np.zeros(_BUCKETS + 1, bool)
    for key in keys:
        chosen[_bucket(np.frombuffer(bytearray(f"{key}=".encode()), np.uint8), 0)] = True
    return chosen


def tags_of(text: str) -> dict[str, str]:
    pairs = (tag.partition("=") for tag in text.split(",") if tag)
    tags = {key: value for key, _, value in pairs}
    return {_unescaped(k): _unescaped(v) for k, v in tags.items()} if "%" in text else tags


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "%" in text else text


@lean
def _take_apart(text: Ints, chosen: Bools, out: _Columns) -> int:
    """Fill the columns, and return the length of `out.tags`."""
    at = written = count = 0
    for row in range(len(out.ids)):
        is_node, before = text[at] == _N, count
        out.ids[row], at = _integer(text, at + 1)
        out.versions[row], at = _integer(text, at + len(" v"))
        at += len(" dV T")
        while text[at] != _SPACE:
            bucket = _bucket(text, at)
            is_chosen = bucket == _BUCKETS or chosen[bucket]
            while text[at] != _SPACE:
                out.tags[written] = text[at]
                written, at = written + is_chosen, at + 1
                if text[at - 1] == _COMMA:
                    break
        out.tags[written], written = _NEWLINE, written + 1
        if is_node:
            out.nodes[count], count = out.ids[row], count + 1
        is_relation = text[at + 1] == _MEMBERS
        while text[at] != _NEWLINE:
            letter, at = text[at], at + 1
            if letter == _N and not is_relation:
                out.nodes[count], at = _integer(text, at)
                count += 1
            elif _X <= letter <= _Y and not is_relation:
                out.lonlat[count - 1, letter - _X], at = _degrees(text, at)
        out.sizes[row], at = count - before, at + 1
    return written


@lean
def _bucket(text: Ints, at: int) -> int:
    """A hash of a key up to its first colon; _BUCKETS itself for one with an escape in that."""
    bucket = 0
    while text[at] != _EQUALS and text[at] != _COLON:
        if text[at] == _PERCENT:
            return _BUCKETS
        bucket, at = (bucket * 257 + text[at]) % _BUCKETS, at + 1
    return bucket


@lean
def _integer(text: Ints, at: int) -> tuple[int, int]:
    """The number that starts here, and where it ends."""
    sign, number = -1 if text[at] == _MINUS else 1, 0
    at += sign < 0
    while _ZERO <= text[at] <= _NINE:
        number, at = 10 * number + text[at] - _ZERO, at + 1
    return sign * number, at


@lean
def _degrees(text: Ints, start: int) -> tuple[float, int]:
    """Likewise for a coordinate, which is NaN if it is blank."""
    whole, at = _integer(text, start)
    digits, scale = abs(whole), 1
    if text[at] == _POINT:
        at += 1
        while _ZERO <= text[at] <= _NINE:
            digits, scale, at = 10 * digits + text[at] - _ZERO, 10 * scale, at + 1
    degrees = digits / scale if at > start else np.nan
    return -degrees if text[start] == _MINUS else degrees, at
