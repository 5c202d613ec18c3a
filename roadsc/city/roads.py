"""Roads as they were read, before they become a city's graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import marked, segments_of


class Turn(NamedTuple):
    """A rule about three or more consecutive nodes.

    "no" forbids passing them all. "only" binds one who has passed the first two to pass the rest.
    "blocked" is like "no", where turning round nearby would gain nothing.
    """

    nodes: tuple[int, ...]
    kind: Literal["no", "only", "blocked"]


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
    flags: Ints | None = None  # as in `RoadGraph`; without them no nodes are added
    turns: Sequence[Turn] = ()
    barriers: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # nodes that none pass
    own_nodes: int = 0  # how many of the first nodes are those of a user's graph

    @property
    def vias(self) -> Ints:
        """The nodes at which `turns` apply."""
        return np.array([node for turn in self.turns for node in turn.nodes[1:-1]], np.int64)

    def segments(self, edges: Bools | Ints | slice = slice(None)) -> Ints:
        return segments_of(len(self.lonlat), self.tail[edges], self.head[edges])

    def edges_at(self, nodes: Ints) -> Bools:
        """Per edge, whether it starts or ends at one of the nodes."""
        chosen = marked(len(self.lonlat), nodes)
        return chosen[self.tail] | chosen[self.head]

    def with_edges(self, edges: Bools) -> "Roads":
        """All the nodes, and the chosen edges."""
        if edges.all():
            return self
        return replace(
            self,
            tail=self.tail[edges],
            head=self.head[edges],
            length=self.length[edges],
            seconds=self.seconds[edges],
            road_class=self.road_class[edges],
            flags=None if self.flags is None else self.flags[edges],
        )

    def among(self, kept: Bools) -> "Roads":
        """The given nodes, in their order, and the edges between them other than loops."""
        number = np.cumsum(kept) - 1
        roads = self.with_edges(kept[self.tail] & kept[self.head] & (self.tail != self.head))
        return replace(
            roads,
            lonlat=self.lonlat[kept],
            osm_id=self.osm_id[kept],
            tail=number[roads.tail],
            head=number[roads.head],
            turns=[
                turn._replace(nodes=tuple(number[list(turn.nodes)].tolist()))
                for turn in self.turns
                if kept[list(turn.nodes)].all()
            ],
            barriers=number[self.barriers[kept[self.barriers]]],
            own_nodes=int(kept[: self.own_nodes].sum()),
        )


def bounds(lonlat: Floats) -> list[float]:
    """West, south, east, north."""
    lon, lat = lonlat.T
    return [round(float(v), 7) for v in (lon.min(), lat.min(), lon.max(), lat.max())]
