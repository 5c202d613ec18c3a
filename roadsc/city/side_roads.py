"""Service roads and driveways, cut so that they lead to their doors and make no short cut.

They cannot simply be closed to through traffic: a stop on one would then open it, and the way by
that stop would be shorter than the way without, against the triangle inequality.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from heapq import heapify, heappop, heappush
from math import inf

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import SIDE_ROAD
from roadsc.city.roads import Roads, component_labels
from roadsc.city.rules.profiles import CLASS_NUMBER
from roadsc.city.turns import expanded

_MOST_WORK = 50_000  # entrances times edges; a larger yard is cut between all its entrances
_ONE_WAY_METRES = 1_000.0  # so that a door goes with an entrance by which one can also leave

Exits = Callable[[int], Iterable[tuple[int, float]]]


def without_short_cuts(roads: Roads) -> Roads:
    """Cut the side roads between any two entrances that they would bring closer."""
    if roads.flags is None or not (side := roads.flags & SIDE_ROAD > 0).any():
        return roads
    gates = [t.nodes[1] for t in roads.turns if t.kind == "blocked" and t.nodes[0] != t.nodes[2]]
    passable = ~(np.isin(roads.tail, gates) | np.isin(roads.head, gates))  # but for buses
    usable, label = _on_round_trips(roads, passable)
    needed = _only_links(roads, usable & ~side, usable & side, label)
    if (afloat := usable & (roads.road_class == CLASS_NUMBER["ferry"])).any():
        # Where a bridge also joins two shores, the ferry still needs its ramp on each.
        ashore, label = _on_round_trips(roads, usable & ~afloat)
        landings = _ends(roads, afloat)
        needed |= _only_links(
            roads, ashore & (~side | needed), ashore & side & ~needed, label, landings
        )
    public, side = usable & (~side | needed), usable & side & ~needed
    on_street = _ends(roads, public)
    streets = _Streets(roads, public)
    cut = np.zeros(len(side), bool)
    for edges in _yards(roads, side, on_street):
        yard = _Yard(roads, edges, on_street)
        if len(groups := yard.entrance_groups(streets)) > 1:
            cut[edges] = yard.between(groups)
    counts = {"cuts": _segments(roads, cut), "km_kept_as_only_link": _km(roads, needed)}
    flags = np.where(needed, roads.flags & ~np.uint8(SIDE_ROAD), roads.flags)
    return replace(roads, flags=flags, notes=roads.notes | {"side_roads": counts}).with_edges(~cut)


def _on_round_trips(roads: Roads, edges: Bools) -> tuple[Bools, Ints]:
    """Those of the edges that lie within a strong component of them, and each node's component."""
    label = component_labels(len(roads.lonlat), roads.tail[edges], roads.head[edges])
    return edges & (label[roads.tail] == label[roads.head]), label


def _ends(roads: Roads, edges: Bools) -> Bools:
    return np.bincount(np.r_[roads.tail[edges], roads.head[edges]], minlength=len(roads.lonlat)) > 0


def _segments(roads: Roads, edges: Bools) -> int:
    return len(np.unique(roads.segment[edges]))


def _km(roads: Roads, edges: Bools) -> float:
    once = np.unique(roads.segment[edges], return_index=True)[1]
    return round(float(roads.length[edges][once].sum()) / 1000, 1)


def _only_links(
    roads: Roads, public: Bools, side: Bools, label: Ints, landings: Bools | bool = False
) -> Bools:
    """The side roads without which some public road, or a landing, could not be reached or left."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    count, on_street = len(roads.lonlat), _ends(roads, public) | landings
    part = component_labels(count, roads.tail[public], roads.head[public])
    nodes = np.flatnonzero(on_street)
    nodes = nodes[np.argsort(-np.bincount(part)[part[nodes]], kind="stable")]
    roots = nodes[np.unique(label[nodes], return_index=True)[1]]  # in each largest public part
    if not len(roots):
        return np.zeros(len(side), bool)
    edges = public | side
    cost = np.where(side, roads.length + 1, 1e-9)[edges]
    graph = csr_array((cost, (roads.tail[edges], roads.head[edges])), (count, count))
    pairs = []
    for links in (graph, graph.T):
        metres, parent, _ = dijkstra(links, indices=roots, min_only=True, return_predecessors=True)
        entered = on_street & (parent >= 0) & (metres > metres[np.maximum(parent, 0)] + 0.5)
        for node in np.flatnonzero(entered).tolist():
            while True:
                before = int(parent[node])
                pairs.append(min(node, before) * count + max(node, before))
                if on_street[node := before]:
                    break
    return side & np.isin(roads.segment, pairs)


def _yards(roads: Roads, side: Bools, on_street: Bools) -> list[Ints]:
    """The edges of each connected piece of side road that has several entrances."""
    count, edges = len(roads.lonlat), np.flatnonzero(side)
    tail, head = roads.tail[edges], roads.head[edges]
    inner = ~on_street[tail] & ~on_street[head]
    label = component_labels(count, tail[inner], head[inner], "weak").astype(np.int64)
    yard = label[np.where(on_street[tail], head, tail)]
    direct = on_street[tail] & on_street[head]
    yard[direct] = count + np.unique(roads.segment[edges[direct]], return_inverse=True)[1]
    entrances = np.unique(
        np.r_[yard * count + tail, yard * count + head][on_street[np.r_[tail, head]]]
    )
    several = np.bincount(entrances // count, minlength=yard.max(initial=0) + 1)[yard] > 1
    order = np.argsort(yard[several], kind="stable")
    edges, yard = edges[several][order], yard[several][order]
    return np.split(edges, np.flatnonzero(np.diff(yard)) + 1) if len(edges) else []


class _Streets:
    """The public roads, with the copies of nodes that make every way along them legal."""

    def __init__(self, roads: Roads, public: Bools) -> None:
        legal = expanded(roads)
        arcs = np.flatnonzero(public[legal.edge])
        arcs = arcs[np.argsort(legal.tail[arcs], kind="stable")]
        self.first = np.searchsorted(legal.tail[arcs], np.arange(len(legal.node) + 1)).data
        self.head = legal.head[arcs].data
        self.weights = [cost[legal.edge[arcs]].data for cost in (roads.length, roads.seconds)]
        self.copies = defaultdict(list)
        for copy in range(len(roads.lonlat), len(legal.node)):
            self.copies[int(legal.node[copy])].append(copy)

    def exits(self, weight: int) -> Exits:
        first, head, cost = self.first, self.head, self.weights[weight]
        return lambda node: [(head[k], cost[k]) for k in range(first[node], first[node + 1])]


class _Yard:
    """One connected piece of side road."""

    def __init__(self, roads: Roads, edges: Ints, on_street: Bools) -> None:
        self.arcs = list(zip(roads.tail[edges].tolist(), roads.head[edges].tolist(), strict=True))
        self.weights: list[Floats] = [roads.length[edges], roads.seconds[edges]]
        self.entrances = sorted({node for arc in self.arcs for node in arc if on_street[node]})

    def entrance_groups(self, streets: _Streets) -> list[list[int]]:
        """Entrances between which the yard is neither shorter nor quicker than the streets."""
        if len(self.entrances) * len(self.arcs) > _MOST_WORK:
            return [[entrance] for entrance in self.entrances]
        clashes = set()
        for weight, costs in enumerate(self.weights):
            inside, outside = _exits(self.arcs, costs.tolist()), streets.exits(weight)
            for a in self.entrances:
                reached = _search(inside, [a])[0]
                through = {
                    b: reached[b]
                    for b in self.entrances
                    if b != a and b in reached and (a, b) not in clashes
                }
                limit = max(through.values(), default=0) + 1e-6
                # A yard sheds the restrictions of the way to it. So the streets must do as well
                # from every approach to `a`, and reach `b` itself rather than a copy.
                for start in (a, *streets.copies.get(a, ())):
                    around = _search(outside, [start], limit, through)[0]
                    for b, cost in through.items():
                        if cost + 1e-6 < around.get(b, inf):
                            clashes |= {(a, b), (b, a)}
        groups: list[list[int]] = []
        for a in self.entrances:
            group = next((g for g in groups if all((a, b) not in clashes for b in g)), None)
            if group is None:
                groups.append(group := [])
            group.append(a)
        return groups

    def between(self, groups: list[list[int]]) -> list[bool]:
        """Per edge, whether its two ends are nearest to entrances of different groups."""
        known = set(self.arcs)
        costs = [
            metres + _ONE_WAY_METRES * ((b, a) not in known)
            for (a, b), metres in zip(self.arcs, self.weights[0].tolist(), strict=True)
        ]
        either_way = _exits(self.arcs + [(b, a) for a, b in self.arcs], costs + costs)
        nearest = _search(either_way, self.entrances)[1]
        group = {entrance: k for k, members in enumerate(groups) for entrance in members}
        return [group[nearest[a]] != group[nearest[b]] for a, b in self.arcs]


def _exits(arcs: list[tuple[int, int]], costs: list[float]) -> Exits:
    rows = defaultdict(list)
    for (a, b), cost in zip(arcs, costs, strict=True):
        rows[a].append((b, cost))
    return rows.__getitem__


def _search(
    exits: Exits, sources: list[int], limit: float = inf, targets: Iterable[int] | None = None
) -> tuple[dict[int, float], dict[int, int]]:
    """Each node's cost and nearest source, up to `limit` or until all `targets` are reached.

    Written out because the searches are many and tiny, while SciPy's take time in proportion to
    the whole graph.
    """
    cost = dict.fromkeys(sources, 0.0)
    source = {node: node for node in sources}
    left = {-1} if targets is None else set(targets)
    heap = [(0.0, node) for node in sources]
    heapify(heap)
    while heap and left:
        so_far, node = heappop(heap)
        if so_far > cost[node]:
            continue
        left.discard(node)
        for to, step in exits(node):
            if (further := so_far + step) < cost.get(to, limit):
                cost[to], source[to] = further, source[node]
                heappush(heap, (further, to))
    return cost, source
