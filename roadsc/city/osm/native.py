"""PBF and XML extracts, read with pyosmium.

Its C++ filters keep everything but roads, places and routes from reaching Python. Nodes are read
from all files before any way, so neither the order within a file nor that of the files matters.
"""

import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY

from roadsc.base.errors import InputError
from roadsc.city.osm.extract import BUS_ROUTES, Extract, Member, Relation, Way
from roadsc.city.sources import Source

IN_MEMORY_BYTES = 100_000_000  # for larger input, node locations are kept in a temporary file
WAY_REACH = 0.5  # degrees; a way that starts further from the area is taken not to enter it
_WKB_HEADER = 9


def read_native(sources: Sequence[Source], extract: Extract) -> None:
    """Add the files' roads, places and bus routes to `extract`."""
    with _location_table(sum(source.path.stat().st_size for source in sources)) as table:
        reader = _Reader(sources, extract, table)
        reader.read_nodes_and_relations()
        reader.read_ways()
        reader.read_members()


@contextmanager
def _location_table(size: int) -> Iterator[Any]:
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
        self.locations = osmium.NodeLocationsForWays(table)
        self.locations.ignore_errors()
        self.wkb = osmium.geom.WKBFactory()
        self.place_keys = list(extract.wanted.values)
        # Ways that another reader found may have their nodes in these files.
        self.unlocated = {node for way in extract.ways.values() for node in way.nodes}

    def scan(self, entities: Any, *filters: Any) -> Iterator[Any]:
        for source in self.sources:
            with _explained(source):
                file = osmium.io.File(str(source.path.absolute()), source.format)
                with osmium.io.Reader(file, entities) as reader:
                    header = reader.header()
                    if header.has_multiple_object_versions:
                        raise InputError(f"{source.path} is a history file. Give a plain extract.")
                    if date := header.get("osmosis_replication_timestamp"):
                        self.extract.dates.append(date)
                    yield from osmium.OsmFileIterator(reader, *filters)

    def read_nodes_and_relations(self) -> None:
        extract = self.extract
        filters = (
            self.locations,
            self._place_filter().enable_for(NODE),
            KeyFilter("route", *self.place_keys).enable_for(RELATION),
        )
        for item in self.scan(NODE | RELATION, *filters):
            kind = extract.wanted.kind(item.tags)
            if item.is_node():
                if kind and self._near(item.location):
                    extract.place_nodes[item.id] = dict(item.tags)
                    extract.add_location(item.id, item.lon, item.lat)
            elif kind or item.tags.get("route") in BUS_ROUTES:
                members = [Member(m.type, m.ref, m.role) for m in item.members]
                extract.add_relation(item.id, Relation(dict(item.tags), members))

    def read_ways(self) -> None:
        for way in self.scan(WAY, KeyFilter("highway", *self.place_keys), self.locations):
            if "highway" in way.tags or self.extract.wanted.kind(way.tags):
                self._add_way(way)

    def read_members(self) -> None:
        """Fetch what relations name and tags did not select: platforms, outlines and stops."""
        extract = self.extract
        relations = [*extract.routes.values(), *extract.place_relations.values()]
        members = {(m.type, m.ref) for relation in relations for m in relation.members}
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
        extract.add_way(way.id, Way(dict(way.tags), refs))

    def _near(self, location: Any, margin: float = 0.0) -> bool:
        area = self.extract.area
        return location.valid() and (not area or area.near(location.lon, location.lat, margin))

    def _place_filter(self) -> Any:
        return KeyFilter(*self.place_keys) if self.place_keys else TagFilter(("", ""))


@contextmanager
def _explained(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise source.damaged(error) from None
