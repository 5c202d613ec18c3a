"""Road distances beside routingkit-cch, igraph, SciPy and OSRM, all in one run.

Needs the `bench` extra. OSRM joins in where osrm-bindings is installed, here or in the Python of
--osrm, and ROADSC_DATA has osm/CITY.osm.pbf.
Every roadsc matrix is of fresh points and includes snapping and labels.
The peers are given nodes of the same routing graph, and each ratio is at equal threads.
"""

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from benchlib import parser, print_table, timed, with_peak_memory
from distance_peers import Igraph, Osrm, RoutingKit, Scipy
from scipy.spatial import KDTree

import roadsc
from roadsc.base.machine import thread_count
from roadsc.city import City
from roadsc.metrics.compiled.queries import fill_pairs
from roadsc.metrics.index.build import build_index
from roadsc.metrics.index.store import city_index

DIJKSTRA_ROWS = 20  # its time is per row, so the rest is extrapolated
REPEATS = {1000: 9, 5000: 2}  # by size, for every engine but Dijkstra. The least time counts
BRIDGES = 60  # roads across each border between tiles


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    with mock.patch.dict(os.environ, ROADSC_THREADS=str(count)):
        yield


def fresh_nodes(city: City, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random nodes on which one can stop, as snapped to, since one may lie right under another."""
    return city.snap(city.graph.lonlat[rng.choice(np.flatnonzero(city.can_stop), count)]).node


def our_matrix(city: City, size: int, threads: int, aside: float = 0) -> float:
    """The least time of some matrices, each of new points, up to `aside` metres from nodes."""
    rng, metric = np.random.default_rng(threads), roadsc.get_metric("network", city)

    def points() -> np.ndarray:
        nodes = fresh_nodes(city, size, rng)
        moved = city.xy[nodes] + rng.uniform(-aside, aside, (size, 2))
        return city.projection.inverse(moved) if aside else city.graph.lonlat[nodes]

    with on_threads(threads):
        times = [timed(partial(metric.matrix, points(), points()))[0] for _ in range(REPEATS[size])]
    return min(times)


def matrix_rows(
    city: City, size: int, kit: RoutingKit, others: list[Any], osrm: Osrm | None
) -> Iterator[list[Any]]:
    rng, most = np.random.default_rng(size), thread_count()
    sources, targets = fresh_nodes(city, size, rng), fresh_nodes(city, size, rng)
    ours = roadsc.get_metric("network", city).matrix(*city.graph.lonlat[[sources, targets]])
    times = {threads: our_matrix(city, size, threads) for threads in sorted({most, 1})}
    for threads, seconds in times.items():
        yield ["roadsc", threads, f"{seconds:.4f}", "", ""]
    yield [
        "roadsc, points beside the road",
        1,
        f"{our_matrix(city, size, 1, 30):.4f}",
        "",
        "",
    ]
    fill = timed(lambda: np.full((size, size), 1.0), repeats=5)[0]
    yield ["filling an array of that size", 1, f"{fill:.4f}", "", ""]
    repeats = REPEATS[size]
    if osrm:
        seconds = osrm.seconds(sources, targets, repeats)
        yield [osrm.name, 1, f"{seconds:.2f}", f"{seconds / times[1]:,.0f}x", "other profile"]
    runs = [(kit, threads, partial(kit.matrix, threads=threads)) for threads in times]
    for peer, threads, matrix in runs + [(peer, 1, peer.matrix) for peer in others]:
        rows = size if peer is kit else DIJKSTRA_ROWS
        seconds, theirs = timed(
            partial(matrix, sources[:rows], targets), repeats if peer is kit else 1
        )
        seconds *= size / rows
        unit = 1000 if peer is kit else 1
        error = f"{abs(np.array(theirs[:500]) / unit - ours[: min(rows, 500)]).max():.1e}"
        del theirs
        yield [peer.name, threads, f"{seconds:.2f}", f"{seconds / times[threads]:,.0f}x", error]


def one_city(folder: Path, quick: bool, osrm_python: str | None) -> None:
    city = roadsc.open_city(folder)
    graph = city.routing
    print(f"\n## {folder.name}: {graph.nodes:,} nodes, {graph.edges:,} edges")
    kit = RoutingKit(city)

    def build(threads: int) -> None:
        with on_threads(threads):
            build_index(graph, graph.length)

    counts = sorted({thread_count(), 1})
    build(1)  # compile
    builders = [kit.build, *(partial(build, threads) for threads in counts)]
    # In turns, so that a busy spell of the machine slows all.
    turns = [[timed(work)[0] for work in builders] for _ in range(1 if quick else 3)]
    kit_build, *builds = np.min(turns, axis=0)
    city_index(city)
    opening = timed(lambda: roadsc.get_metric("network", roadsc.open_city(folder)), repeats=3)[0]

    rng = np.random.default_rng(0)
    nodes, (i, j) = fresh_nodes(city, 5000, rng), rng.integers(5000, size=(2, 1_000_000))
    space, out = roadsc.get_metric("network", city).bind(city.graph.lonlat[nodes]), np.empty(len(i))
    pair = timed(lambda: fill_pairs(space.oracle, i, j, out[:0], out), repeats=3)[0]
    kit_pair = timed(lambda: kit.pairs(nodes[i[:10_000]], nodes[j[:10_000]]))[0] * 100
    rows = [
        [f"index, threads: {n}", f"{own:.2f} s", f"{kit_build:.1f} s", f"{kit_build / own:.1f}x"]
        for n, own in zip(counts, builds, strict=True)
    ]
    rows += [
        ["one pair", f"{pair:.2f} us", f"{kit_pair:.0f} us", f"{kit_pair / pair:.0f}x"],
        ["open the city and index", f"{opening:.3f} s", "", ""],
    ]
    others: list[Any] = [Scipy(city)] if quick else [Igraph(city), Scipy(city)]
    extract = Path(os.environ.get("ROADSC_DATA", "")) / "osm" / f"{folder.name}.osm.pbf"
    osrm = Osrm(city, extract, osrm_python) if osrm_python and extract.is_file() else None
    if osrm:
        print(f"\nOSRM's extract and contract took {timed(osrm.build)[0]:.0f} s.")
    print_table(["", "roadsc", "routingkit-cch", "ratio"], rows)
    for size in REPEATS:
        header = [f"{size:,} x {size:,}", "threads", "seconds", "over roadsc", "differs, m"]
        print_table(header, matrix_rows(city, size, kit, others, osrm))


def tiled(city: City, across: int, down: int) -> City:
    """Copies of a city's routing graph side by side, with two-way roads across each border."""
    graph, xy = city.routing, city.xy[city.routing.node]
    low, high = xy.min(axis=0), xy.max(axis=0)
    cells = [(a, d) for a in range(across) for d in range(down)]
    points = np.concatenate([xy + (high - low) * cell for cell in cells])
    first = {cell: k * graph.nodes for k, cell in enumerate(cells)}
    edges = [(graph.tail + k, graph.head + k, graph.length) for k in first.values()]
    for axis in (0, 1):
        near_side = np.linspace(low, high, BRIDGES)
        far_side = near_side.copy()
        near_side[:, axis], far_side[:, axis] = low[axis], high[axis]
        entries, exits = KDTree(xy).query([near_side, far_side])[1]
        for a, d in cells:
            if (beyond := (a + 1 - axis, d + axis)) in first:
                tail, head = exits + first[a, d], entries + first[beyond]
                length = 1.01 * np.hypot(*(points[tail] - points[head]).T)
                edges += [(tail, head, length), (head, tail, length)]
    tail, head, length = map(np.concatenate, zip(*edges, strict=True))
    return City.from_edges(city.projection.inverse(points), tail, head, length)


def build_tiled(folder: Path, across: int, down: int) -> list[Any]:
    base = roadsc.open_city(folder)
    build_index(base.routing, base.routing.length)  # compile
    city = tiled(base, across, down)
    seconds = timed(lambda: city_index(city))[0]
    nodes = fresh_nodes(city, 1000, np.random.default_rng(0))
    ours = roadsc.get_metric("network", city).matrix(city.graph.lonlat[nodes])
    error = abs(Scipy(city).matrix(nodes[:2], nodes) - ours[:2]).max()
    size = city.graph.nodes
    return [f"{size:,}", f"{seconds:.1f}", f"{seconds / size * 1e6:.1f}", f"{error:.1e}"]


def growth(folder: Path) -> Iterator[list[Any]]:
    for shape in ((1, 1), (2, 2), (4, 4)):
        row, peak = with_peak_memory(build_tiled, folder, *shape)
        yield [*row, f"{peak:.2f}"]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--cities", nargs="*", default=["porto_region", "milan"])
    command.add_argument("--tile", default="milan", help="the city to tile; '' for none")
    command.add_argument("--quick", action="store_true", help="one turn, and no igraph")
    here = sys.executable if importlib.util.find_spec("osrm") else None
    command.add_argument("--osrm", metavar="PYTHON", default=here, help="one with osrm-bindings")
    arguments = command.parse_args()
    for name in arguments.cities:
        one_city(arguments.graphs / name, arguments.quick, arguments.osrm)
    if arguments.tile:
        print(f"\n## Indexing copies of {arguments.tile}")
        header = ["nodes", "seconds", "us per node", "differs from SciPy, m", "peak GB"]
        print_table(header, growth(arguments.graphs / arguments.tile))


if __name__ == "__main__":
    main()
