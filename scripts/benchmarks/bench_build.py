"""Time and memory to build a city, and how they grow: an extract is tiled side by side.

The peer is pyrosm, which reads the same driving network into tables but builds no component,
places or bus routes. The last row cuts one tile out of the largest file with a bbox.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium
from benchlib import print_table, timed, with_peak_memory

from roadsc.city import build_city, open_city
from roadsc.metrics.index.store import city_index


def tile(source: Path, copies: int, target: Path) -> list[float]:
    """Write copies of an extract from west to east, joined by roads; return the first's bbox."""
    city = build_city(source, places=())
    west, _, east, _ = bbox = city.info()["bbox"]
    anchor, stride = int(city.graph.osm_id[0]), 2**34
    with osmium.SimpleWriter(target) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for copy in range(copies):
                shift = {"n": copy * stride, "w": copy * 2**28, "r": copy * 2**28}
                for item in osmium.FileProcessor(source, kind):
                    writer.add(_moved(item, shift, 1.1 * copy * (east - west)))
                if kind == osmium.osm.WAY and copy:
                    ends = [anchor + shift["n"] - stride, anchor + shift["n"]]
                    link = {"id": (copy + 1) * 2**28 - 1, "tags": {"highway": "primary"}}
                    writer.add_way(osmium.osm.mutable.Way(nodes=ends, **link))
    return bbox


def _moved(item: Any, shift: dict[str, int], east: float) -> Any:
    if item.is_node():
        return item.replace(id=item.id + shift["n"], location=(item.lon + east, item.lat))
    if item.is_way():
        return item.replace(id=item.id + shift["w"], nodes=[n.ref + shift["n"] for n in item.nodes])
    members = [(m.type, m.ref + shift[m.type], m.role) for m in item.members]
    return item.replace(id=item.id + shift["r"], members=members)


def build(path: Path, bbox: list[float] | None) -> tuple[float, float, float, float, int, int]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        seconds, _ = timed(lambda: build_city(path, bbox=bbox).save(folder))
        cpu = time.process_time() - start
        opening, city = timed(lambda: open_city(folder), 3)
        indexing, _ = timed(lambda: city_index(city))
        return seconds, cpu, indexing, opening, city.graph.nodes, len(city.bus_routes)


def read_with_pyrosm(path: Path) -> float:
    import pyrosm

    start = time.perf_counter()
    pyrosm.OSM(str(path)).get_network("driving", nodes=True)
    return time.perf_counter() - start


def row(label: str, path: Path, bbox: list[float] | None = None, peer: bool = False) -> list[str]:
    (seconds, cpu, indexing, opening, nodes, routes), memory = with_peak_memory(build, path, bbox)
    other = "{:.1f} s, {:.2f} GB".format(*with_peak_memory(read_with_pyrosm, path)) if peer else ""
    cost = f"{seconds:.1f}", f"{cpu / nodes * 1e6:.0f}", f"{indexing:.1f}", f"{memory:.2f}"
    return [label, f"{nodes:,}", f"{routes:,}", *cost, f"{opening * 1e3:.0f}", other]


def rows(path: Path, tiles: list[int]) -> Iterator[list[str]]:
    name = path.name.split(".")[0]
    yield row(name, path, peer=True)
    with tempfile.TemporaryDirectory() as folder:
        for copies in sorted(tiles):
            tiled = Path(folder) / f"{copies}.osm.pbf"
            bbox = tile(path, copies, tiled)
            yield row(f"{name} x {copies}", tiled)
        if tiles:
            yield row(f"one tile of {copies}", tiled, bbox)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(os.environ.get("ROADSC_DATA", ".")) / "osm" / "milan.osm.pbf"
    parser.add_argument("extract", nargs="?", type=Path, default=default)
    parser.add_argument("--tiles", nargs="*", type=int, default=[2, 4], help="numbers of copies")
    arguments = parser.parse_args()
    if not arguments.extract.is_file():
        parser.error(f"{arguments.extract} is not there. Name an extract, or set ROADSC_DATA.")
    header = ["extract", "nodes", "bus routes", "build, s", "CPU us a node", "index, s"]
    header += ["peak GB", "open, ms", "pyrosm, roads only"]
    print_table(header, rows(arguments.extract, arguments.tiles))


if __name__ == "__main__":
    main()
