"""PBF and XML extracts, read with pyosmium.

Its C++ filters keep what a city has no use for from reaching Python. Nodes are read
from all files before any way, so neither the order within a file nor that of the files matters.
"""

import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import EntityFilter, IdFilter, KeyFilter
from osmium.osm import NODE, NOTHING, OBJECT, RELATION, WAY

from roadsc.base.errors import InputError, LimitError
from roadsc.base.progress import step
from roadsc.city.readers.osm import opl
from roadsc.city.readers.osm.extract import BUS_ROUTES, Extract, Member, Relation, Way
from roadsc.city.readers.osm.history import Entry, age
from roadsc.city.readers.sources import Source
from roadsc.city.room import require_room_to_locate
from roadsc.city.rules.access import Tags
from roadsc.city.rules.barriers import BARRIER_KEYS
from roadsc.city.rules.delays import DELAY_KEYS
from roadsc.city.rules.profiles import FERRY_ROUTES, ROAD_KEYS, way_class
from roadsc.city.rules.restrictions import RESTRICTION_KEYS, is_restriction

IN_MEMORY_BYTES = 100_000_000  # for larger input, node locations are kept in a temporary file
FAULTS = (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError)
_DENSITY = {"osm": 0.05, "osm.gz": 0.5, "osm.bz2": 0.6}  # data per byte, against PBF
_BATCH_BYTES = 2**20
_NO_ROOM = ("No space left", "quota exceeded", "File too large", "Cannot allocate memory")
_TYPES = {NODE: ("n", "nodes"), WAY: ("w", "ways"), RELATION: ("r", "relations")}


def can_parse(source: Source) -> bool:
    """Whether pyosmium reads the file to its end."""
    with suppress(*FAULTS), _opened(source, OBJECT) as reader:
        osmium.apply(reader, EntityFilter(NOTHING))
        return True
    return False


def may_hold_history(source: Source) -> bool:
    """Whether an object may come twice or be deleted, which a PBF file says in its header."""
    with suppress(*FAULTS), _opened(source, NOTHING) as reader:
        return source.kind != "pbf" or reader.header().has_multiple_object_versions
    return False


def entries(source: Source) -> Iterator[Entry]:
    """The version of every object in the file."""
    try:
        with _opened(source, NODE | WAY | RELATION) as reader:
            for item in osmium.OsmFileIterator(reader):
                yield item.type_str(), item.id, age(item.version), item.deleted
    except FAULTS as error:
        raise source.damaged(error) from None


def read_native(sources: Sequence[Source], extract: Extract) -> None:
    """Add the files' roads, rules, places and bus routes to `extract`."""
    with tempfile.TemporaryDirectory(prefix="roadsc-", ignore_cleanup_errors=True) as folder:
        on_disk = f"sparse_file_array,{Path(folder) / 'nodes'}"
        table = osmium.index.create_map(
            "flex_mem" if data_size(sources) <= IN_MEMORY_BYTES else on_disk
        )
        reader = _Reader(sources, extract, table, Path(folder) / "selected.opl")
        try:
            reader.read_nodes()
            reader.read_ways()
            reader.read_relations()
            reader.read_members()
        except InputError:
            raise
        except FAULTS as error:
            if any(words in str(error) for words in _NO_ROOM):
                raise LimitError(
                    f"Reading {reader.current.path} ran out of memory, or of room in "
                    f"{Path(folder).parent} ({error}). Set TMPDIR to a folder that has room."
                ) from None
            raise reader.current.damaged(error) from None
        finally:
            table.clear()


def data_size(sources: Sequence[Source]) -> float:
    """About how many bytes the files would have as PBF."""
    return sum(source.path.stat().st_size * _DENSITY.get(source.format, 1) for source in sources)


def _opened(source: Source, entities: Any) -> Any:
    return osmium.io.Reader(osmium.io.File(str(source.path.absolute()), source.format), entities)


class _Reader:
    def __init__(self, sources: Sequence[Source], extract: Extract, table: Any, text: Path) -> None:
        self.sources, self.extract, self.table, self.text = sources, extract, table, text
        self.current = sources[0]
        self.locations = osmium.NodeLocationsForWays(table)
        self.locations.ignore_errors()
        self.place_keys = list(extract.wanted.values)
        self.is_needed = lru_cache(2**16)(
            lambda tag: extract.is_needed(opl.unescaped(tag.partition("=")[0]))
        )
        self.known: dict[str, tuple[Tags, bool]] = {}
        # Ways that another reader found may have their nodes in these files.
        self.unlocated = {node for way in extract.ways.values() for node in way.nodes}

    def scan(self, entities: Any, *filters: Any) -> Iterator[list[opl.Line]]:
        """Batches of the objects of one type that pass the filters, and are the latest version."""
        (kind, plural), history = _TYPES[entities], self.extract.history
        for source in self.sources:
            self.current = source
            with step(f"Selecting {plural}"):
                self._select(source, entities, filters)
            with (
                step(f"Reading {plural}", self.text.stat().st_size) as advance,
                self.text.open(encoding="utf-8", newline="\n") as file,
            ):
                while texts := file.readlines(_BATCH_BYTES):
                    lines = list(map(opl.split, texts))
                    if history.latest[kind]:
                        lines = [x for x in lines if history.counts(kind, x.id, age(x.version))]
                    if lines:
                        yield lines
                    advance(sum(map(len, texts)))

    def _select(self, source: Source, entities: Any, filters: Sequence[Any]) -> None:
        target = osmium.io.File(str(self.text), opl.FORMAT)
        with (
            _opened(source, entities) as reader,
            osmium.SimpleWriter(target, overwrite=True) as writer,
        ):
            if date := reader.header().get("osmosis_replication_timestamp"):
                self.extract.dates.append(date)
            osmium.apply(reader, *filters, writer)

    def tags_of(self, line: opl.Line) -> tuple[Tags, bool]:
        """The tags that are needed of a node or way, and whether they make a place."""
        text = ",".join(filter(self.is_needed, line.tags.split(",")))
        if text not in self.known:
            tags = self.extract.needed(opl.tags_of(text))
            self.known[text] = tags, bool(self.extract.wanted.kind(tags))
        tags, is_place = self.known[text]
        return self.extract.needed(opl.tags_of(line.tags)) if is_place else tags, is_place

    def read_nodes(self) -> None:
        extract, keys = self.extract, KeyFilter(*BARRIER_KEYS, *DELAY_KEYS, *self.place_keys)
        for nodes in self.scan(NODE, self.locations, keys):
            ids, lonlat = opl.positions_of(nodes)
            for k in np.flatnonzero(extract.inside(lonlat)).tolist():
                if extract.add_node_tags(nodes[k].id, self.tags_of(nodes[k])[0]):
                    extract.add_locations(ids[k], lonlat[k])
        if latest := extract.history.latest["n"]:  # the table holds any one of their positions
            for nodes in self.scan(NODE):
                if nodes := [node for node in nodes if latest.get(node.id) == age(node.version)]:
                    ids, lonlat = opl.positions_of(nodes)
                    extract.moved |= zip(ids.tolist(), map(tuple, lonlat.tolist()), strict=True)

    def read_ways(self) -> None:
        for ways in self.scan(WAY, KeyFilter(*ROAD_KEYS, *self.place_keys), self.locations):
            tagged = zip(ways, map(self.tags_of, ways), strict=True)
            self._add_ways(
                [(way, tags) for way, (tags, place) in tagged if place or way_class(tags)]
            )

    def read_relations(self) -> None:
        extract = self.extract
        keys = KeyFilter("route", "type", *RESTRICTION_KEYS, *self.place_keys)
        for relation in chain.from_iterable(self.scan(RELATION, keys)):
            tags = opl.tags_of(relation.tags)
            on_roads = tags.get("route") in BUS_ROUTES or is_restriction(tags)
            if on_roads or tags.get("route") in FERRY_ROUTES or extract.wanted.kind(tags):
                members = opl.members_of(relation)
                if not (on_roads and extract.area) or any(map(self._touches_area, members)):
                    extract.add_relation(relation.id, Relation(tags, members))

    def read_members(self) -> None:
        """Fetch what relations name and tags did not select: platforms, outlines and the like."""
        extract = self.extract
        relations = [*extract.routes.values(), *extract.place_relations.values()]
        members = [
            m for relation in (*relations, *extract.ferries.values()) for m in relation.members
        ]
        if keys := {m.ref for m in members if m.type == "w" and m.ref not in extract.ways}:
            # The filter is a bit set as long as the largest id, and takes no negative one.
            filters = [IdFilter(keys)] if min(keys) > 0 and max(keys) < 2**32 else []
            for ways in self.scan(WAY, *filters, self.locations):
                self._add_ways([(way, self.tags_of(way)[0]) for way in ways if way.id in keys])
        self.unlocated.update(m.ref for m in members if m.type == "n")
        for node in self.unlocated:
            if node >= 0 and (point := self._look_up(node)):
                extract.add_location(node, *point)
        if min(self.unlocated, default=0) < 0:  # an editor's new nodes, which the table skips
            for nodes in self.scan(NODE):
                if nodes := [node for node in nodes if node.id < 0 and node.id in self.unlocated]:
                    extract.add_locations(*opl.positions_of(nodes))

    def _add_ways(self, tagged: list[tuple[opl.Line, Tags]]) -> None:
        extract = self.extract
        if not (tagged := [(way, tags) for way, tags in tagged if way.rest != "N"]):
            return
        ids, lonlat, sizes = opl.nodes_of([way for way, _ in tagged])
        inside, absent = extract.inside(lonlat), np.isnan(lonlat[:, 0])
        starts = np.cumsum(sizes) - sizes
        kept = np.logical_or.reduceat(inside | (ids < 0), starts) | (extract.area is None)
        extract.add_locations(ids[inside], lonlat[inside])
        self.unlocated.update(ids[absent & np.repeat(kept, sizes)].tolist())
        refs = array("q", ids.tobytes())
        rows = zip(tagged, starts.tolist(), sizes.tolist(), strict=True)
        for (way, tags), start, size in compress(rows, kept):
            extract.add_way(way.id, Way(tags, refs[start : start + size]))
        require_room_to_locate(len(extract.node_ids))

    def _look_up(self, node: int) -> tuple[float, float] | None:
        """Where a node is, if it is near the area."""
        try:
            location = self.table.get(node)
        except KeyError:
            return None
        area = self.extract.area
        if location.valid() and (not area or area.near(location.lon, location.lat)):
            return location.lon, location.lat
        return None

    def _touches_area(self, member: Member) -> bool:
        if member.type != "n":
            return member.type == "w" and member.ref in self.extract.ways
        return member.ref < 0 or self._look_up(member.ref) is not None
