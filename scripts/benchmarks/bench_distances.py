"""Road distances beside routingkit-cch, igraph, SciPy and OSRM, all in one run.

Needs the `bench` extra. OSRM joins in where osrm-bindings is installed and ROADSC_DATA has
osm/CITY.osm.pbf. Every roadsc matrix is of fresh points and includes snapping and labels.
"""

import importlib.util
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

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
BRIDGES = 60  # roads across each border between tiles


def fresh_nodes(city: City, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random nodes, as snapped to, since a tunnel's node may lie right under another."""
    return city.snap(city.graph.lonlat[rng.integers(city.graph.nodes, size=count)]).node


def our_matrix(city: City, size: int, threads: int, seed: int) -> float:
    """The median time of five matrices, each of new points."""
    os.environ["ROADSC_THREADS"] = str(threads)
    rng, metric = np.random.default_rng(seed), roadsc.get_metric("network", city)
    times = []
    for _ in range(5):
        sources, targets = (city.graph.lonlat[fresh_nodes(city, size, rng)] for _ in range(2))
        times.append(timed(partial(metric.matrix, sources, targets))[0])
    del os.environ["ROADSC_THREADS"]
    return float(np.median(times))


def matrix_rows(city: City, size: int, peers: list[Any]) -> Iterator[list[Any]]:
    rng = np.random.default_rng(size)
    sources, targets = fresh_nodes(city, size, rng), fresh_nodes(city, size, rng)
    ours = roadsc.get_metric("network", city).matrix(*city.graph.lonlat[[sources, targets]])
    times = {n: our_matrix(city, size, n, seed=n) for n in sorted({thread_count(), 1})}
    for threads, seconds in times.items():
        yield ["roadsc", threads, f"{seconds:.3f}", "", ""]
    fill = timed(lambda: np.full((size, size), 1.0), repeats=5)[0]
    yield ["filling an array of that size", 1, f"{fill:.3f}", "", ""]
    for peer in peers:
        rows = DIJKSTRA_ROWS if isinstance(peer, Igraph | Scipy) else size
        seconds, theirs = timed(partial(peer.matrix, sources[:rows], targets))
        seconds *= size / rows
        error = "other profile"
        if not isinstance(peer, Osrm):
            unit = 1000 if isinstance(peer, RoutingKit) else 1
            error = f"{abs(np.array(theirs) / unit - ours[:rows]).max():.1e}"
        del theirs
        ratios = " / ".join(f"{seconds / own:,.0f}x" for own in times.values())
        yield [peer.name, 1, f"{seconds:.2f}", ratios, error]


def one_city(folder: Path) -> None:
    city = roadsc.open_city(folder)
    print(f"\n## {folder.name}: {city.graph.nodes:,} nodes, {city.graph.edges:,} edges")
    city_index(city)
    kit = RoutingKit(city)
    peers: list[Any] = [kit, Igraph(city), Scipy(city)]
    builders = (lambda: build_index(city.graph, city.graph.length), kit.build)
    # In turns, so that a busy spell of the machine slows both.
    build, kit_build = np.min([[timed(work)[0] for work in builders] for _ in range(5)], axis=0)
    opening = timed(lambda: roadsc.get_metric("network", roadsc.open_city(folder)), repeats=3)[0]

    rng = np.random.default_rng(0)
    nodes, (i, j) = fresh_nodes(city, 5000, rng), rng.integers(5000, size=(2, 1_000_000))
    space, out = roadsc.get_metric("network", city).bind(city.graph.lonlat[nodes]), np.empty(len(i))
    pair = timed(lambda: fill_pairs(space.oracle, i, j, out), repeats=3)[0]
    kit_pair = timed(lambda: kit.pairs(nodes[i[:10_000]], nodes[j[:10_000]]))[0] * 100
    rows = [
        ["index", f"{build:.2f} s", f"{kit_build:.1f} s", f"{kit_build / build:.1f}x"],
        ["one pair", f"{pair:.2f} us", f"{kit_pair:.0f} us", f"{kit_pair / pair:.0f}x"],
        ["open the city and index", f"{opening:.3f} s", "", ""],
    ]
    extract = Path(os.environ.get("ROADSC_DATA", "")) / "osm" / f"{folder.name}.osm.pbf"
    if importlib.util.find_spec("osrm") and extract.is_file():
        peers.append(osrm := Osrm(city, extract))
        print(f"\nOSRM's extract and contract took {timed(osrm.build)[0]:.0f} s.")
    print_table(["", "roadsc", "routingkit-cch", "ratio"], rows)
    for size in (1000, 5000):
        header = [f"{size:,} x {size:,}", "threads", "seconds", "to each roadsc row", "differs, m"]
        print_table(header, matrix_rows(city, size, peers))


def tiled(city: City, across: int, down: int) -> City:
    """Copies of a city side by side, with two-way roads across each border."""
    graph, xy = city.graph, city.xy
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
    warm = City.from_edges(base.graph.lonlat[:2], [0, 1], [1, 0])
    roadsc.matrix(warm.graph.lonlat, warm)
    city = tiled(base, across, down)
    seconds = timed(lambda: city_index(city))[0]
    nodes = fresh_nodes(city, 1000, np.random.default_rng(0))
    ours = roadsc.get_metric("network", city).matrix(city.graph.lonlat[nodes])
    error = abs(Scipy(city).matrix(nodes[:5], nodes) - ours[:5]).max()
    size = city.graph.nodes
    return [f"{size:,}", f"{seconds:.1f}", f"{seconds / size * 1e6:.1f}", f"{error:.1e}"]


def growth(folder: Path) -> Iterator[list[Any]]:
    for shape in ((1, 1), (2, 1), (2, 2)):
        row, peak = with_peak_memory(build_tiled, folder, *shape)
        yield [*row, f"{peak:.2f}"]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--cities", nargs="*", default=["porto_region", "milan"])
    command.add_argument("--tile", default="porto_region", help="the city to tile; '' for none")
    arguments = command.parse_args()
    for name in arguments.cities:
        one_city(arguments.graphs / name)
    if arguments.tile:
        print(f"\n## Indexing copies of {arguments.tile}")
        header = ["nodes", "seconds", "us per node", "differs from SciPy, m", "peak GB"]
        print_table(header, growth(arguments.graphs / arguments.tile))


if __name__ == "__main__":
    main()
