"""From forbidden sequences of nodes to a graph that has none of them, by copying nodes.

A copy stands for a node together with as much of the way there as could still become forbidden.
These are the states of an Aho-Corasick automaton, so restrictions may overlap in any way.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Ints
from roadsc.city.arcs import grouped
from roadsc.city.roads import Roads, Turn

NO_TURNING_ROUND = 25.0  # metres past a junction within which that would evade its restriction
_ROOT = 0


class Expanded(NamedTuple):
    """A graph whose first nodes are those of the roads, with what each node and edge stands for."""

    node: Ints
    edge: Ints
    tail: Ints
    head: Ints


def expanded(roads: Roads) -> Expanded:
    """The roads with copies of nodes, such that a walk is possible exactly if it is legal."""
    exits = _Exits(roads)
    bans = _Bans()
    for turn in roads.turns:
        # Where roads merge, an `only_*` may forbid nothing, and copies would hide its junction.
        if turn.kind != "only" or any(len(exits.edges(via)) > 1 for via in turn.nodes[1:-1]):
            _forbid(turn, bans, exits)
    bans.link()

    count = len(roads.lonlat)
    copies = [state for state in range(len(bans.node)) if bans.needs_copy(state)]
    number = {state: count + k for k, state in enumerate(copies)}
    head = roads.head.copy()
    for node, state in bans.children[_ROOT].items():
        for edge, to in exits.edges(node):
            head[edge] = number.get(bans.step(state, to), to)
    added = [
        (edge, number[state], number.get(after, to))
        for state in copies
        for edge, to in exits.edges(bans.node[state])
        if not bans.banned[after := bans.step(state, to)]
    ]
    new_edge, new_tail, new_head = np.array(added, np.int32).reshape(-1, 3).T
    copied = np.array([bans.node[state] for state in copies], np.int32)
    return Expanded(
        np.concatenate([np.arange(count, dtype=np.int32), copied]),
        np.concatenate([np.arange(len(head), dtype=np.int32), new_edge]),
        np.concatenate([roads.tail, new_tail]),
        np.concatenate([head, new_head]),
    )


class _Exits:
    """The ways out of the few nodes that are asked about."""

    def __init__(self, roads: Roads) -> None:
        order, first = grouped(len(roads.lonlat), roads.tail)
        self.order, self.first = order.data, first.data
        self.head, self.length = roads.head.data, roads.length.data
        self._two_way: dict[int, dict[int, float]] = {}

    def edges(self, node: int) -> list[tuple[int, int]]:
        """Each with the node that it leads to."""
        return [
            (edge, self.head[edge]) for edge in self.order[self.first[node] : self.first[node + 1]]
        ]

    def two_way(self, node: int) -> dict[int, float]:
        """The neighbours from which one can come straight back, and how far they are."""
        if node not in self._two_way:
            self._two_way[node] = {
                to: self.length[edge]
                for edge, to in self.edges(node)
                if node in [back for _, back in self.edges(to)]
            }
        return self._two_way[node]


class _Bans:
    """A trie of forbidden node sequences. A state is a prefix of one."""

    def __init__(self) -> None:
        self.children: list[dict[int, int]] = [{}]
        self.node, self.depth, self.banned = [-1], [0], [False]
        self.fallback: list[int] = []  # the longest proper suffix that is a state too

    def extend(self, state: int, node: int) -> int:
        if node not in self.children[state]:
            self.children[state][node] = len(self.node)
            self.children.append({})
            self.node.append(node)
            self.depth.append(self.depth[state] + 1)
            self.banned.append(False)
        return self.children[state][node]

    def ban(self, state: int, node: int) -> None:
        self.banned[self.extend(state, node)] = True

    def link(self) -> None:
        """Find the fallbacks, once all bans are in. What ends in a ban is banned."""
        self.fallback = [_ROOT] * len(self.node)
        queue = deque(self.children[_ROOT].values())
        while queue:
            state = queue.popleft()
            for node, child in self.children[state].items():
                self.fallback[child] = self.step(self.fallback[state], node)
                self.banned[child] |= self.banned[state] or self.banned[self.fallback[child]]
                queue.append(child)

    def step(self, state: int, node: int) -> int:
        while state != _ROOT and node not in self.children[state]:
            state = self.fallback[state]
        return self.children[state].get(node, _ROOT)

    def needs_copy(self, state: int) -> bool:
        return self.depth[state] > 1 and not self.banned[state]


def _forbid(turn: Turn, bans: _Bans, exits: _Exits) -> None:
    nodes = turn.nodes
    state = bans.extend(_ROOT, nodes[0])
    for k in range(1, len(nodes) - 1):
        before, here, after = nodes[k - 1 : k + 2]
        state = bans.extend(state, here)
        is_last = k == len(nodes) - 2
        if turn.kind == "only":
            for _, to in exits.edges(here):
                if to != after:
                    bans.ban(state, to)
        elif is_last:
            bans.ban(state, after)
        if k > 1 and before != after:  # turning round twice on the via ways would shed the approach
            bans.ban(state, before)
        if turn.kind != "blocked":
            arms = exits.two_way(here).keys() - {before, *([] if is_last else [after])}
            _forbid_turning_round(state, arms, bans, exits)


def _forbid_turning_round(junction: int, arms: set[int], bans: _Bans, exits: _Exits) -> None:
    """Ban going a little way into any of the arms and coming back."""
    queue = deque([(junction, 0.0)])
    seen = {bans.node[junction]}
    while queue:
        state, metres = queue.popleft()
        here = bans.node[state]
        for to, step in exits.two_way(here).items():
            if to in seen or metres + step >= NO_TURNING_ROUND:
                continue
            if state != junction or to in arms:
                seen.add(to)
                further = bans.extend(state, to)
                bans.ban(further, here)
                queue.append((further, metres + step))
