"""Roads as they were read, and the strong component of them that becomes the graph."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import RoadGraph

# A dropped component is an island, worth a mention, from this many nodes or this share of the kept.
ISLAND_NODES = 100
ISLAND_SHARE = 0.05
_LISTED = 10


@dataclass(frozen=True, eq=False)
class Roads:
    """Directed edges in any order, connected or not, with notes for the city's info."""

    lonlat: Floats
    osm_id: Ints
    tail: Ints
    head: Ints
    length: Floats
    seconds: Floats
    road_class: Ints
    notes: dict[str, Any] = field(default_factory=dict)
    flags: Ints | None = None  # as in `RoadGraph`

    def among(self, kept: Bools) -> "Roads":
        """The given nodes, in their order, and the edges between them other than loops."""
        number = np.cumsum(kept) - 1
        edges = kept[self.tail] & kept[self.head] & (self.tail != self.head)
        return replace(
            self,
            lonlat=self.lonlat[kept],
            osm_id=self.osm_id[kept],
            tail=number[self.tail[edges]],
            head=number[self.head[edges]],
            length=self.length[edges],
            seconds=self.seconds[edges],
            road_class=self.road_class[edges],
            flags=None if self.flags is None else self.flags[edges],
        )


class Component(NamedTuple):
    graph: RoadGraph
    islands: Floats  # the nodes of the large components that were dropped
    notes: dict[str, Any]


def strong_component(roads: Roads, rank: int = 0) -> Component:
    """Keep the strong component of the given rank by size, with its nodes in their old order."""
    label = _ranked_labels(roads)
    sizes = np.bincount(label)
    usable = int((sizes > 1).sum())
    if not usable:
        raise InputError(
            "No two points of these roads can be reached from each other. "
            "Take a larger area, or check the one-way tags."
        )
    if not isinstance(rank, int | np.integer) or not 0 <= rank < usable:
        raise InputError(
            f"There is no component {rank!r}: choose from 0 (the largest) to {usable - 1}."
        )
    graph = _as_graph(roads.among(label == rank))
    is_island = sizes >= max(2, min(ISLAND_NODES, ISLAND_SHARE * sizes[rank]))
    is_island[rank] = False
    notes = {
        "kept": int(rank),
        "nodes_dropped": len(label) - graph.nodes,
        "edges_dropped": len(roads.tail) - graph.edges,
        "large_dropped": [
            {"component": int(k), "nodes": int(sizes[k]), "bbox": bounds(roads.lonlat[label == k])}
            for k in np.flatnonzero(is_island)[:_LISTED]
        ],
    }
    return Component(graph, roads.lonlat[is_island[label]], notes)


def bounds(lonlat: Floats) -> list[float]:
    """West, south, east, north."""
    return [round(float(v), 7) for v in (*lonlat.min(axis=0), *lonlat.max(axis=0))]


def _as_graph(roads: Roads) -> RoadGraph:
    order = np.lexsort((roads.length, roads.head, roads.tail))
    degree = np.bincount(roads.tail, minlength=len(roads.lonlat))
    return RoadGraph(
        lonlat=np.ascontiguousarray(roads.lonlat, dtype=np.float64),
        osm_id=roads.osm_id.astype(np.int64),
        first_edge=np.concatenate([[0], np.cumsum(degree)]).astype(np.int32),
        head=roads.head[order].astype(np.int32),
        length=roads.length[order].astype(np.float64),
        seconds=roads.seconds[order].astype(np.float64),
        road_class=roads.road_class[order].astype(np.uint8),
        flags=None if roads.flags is None else roads.flags[order].astype(np.uint8),
    )


def _ranked_labels(roads: Roads) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    nodes = len(roads.lonlat)
    # Flags rather than lengths: SciPy takes an edge of length zero for no edge.
    links = csr_array((np.ones(len(roads.tail), bool), (roads.tail, roads.head)), (nodes, nodes))
    label = connected_components(links, connection="strong")[1]
    _, first, sizes = np.unique(label, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((first, -sizes)))[label]
