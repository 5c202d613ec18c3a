"""From plain edge lists, and to the graphs of NetworkX and igraph and the tables of GeoPandas."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import RoadGraph, neighbour_counts, segments_of
from roadsc.city.readers.plausibility import doubted, has_reverse
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import ROAD_CLASSES, UNKNOWN_CLASS
from roadsc.city.snap import in_degrees

DEFAULT_SPEED = 10.0  # m/s


def is_graph(thing: Any) -> bool:
    """Whether it is a NetworkX graph, told without importing NetworkX."""
    return hasattr(thing, "is_directed") and hasattr(thing, "nodes") and not isinstance(thing, type)


def wrong_type(thing: Any, expected: str) -> InputError:
    """The error for something that is given in the place of a city, or of its source."""
    parts = thing if isinstance(thing, tuple | list) else [thing]
    mend = ""
    if any(hasattr(part, "to_crs") for part in parts):
        mend = (
            " Make a graph of tables of nodes and edges with osmnx.graph_from_gdfs(nodes, edges), "
            'or save a layer of lines with to_file("roads.gpkg") and build that.'
        )
    return InputError(f"Expected {expected}; got {type(thing).__name__}.{mend}")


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

    def rows(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
        for row in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield dict(zip(columns, row, strict=True))

    result = nx.MultiDiGraph(crs="epsg:4326", name=name, mode=mode, simplified=False)
    result.add_nodes_from(zip(graph.osm_id.tolist(), rows(_node_columns(graph)), strict=True))
    tails, heads = graph.osm_id[graph.tail].tolist(), graph.osm_id[graph.head].tolist()
    for tail, head, row in zip(tails, heads, rows(_edge_columns(graph)), strict=True):
        result.add_edge(tail, head, **row)
    return result


def to_gdfs(graph: RoadGraph) -> tuple[Any, Any]:
    import geopandas as gpd
    import pandas as pd
    import shapely

    ids, points = pd.Index(graph.osm_id, name="osmid"), shapely.points(graph.lonlat)
    nodes = gpd.GeoDataFrame(_node_columns(graph), index=ids, geometry=points, crs=4326)
    ends = pd.DataFrame({"u": graph.osm_id[graph.tail], "v": graph.osm_id[graph.head]})
    keys = pd.MultiIndex.from_frame(ends.assign(key=ends.groupby(["u", "v"]).cumcount()))
    lines = shapely.linestrings(graph.lonlat[np.column_stack([graph.tail, graph.head])])
    return nodes, gpd.GeoDataFrame(_edge_columns(graph), index=keys, geometry=lines, crs=4326)


def _node_columns(graph: RoadGraph) -> dict[str, Any]:
    streets = neighbour_counts(graph.nodes, graph.tail, graph.head)
    return {"x": graph.lonlat[:, 0], "y": graph.lonlat[:, 1], "street_count": streets}


def _edge_columns(graph: RoadGraph) -> dict[str, Any]:
    # OSMnx pairs the two directions of a street by `osmid`. Way ids are not stored, so each
    # pair of neighbours gets a number of its own, in the order of their first edges.
    tail, head = graph.tail, graph.head
    pairs = segments_of(graph.nodes, tail, head)
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    two_way = has_reverse(tail, head)
    return {
        "osmid": np.argsort(np.argsort(first))[pair],
        "highway": np.array(ROAD_CLASSES, object)[graph.road_class],
        "oneway": ~two_way,
        "reversed": two_way & (graph.osm_id[tail] > graph.osm_id[head]),
        "length": graph.length,
        "travel_time": graph.seconds,
        "can_stop": graph.stopping_edges,
    }
