"""PBF and XML extracts, read with pyosmium.

Its C++ filters keep what a city has no use for from reaching Python. Nodes are read
from all files before any way, so neither the order within a file nor that of the files matters.
"""

import re
import sys
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import EntityFilter, IdFilter, KeyFilter
from osmium.osm import NODE, NOTHING, OBJECT, RELATION, WAY

from roadsc.base.errors import InputError
from roadsc.base.machine import require_memory
from roadsc.city.readers.osm.extract import BUS_ROUTES, Extract, Member, Relation, Way
from roadsc.city.readers.osm.history import Entry, age
from roadsc.city.readers.sources import Source
from roadsc.city.rules.barriers import BARRIER_KEYS
from roadsc.city.rules.delays import DELAY_KEYS
from roadsc.city.rules.profiles import FERRY_ROUTES, way_class
from roadsc.city.rules.restrictions import RESTRICTION_KEYS, is_restriction

IN_MEMORY_BYTES = 100_000_000  # for larger input, node locations are kept in a temporary file
WAY_REACH = 0.5  # degrees; a way that starts further from the area is taken not to enter it
_DENSITY = {"osm": 0.05, "osm.gz": 0.5, "osm.bz2": 0.6}  # data per byte, against PBF
_MEMORY_PER_BYTE = 12  # at the least: for an extract that is mostly buildings
_DATA_SIZE = re.compile(rb"\n.OSM(?:Header|Data)\x18([\x80-\xff]{0,4}[\x00-\x7f])", re.DOTALL)
_WKB_HEADER = 9
_FAULTS = (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError)


def check_files(sources: Sequence[Source], extract: Extract) -> None:
    """Refuse at once what is cut short, or cannot fit in memory."""
    for source in sources:
        if source.kind == "pbf":
            _require_whole_blocks(source)
    if not extract.area:
        mend = "Cut the city out of it with --bbox."
        needed = _size(sources) * _MEMORY_PER_BYTE
        require_memory(needed, f"Reading all of {sources[0].path}", mend)


def can_parse(source: Source) -> bool:
    """Whether pyosmium reads the file to its end."""
    with suppress(*_FAULTS), _opened(source, OBJECT) as reader:
        osmium.apply(reader, EntityFilter(NOTHING))
        return True
    return False


def may_hold_history(source: Source) -> bool:
    """Whether an object may come twice or be deleted, which a PBF file says in its header."""
    with suppress(*_FAULTS), _opened(source, NOTHING) as reader:
        return source.kind != "pbf" or reader.header().has_multiple_object_versions
    return False


def entries(source: Source) -> Iterator[Entry]:
    """The version of every object in the file."""
    try:
        with _opened(source, NODE | WAY | RELATION) as reader:
            for item in _objects(reader):
                yield item.type_str(), item.id, age(item.version), item.deleted
    except _FAULTS as error:
        raise source.damaged(error) from None


def read_native(sources: Sequence[Source], extract: Extract) -> None:
    """Add the files' roads, rules, places and bus routes to `extract`."""
    with _location_table(_size(sources)) as table:
        reader = _Reader(sources, extract, table)
        try:
            reader.read_nodes()
            reader.read_ways()
            reader.read_relations()
            reader.read_members()
        except InputError:
            raise
        except _FAULTS as error:
            raise reader.current.damaged(error) from None


def _size(sources: Sequence[Source]) -> float:
    return sum(source.path.stat().st_size * _DENSITY.get(source.format, 1) for source in sources)


def _opened(source: Source, entities: Any) -> Any:
    return osmium.io.Reader(osmium.io.File(str(source.path.absolute()), source.format), entities)


def _objects(reader: Any, *filters: Any) -> Iterable[Any]:
    return osmium.OsmFileIterator(reader, *filters)


def _require_whole_blocks(source: Source) -> None:
    """Refuse a cut file at once: pyosmium finds out late, and misses a cut just past a block."""
    size, at = source.path.stat().st_size, 0
    with source.open() as file:
        while at < size:
            file.seek(at)
            header = file.read(min(int.from_bytes(file.read(4)), 2**16))
            if file.tell() == size:
                raise source.damaged(f"the block at byte {at:,} has no data")
            if not (data_size := _DATA_SIZE.fullmatch(header)):
                return  # an unusual header, which pyosmium will judge
            at = file.tell() + sum((byte & 127) << 7 * k for k, byte in enumerate(data_size[1]))
    if at > size:
        raise source.damaged(f"it ends at byte {size:,}, inside a block")


@contextmanager
def _location_table(size: float) -> Iterator[Any]:
    with tempfile.TemporaryDirectory(prefix="roadsc-", ignore_cleanup_errors=True) as folder:
        on_disk = f"sparse_file_array,{Path(folder) / 'nodes'}"
        table = osmium.index.create_map("flex_mem" if size <= IN_MEMORY_BYTES else on_disk)
        try:
            yield table
        finally:
            table.clear()


class _Reader:
    def __init__(self, sources: Sequence[Source], extract: Extract, table: Any) -> None:
        self.sources, self.extract, self.table = sources, extract, table
        self.current = sources[0]
        self.locations = osmium.NodeLocationsForWays(table)
        self.locations.ignore_errors()
        self.wkb = osmium.geom.WKBFactory()
        self.place_keys = list(extract.wanted.values)
        # Ways that another reader found may have their nodes in these files.
        self.unlocated = {node for way in extract.ways.values() for node in way.nodes}

    def scan(self, entities: Any, *filters: Any) -> Iterator[Any]:
        """The objects of one type that pass the filters, but for those deleted or superseded."""
        history = self.extract.history
        for source in self.sources:
            self.current = source
            with _opened(source, entities) as reader:
                if date := reader.header().get("osmosis_replication_timestamp"):
                    self.extract.dates.append(date)
                for item in _objects(reader, *filters):
                    if history.counts(item.type_str(), item.id, age(item.version)):
                        yield item

    def read_nodes(self) -> None:
        extract, keys = self.extract, KeyFilter(*BARRIER_KEYS, *DELAY_KEYS, *self.place_keys)
        for node in self.scan(NODE, self.locations, keys):
            if self._near(node.location) and extract.add_node_tags(node.id, _tags(node)):
                self._add_node(node.id, node.location)
        if latest := extract.history.latest["n"]:  # the table holds any one of their positions
            for node in self.scan(NODE):
                if latest.get(node.id) == age(node.version) and node.location.valid():
                    extract.moved[node.id] = node.location.lon, node.location.lat

    def read_ways(self) -> None:
        keys = KeyFilter("highway", "route", "man_made", "railway", *self.place_keys)
        for way in self.scan(WAY, keys, self.locations):
            if way_class(way.tags) or self.extract.wanted.kind(way.tags):
                self._add_way(way)

    def read_relations(self) -> None:
        extract = self.extract
        for relation in self.scan(
            RELATION, KeyFilter("route", "type", *RESTRICTION_KEYS, *self.place_keys)
        ):
            on_roads = relation.tags.get("route") in BUS_ROUTES or is_restriction(relation.tags)
            is_ferry = relation.tags.get("route") in FERRY_ROUTES
            if on_roads or is_ferry or extract.wanted.kind(relation.tags):
                members = [Member(m.type, m.ref, m.role) for m in relation.members]
                if not (on_roads and extract.area) or any(map(self._touches_area, members)):
                    extract.add_relation(relation.id, Relation(_tags(relation), members))

    def read_members(self) -> None:
        """Fetch what relations name and tags did not select: platforms, outlines and the like."""
        extract = self.extract
        relations = [*extract.routes.values(), *extract.place_relations.values()]
        members = {(m.type, m.ref) for relation in relations for m in relation.members}
        members |= {(m.type, m.ref) for ferry in extract.ferries.values() for m in ferry.members}
        ways = {ref for kind, ref in members if kind == "w" and ref not in extract.ways}
        if ways:
            # The filter is a bit set as long as the largest id, and takes no negative one.
            filters = [IdFilter(ways)] if min(ways) > 0 and max(ways) < 2**32 else []
            for way in self.scan(WAY, *filters, self.locations):
                if way.id in ways:
                    self._add_way(way)
        self.unlocated.update(ref for kind, ref in members if kind == "n")
        for node in self.unlocated:
            if node >= 0:
                with suppress(KeyError):
                    self._add_node(node, self.table.get(node))
        if min(self.unlocated, default=0) < 0:  # an editor's new nodes, which the table skips
            for item in self.scan(NODE):
                if item.id < 0 and item.id in self.unlocated:
                    self._add_node(item.id, item.location)

    def _add_node(self, node: int, location: Any) -> None:
        if self._near(location):
            self.extract.add_location(node, location.lon, location.lat)

    def _add_way(self, way: Any) -> None:
        extract, area, nodes = self.extract, self.extract.area, way.nodes
        if not len(nodes):
            return
        if area and (start := nodes[0].location).valid() and not self._near(start, WAY_REACH):
            return
        try:  # all coordinates in one call, which is several times faster than node by node
            line = bytes.fromhex(self.wkb.create_linestring(way, osmium.geom.use_nodes.ALL))
        except (osmium.InvalidLocationError, RuntimeError):
            refs = array("q", [node.ref for node in nodes])
            if area and min(refs) >= 0 and not any(self._near(node.location) for node in nodes):
                return
            self.unlocated.update(refs)
        else:
            points = line[_WKB_HEADER:]
            if area and not area.holds(np.frombuffer(points).reshape(-1, 2)).any():
                return
            refs = array("q", [node.ref for node in nodes])
            extract.node_ids.extend(refs)
            extract.coordinates.frombytes(points)
        extract.add_way(way.id, Way(_tags(way), refs))

    def _near(self, location: Any, margin: float = 0.0) -> bool:
        area = self.extract.area
        return location.valid() and (not area or area.near(location.lon, location.lat, margin))

    def _touches_area(self, member: Member) -> bool:
        if member.type != "n":
            return member.type == "w" and member.ref in self.extract.ways
        try:
            return member.ref < 0 or self._near(self.table.get(member.ref))
        except KeyError:
            return False


def _tags(item: Any) -> dict[str, str]:
    return {sys.intern(key): sys.intern(value) for key, value in item.tags}
