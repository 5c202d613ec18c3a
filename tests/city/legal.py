"""Legal driving, worked out from a file's raw relations with none of roadsc's code for them."""

import heapq
from collections import defaultdict
from itertools import count, groupby, pairwise

import osmium

TOO_SOON = 25.0  # metres after a restricted junction within which one may not turn round


class Law:
    """The restrictions on cars, and the plain graph of a city built from the same file."""

    def __init__(self, path, city):
        self.graph, self.ids = city.graph, city.graph.osm_id.tolist()
        self.number = {key: node for node, key in enumerate(self.ids)}
        self.exits = defaultdict(dict)
        for edge, (a, b) in enumerate(zip(city.graph.tail, city.graph.head, strict=True)):
            self.exits[int(a)].setdefault(int(b), []).append(edge)
        self.ways, self.relations = {}, []
        items = osmium.FileProcessor(path, osmium.osm.WAY | osmium.osm.RELATION)
        for item in items.with_filter(osmium.filter.KeyFilter("highway", "restriction")):
            if item.is_way():
                if "highway" in item.tags and len(item.nodes) > 1:
                    self.ways[item.id] = [node.ref for node in item.nodes]
            elif "restriction" in item.tags and "motorcar" not in item.tags.get("except", ""):
                members = defaultdict(list)
                for member in item.members:
                    members[member.role, member.type].append(member.ref)
                if not any(key in item.tags for key in ("hour_on", "day_on", "time")):
                    self.relations.append((item.tags["restriction"].startswith("only"), members))
        self.rules = defaultdict(list)
        for only, members in self.relations:
            for nodes in self._sequences(members):
                self.rules[nodes[:2]].append((only, nodes))

    def street(self, a, b):
        """The graph's nodes from one mapped node to the next, as far as they can be driven."""
        if a not in self.number:
            return []
        for here in self.exits[self.number[a]]:
            nodes = [self.number[a], here]
            while self.ids[nodes[-1]] < 0 and (on := self.exits[nodes[-1]].keys() - {nodes[-2]}):
                nodes.append(min(on))
            if self.ids[nodes[-1]] == b:
                return nodes
        return []

    def _sequences(self, members):
        def leaving(way, node):
            nodes = self.ways.get(way, [None])
            return nodes if nodes[0] == node else nodes[::-1] if nodes[-1] == node else None

        for start in members["from", "w"]:
            for tip in {self.ways.get(start, [None])[end] for end in (0, -1)} - {None}:
                if members["via", "n"] != [tip] and not members["via", "w"]:
                    continue
                keys = [leaving(start, tip)[1], tip]
                for way in members["via", "w"]:
                    keys += (leaving(way, keys[-1]) or [0, 0])[1:]
                for end in members["to", "w"]:
                    if after := leaving(end, keys[-1]):
                        parts = [self.street(*pair) for pair in pairwise([*keys, after[1]])]
                        if all(parts):
                            middle = [node for part in parts[1:-1] for node in part[1:]]
                            yield (*parts[0][-2:], *middle, parts[-1][1])

    def _drive(self, before, here, to, watched):
        """What is watched after one more step; None if the step is illegal.

        An item is a rule and how much of it was driven, or else the metres since its junction.
        """
        now = {(rule, 2) for rule in self.rules.get((here, to), ())}
        metres = self.graph.length[self.exits[here][to][0]]
        for rule, done in watched:
            if rule is None:
                if to == before:
                    return None
                since = done
            else:
                only, nodes = rule
                follows, is_last = to == nodes[done], done == len(nodes) - 1
                if (only and not follows) or (not only and follows and is_last):
                    return None
                if follows and not is_last:
                    now.add((rule, done + 1))
                    continue
                if to == before:
                    if done > 2 and not follows:
                        return None
                    continue
                since = 0.0
            if since + metres < TOO_SOON and here in self.exits[to]:
                now.add((None, since + metres))
        return frozenset(now)

    def distances(self, source, weight):
        """Dijkstra over edges. Per node: the least cost, and the least to arrive unrestricted."""
        costs = getattr(self.graph, weight).tolist()
        least, free, seen, order = {}, {}, set(), count()
        heap = [(0.0, 0, None, source, frozenset())]
        while heap:
            cost, _, before, here, watched = heapq.heappop(heap)
            if (before, here, watched) in seen:
                continue
            seen.add((before, here, watched))
            least.setdefault(here, cost)
            if not watched:
                free.setdefault(here, cost)
            for to, edges in self.exits[here].items():
                if (after := self._drive(before, here, to, watched)) is not None:
                    step = min(costs[edge] for edge in edges)
                    heapq.heappush(heap, (cost + step, next(order), here, to, after))
        return least, free

    def offence_finder(self):
        """A function from a path to the members of a relation that it breaks, by ways alone."""
        way_of = {}
        for key, nodes in self.ways.items():
            for pair in pairwise(nodes):
                for ends in (pair, pair[::-1]):
                    way_of |= dict.fromkeys(pairwise(self.street(*ends)), key)
        by_start = defaultdict(list)
        for only, members in self.relations:
            for start in members["from", "w"] * any(self._sequences(members)):
                by_start[start].append((only, members))

        def offence(path):
            steps = [(way_of.get(step), step) for step in pairwise(path)]
            legs = [(way, list(run)[-1][1][1]) for way, run in groupby(steps, lambda s: s[0])]
            for k, (way, left_at) in enumerate(legs[:-1]):
                for only, members in by_start[way]:
                    via, ends = members["via", "w"], members["to", "w"]
                    junctions = members["via", "n"] or [self.ways[via[0]][end] for end in (0, -1)]
                    ahead = [leg[0] for leg in legs[k + 1 : k + 2 + len(via)]]
                    obeys = any(ahead == [*via, end][: len(ahead)] for end in ends)
                    breaks = not obeys if only else obeys and len(ahead) > len(via)
                    if self.ids[left_at] in junctions and breaks:
                        return members
            return None

        return offence
