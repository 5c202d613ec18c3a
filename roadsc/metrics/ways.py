"""The edges that very many shortest paths use, as a sparse matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadsc.base.jit import kernel
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics.index.model import RoadIndex
from roadsc.metrics.index.store import city_index
from roadsc.metrics.motion import trace
from roadsc.metrics.oracle import Oracle
from roadsc.metrics.roads import RoadSpace

_BATCH = 20_000  # paths, whose ends' labels are in memory together
_CELLS = 1_000_000  # that are filled at a time


class _Edges(NamedTuple):
    """Those of the routing graph, with what a path is to count of each."""

    node: Ints  # by rank
    first: Ints
    head: Ints
    cost: Floats
    column: Ints
    value: Floats


@dataclass(frozen=True)
class Router:
    """Shortest paths between nodes, under `costs` per edge of `city.graph` and their index."""

    city: City
    costs: Floats
    index: RoadIndex

    @classmethod
    def by_length(cls, city: City) -> "Router":
        return cls(city, city.graph.length, city_index(city, "length"))

    @classmethod
    def by_time(cls, city: City) -> "Router":
        return cls(city, city.graph.seconds, city_index(city, "seconds"))

    @classmethod
    def by(cls, city: City, costs: Floats) -> "Router":
        """With an index of its own, which is not stored."""
        from roadsc.metrics.index.build import build_index

        return cls(city, costs, build_index(city.routing, costs[city.routing.edge]))

    def sums(self, sources: Ints, targets: Ints, values: Floats) -> Floats:
        """For each path, the sum of `values` over its edges."""
        column = np.zeros(len(values), np.int32)
        return self.ways(sources, targets, values, column).toarray().ravel()

    def ways(self, sources: Ints, targets: Ints, values: Floats, columns: Ints) -> sparse.csr_array:
        """A row for each path, in which each of its edges adds its value to its column."""
        routing, width = self.city.routing, int(columns.max()) + 1
        edges = _Edges(
            np.array(self.index.node, np.int32),
            np.array(routing.first_edge, np.int32),
            np.array(routing.head, np.int32),
            self.costs[routing.edge].astype(float),
            columns[routing.edge].astype(np.int32),
            values[routing.edge].astype(float),
        )
        parts = [sparse.csr_array((0, width))]
        found, sums = np.empty(_CELLS + routing.nodes, np.int32), np.empty(_CELLS + routing.nodes)
        for space, a, b in self._batches(sources, targets):
            while len(a):
                first = np.zeros(len(a) + 1, np.int32)
                done = _follow(space.oracle, a, b, edges, first, found, sums)
                cells = sums[: first[done]].copy(), found[: first[done]].copy(), first[: done + 1]
                parts.append(sparse.csr_array(cells, shape=(done, width)))
                a, b = a[done:], b[done:]
        return sparse.vstack(parts, format="csr")

    def _batches(self, sources: Ints, targets: Ints) -> Iterator[tuple[RoadSpace, Ints, Ints]]:
        with step("Routing the trips", len(sources)) as advance:
            for start in range(0, len(sources), _BATCH):
                space, part = RoadSpace(self.city, self.index), slice(start, start + _BATCH)
                ends = space.add_nodes([sources[part], targets[part]]).reshape(2, -1)
                space.add_cursors(1)  # which prepares it for tracing
                yield space, ends[0], ends[1]
                advance(ends.shape[1])


@kernel
def _follow(
    oracle: Oracle,
    sources: Ints,
    targets: Ints,
    edges: _Edges,
    first: Ints,
    columns: Ints,
    values: Floats,
) -> int:
    """Fill rows of a CSR matrix while there is room, and return how many.

    Consecutive edges of one column make one cell.
    """
    size = 0
    for row in range(len(sources)):
        ranks = trace(oracle, sources[row], targets[row])[1]
        if size + len(ranks) > len(values):
            return row
        for k in range(1, len(ranks)):
            tail, head, edge = edges.node[int(ranks[k - 1])], edges.node[int(ranks[k])], -1
            for other in range(edges.first[tail], edges.first[tail + 1]):
                if edges.head[other] == head and (edge < 0 or edges.cost[other] < edges.cost[edge]):
                    edge = other
            if edge < 0:
                continue
            if size == first[row] or columns[size - 1] != edges.column[edge]:
                values[size], columns[size] = 0.0, edges.column[edge]
                size += 1
            values[size - 1] += edges.value[edge]
        first[row + 1] = size
    return len(sources)
