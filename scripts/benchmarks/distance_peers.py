"""Other road-distance engines, each behind the same two steps: build, then ask for a matrix."""

import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from roadsc.base.types import Ints
from roadsc.city import City


class RoutingKit:
    """routingkit-cch on the same routing graph, in millimetres, with its one-to-many sweep.

    Its sweep releases the GIL, so it takes threads. Its ordering and customisation take none.
    """

    name = "routingkit-cch"

    def __init__(self, city: City) -> None:
        import routingkit_cch

        graph = city.routing
        self.library, self.nodes = routingkit_cch, graph.nodes
        self.tail, self.head = graph.tail.tolist(), graph.head.tolist()
        self.lon, self.lat = graph.lonlat.T.tolist()
        self.weights = np.rint(graph.length * 1000).astype(int).tolist()

    def build(self) -> None:
        kit = self.library
        order = kit.compute_order_inertial(self.nodes, self.tail, self.head, self.lat, self.lon)
        self.metric = kit.CCHMetric(kit.CCH(order, self.tail, self.head, False), self.weights)

    def matrix(self, sources: Ints, targets: Ints, threads: int = 1) -> Any:
        def rows(some: Ints) -> Any:
            query = self.library.CCHOneToMany(self.metric, targets.tolist())
            return [query.distances_from(source) for source in some.tolist()]

        with ThreadPoolExecutor(threads) as pool:
            return list(chain.from_iterable(pool.map(rows, np.array_split(sources, threads))))

    def pairs(self, sources: Ints, targets: Ints) -> Any:
        query = self.library.CCHQuery(self.metric)
        ends = zip(sources.tolist(), targets.tolist(), strict=True)
        return [query.run(source, target).distance for source, target in ends]


class Igraph:
    name = "igraph Dijkstra"

    def __init__(self, city: City) -> None:
        import igraph

        graph = city.routing
        self.graph = igraph.Graph(graph.nodes, np.column_stack([graph.tail, graph.head]), True)
        self.graph.es["length"] = graph.length.tolist()

    def matrix(self, sources: Ints, targets: Ints) -> Any:
        distinct, column = np.unique(targets, return_inverse=True)  # it refuses duplicates
        rows = self.graph.distances(sources.tolist(), distinct.tolist(), "length", "out")
        return np.array(rows)[:, column]


class Scipy:
    name = "SciPy Dijkstra"

    def __init__(self, city: City) -> None:
        from scipy.sparse import csgraph, csr_array

        graph = city.routing
        # Built row by row, as a matrix from coordinates would add parallel edges up.
        self.graph = csr_array((graph.length, graph.head, graph.first_edge), (graph.nodes,) * 2)
        self.dijkstra = csgraph.dijkstra

    def matrix(self, sources: Ints, targets: Ints) -> Any:
        return self.dijkstra(self.graph, indices=sources)[:, targets]


# Reads the points, and prints the least seconds of the call alone.
_OSRM_TABLE = """
import json, sys, timeit, osrm
sources, targets, repeats = json.load(sys.stdin)
engine = osrm.OSRM(storage_config=sys.argv[1], algorithm="CH", use_shared_memory=False)
question = osrm.TableParameters(
    coordinates=[tuple(point) for point in sources + targets],
    sources=list(range(len(sources))),
    destinations=list(range(len(sources), len(sources + targets))),
    annotations=["duration"],
)
print(min(timeit.repeat(lambda: engine.Table(question), number=1, repeat=repeats)))
"""


class Osrm:
    """OSRM's table with CH, on the same extract and its own car profile. It takes one thread.

    It snaps too, and gives durations, which it finds sooner than distances. osrm-bindings needs
    Python 3.12, so it may be in another `python`.
    """

    name = "OSRM's table, CH"

    def __init__(self, city: City, extract: Path, python: str) -> None:
        self.python, self.lonlat = python, city.graph.lonlat
        self.folder = tempfile.TemporaryDirectory()
        self.extract = Path(self.folder.name) / "city.osm.pbf"
        self.extract.symlink_to(extract.resolve())
        self.base = str(self.extract.with_name("city.osrm"))

    def build(self) -> None:
        library = Path(self._run("-c", "import osrm; print(osrm.__file__)").strip())
        profile = library.parent / "share" / "profiles" / "car.lua"
        self._run("-m", "osrm", "extract", "-p", str(profile), str(self.extract))
        self._run("-m", "osrm", "contract", self.base)

    def seconds(self, sources: Ints, targets: Ints, repeats: int) -> float:
        question = [self.lonlat[sources].tolist(), self.lonlat[targets].tolist(), repeats]
        return float(
            self._run("-c", _OSRM_TABLE, self.base, given=json.dumps(question)).split()[-1]
        )

    def _run(self, *words: str, given: str = "") -> str:
        return subprocess.check_output([self.python, *words], input=given, text=True)
