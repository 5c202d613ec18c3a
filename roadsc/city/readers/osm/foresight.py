"""What can be told of an extract before it is read: that it is cut short, or will not fit.

Its size says little, as a byte of roads takes twenty times the memory of one of buildings. So the
roads are counted in a sample of a PBF file's blocks, each of which can be read by itself.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import osmium

from roadsc.base.errors import LimitError
from roadsc.city.readers.osm.native import FAULTS, data_size
from roadsc.city.readers.sources import Source
from roadsc.city.room import require_room
from roadsc.city.rules.profiles import why_closed
from roadsc.city.subdivide import MOST_ADDED

_DATA_SIZE = re.compile(rb"\n.OSM(?:Header|Data)\x18([\x80-\xff]{0,4}[\x00-\x7f])", re.DOTALL)
_NODES_PER_BYTE = (0.005, 0.5)  # for an extract of buildings, and more than for one of roads alone
_SAMPLED_BLOCKS = 60
_WAYS_PER_LOOK = 16


def check_files(sources: Sequence[Source], mode: str, *, whole: bool) -> None:
    """Refuse at once what is cut short, or is to be built `whole` and cannot fit in memory."""
    blocks = {source: _blocks(source) for source in sources if source.kind == "pbf"}
    if not whole:
        return
    with suppress(LimitError):
        return require_room(data_size(sources) * _NODES_PER_BYTE[1], "The densest such extract")
    mapped = sum(
        _road_nodes(source, blocks[source], mode)
        if blocks.get(source)
        else data_size([source]) * _NODES_PER_BYTE[0]
        for source in sources
    )
    # As many again are added along the streets, until their spacing widens and few are.
    nodes = max(mapped, min(2 * mapped, 1.5 * MOST_ADDED))
    require_room(nodes, f"Building {sources[0].path}, of about {nodes / 1e6:.2g} million nodes,")


def _blocks(source: Source) -> list[range]:
    """The bytes of each block; none if a header is unusual, which pyosmium will judge.

    A cut file is refused here: pyosmium finds out late, and misses a cut just past a block.
    """
    size, at, blocks = source.path.stat().st_size, 0, []
    with source.open() as file:
        while at < size:
            file.seek(at)
            header = file.read(min(int.from_bytes(file.read(4)), 2**16))
            if file.tell() == size:
                raise source.damaged(f"the block at byte {at:,} has no data")
            if not (stated := _DATA_SIZE.fullmatch(header)):
                return []
            end = file.tell() + sum((byte & 127) << 7 * k for k, byte in enumerate(stated[1]))
            blocks.append(range(at, end))
            at = end
    if at > size:
        raise source.damaged(f"it ends at byte {size:,}, inside a block")
    return blocks


def _road_nodes(source: Source, blocks: list[range], mode: str) -> float:
    """About how many nodes the open roads have. Blocks are sampled at even steps of bytes."""
    header, *rest = blocks
    step = source.path.stat().st_size / _SAMPLED_BLOCKS
    nodes = 0.0
    with source.open() as file:
        start = file.read(len(header))
        for block in rest:
            if hits := block.stop // step - block.start // step:
                file.seek(block.start)
                nodes += _counted(start + file.read(len(block)), mode) * hits * step / len(block)
    return nodes


def _counted(pbf: bytes, mode: str) -> int:
    nodes = 0
    with suppress(*FAULTS):  # damage is for the reader to report
        ways: Any = osmium.FileProcessor(osmium.io.FileBuffer(pbf, "pbf"), osmium.osm.WAY)
        for number, way in enumerate(ways.with_filter(osmium.filter.KeyFilter("highway"))):
            if number % _WAYS_PER_LOOK == 0 and not why_closed(dict(way.tags), mode):
                nodes += _WAYS_PER_LOOK * (len(way.nodes) - 1)  # it shares an end with another
    return nodes
