"""From the relations of turn restrictions to the sequences of nodes that they rule on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from roadsc.city.readers.osm.extract import Extract, Relation
from roadsc.city.roads import Turn
from roadsc.city.rules.restrictions import KINDS, restriction_kind

OUTCOMES = ("applied", "conditional", "for_others", "on_closed_roads", "clipped", "malformed")
_MOST_MEMBERS = 100

Directions = Mapping[int, tuple[bool, bool]]  # of the open ways, by id


class _UnusableError(Exception):
    """Its argument is one of OUTCOMES."""


def turns_of(extract: Extract, mode: str, open_ways: Directions) -> tuple[list[Turn], Counter[str]]:
    """The turns, by the ids of their nodes, and how many relations had each outcome."""
    turns: list[Turn] = []
    counts = Counter(dict.fromkeys(OUTCOMES, 0))
    for _, relation in sorted(extract.restrictions.items()):
        kind = restriction_kind(relation.tags, mode)
        try:
            if kind not in KINDS:
                raise _UnusableError(kind)
            paths = _Restriction(relation, kind, extract, open_ways).paths()
        except _UnusableError as error:
            counts[error.args[0]] += 1
        else:
            counts["applied"] += 1
            turns += [Turn(path, "only" if kind.startswith("only") else "no") for path in paths]
    return turns, counts


class _Restriction:
    def __init__(
        self, relation: Relation, kind: str, extract: Extract, open_ways: Directions
    ) -> None:
        def members(element: str, role: str) -> list[int]:
            found = [m.ref for m in relation.members if (m.type, m.role) == (element, role)]
            return found if role == "via" and element == "w" else list(dict.fromkeys(found))

        self.kind, self.extract, self.open_ways = kind, extract, open_ways
        self.starts, self.ends = members("w", "from"), members("w", "to")
        self.via_nodes, self.via_ways = members("n", "via"), members("w", "via")

    def paths(self) -> list[tuple[int, ...]]:
        """Each runs from the last node before the via members to the first after them."""
        self._check_members()
        found, outcome = [], "malformed"
        for start, end, (via, is_open) in product(self.starts, self.ends, self._vias()):
            if via[0] in self._nodes(start) and via[-1] in self._nodes(end):
                outcome = "on_closed_roads"
                found += self._through(start, via, end) if is_open else []
        if not found:
            raise _UnusableError(outcome)
        found = [path for path in found if not np.isnan(self.extract.locate(path)).any()]
        if not found:
            raise _UnusableError("clipped")
        return found

    def _check_members(self) -> None:
        ways = [*self.starts, *self.via_ways, *self.ends]
        one_via = len(self.via_nodes) + bool(self.via_ways) == 1
        torn = self.kind.startswith("only") and len(self.ends) > 1
        if not (self.starts and self.ends and one_via) or torn or len(ways) > _MOST_MEMBERS:
            raise _UnusableError("malformed")
        if len(self.starts) + len(self.ends) > 2:  # the rest of a no_entry or no_exit still holds
            self.starts = [way for way in self.starts if self._nodes(way)] or self.starts
            self.ends = [way for way in self.ends if self._nodes(way)] or self.ends
        if not all(map(self._nodes, [*self.starts, *self.via_ways, *self.ends])):
            raise _UnusableError("clipped")

    def _nodes(self, way: int) -> Sequence[int]:
        return self.extract.ways[way].nodes if way in self.extract.ways else ()

    def _may_go(self, way: int, *, along: bool) -> bool:
        return self.open_ways.get(way, (False, False))[not along]

    def _vias(self) -> list[tuple[list[int], bool]]:
        """Each way of joining the via members end to end, and whether it can be driven."""
        if self.via_nodes:
            return [(self.via_nodes, True)]
        tips = {self._nodes(way)[end] for way in self.via_ways for end in (0, -1)}
        return [chain for tip in sorted(tips) if (chain := self._chain_from(tip))]

    def _chain_from(self, tip: int) -> tuple[list[int], bool] | None:
        chain, left, is_open = [tip], list(self.via_ways), True
        while left:
            joining = [w for w in left if chain[-1] in (self._nodes(w)[0], self._nodes(w)[-1])]
            if not joining:
                return None
            left.remove(way := joining[0])
            nodes = self._nodes(way)
            along = nodes[0] == chain[-1]
            is_open &= self._may_go(way, along=along)
            for node in nodes if along else nodes[::-1]:
                if node != chain[-1]:
                    chain.append(node)
        return chain, is_open

    def _through(self, start: int, via: list[int], end: int) -> list[tuple[int, ...]]:
        before = self._neighbours(start, via[0], arriving=True)
        after = self._neighbours(end, via[-1], arriving=False)
        if start == end and len(via) == 1:
            if self.kind.endswith("u_turn"):
                return [(node, via[0], node) for node in before if node in after]
            if self.kind.startswith("only") and before == after != []:
                raise _UnusableError("malformed")  # it would leave only the way back
        if len(before) > 1 or len(after) > 1:
            raise _UnusableError("malformed")  # a two-way member runs on past the junction
        return [(a, *via, b) for a, b in product(before, after)]

    def _neighbours(self, way: int, node: int, *, arriving: bool) -> list[int]:
        """The nodes of a way from which one can arrive at `node`, or else leave it for."""
        nodes = self._nodes(way)
        found = {
            nodes[k + step]
            for k in range(len(nodes))
            for step in (-1, 1)
            if nodes[k] == node
            and 0 <= k + step < len(nodes)
            and self._may_go(way, along=(step < 0) == arriving)
        }
        return sorted(found - {node})
