"""Service roads and driveways, cut so that they lead to their doors and make no short cut.

They cannot simply be closed to through traffic: a stop on one would then open it, and the way by
that stop would be shorter than the way without, against the triangle inequality.
"""

from collections import defaultdict
from dataclasses import replace
from heapq import heappop, heappush
from itertools import permutations
from math import inf

import numpy as np

from roadsc.base.types import Bools, Ints
from roadsc.city.arcs import Arcs, Search, component_labels, grouped, shortest_tree
from roadsc.city.graph import SIDE_ROAD, marked
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import CLASS_NUMBER
from roadsc.city.turns import expanded
from roadsc.city.yard_search import mark_short_cuts

_MOST_WORK = 50_000  # entrances times edges; a larger yard is cut between all its entrances
_ONE_WAY_METRES = 1_000.0  # so that a door goes with an entrance by which one can also leave


def without_short_cuts(roads: Roads) -> Roads:
    """Cut the side roads between any two entrances that they would bring closer."""
    assert roads.flags is not None
    side = roads.flags & SIDE_ROAD > 0
    gates = [t.nodes[1] for t in roads.turns if t.kind == "blocked" and t.nodes[0] != t.nodes[2]]
    passable = ~roads.edges_at(np.array(gates, np.int64))  # but for buses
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
    counts = {
        "cuts": len(np.unique(roads.segments(cut))),
        "km_kept_as_only_link": _km(roads, needed),
    }
    flags = np.where(needed, roads.flags & ~np.uint8(SIDE_ROAD), roads.flags)
    return replace(roads, flags=flags, notes=roads.notes | {"side_roads": counts}).with_edges(~cut)


def _on_round_trips(roads: Roads, edges: Bools) -> tuple[Bools, Ints]:
    """Those of the edges that lie within a strong component of them, and each node's component."""
    label = component_labels(len(roads.lonlat), roads.tail[edges], roads.head[edges])
    return edges & (label[roads.tail] == label[roads.head]), label


def _ends(roads: Roads, edges: Bools) -> Bools:
    return marked(len(roads.lonlat), roads.tail[edges], roads.head[edges])


def _km(roads: Roads, edges: Bools) -> float:
    once = np.unique(roads.segments(edges), return_index=True)[1]
    return round(float(roads.length[edges][once].sum()) / 1000, 1)


def _only_links(
    roads: Roads, public: Bools, side: Bools, label: Ints, landings: Bools | bool = False
) -> Bools:
    """The side roads without which some public road, or a landing, could not be reached or left."""
    count, on_street = len(roads.lonlat), _ends(roads, public) | landings
    part = component_labels(count, roads.tail[public], roads.head[public])
    members, first = grouped(part.max() + 1, part)
    nodes = np.sort(members[first[:-1]])  # the first of each part
    nodes = nodes[on_street[nodes]]
    nodes = nodes[np.argsort(-np.diff(first)[part[nodes]], kind="stable")]
    roots = nodes[np.unique(label[nodes], return_index=True)[1]]  # in each largest public part
    if not len(roots):
        return np.zeros(len(side), bool)
    # Public roads cost nothing, so each part of them is searched as one node.
    edges = np.flatnonzero((public | side) & (part[roads.tail] != part[roads.head]))
    cost = np.where(side[edges], roads.length[edges] + 1, 0)
    links = []
    for start, end in permutations([roads.tail[edges], roads.head[edges]]):  # there, and back
        last = shortest_tree(part.max() + 1, part[start], part[end], cost, part[roots])
        entries = last[last >= 0]
        for arc in entries[on_street[end[entries]] & side[edges[entries]]].tolist():
            links.append(arc)
            while not on_street[start[arc]]:
                links.append(arc := last[part[start[arc]]])
    needed = side.copy()
    needed[side] = np.isin(roads.segments(side), roads.segments(edges[links]))
    return needed


def _yards(roads: Roads, side: Bools, on_street: Bools) -> list[Ints]:
    """The edges of each connected piece of side road that has several entrances."""
    count, edges = len(roads.lonlat), np.flatnonzero(side)
    tail, head = roads.tail[edges], roads.head[edges]
    inner = ~on_street[tail] & ~on_street[head]
    both_ways = np.r_[tail[inner], head[inner]], np.r_[head[inner], tail[inner]]
    label = component_labels(count, *both_ways).astype(np.int64)
    yard = label[np.where(on_street[tail], head, tail)]
    direct = on_street[tail] & on_street[head]
    yard[direct] = count + np.unique(roads.segments(edges[direct]), return_inverse=True)[1]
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
        arcs, states = public[legal.edge], len(legal.node)
        self.arcs = Arcs.of(states, legal.tail[arcs], legal.head[arcs], legal.edge[arcs])
        self.weights, self.search = (roads.length, roads.seconds), Search.of(states, 2**20)
        self.copies = defaultdict(list)
        for copy in range(len(roads.lonlat), states):
            self.copies[int(legal.node[copy])].append(copy)


class _Yard:
    """One connected piece of side road. It numbers its nodes by itself."""

    def __init__(self, roads: Roads, edges: Ints, on_street: Bools) -> None:
        ends = np.concatenate([roads.tail[edges], roads.head[edges]])
        self.nodes = np.unique(ends).astype(np.int64)
        self.tail, self.head = np.searchsorted(self.nodes, ends).reshape(2, -1)
        self.edges, self.metres = edges, roads.length[edges]
        self.entrances = np.flatnonzero(on_street[self.nodes])

    def entrance_groups(self, streets: _Streets) -> list[list[int]]:
        """Entrances between which the yard is neither shorter nor quicker than the streets."""
        if len(self.entrances) * len(self.edges) > _MOST_WORK:
            return [[entrance] for entrance in self.entrances.tolist()]
        clash, groups = self._clashes(streets).tolist(), list[list[int]]()
        for a in range(len(clash)):
            group = next((g for g in groups if not any(clash[a][b] for b in g)), None)
            if group is None:
                groups.append(group := [])
            group.append(a)
        return [self.entrances[group].tolist() for group in groups]

    def _clashes(self, streets: _Streets) -> Bools:
        count, nodes = len(self.entrances), self.nodes[self.entrances]
        arcs = Arcs.of(len(self.nodes), self.tail, self.head, self.edges)
        approaches = [
            (k, start)
            for k, node in enumerate(nodes.tolist())
            for start in (node, *streets.copies.get(node, ()))
        ]
        ends = self.entrances, nodes, np.array(approaches, np.int64)
        clash, through = np.zeros((count, count), bool), np.empty(count)
        for weight in streets.weights:
            mark_short_cuts(arcs, streets.arcs, weight, *ends, streets.search, through, clash)
        return clash

    def between(self, groups: list[list[int]]) -> list[bool]:
        """Per edge, whether its two ends are nearest to entrances of different groups."""
        arcs = list(zip(self.tail.tolist(), self.head.tolist(), strict=True))
        known = set(arcs)
        costs = [
            metres + _ONE_WAY_METRES * ((b, a) not in known)
            for (a, b), metres in zip(arcs, self.metres.tolist(), strict=True)
        ]
        exits: list[list[tuple[int, float]]] = [[] for _ in self.nodes]
        for (a, b), cost in zip(arcs, costs, strict=True):
            exits[a].append((b, cost))
            exits[b].append((a, cost))
        group = _nearest(exits, {node: k for k, members in enumerate(groups) for node in members})
        return [group[a] != group[b] for a, b in arcs]


def _nearest(exits: list[list[tuple[int, float]]], labels: dict[int, int]) -> dict[int, int]:
    """For each node, the label of the nearest one that has a label."""
    cost, labels = dict.fromkeys(labels, 0.0), dict(labels)
    heap = [(0.0, node) for node in sorted(labels)]
    while heap:
        so_far, node = heappop(heap)
        if so_far == cost[node]:
            for to, step in exits[node]:
                if (further := so_far + step) < cost.get(to, inf):
                    cost[to], labels[to] = further, labels[node]
                    heappush(heap, (further, to))
    return labels
