"""Metrics that follow a city's roads, or are calibrated on them."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics.compiled import road_matrix
from roadsc.metrics.compiled.paths import new_workspace, road_path
from roadsc.metrics.compiled.record import ROADS, Oracle, update
from roadsc.metrics.frame import Frame, Located
from roadsc.metrics.index.labels import BLOCK, write_labels
from roadsc.metrics.index.model import IN, OUT, RoadIndex, Rows
from roadsc.metrics.index.store import city_index
from roadsc.metrics.metric import FullMetric
from roadsc.metrics.space import Space, empty_matrix, grown
from roadsc.metrics.straight import Euclidean

_RATIO_SAMPLE = 4000
_FEW = 5  # a matrix with fewer rows or columns is quicker pair by pair


class Network(FullMetric):
    """The shortest way by road."""

    name = "network"
    weight = "length"
    city: City

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        super().__init__(_required(city, planar, self.name))
        self.index = city_index(self.city, self.weight)

    def matrix(self, sources: ArrayLike, targets: ArrayLike | None = None) -> Floats:
        space = cast(RoadSpace, self._new_space())
        return space.between(sources, sources if targets is None else targets)

    def _new_space(self) -> Space:
        return RoadSpace(self.city, self.index)


class TravelTime(Network):
    """The fastest way by road, as seconds times the city's reference speed."""

    name = "travel-time"
    weight = "seconds"
    of_time = True

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        super().__init__(city, planar)
        self.unit = self.city.reference_speed


class Scaled(Euclidean):
    """The straight line times the median road-to-straight ratio of random pairs of nodes."""

    name = "scaled"

    def __init__(self, city: City | None = None, planar: bool = False) -> None:
        city = _required(city, planar, self.name)
        super().__init__(city)
        # A fixed seed: the factor is a property of the city.
        stops = np.flatnonzero(city.on_street)
        nodes = stops[np.random.default_rng(0).integers(len(stops), size=2 * _RATIO_SAMPLE)]
        space = Network(city).bind(city.graph.lonlat[nodes])
        a, b = np.arange(len(nodes)).reshape(2, -1)
        road, straight = space.pairs(a, b), np.hypot(*(space.xy[a] - space.xy[b]).T)
        if (apart := straight > 0).any():
            self.factor = float(np.median(road[apart] / straight[apart]))


def _required(city: City | None, planar: bool, name: str) -> City:
    if planar:
        raise InputError(
            f"The metric {name} needs a city and lon,lat points, and these are x,y in the plane. "
            "Use euclidean or manhattan."
        )
    if city is None:
        raise InputError(f"The metric {name} needs a city. Give one with --city.")
    return city


class RoadSpace(Space):
    """Points on a city's routing graph, each with its two hub labels."""

    def __init__(self, city: City, index: RoadIndex) -> None:
        super().__init__(Frame(city), kind=ROADS, floor=index.floor)
        longest = int(index.label_size.max())
        self._city, self._index, self._longest = city, index, longest
        self._span = np.zeros((0, 4), np.int64)
        self._hub, self._cost, self._entries = np.zeros(0, np.int32), np.zeros(0), 0
        self._workspace: tuple[Ints, Floats, Floats] | None = None
        update(self.oracle, nodes=city.routing.nodes, longest=longest, graph_node=index.node)
        update(self.oracle, stored=len(index.labels.first) // 2, arc_middle=index.middle)
        for name, rows in (("arc", index.arcs), ("label", index.labels)):
            update(self.oracle, **{f"{name}_{part}": a for part, a in rows._asdict().items()})

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def index(self) -> RoadIndex:
        """The index whose ranks `roadsc.metrics.motion` names nodes by."""
        return self._index

    def add_cursors(self, count: int) -> Ints:
        self._prepare_for_paths()
        new = super().add_cursors(count)
        self._node[new] = -1
        self._span[new] = self._room(np.full(count, self._longest))[:, None]
        return new

    def between(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """A matrix of points that are not added, which spares the making of their labels."""
        first = self.frame.checked(sources, "source {}".format)
        points = np.concatenate([first, self.frame.checked(targets, "target {}".format)])
        count = len(first)
        located = self._locate(
            points, lambda k: f"source {k}" if k < count else f"target {k - count}"
        )
        out = empty_matrix(count, len(points) - count)
        if out.size:
            ranks, xy = self._index.rank[located.node], located.xyz[:, :2]
            sides = (
                self._unlabelled_side(ranks[:count], xy[:count], OUT),
                self._unlabelled_side(ranks[count:], xy[count:], IN),
            )
            road_matrix.fill_matrix(self.oracle, *sides, out, None)
        return out

    def nodes(self, points: ArrayLike) -> Ints:
        """The nodes of `city.routing` at which points or placed cursors are."""
        return self._index.node[self._node[self._checked(points)]]

    def add_nodes(self, nodes: ArrayLike) -> Ints:
        """Add points at nodes of `city.routing`, unsnapped, and return their positions.

        This keeps what coordinates lose: that a worker is in a tunnel, or may not turn here.
        """
        routing, node = self._city.routing, np.array(nodes, np.int64).ravel()
        if ((node < 0) | (node >= routing.nodes)).any():
            raise InputError(f"A node of {self._city.name} must be from 0 to {routing.nodes - 1}.")
        lonlat = routing.lonlat[node]
        xyz = self._city.projection.to_space(lonlat)
        return self._add(Located(lonlat, xyz, np.zeros(len(node)), node))

    def path(self, source: int, target: int) -> Floats:
        nodes = self.path_nodes(source, target)
        return self._city.routing.lonlat[nodes if len(nodes) > 1 else nodes.repeat(2)]

    def path_nodes(self, source: int, target: int) -> Ints:
        """The nodes of `city.routing` passed from one point to another, both included."""
        self._prepare_for_paths()
        a, b = self._node[self._checked([source, target])].tolist()
        ranks = road_path(self.oracle, a, b, 0.0, self._city.routing.nodes + 1)[1]
        return self._index.node[ranks.astype(np.int64)]

    def tabulated(self, memory: float = 512e6, *, threads: int | None = None) -> Oracle:
        return self._tabulate(memory, threads)

    def _attach(self, new: Ints, located: Located) -> None:
        self._node[new] = self._index.rank[located.node]
        ranks, of_point = np.unique(self._node[new], return_inverse=True)
        rows = (2 * ranks[:, None] + np.array([OUT, IN], np.int64)).ravel()
        sizes = self._index.label_size[rows]
        first = self._room(sizes)
        write_labels(self._index, rows, Rows(first, self._hub, self._cost), self._longest)
        self._span[new] = np.column_stack([first, first + sizes]).reshape(-1, 4)[of_point]

    def _fill_matrix(self, rows: Ints, cols: Ints, out: Floats, threads: int | None) -> None:
        if min(out.shape) < _FEW:
            super()._fill_matrix(rows, cols, out, threads)
        else:
            sides = self._side(rows, OUT), self._side(cols, IN)
            road_matrix.fill_matrix(self.oracle, *sides, out, threads)

    def _side(self, points: Ints, way: int) -> road_matrix.Side:
        size = self._span[points, 2 * way + 1] - self._span[points, 2 * way]
        return road_matrix.Side(points, self.xy[points], size)

    def _unlabelled_side(self, ranks: Ints, xy: Floats, way: int) -> road_matrix.Side:
        ranks = ranks.astype(np.int64)
        return road_matrix.Side(~ranks, xy, self._index.label_size[2 * ranks + way])

    def _reserve(self, count: int) -> Ints:
        self._span = grown(self._span, len(self) + count)
        update(self.oracle, span=self._span)
        return super()._reserve(count)

    def _room(self, sizes: Ints) -> Ints:
        """Make room for labels of these sizes and return where each starts."""
        sizes = sizes + -sizes % BLOCK
        first = self._entries + np.cumsum(sizes, dtype=np.int64) - sizes
        self._entries += int(sizes.sum())
        if self._entries > len(
            self._hub
        ):  # with some to spare, or a few cursors would copy them all
            room = self._entries + self._entries // 4
            self._hub, self._cost = grown(self._hub, room), grown(self._cost, room)
        update(self.oracle, hub=self._hub, cost=self._cost)
        return first

    def _prepare_for_paths(self) -> None:
        if self._workspace is None:
            whole, reals = new_workspace(self._index, self._longest)
            xy = self._city.xy.take(self._city.routing.node, axis=0)
            self._workspace = whole, reals, xy
            update(self.oracle, work_ints=whole, work_floats=reals, graph_xy=xy)
