"""Roads from a graph with OSMnx's attributes, of any version, as Python values or as text."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.city.convert import is_graph, wrong_type
from roadsc.city.graph import NO_STOPPING
from roadsc.city.readers import plausibility
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import CLASS_NUMBER, can_stop, oneway
from roadsc.city.rules.speeds import Speeds
from roadsc.city.snap import in_degrees

Attributes = Mapping[str, Any]

# All the attributes that are read. A graph in which none has changed is not converted again.
GRAPH_KEYS = ("crs", "mode", "name")
NODE_KEYS = ("x", "y", "lon", "lat")
EDGE_KEYS = (
    "length", "travel_time", "speed_kph", "maxspeed", "highway", "geometry", "oneway", "from",
    "osmid", "junction", "tunnel", "motorroad", "can_stop",
)  # fmt: skip

_ONE_WAY = ("true", "yes", "y", "1", "1.0", "-1", "reverse")
_FALSE = ("false", "no", "n", "0", "0.0")
_TWO_WAY = (*_FALSE, "b", "both")


class PlainGraph(NamedTuple):
    label: str  # for messages
    about: dict[str, Any]
    nodes: dict[Hashable, Attributes]
    edges: list[tuple[Hashable, Hashable, Attributes, bool]]  # the flag says: directed


def roads_of_networkx(graph: Any, mode: str) -> Roads:
    if not is_graph(graph):
        raise wrong_type(graph, "a NetworkX graph, such as OSMnx gives")
    edges = [(u, v, data, graph.is_directed()) for u, v, data in graph.edges(data=True)]
    plain = PlainGraph("The graph", graph.graph, dict(graph.nodes), edges)
    return plausibility.aloud(roads_of_graph(plain, mode))


def roads_of_graph(graph: PlainGraph, mode: str) -> Roads:
    """Take every edge, and make nodes of the inner points of its geometry.

    An edge's length and time are shared among its parts by their great-circle lengths.
    """
    if not graph.edges:
        raise InputError(f"{graph.label} has no roads: there are no edges in it.")
    shapes = _Shapes(graph)
    speeds = Speeds(mode)
    # Stored times are a car's, unless the graph says whose they are.
    timed = graph.about.get("mode", "drive") == mode
    two_way, doubts = _two_way(graph)
    chains, rows = [], []
    for (u, v, data, directed), both_ways in zip(graph.edges, two_way, strict=True):
        where = f"{graph.label}: edge {u} -> {v}"
        if not (directed or both_ways) and str(data["from"]) != str(u):
            u, v = v, u
        chain = shapes.chain(u, v, data.get("geometry"), where)
        row = _edge_row(data, speeds, where, timed=timed)
        for run in [chain, chain[::-1]] if both_ways else [chain]:
            chains.append(run)
            rows.append(row)

    lonlat = shapes.lonlat()
    tail = np.array([node for chain in chains for node in chain[:-1]])
    head = np.array([node for chain in chains for node in chain[1:]])
    edge = np.repeat(np.arange(len(chains)), [len(chain) - 1 for chain in chains])
    stated, times, rates, classes, flags = np.array(rows).T
    lengths = plausibility.Lengths(stated, lonlat[tail], lonlat[head], edge)
    metres, odd_lengths = plausibility.in_metres(lengths)
    metres = np.where(np.isnan(metres), lengths.drawn, metres)
    doubts += odd_lengths + plausibility.doubt_times(metres, times)
    timeless = np.isnan(times)
    times[timeless] = metres[timeless] / rates[timeless]
    # The addition lets an edge of no extent keep its length too.
    weight = great_circle(lonlat[tail], lonlat[head]) + 1e-12
    share = weight / np.bincount(edge, weight)[edge]
    ids = _ids(graph, len(lonlat))
    parts = metres[edge] * share, times[edge] * share, classes[edge].astype(np.uint8)
    notes = {"speeds": speeds.report()}
    flags = flags[edge].astype(np.uint8)
    roads = Roads(
        lonlat, ids, tail, head, *parts, notes=notes, flags=flags, own_nodes=len(graph.nodes)
    )
    return plausibility.with_warnings(roads, graph.label, doubts)


def _edge_row(data: Attributes, speeds: Speeds, where: str, *, timed: bool) -> tuple[float, ...]:
    """An edge's length, seconds, speed, class and flags. What it does not state is NaN."""
    highway = next((name for name in _listed(data.get("highway")) if name in CLASS_NUMBER), "road")
    seconds = _amount(data, "travel_time", where) if timed else math.nan
    speed = _amount(data, "speed_kph", where) / 3.6 if timed else math.nan
    if seconds >= 0 or speed > 0:
        speeds.sources["from_graph"] += 1
    else:
        maxspeed = ";".join(_listed(data.get("maxspeed")))
        speed = speeds.of({"highway": highway, "maxspeed": maxspeed})[0]
    flags = 0 if _can_stop(data, highway) else NO_STOPPING
    return _amount(data, "length", where), seconds, speed, CLASS_NUMBER[highway], flags


def _two_way(graph: PlainGraph) -> tuple[list[bool], list[str]]:
    """Which edges stand for both directions, and what the user should know of that.

    Some directed graphs hold each street once and leave the rest to `oneway`, as OSMnx's do with
    its setting `all_oneway`. In the others, a missing direction may have been closed on purpose.
    """
    number: dict[Hashable, int] = {}
    ends = [number.setdefault(end, len(number)) for edge in graph.edges for end in edge[:2]]
    tail, head = np.reshape(ends, (-1, 2)).T
    data = [edge[2] for edge in graph.edges]
    directed = np.array([edge[3] for edge in graph.edges])
    said = np.array([str(item.get("oneway")).strip().lower()[:40] for item in data])
    says_one, says_two = np.isin(said, _ONE_WAY), np.isin(said, _TWO_WAY)
    if (says_one | says_two).any():  # then a street of OpenStreetMap without the tag is two-way
        says_two |= np.array([_is_untagged_street(item) for item in data])
    # ox.convert.to_undirected keeps the direction of a one-way street in `from`.
    two_way = ~directed & ~(says_one & np.array(["from" in item for item in data]))
    doubts = []
    if lost := int((two_way & says_one).sum()):
        doubts.append(
            f"{lost:,} edges say oneway, but are undirected, so they are open both ways. Store "
            "the graph as a directed one."
        )
    alone = directed & ~plausibility.has_reverse(tail, head)
    if unclear := [word for word in said[alone & ~says_one & ~says_two] if not _is_blank(word)]:
        doubts.append(
            f"{len(unclear):,} edges have a `oneway` such as {str(unclear[0])!r} and no "
            "reverse, and stay one-way. Give yes or no."
        )
    single = alone & says_two
    fault = f"{single.sum():,} edges are two-way streets by their `oneway`, but have no reverse"
    if single.sum() > (directed & says_two & (tail != head)).sum() / 2:
        two_way |= directed & says_two
        doubts.append(f"{fault}. Each street is stored once, so they were opened both ways.")
    elif single.any():
        doubts.append(f"{fault}. They stay one-way: add the reverse edges if that is not meant.")
    elif directed.all() and not says_one.all():
        mend = "Mark the two-way streets with oneway=no, or make the graph undirected."
        doubts += plausibility.doubt_directions(tail, head, mend)
    return two_way.tolist(), doubts


def _can_stop(data: Attributes, highway: str) -> bool:
    if not _is_blank(data.get("can_stop")):  # as `to_networkx` writes it
        return str(data["can_stop"]).lower() not in _FALSE
    # OSMnx tags a merged edge with all that any part has, so a long street can be a "tunnel".
    tags = {key: _listed(data.get(key)) for key in ("tunnel", "motorroad")}
    whole = not _listed(data.get("osmid"))[1:]
    return can_stop({"highway": highway} | {k: v[0] for k, v in tags.items() if v and whole})


def _is_untagged_street(data: Attributes) -> bool:
    if "osmid" not in data or not _is_blank(data.get("oneway")):
        return False
    tags = {key: "".join(_listed(data.get(key))[:1]) for key in ("highway", "junction")}
    return all(oneway(tags, "drive"))


class _Shapes:
    """Numbers the nodes and the inner points of geometries, which both directions share."""

    def __init__(self, graph: PlainGraph) -> None:
        self.graph = graph
        self.number = {key: number for number, key in enumerate(graph.nodes)}
        self.inner: dict[tuple[int, int, bytes], range] = {}
        self.to_degrees = _transform(graph)
        self.points = _node_points(graph, "x", "y")
        # Old projected graphs kept `lon` and `lat`, which serve if the CRS was lost.
        self.by_lonlat = self.to_degrees is None and not in_degrees(np.array(self.points)).all()
        if self.by_lonlat and all("lon" in data for data in graph.nodes.values()):
            self.points = _node_points(graph, "lon", "lat")

    def chain(self, u: Hashable, v: Hashable, geometry: Any, where: str) -> list[int]:
        if u not in self.number or v not in self.number:
            raise InputError(f"{where} names a node that is not in the graph.")
        a, b = self.number[u], self.number[v]
        line = _coordinates(geometry, where)
        if len(line) < 3 or self.by_lonlat:
            return [a, b]
        if math.dist(line[0], self.points[a]) > math.dist(line[-1], self.points[a]):
            line = line[::-1]
        inner = line[1:-1]
        step = -1 if (b, inner[::-1].tobytes()) < (a, inner.tobytes()) else 1
        key = min(a, b), max(a, b), inner[::step].tobytes()
        if key not in self.inner:
            self.inner[key] = range(len(self.points), len(self.points) + len(inner))
            self.points += inner[::step].tolist()
        return [a, *self.inner[key][::step], b]

    def lonlat(self) -> Floats:
        points = np.array(self.points)
        if self.to_degrees:
            points = np.column_stack(self.to_degrees(*points.T))
        if not in_degrees(points).all():
            crs = self.graph.about.get("crs")
            cause = f"do not fit its crs {str(crs)[:80]!r}" if crs else "are not degrees"
            raise InputError(
                f"{self.graph.label} has coordinates that {cause}. Set the graph's attribute "
                "'crs' to the system that x and y are in, such as EPSG:32632."
            )
        return points


def _node_points(graph: PlainGraph, x: str, y: str) -> list[list[float]]:
    points = []
    for key, data in graph.nodes.items():
        try:
            point = [float(data.get(x, data.get("lon"))), float(data.get(y, data.get("lat")))]
        except (TypeError, ValueError):
            point = [math.nan]
        if not math.isfinite(sum(point)):
            raise InputError(f"{graph.label}: node {key} needs numbers as its {x} and {y}.")
        points.append(point)
    if not points:
        raise InputError(f"{graph.label} has edges but no nodes.")
    return points


def _transform(graph: PlainGraph) -> Callable[..., Any] | None:
    """From the graph's CRS to degrees; None if it names none, or plainly WGS84."""
    crs = graph.about.get("crs")
    text = str(crs or "").strip()
    if not text or re.fullmatch(r"(\W*init\W+u?'?)?epsg:4326\W*(no_defs\W+true\W*)?", text.lower()):
        return None
    import pyproj

    try:
        with warnings.catch_warnings(action="ignore"):  # of the old "+init=" spelling
            if isinstance(crs, str) and text.startswith("{") and "'" in text:
                crs = ast.literal_eval(text)
            return pyproj.Transformer.from_crs(pyproj.CRS(crs), 4326, always_xy=True).transform
    except (pyproj.exceptions.ProjError, ValueError, SyntaxError, TypeError):
        raise InputError(
            f"{graph.label} has the unknown crs {text[:80]!r}. Give one such as EPSG:4326."
        ) from None


def _coordinates(geometry: Any, where: str) -> Floats:
    import shapely

    if _is_blank(geometry):
        return np.empty((0, 2))
    try:
        with np.errstate(all="ignore"):
            shape = shapely.from_wkt(geometry) if isinstance(geometry, str) else geometry
        points = shapely.get_coordinates(shape)
    except (shapely.errors.ShapelyError, TypeError, ValueError, NotImplementedError):
        points = np.array([math.nan])
    if not np.isfinite(points).all():
        raise InputError(f"{where} has a geometry that is no LINESTRING: {str(geometry)[:60]!r}.")
    return points


def _amount(data: Attributes, name: str, where: str) -> float:
    """A number from 0, or NaN if absent. Lists come from merged edges: speeds are averaged."""
    if _is_blank(value := data.get(name)):
        return math.nan
    try:
        parts = [float(part) for part in _listed(value)]
    except ValueError:
        parts = []
    if not parts or not all(0 <= part < 1e12 for part in parts):
        raise InputError(f"{where} has {name} {str(value)[:60]!r}. Give a finite number from 0.")
    return sum(parts) / (len(parts) if name == "speed_kph" else 1)


def _listed(value: Any) -> list[str]:
    """The items of a list, of a list written as text, or of a single value."""
    if isinstance(value, list | tuple | set):
        return sorted(map(str, value))
    text = "" if _is_blank(value) else str(value).strip()
    if text.startswith("["):
        return sorted(re.sub(r"^u?['\"]|['\"]$", "", p.strip()) for p in text[1:-1].split(","))
    return [text] if text else []


def _is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in ("", "nan", "none")
    return value is None or (isinstance(value, float) and math.isnan(value))


def _ids(graph: PlainGraph, count: int) -> Ints:
    """The nodes' keys if they are integers, else their order; inner points get negative ids."""
    keys = [re.fullmatch(r"(-?\d{1,18})(\.0)?", str(key)) for key in graph.nodes]
    ids = [int(key[1]) for key in keys if key]
    if len(set(ids)) < len(keys):
        ids = list(range(len(keys)))
    return np.r_[ids, min(0, *ids) - 1 - np.arange(count - len(ids))].astype(np.int64)
