"""The benchmark networks of the literature: .cnode with .cedge, and DIMACS .gr with .co."""

import io
import math
import re
from array import array
from typing import NamedTuple

import numpy as np

from roadsc.base.arrays import rows_in
from roadsc.base.errors import InputError
from roadsc.base.geo import EARTH_RADIUS, great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.convert import DEFAULT_SPEED
from roadsc.city.readers import plausibility
from roadsc.city.readers.sources import Source, identify
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import UNKNOWN_CLASS
from roadsc.city.rules.speeds import Speeds
from roadsc.city.snap import in_degrees
from roadsc.io.limits import read_bytes
from roadsc.io.text import decode

_LAYOUTS = {
    "cnode": "ID X Y",
    "cedge": "ID FROM TO LENGTH",
    "co": "v ID X Y",
    "gr": "a FROM TO WEIGHT",
}
_HOLDS = {"cnode": "nodes", "cedge": "edges", "co": "coordinates", "gr": "arcs"}
_DEGREE = math.radians(EARTH_RADIUS)  # metres
_WIDEST_PLANE = 1e6  # metres; at 9 degrees from the equator, the plane shrinks by 1%


class _Rows(NamedTuple):
    source: Source
    values: Floats
    lines: Ints  # where each row stands in the file
    preamble: str  # the comments above the first row

    def require(self, valid: Bools, fault: str) -> None:
        if not valid.all():
            raise InputError(f"{self.source.path} line {self.lines[valid.argmin()]}: {fault}")


def read_cedge(sources: list[Source], mode: str) -> Roads:
    """Undirected edges, as a rule with lengths in the unit of the coordinates."""
    [nodes], [edges] = _both(sources, "cnode", "cedge", most=1)
    lonlat, doubts = _placed(nodes, nodes.values[:, 1:])
    tail, head = _ends(edges, edges.values[:, 1:3], nodes)
    lengths = plausibility.Lengths(edges.values[:, 3], lonlat[tail], lonlat[head])
    metres, odd = plausibility.in_metres(lengths, declared=False)
    both = np.r_[tail, head], np.r_[head, tail]
    roads = _roads(nodes, lonlat, *both, np.tile(metres, 2), None, mode)
    return plausibility.with_warnings(roads, str(edges.source.path), doubts + odd)


def read_dimacs(sources: list[Source], mode: str) -> Roads:
    """Directed arcs. The format does not say what a weight is, so the coordinates must tell."""
    [nodes], graphs = _both(sources, "co", "gr", most=2)
    xy = nodes.values[:, 1:]
    # The challenge's own files hold millionths of a degree, as integers.
    scaled = (xy == xy.round()).all() and np.abs(xy).max() > _WIDEST_PLANE / 10
    lonlat, doubts = _placed(nodes, xy / 1e6 if scaled and in_degrees(xy / 1e6).all() else xy)
    tail, head = _ends(graphs[0], graphs[0].values[:, :2], nodes)
    metres = weights = None
    for arcs in graphs:
        if not np.array_equal(arcs.values[:, :2], graphs[0].values[:, :2]):
            raise InputError(f"{arcs.source.path} has other arcs than the first graph. Give one.")
        lengths = plausibility.Lengths(arcs.values[:, 2], lonlat[tail], lonlat[head])
        timed = re.search(r"road-t\b", arcs.source.path.name + arcs.preamble)
        if metres is None and not timed and lengths.unit(declared=False):
            metres, odd = plausibility.in_metres(lengths, declared=False)
            doubts += odd
        else:
            weights = lengths.stated
    if metres is None:
        metres = great_circle(lonlat[tail], lonlat[head])
        doubts.append("Its weights are no lengths in a known unit, so each arc is a straight line.")
    seconds = None
    if weights is not None and mode == "drive":
        seconds, told = _seconds(weights, metres)
        doubts.append(told)
    doubts += plausibility.doubt_directions(tail, head, "List a two-way street as two arcs.")
    roads = _roads(nodes, lonlat, tail, head, metres, seconds, mode)
    return plausibility.with_warnings(roads, str(graphs[0].source.path), doubts)


def _seconds(weights: Floats, metres: Floats) -> tuple[Floats, str]:
    if 1 <= plausibility.typical_speed(metres, weights) <= 40 or not weights.any():
        return weights, "The weights that are no lengths were taken for seconds."
    return weights * metres.sum() / weights.sum() / DEFAULT_SPEED, (
        "The weights that are no lengths were taken for travel times, and scaled to a mean of "
        f"{DEFAULT_SPEED * 3.6:g} km/h."
    )


def _roads(
    nodes: _Rows,
    lonlat: Floats,
    tail: Ints,
    head: Ints,
    metres: Floats,
    seconds: Floats | None,
    mode: str,
) -> Roads:
    if seconds is None:
        seconds = metres / (DEFAULT_SPEED if mode == "drive" else Speeds(mode).of({})[0])
    ids, classes = nodes.values[:, 0].astype(np.int64), np.full(len(tail), UNKNOWN_CLASS)
    return Roads(lonlat, ids, tail, head, metres, seconds, classes)


def _placed(nodes: _Rows, xy: Floats) -> tuple[Floats, list[str]]:
    """Degrees as they are. A plane, such as Oldenburg's 0 to 10,000, is laid on the equator."""
    fits = in_degrees(xy)
    if fits.mean() > 0.9:
        nodes.require(fits, "this is no longitude and latitude, as the other rows are.")
        return xy, []
    if in_degrees(xy[:, ::-1]).all() and np.ptp(xy, axis=0).max() < 30:
        raise InputError(f"{nodes.source.path} has the latitude first. Give ID LONGITUDE LATITUDE.")
    if np.ptp(xy, axis=0).max() > _WIDEST_PLANE:
        raise InputError(
            f"{nodes.source.path} has coordinates that are no degrees, and span too much for "
            "metres. Convert them to longitude and latitude."
        )
    origin = np.where(np.abs(xy).max(axis=0) > _WIDEST_PLANE, xy.min(axis=0).round(-3), 0)
    lon, lat = (
        f"({axis} - {start:.0f})" if start else axis
        for axis, start in zip("xy", origin, strict=True)
    )
    return (xy - origin) / _DEGREE, [
        "Its coordinates are no degrees. They were taken for metres, and laid on the equator: "
        f"give points as lon = {lon} / {_DEGREE:.2f}, lat = {lat} / {_DEGREE:.2f}."
    ]


def _ends(edges: _Rows, ends: Floats, nodes: _Rows) -> tuple[Ints, Ints]:
    """The rows of `nodes` that each edge joins."""
    ids = nodes.values[:, 0]
    nodes.require(ids == ids.round(), "a node's id must be a whole number.")
    known, first, group = np.unique(ids, return_index=True, return_inverse=True)
    repeats = (nodes.values == nodes.values[first[group]]).all(axis=1)
    nodes.require(repeats, "an earlier line puts that node elsewhere.")
    at = rows_in(known, ends)
    edges.require(
        at.min(axis=1) >= 0,
        f"{nodes.source.path.name} has no such node. It may be cut short, or of another network.",
    )
    edges.require(edges.values[:, -1] >= 0, "a road cannot be shorter than 0.")
    return first[at[:, 0]], first[at[:, 1]]


def _both(
    sources: list[Source], node_kind: str, edge_kind: str, most: int
) -> tuple[list[_Rows], list[_Rows]]:
    """The rows of the node file and of up to `most` edge files."""
    nodes, edges = (
        [source for source in sources if source.kind == kind] or [_partner(sources[0], kind)]
        for kind in (node_kind, edge_kind)
    )
    if len(nodes) > 1 or len(edges) > most:
        raise InputError(f"Give the .{node_kind} and .{edge_kind} files of one network alone.")
    return [_read(source) for source in nodes], [_read(source) for source in edges]


def _partner(source: Source, kind: str) -> Source:
    """The file of that kind and the same name, beside `source`."""
    # The challenge's graphs of travel times share the coordinates of its graphs of distances.
    for stem in (source.stem, source.stem.replace("road-t", "road-d")):
        for path in sorted(source.path.parent.iterdir()):
            if re.fullmatch(rf"{re.escape(stem)}\.{kind}(\.txt)?(\.gz|\.bz2)?", path.name, re.I):
                return identify(path)._replace(kind=kind)
    what = "DIMACS" if kind in ("gr", "co") else "Spatial Datasets"
    raise InputError(
        f"{source.path} holds the {_HOLDS[source.kind]} of a network in the {what} format "
        f"(.{source.kind}), and its {_HOLDS[kind]} are missing. Give its .{kind} file too, put "
        f"{source.stem}.{kind} beside it, or use City.from_edges in Python."
    )


def _read(source: Source) -> _Rows:
    layout = _LAYOUTS[source.kind].split()
    mark = layout[:1] if layout[0].islower() else []
    values, lines, preamble, promised = array("d"), array("q"), list[str](), None
    text = decode(read_bytes(source.path), str(source.path))
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        words = line.split(maxsplit=len(layout) + 1)
        if not words or words[0] == "c" or words[0].startswith(("#", "%", "\x1a")):
            if len(preamble) < 20:
                preamble.append(line[:200])
        elif mark and words[0] == "p" and words[-1].isdecimal():
            promised = words[-1].lstrip("0")
        elif (
            len(words) == len(layout)
            and words[: len(mark)] == mark
            and (row := _numbers(words[len(mark) :]))
        ):
            values.extend(row)
            lines.append(number)
        elif lines or re.search(r"\d\s+-?\d", line):  # anything else is a title or a header
            raise InputError(
                f"{source.path} line {number} is {line.strip()[:60]!r}. "
                f"Give {' '.join(layout)}, with spaces between."
            )
    if not lines:
        raise InputError(f"{source.path} has no {_HOLDS[source.kind]}.")
    if promised not in (None, str(len(lines))):
        raise InputError(
            f"{source.path} has {len(lines)} lines of {_HOLDS[source.kind]}, but its line 'p' "
            f"announces {str(promised)[:20] or 0}. Get the whole file, or mend that line."
        )
    table = np.frombuffer(values).reshape(len(lines), -1)
    rows = _Rows(source, table, np.frombuffer(lines, np.int64), "".join(preamble))
    rows.require(np.abs(table).max(axis=1) < 2**53, "a number is too large, or is none.")
    return rows


def _numbers(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        return []
