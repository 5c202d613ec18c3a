"""The directed road graph, as plain arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadsc.base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """A strongly connected graph in which every shape point of a road is a node.

    The edges out of node `v` are `first_edge[v]:first_edge[v + 1]`. Parallel edges and edges of
    length zero may occur; loops do not.
    """

    lonlat: Floats  # (nodes, 2)
    osm_id: Ints  # int64, per node
    first_edge: Ints  # int32, nodes + 1
    head: Ints  # int32, per edge
    length: Floats  # metres
    seconds: Floats  # travel time
    road_class: Ints  # uint8, per edge

    @property
    def nodes(self) -> int:
        return len(self.lonlat)

    @property
    def edges(self) -> int:
        return len(self.head)

    @cached_property
    def tail(self) -> Ints:
        """The node that each edge leaves."""
        return np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.first_edge))

    def fingerprint(self, weight: Floats) -> str:
        """A hash of all that shortest paths under `weight` depend on."""
        digest = hashlib.sha256()
        for array in (self.lonlat, self.first_edge, self.head, weight):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:24]
