"""Time and memory of `roadsc build`, beside another checkout of roadsc and OSRM, in one run.

Each build is a new process, from the extract to the stored city with its index, with compiled
code in the cache. The peers take turns, and the best time and the highest peak count. OSRM extracts
with its car profile and contracts; it makes no bus routes. Memory is the peak of the resident set.
Its fixed part, the interpreter and libraries, is the peak for an extract of a single street.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchlib import print_table, with_peak_memory

HERE = Path(__file__).resolve().parents[2]
COMMAND = "from roadsc.cli import main; main()"


class Cost(NamedTuple):
    seconds: float
    cpu: float
    peak: float  # bytes


def run(*command: object, folder: Path, checkout: Path | None = None, show: bool = False) -> Cost:
    """This process must stay small, as the peak of a child starts at its parent's size."""
    settings = os.environ | {"PYTHONPATH": str(checkout or "")}
    output = None if show else subprocess.DEVNULL
    start = time.perf_counter()
    child = subprocess.Popen(
        list(map(str, command)), cwd=folder, env=settings, stdout=output, stderr=output
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def build(checkout: Path, extract: Path, out: Path, *, show: bool = False) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    command = sys.executable, "-c", COMMAND, "build", extract, "--out", out
    return run(*command, folder=out.parent, checkout=checkout, show=show)


def build_osrm(python: str, extract: Path, folder: Path) -> Cost:
    where = "import osrm; print(osrm.__path__[0])"
    home = Path(subprocess.check_output([python, "-c", where], text=True).strip())
    shutil.copyfile(extract, folder / "city.osm.pbf")
    profile = home / "share" / "profiles" / "car.lua"
    steps = [("extract", "-p", profile, "city.osm.pbf"), ("contract", "city.osrm")]
    seconds, cpu, peak = zip(
        *(run(python, "-m", "osrm", *step, folder=folder) for step in steps), strict=True
    )
    return Cost(sum(seconds), sum(cpu), max(peak))


def describe(folder: Path) -> tuple[int, int, int]:
    from roadsc import open_city

    city = open_city(folder)
    return city.graph.nodes, city.graph.edges, len(city.bus_routes)


def make_tiles(extract: Path, copies: int, target: Path) -> None:
    from tiled import tile

    tile(extract, copies, target)


def make_street(target: Path) -> None:
    import osmium

    text = b"n1 x0 y0\nn2 x0.001 y0\nw1 Thighway=residential Nn1,n2\n"
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "opl")), writer)


def fixed_bytes(checkout: Path, folder: Path) -> float:
    if not (street := folder / "street.osm.pbf").exists():
        with_peak_memory(make_street, street)
    return min(build(checkout, street, folder / "street").peak for _ in range(2))  # one may compile


def beside_peers(args: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    checkouts = {"roadsc": HERE} | {str(path): path.resolve() for path in args.against}
    fixed = {name: fixed_bytes(checkout, folder) for name, checkout in checkouts.items()}
    for extract in args.extracts:
        turns: dict[str, list[Cost]] = {}
        for _ in range(args.turns):
            for k, (name, checkout) in enumerate(checkouts.items()):
                turns.setdefault(name, []).append(build(checkout, extract, folder / str(k)))
            if args.osrm:
                turns.setdefault("OSRM", []).append(build_osrm(args.osrm, extract, folder))
        for k, (name, costs) in enumerate(turns.items()):
            best, sizes, memory = min(costs), "", ["", ""]
            peak = max(cost.peak for cost in costs)
            if name in checkouts:
                counts = with_peak_memory(describe, folder / str(k))[0]
                sizes = "{:,}, {:,}, {}".format(*counts)
                memory = [f"{fixed[name] / 1e9:.2f}", f"{(peak - fixed[name]) / counts[0]:.0f}"]
            share = min(turns["roadsc"]).seconds / best.seconds
            figures = f"{best.seconds:.1f} {best.cpu:.1f} {share:.2f} {peak / 1e9:.2f}"
            yield [extract.name.split(".")[0], name, sizes, *figures.split(), *memory]


def at_scale(args: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    for copies in args.tiles:
        tiled = folder / f"{copies}.osm.pbf"
        with_peak_memory(make_tiles, args.extracts[-1], copies, tiled)
        cost = build(HERE, tiled, folder / "tiled", show=args.progress)
        nodes = with_peak_memory(describe, folder / "tiled")[0][0]
        figures = f"{cost.seconds:.0f} {cost.cpu:.0f} {cost.peak / 1e9:.2f} {cost.peak / nodes:.0f}"
        yield [str(copies), f"{tiled.stat().st_size / 1e6:.0f}", f"{nodes:,}", *figures.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    data = Path(os.environ.get("ROADSC_DATA", ".")) / "osm"
    usual = [data / "milan.osm.pbf", data / "porto_region.osm.pbf"]
    parser.add_argument("extracts", nargs="*", type=Path, default=usual)
    parser.add_argument("--against", nargs="*", type=Path, default=[], help="other checkouts")
    parser.add_argument("--osrm", metavar="PYTHON", help="an interpreter that has osrm-bindings")
    parser.add_argument("--turns", type=int, default=3, help="0 leaves this comparison out")
    parser.add_argument("--tiles", nargs="*", type=int, default=[], help="copies of the last one")
    parser.add_argument("--progress", action="store_true", help="show that of the tiled builds")
    args = parser.parse_args()
    args.extracts = [extract.resolve() for extract in args.extracts]
    for extract in args.extracts:
        if not extract.is_file():
            parser.error(f"{extract} is not there. Name an extract, or set ROADSC_DATA.")
    with tempfile.TemporaryDirectory() as folder:
        if args.turns:
            header = ["extract", "builder", "nodes, edges, bus routes", "s", "CPU s"]
            header += ["our time over its", "GB", "of it fixed", "further bytes a node"]
            print_table(header, beside_peers(args, Path(folder)))
        if args.tiles:
            header = ["tiles", "MB of PBF", "nodes", "s", "CPU s", "GB", "bytes a node"]
            print_table(header, at_scale(args, Path(folder)))


if __name__ == "__main__":
    main()
