"""PBF and XML extracts, read with pyosmium.

Its C++ filters keep what a city has no use for from reaching Python. Nodes are read
from all files before any way, so neither the order within a file nor that of the files matters.
"""

import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import EntityFilter, IdFilter, KeyFilter
from osmium.osm import NODE, NOTHING, OBJECT, RELATION, WAY

from roadsc.base.errors import InputError, LimitError
from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.base.types import Bools
from roadsc.city.graph import marked
from roadsc.city.readers.osm import opl
from roadsc.city.readers.osm.extract import Extract, Member, Relation, Way
from roadsc.city.readers.osm.history import Entry, age
from roadsc.city.readers.sources import Source
from roadsc.city.room import require_room_to_locate
from roadsc.city.rules.access import Tags
from roadsc.city.rules.barriers import BARRIER_KEYS
from roadsc.city.rules.delays import DELAY_KEYS
from roadsc.city.rules.keys import READ_KEYS
from roadsc.city.rules.profiles import ROAD_KEYS, way_class
from roadsc.city.rules.restrictions import RESTRICTION_KEYS

IN_MEMORY_BYTES = 100_000_000  # for larger input, node locations are kept in a temporary file
FAULTS = (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError)
_DENSITY = {"osm": 0.05, "osm.gz": 0.5, "osm.bz2": 0.6}  # data per byte, against PBF
_BATCH_BYTES = 2**20
_FILTER_BITS = 100  # per byte of input; with a larger filter of ids, reading all ways is cheaper
_MOST_THREADS = 8
_NO_ROOM = ("No space left", "quota exceeded", "File too large", "Cannot allocate memory")
_TYPES = {NODE: ("n", "nodes"), WAY: ("w", "ways"), RELATION: ("r", "relations")}


def can_parse(source: Source) -> bool:
    """Whether pyosmium reads the file to its end."""
    with suppress(*FAULTS), _opened(source, OBJECT) as reader:
        osmium.apply(reader, EntityFilter(NOTHING))
        return True
    return False


def header_of(source: Source) -> Any:
    """The file's header, or None if it is damaged."""
    with suppress(*FAULTS), _opened(source, NOTHING) as reader:
        return reader.header()
    return None


def may_hold_history(source: Source) -> bool:
    """Whether an object may come twice or be deleted, which a PBF file says in its header."""
    header = header_of(source)
    return header is not None and (source.kind != "pbf" or header.has_multiple_object_versions)


def entries(source: Source) -> Iterator[Entry]:
    """The version of every object in the file."""
    try:
        with _opened(source, NODE | WAY | RELATION) as reader:
            item: Any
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


def _opened(source: Source, entities: Any, pool: Any = None) -> Any:
    file = osmium.io.File(str(source.path.absolute()), source.format)
    return osmium.io.Reader(file, entities, pool)


class _Reader:
    def __init__(self, sources: Sequence[Source], extract: Extract, table: Any, text: Path) -> None:
        self.sources, self.extract, self.table, self.text = sources, extract, table, text
        self.current = sources[0]
        self.pool = osmium.io.ThreadPool(min(thread_count(), _MOST_THREADS))
        self.locations = osmium.NodeLocationsForWays(table)
        self.locations.ignore_errors()
        self.place_keys = list(extract.wanted.values)
        self.chosen = opl.choice_of([*READ_KEYS, *self.place_keys])
        self.needed = needed = cache(lambda text: extract.needed(opl.tags_of(text)))
        self.is_place = cache(lambda text: bool(extract.wanted.kind(needed(text))))
        self.is_road = cache(lambda text: bool(way_class(needed(text))))
        # Ways that another reader found may have their nodes in these files.
        self.unlocated = {node for way in extract.ways.values() for node in way.nodes}

    def scan(self, entities: Any, *filters: Any) -> Iterator[tuple[opl.Batch, Bools]]:
        """Batches of the objects of one type that pass the filters, and which of them count.

        Those do not that are deleted or superseded.
        """
        (kind, plural), history = _TYPES[entities], self.extract.history
        for source in self.sources:
            self.current = source
            with step(f"Selecting {plural}"):
                self._select(source, entities, filters)
            with (
                step(f"Reading {plural}", self.text.stat().st_size) as advance,
                self.text.open("rb") as file,
            ):
                while lines := bytearray(file.read(_BATCH_BYTES) + file.readline()):
                    batch = opl.Batch(lines, self.chosen)
                    counts = np.ones(len(batch.ids), bool)
                    if history.latest[kind]:
                        copies = zip(batch.ids.tolist(), batch.versions.tolist(), strict=True)
                        counts[:] = [history.counts(kind, key, age(v)) for key, v in copies]
                    yield batch, counts
                    advance(len(lines))

    def _select(self, source: Source, entities: Any, filters: Sequence[Any]) -> None:
        target = osmium.io.File(str(self.text), opl.FORMAT)
        with (
            _opened(source, entities, self.pool) as reader,
            osmium.SimpleWriter(target, overwrite=True, thread_pool=self.pool) as writer,
        ):
            if date := reader.header().get("osmosis_replication_timestamp"):
                self.extract.dates.append(date)
            osmium.apply(reader, *filters, writer)

    def tags_of(self, batch: opl.Batch) -> list[Tags]:
        """The tags that are needed of each node or way."""
        tags = list(map(self.needed, batch.tags))
        for row in compress(range(len(tags)), map(self.is_place, batch.tags)):
            tags[row] = self.extract.needed(batch.all_tags(row))  # with its name
        return tags

    def read_nodes(self) -> None:
        extract, keys = self.extract, KeyFilter(*BARRIER_KEYS, *DELAY_KEYS, *self.place_keys)
        for batch, counts in self.scan(NODE, self.locations, keys):
            rows = zip(range(len(counts)), batch.ids.tolist(), self.tags_of(batch), strict=True)
            kept = compress(rows, counts & extract.inside(batch.lonlat))
            places = [row for row, key, tags in kept if extract.add_node_tags(key, tags)]
            extract.add_locations(batch.ids[places], batch.lonlat[places])
        if latest := extract.history.latest["n"]:  # the table holds any one of their positions
            for batch, counts in self.scan(NODE):
                columns = (
                    part[counts].tolist() for part in (batch.ids, batch.versions, batch.lonlat)
                )
                for key, version, (lon, lat) in zip(*columns, strict=True):
                    if latest.get(key) == age(version):
                        extract.moved[key] = lon, lat

    def read_ways(self) -> None:
        keys = KeyFilter(*ROAD_KEYS, *self.place_keys)
        for batch, counts in self.scan(WAY, keys, self.locations):
            wanted = [self.is_road(text) or self.is_place(text) for text in batch.tags]
            self._add_ways(batch, counts & wanted)

    def read_relations(self) -> None:
        extract = self.extract
        keys = KeyFilter("route", "type", *RESTRICTION_KEYS, *self.place_keys)
        for batch, counts in self.scan(RELATION, keys):
            for row in np.flatnonzero(counts).tolist():
                tags = batch.all_tags(row)
                if (store := extract.store_for(tags)) is not None:
                    members = batch.members(row)
                    on_roads = store is extract.routes or store is extract.restrictions
                    if not (on_roads and extract.area) or any(map(self._touches_area, members)):
                        extract.add_relation(int(batch.ids[row]), Relation(tags, members))

    def read_members(self) -> None:
        """Fetch what relations name and tags did not select: platforms, outlines and the like."""
        extract = self.extract
        stores = extract.routes, extract.place_relations, extract.ferries
        members = [m for store in stores for relation in store.values() for m in relation.members]
        if keys := [m.ref for m in members if m.type == "w" and m.ref not in extract.ways]:
            # The filter is a bit set as long as the largest id, and takes no negative one.
            most = min(2**32, _FILTER_BITS * data_size(self.sources))
            filters = [IdFilter(keys)] if min(keys) > 0 and max(keys) < most else []
            for batch, counts in self.scan(WAY, *filters, self.locations):
                self._add_ways(batch, counts & np.isin(batch.ids, keys))
        self.unlocated.update(m.ref for m in members if m.type == "n")
        for node in self.unlocated:
            if node >= 0 and (point := self._look_up(node)):
                extract.add_location(node, *point)
        new = [node for node in self.unlocated if node < 0]  # an editor's: the table skips them
        if new:
            for batch, counts in self.scan(NODE):
                found = counts & np.isin(batch.ids, new)
                extract.add_locations(batch.ids[found], batch.lonlat[found])

    def _add_ways(self, batch: opl.Batch, chosen: Bools) -> None:
        extract, way = self.extract, np.repeat(np.arange(len(chosen)), batch.sizes)
        inside, absent = extract.inside(batch.lonlat), np.isnan(batch.lonlat[:, 0])
        may_matter = inside | (batch.nodes < 0) | (extract.area is None)
        chosen = chosen & marked(len(chosen), way[may_matter])
        located = inside & chosen[way]
        extract.add_locations(batch.nodes[located], batch.lonlat.compress(located, axis=0))
        self.unlocated.update(batch.nodes[absent & chosen[way]].tolist())
        refs = array("q", batch.nodes.tobytes())
        spans = pairwise([0, *batch.sizes.cumsum().tolist()])
        rows = zip(batch.ids.tolist(), self.tags_of(batch), spans, strict=True)
        for key, tags, (start, end) in compress(rows, chosen.tolist()):
            extract.add_way(key, Way(tags, refs[start:end]))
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
