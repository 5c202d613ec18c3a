"""Compile everything ahead of its first use, by using everything once on a made-up town."""

import compileall
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from roadsc.base.errors import StoreError
from roadsc.base.geo import Projection, great_circle
from roadsc.base.jit import code_folder
from roadsc.base.progress import showing, step
from roadsc.base.types import Floats
from roadsc.city import City
from roadsc.city.build import build_city
from roadsc.live.dispatcher import Dispatcher
from roadsc.live.loop.closed_loop import closed_loop
from roadsc.metrics import get_metric
from roadsc.present.export import export_plan
from roadsc.problems.generate import generate
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import replay
from roadsc.problems.solve import solve
from roadsc.traffic.calibrate import calibrate

_SIDE, _BLOCK = 12, 250.0  # the town's streets each way, and the metres between them


class _Case(NamedTuple):
    """An instance on which some algorithms take a way through their code that others do not."""

    problem: str
    tasks: int
    workers: int
    options: dict[str, Any]
    algorithms: str = "best"  # or "all"
    iterations: int = 200


_CASES = [
    _Case("trajectory", 16, 8, {"source": "random"}, "all"),
    _Case("trajectory", 150, 30, {"source": "random", "detour_rate": 0.3}, "best meg-gt", 500_000),
    _Case("destination", 16, 8, {}, "all"),
    _Case("destination", 70, 9, {}),
    _Case("destination", 300, 25, {"tc": 0.01, "dc": 3}, "best dfs-wu gals", 2000),
    _Case("roundtrip", 16, 8, {}, "all"),
    _Case("roundtrip", 210, 21, {"reach": 0.2}, "best tamp"),
    _Case("roundtrip", 150, 6, {"reach": 2, "service": 0}, iterations=15_000),
    _Case("team", 16, 8, {}, "all"),
    _Case("team", 150, 150, {}, "best br-sa", 2000),
    _Case("online", 16, 8, {}, "all"),
    _Case("online", 100, 10, {}, iterations=20),
]


def precompile() -> Path:
    """Compile all of roadsc now, as when making an image, and return where the code is kept.

    Otherwise each part compiles on its first use. This also writes Python's own bytecode for the
    modules that it loads, which some installers leave out.
    """
    if (folder := code_folder()) is None:
        raise StoreError(
            "Compiled code cannot be kept. Set NUMBA_CACHE_DIR to a folder that can be written, "
            "and heed any warning above."
        )
    town = _town()
    jobs: dict[str, Callable[[City], None]] = {"building": _building, "distances": _distances}
    jobs |= {case.problem: partial(_solvers, case.problem) for case in _CASES}
    jobs |= {"live dispatch": _dispatch, "travel times": _travel_times}
    for name, job in jobs.items():
        with step(f"Compiling {name}"), showing(None):
            job(town)
    _write_bytecode()
    return folder


def _town() -> City:
    streets = nx.grid_2d_graph(_SIDE, _SIDE)
    rng = np.random.default_rng(0)
    for corner, data in streets.nodes(data=True):
        xy = _BLOCK * (corner + rng.uniform(-0.3, 0.3, 2))
        data["x"], data["y"] = Projection(0.0, 0.0).inverse(xy)[0]
    nx.set_edge_attributes(streets, "residential", "highway")
    return City.from_networkx(nx.MultiDiGraph(nx.convert_node_labels_to_integers(streets)))


def _building(town: City) -> None:
    """Build from OpenStreetMap: a street, a bus route with a gap, and a yard with two entrances."""
    nodes = [(0, 0), (0.001, 0), (0.002, 0), (0.001, 0.001), (0.003, 0), (0.004, 0)]
    text = "".join(f'<node id="{k}" lon="{x}" lat="{y}"/>' for k, (x, y) in enumerate(nodes, 1))
    ways = ("residential", (1, 2, 3)), ("service", (1, 4, 3)), ("residential", (5, 6))
    for key, (kind, path) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{node}"/>' for node in path)
        text += f'<way id="{key}">{refs}<tag k="highway" v="{kind}"/></way>'
    members = (("node", 1), ("node", 3), ("way", 1), ("way", 3))
    listed = "".join(f'<member type="{kind}" ref="{ref}" role=""/>' for kind, ref in members)
    text += f'<relation id="1">{listed}<tag k="route" v="bus"/></relation>'
    with tempfile.TemporaryDirectory(prefix="roadsc-") as folder:
        (file := Path(folder) / "town.osm").write_text(f'<osm version="0.6">{text}</osm>')
        build_city(file)


def _line(sources: Floats, targets: Floats) -> Floats:
    """A metric of the user's own, which some code treats apart."""
    return great_circle(sources[:, None], targets)


def _distances(town: City) -> None:
    every = np.arange(_SIDE**2)
    for metric in ("network", "euclidean"):
        space = get_metric(metric, town).bind(town.graph.lonlat[every])
        space.matrix()
        space.pairs(every, every[::-1])
        space.within(every, every, _BLOCK)
        space.nearest(every, every, 2)
        space.path(0, _SIDE)
        space.next_turn(0, _SIDE, 1.0)
    _ = get_metric(_line, town).bind(town.graph.lonlat[every]).triangle


def _solvers(problem: str, town: City) -> None:
    # An algorithm that the user has registered is a function, and ours are references.
    every = [name for name, how in get_problem(problem).algorithms.items() if isinstance(how, str)]
    for case in (case for case in _CASES if case.problem == problem):
        instance = generate(problem, town, tasks=case.tasks, workers=case.workers, **case.options)
        for name in every if case.algorithms == "all" else case.algorithms.split():
            plan = solve(instance, town, algorithm=name, iterations=case.iterations)
            replay(instance, plan, town)
    with tempfile.TemporaryDirectory(prefix="roadsc-") as folder:
        export_plan(plan, instance, Path(folder) / "plan.csv", city=town, metric="travel-time")


def _dispatch(town: City) -> None:
    with tempfile.TemporaryDirectory(prefix="roadsc-") as folder:
        for algorithm in ("best", "fast"):
            dispatcher = Dispatcher(algorithm=algorithm, planar=True)
            dispatcher.add_worker("w", (0, 0), (9, 9))
            dispatcher.add_task("t", (5, 4))
            dispatcher.save(file := Path(folder) / "state")
            Dispatcher.load(file, None)
    instance = generate("online", town, tasks=12, workers=6)
    for metric in ("network", _line):
        closed_loop(instance, town, metric=metric, noise=0.2, iterations=5)
    closed_loop(instance, town, algorithm=lambda now: [now.finish(w, []) for w in now.workers])


def _travel_times(town: City) -> None:
    """Calibrate on trips with GPS points, which are matched to the roads."""
    rng, space = np.random.default_rng(0), get_metric("network", town).bind(town.graph.lonlat)
    ways = [space.path(a, b)[::8] for a, b in rng.integers(len(space), size=(300, 2))]
    ways = [way for way in ways if great_circle(way[0], way[-1]) > 4 * _BLOCK]
    start = pd.Timestamp("2020-01-06") + pd.to_timedelta(rng.random(len(ways)) * 9, unit="D")
    trips = pd.DataFrame({"start": start, "polyline": [str(way.tolist()) for way in ways]})
    calibrate(trips, town, timezone="UTC")


def _write_bytecode() -> None:
    """Where it is missing and cannot be written, imports take four times as long."""
    for name, module in list(sys.modules.items()):
        source = getattr(module, "__dict__", {}).get("__file__")  # lazy modules must not stir
        if isinstance(source, str) and name != "__main__":
            compileall.compile_file(source, quiet=2)
    compileall.compile_dir(Path(__file__).parents[1], quiet=2)
