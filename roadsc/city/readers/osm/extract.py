"""What a city needs of one or more OpenStreetMap files, whatever their format."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.area import Area
from roadsc.city.places import PlaceTags
from roadsc.city.readers.osm.history import History
from roadsc.city.rules.access import Tags
from roadsc.city.rules.barriers import BARRIER_KEYS
from roadsc.city.rules.delays import AT_NODE
from roadsc.city.rules.keys import is_read
from roadsc.city.rules.profiles import FERRY_ROUTES
from roadsc.city.rules.restrictions import is_restriction

BUS_ROUTES = ("bus", "trolleybus", "minibus", "share_taxi")


class Way(NamedTuple):
    tags: Tags
    nodes: Sequence[int]


class Member(NamedTuple):
    type: str  # "n", "w" or "r"
    ref: int
    role: str


class Relation(NamedTuple):
    tags: Tags
    members: list[Member]


class Extract:
    """Readers fill it in any order; `locate` may be called once they are all done."""

    def __init__(self, wanted: PlaceTags, area: Area | None) -> None:
        self.wanted, self.area = wanted, area
        self.ways: dict[int, Way] = {}
        self.routes: dict[int, Relation] = {}
        self.ferries: dict[int, Relation] = {}
        self.restrictions: dict[int, Relation] = {}
        self.marked_nodes: dict[int, Tags] = {}  # barriers, signals and signs
        self.place_nodes: dict[int, Tags] = {}
        self.place_relations: dict[int, Relation] = {}
        self.centres: dict[tuple[str, int], tuple[float, float]] = {}  # Overpass's `out center`
        self.outlines: dict[int, list[tuple[float, float]]] = {}  # member ways from `out geom`
        self.dates: list[str] = []
        self.node_ids = array("q")
        self.coordinates = array("d")
        self.history = History()
        self.moved: dict[int, tuple[float, float]] = {}  # where the nodes of `history` are now
        self.in_doubt: set[int] = set()  # ways that come twice, unlike, and with no version
        self._shared: dict[tuple[tuple[str, str], ...], Tags] = {}

    def is_needed(self, key: str) -> bool:
        """Whether the key of a tag bears on traffic, or may make a place."""
        return is_read(key) or key in self.wanted.values

    def needed(self, tags: Tags) -> Tags:
        """The tags to keep of a node or way, as one object for all that are equal."""
        items = tuple(item for item in tags.items() if self.is_needed(item[0]))
        if "name" in tags and self.wanted.kind(tags):
            items += (("name", tags["name"]),)
        return self._shared.setdefault(items, dict(items))

    def add_location(self, node: int, lon: float, lat: float) -> None:
        self.node_ids.append(node)
        self.coordinates.extend((lon, lat))

    def add_locations(self, nodes: Ints, lonlat: Floats) -> None:
        self.node_ids.frombytes(nodes.tobytes())
        self.coordinates.frombytes(lonlat.tobytes())

    def add_node_tags(self, key: int, tags: Tags) -> bool:
        """Keep the tags if they make a place or bear on traffic; say whether they make a place."""
        if not BARRIER_KEYS.isdisjoint(tags) or not AT_NODE.keys().isdisjoint(tags.items()):
            self.marked_nodes[key] = tags
        if is_place := bool(self.wanted.kind(tags)):
            self.place_nodes[key] = tags
        return is_place

    def add_way(self, key: int, way: Way) -> None:
        """Keep the fuller copy of a way that comes twice, as with and without its tags."""
        if old := self.ways.get(key):
            if old.tags and way.tags and old.tags != way.tags:
                self.in_doubt.add(key)
            way = Way({**old.tags, **way.tags}, max(way.nodes, old.nodes, key=len))
        self.ways[key] = way

    def store_for(self, tags: Tags) -> dict[int, Relation] | None:
        """Where a relation with these tags is kept, if a city needs it."""
        if tags.get("route") in BUS_ROUTES and tags.get("type", "route") == "route":
            return self.routes
        if tags.get("route") in FERRY_ROUTES:
            return self.ferries
        if is_restriction(tags):
            return self.restrictions
        return self.place_relations if self.wanted.kind(tags) else None

    def add_relation(self, key: int, relation: Relation) -> None:
        if (store := self.store_for(relation.tags)) is None:
            return
        if key not in store or len(relation.members) > len(store[key].members):
            store[key] = relation

    def drop_roads(self) -> None:
        """Keep only the ways that places and bus routes need, once the roads are made."""
        relations = (*self.routes.values(), *self.place_relations.values())
        named = {member.ref for relation in relations for member in relation.members}
        keys = self.wanted.values.keys()
        self.ways = {
            key: way
            for key, way in self.ways.items()
            if key in named or not keys.isdisjoint(way.tags)
        }

    def locate(self, nodes: Sequence[int] | Ints) -> Floats:
        """Rows of `lon, lat`; NaN for a node that is absent or outside the area."""
        ids, lonlat = self._table
        wanted = np.asarray(nodes, dtype=np.int64)
        rows = np.searchsorted(ids[:-1], wanted)
        return lonlat[np.where(ids[rows] == wanted, rows, -1)]

    def centre(self, kind: str, key: int) -> Floats:
        """The middle of the bounding box of a node, way or place relation; NaN if it is absent."""
        if kind == "n":
            return self.locate([key])[0]
        members = self.place_relations[key].members if kind == "r" else [Member("w", key, "")]
        nodes = [member.ref for member in members if member.type == "n"]
        for member in members:
            if member.type == "w" and member.ref in self.ways:
                nodes += self.ways[member.ref].nodes
        drawn = [p for m in members if m.type == "w" for p in self.outlines.get(m.ref, ())]
        points = np.vstack([self.locate(nodes), self.clipped(np.reshape(drawn, (-1, 2)))])
        points = points[~np.isnan(points[:, 0])]
        if not len(points):
            points = self.clipped(np.array([self.centres.get((kind, key), (np.nan, np.nan))]))
        return (points.min(axis=0) + points.max(axis=0)) / 2

    @cached_property
    def _table(self) -> tuple[Ints, Floats]:
        contested = self.history.latest["n"]  # these go first, and so outrank their other copies
        now = np.reshape([self.moved.get(node, (np.nan, np.nan)) for node in contested], (-1, 2))
        listed = np.concatenate([np.fromiter(contested, np.int64), self.node_ids])
        ids, first = np.unique(listed, return_index=True)
        lonlat = np.vstack([now, np.frombuffer(self.coordinates).reshape(-1, 2)])[first]
        del self.node_ids, self.coordinates
        # Rounded to OpenStreetMap's own precision, so that every format gives the same bits.
        lonlat = np.round(lonlat * 1e7) / 1e7
        return np.append(ids, 0), np.vstack([self.clipped(lonlat), [np.nan, np.nan]])

    def inside(self, lonlat: Floats) -> Bools:
        """Which rows are not NaN, and lie in the area."""
        return self.area.holds(lonlat) if self.area else ~np.isnan(lonlat[:, 0])

    def clipped(self, lonlat: Floats) -> Floats:
        if self.area is not None:
            lonlat[~self.area.holds(lonlat)] = np.nan
        return lonlat
