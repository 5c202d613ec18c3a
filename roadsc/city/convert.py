"""From plain edge lists, and to the graphs of NetworkX and igraph."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import RoadGraph, neighbour_counts
from roadsc.city.readers.plausibility import doubted
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import ROAD_CLASSES, UNKNOWN_CLASS
from roadsc.city.snap import in_degrees

DEFAULT_SPEED = 10.0  # m/s


def roads_of_edges(
    lonlat: ArrayLike,
    tail: ArrayLike,
    head: ArrayLike,
    length: ArrayLike | None,
    seconds: ArrayLike | None,
) -> Roads:
    points = _numbers(lonlat, "lonlat")
    if points.ndim != 2 or points.shape[1] != 2 or not in_degrees(points).all():
        raise InputError("lonlat must be rows of longitude and latitude, in degrees.")
    tails, heads = _nodes(tail, "tail", len(points)), _nodes(head, "head", len(points))
    edges = len(tails)
    if len(heads) != edges or not edges:
        raise InputError(f"Give edges with one head to each tail: got {len(heads)} and {edges}.")
    if length is None:
        length = great_circle(points[tails], points[heads])
    metres = _weights(length, "length", edges)
    times = _weights(metres / DEFAULT_SPEED if seconds is None else seconds, "seconds", edges)
    classes = np.full(edges, UNKNOWN_CLASS)
    return doubted(Roads(points, np.arange(len(points)), tails, heads, metres, times, classes))


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers.") from None


def _nodes(values: ArrayLike, what: str, nodes: int) -> Ints:
    numbers = _numbers(values, what)
    valid = (numbers >= 0) & (numbers < nodes) & (numbers == np.floor(numbers))
    if numbers.ndim != 1 or not valid.all():
        raise InputError(f"{what} must list rows of lonlat, from 0 to {nodes - 1}.")
    return numbers.astype(np.int64)


def _weights(values: ArrayLike, what: str, edges: int) -> Floats:
    numbers = _numbers(values, what)
    if numbers.shape != (edges,) or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(f"{what} must be {edges} finite numbers from 0, one for each edge.")
    return numbers


def to_igraph(graph: RoadGraph) -> Any:
    import igraph

    return igraph.Graph(
        n=graph.nodes,
        edges=np.column_stack([graph.tail, graph.head]),
        directed=True,
        vertex_attrs={
            "osm_id": graph.osm_id.tolist(),
            "lon": graph.lonlat[:, 0].tolist(),
            "lat": graph.lonlat[:, 1].tolist(),
        },
        edge_attrs={"length": graph.length.tolist(), "seconds": graph.seconds.tolist()},
    )


def to_networkx(graph: RoadGraph, name: str, mode: str) -> Any:
    import networkx as nx

    result = nx.MultiDiGraph(crs="epsg:4326", name=name, mode=mode, simplified=False)
    ends = list(zip(*(graph.osm_id[end].tolist() for end in (graph.tail, graph.head)), strict=True))
    arcs = set(ends)
    streets = neighbour_counts(graph.nodes, graph.tail, graph.head).tolist()
    for node, (x, y), count in zip(
        graph.osm_id.tolist(), graph.lonlat.tolist(), streets, strict=True
    ):
        result.add_node(node, x=x, y=y, street_count=count)
    # OSMnx pairs the two directions of a street by `osmid`. Way ids are not stored, so each
    # pair of neighbours gets a number of its own.
    pairs: dict[tuple[int, int], int] = {}
    columns = (graph.length.tolist(), graph.seconds.tolist(), graph.road_class.tolist())
    stopping = graph.stopping_edges.tolist()
    for (u, v), length, seconds, road_class, can_stop in zip(ends, *columns, stopping, strict=True):
        two_way = (v, u) in arcs
        result.add_edge(
            u,
            v,
            osmid=pairs.setdefault((min(u, v), max(u, v)), len(pairs)),
            highway=ROAD_CLASSES[road_class],
            oneway=not two_way,
            reversed=two_way and u > v,
            length=length,
            travel_time=seconds,
            can_stop=can_stop,
        )
    return result
