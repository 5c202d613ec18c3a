"""Door-to-door trips beside OSRM and Valhalla: do the distances agree, and the free-flow times?

Doors are the middles of the extract's buildings or, where it has few, points up to 25 m from its
streets. They are drawn without any of roadsc's code, and each router snaps them itself. Like is
set against like: `network` against OSRM's shortest way, and `travel-time` against its fastest.
A trip is short if OSRM's way is under 2 km.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from benchlib import print_table
from scipy.spatial import KDTree

import roadsc
from roadsc.base.geo import Projection, great_circle
from roadsc.base.types import Floats

STREETS = ("primary", "secondary", "tertiary", "unclassified", "residential", "living_street")
PEERS = ("osrm-distance", "osrm-duration", "valhalla")
FEW_BUILDINGS = 5_000


def doors(extract: Path, rng: np.random.Generator) -> Floats:
    buildings, streets = [], []
    ways = osmium.FileProcessor(extract).with_locations()
    ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    for way in ways.with_filter(osmium.filter.KeyFilter("building", "highway")):
        if "building" in way.tags or way.tags["highway"] in STREETS:
            points = [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
            if len(points) > 1 and "building" in way.tags:
                buildings.append([sum(axis) / len(points) for axis in zip(*points, strict=True)])
            elif "building" not in way.tags:
                streets += zip(points, points[1:], strict=False)  # noqa: RUF007
    if len(buildings) >= FEW_BUILDINGS:
        return np.array(buildings)
    start, end = np.array(streets).transpose(1, 0, 2)
    metres = great_circle(start, end)
    chosen = rng.choice(len(metres), 50_000, p=metres / metres.sum())
    spots = start[chosen] + rng.random((len(chosen), 1)) * (end - start)[chosen]
    plane = Projection.around(spots)
    return plane.inverse(plane.forward(spots) + rng.uniform(-17, 17, spots.shape))


def draw_trips(extract: Path, count: int, seed: int) -> Floats:
    """From a random door to one 200 m to 1.5 km away, and a third as many of up to 10 km."""
    rng = np.random.default_rng(seed)
    lonlat = doors(extract, rng)
    xy = Projection.around(lonlat).forward(lonlat)
    tree, trips = KDTree(xy), list[list[int]]()
    while len(trips) < count:
        a = int(rng.integers(len(xy)))
        b = int(rng.choice(tree.query_ball_point(xy[a], 1_500 if len(trips) % 4 else 10_000)))
        if np.hypot(*(xy[a] - xy[b])) > 200:
            trips.append([a, b])
    return lonlat[np.array(trips)]


def peer_answers(extract: Path, args: argparse.Namespace) -> dict[str, Any]:
    """The trips and each peer's answers, kept so that only roadsc is run the second time."""
    folder = args.keep / extract.name.split(".")[0]
    kept = folder / f"answers-{args.trips}-{args.seed}.json"
    if not kept.exists():
        found = {"trips": draw_trips(extract, args.trips, args.seed).tolist()}
        for peer in PEERS:
            script = Path(__file__).with_name("route_peers.py")
            command = [args.python, script, peer, extract, folder / peer]
            text = subprocess.check_output(command, input=json.dumps(found["trips"]), text=True)
            found[peer] = json.loads(text.splitlines()[-1])
        kept.write_text(json.dumps(found))
    return dict(json.loads(kept.read_text()))


def column(answers: list[dict[str, Any] | None], name: str) -> Floats:
    return np.array([answer[name] if answer else np.nan for answer in answers])


def our_answers(city: roadsc.City, trips: Floats) -> tuple[Floats, Floats, Floats]:
    """The metres of the shortest way, and the metres and seconds of the fastest."""
    a, b = np.arange(2 * len(trips)).reshape(-1, 2).T
    shortest = roadsc.get_metric("network", city).bind(trips.reshape(-1, 2))
    metric = roadsc.get_metric("travel-time", city)
    fastest = metric.bind(trips.reshape(-1, 2))
    lines = (fastest.path(*ends) for ends in zip(a.tolist(), b.tolist(), strict=True))
    metres = np.array([great_circle(line[:-1], line[1:]).sum() for line in lines])
    return shortest.pairs(a, b), metres, fastest.pairs(a, b) / metric.unit


def share_apart(ours: Floats, theirs: Floats) -> str:
    short = theirs < 2_000
    return f"{np.mean(abs(ours - theirs)[short] > 0.1 * theirs[short]):.1%} of {short.sum()}"


def compare(name: str, args: argparse.Namespace) -> list[Any]:
    extract = args.data / "osm" / f"{name}.osm.pbf"
    peers = peer_answers(extract, args)
    city = roadsc.open_city(args.graphs / name) if args.graphs else roadsc.build(extract)
    trips = np.array(peers["trips"])
    shortest, fastest, seconds = our_answers(city, trips)
    theirs = column(peers["osrm-distance"], "metres")
    times = np.array([column(peers[peer], "seconds") for peer in PEERS[1:]] + [seconds])
    osrm, valhalla, ours = times[:, np.isfinite(times).all(axis=0)]
    apart = np.nan_to_num(abs(np.log(np.maximum(shortest, 1) / np.maximum(theirs, 1))))
    for k in np.argsort(-apart * (theirs < 2_000))[: args.worst]:
        ends = " to ".join(f"{lat:.5f},{lon:.5f}" for lon, lat in trips[k])
        print(f"{name} {ends}: {shortest[k]:,.0f} m, OSRM {theirs[k]:,.0f} m", file=sys.stderr)
    return [
        name,
        share_apart(shortest, theirs),
        share_apart(fastest, column(peers["osrm-duration"], "metres")),
        f"{np.nanmedian(shortest / theirs):.3f}",
        *(f"{np.median(some):.0f}" for some in (osrm, ours, valhalla)),
        *(f"{np.median(ours / other):.2f}" for other in (osrm, valhalla)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="*", default=["aachen", "milan", "malta"])
    parser.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA", "."))
    parser.add_argument("--graphs", type=Path, help="take built cities from this folder")
    parser.add_argument("--keep", type=Path, default=Path("graphs/peers"), help="for their graphs")
    parser.add_argument("--python", default=sys.executable, help="one that has the two peers")
    parser.add_argument("--trips", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--worst", type=int, default=0, help="list this many trips, as lat,lon")
    args = parser.parse_args()
    os.environ["ROADSC_SNAP_LIMIT"] = "inf"  # the peers take any point
    header = ["city", "shortest: short trips over 10% apart", "fastest: likewise", "median ratio"]
    header += ["median s: OSRM", "roadsc", "Valhalla", "time over OSRM's", "over Valhalla's"]
    print_table(header, (compare(name, args) for name in args.cities))


if __name__ == "__main__":
    main()
